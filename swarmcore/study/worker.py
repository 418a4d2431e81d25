"""The program of a local worker: tasks come on standard input, and progress and results go back."""

import gc
import os
import pickle
import queue
import signal
import threading
import time
from typing import IO, Any

from swarmcore.control import Control
from swarmcore.study.workers import POLL_SECONDS, attempt


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches the parent too, which decides
    gc.set_threshold(50_000)  # the libraries about to load make many objects, and none is garbage
    # The pipes move aside, so that nothing a library prints or reads can disturb them.
    from_parent, to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, name="listener", args=(from_parent, tasks), daemon=True).start()
    sending, last = threading.Lock(), 0.0

    def send(kind: str, content: Any) -> None:
        with sending:
            to_parent.write(pickle.dumps((kind, content)))
            to_parent.flush()

    def on_progress(*progress: Any) -> None:
        nonlocal last
        if time.monotonic() - last > 2 * POLL_SECONDS:
            last = time.monotonic()
            send("progress", progress)

    while True:
        work, task = pickle.loads(tasks.get())
        send("result", attempt(work, task, Control(on_progress)))


def _listen(from_parent: IO[bytes], tasks: "queue.SimpleQueue[bytes]") -> None:
    try:
        while True:
            tasks.put(pickle.load(from_parent))
    finally:  # the parent has gone
        os._exit(1)


if __name__ == "__main__":
    serve()
