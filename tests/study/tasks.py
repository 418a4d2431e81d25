"""Work for test workers, in a module that loads nothing else."""

import os
import time


def halve(number, control):
    print("Chatter must not disturb the pipes.")
    if number == "crash":
        os._exit(9)
    return number / 2


def linger(_, control):
    control.progress(str(os.getpid()), 0, 1)
    time.sleep(200)
