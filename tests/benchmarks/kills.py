"""Whether 200 kills during editing lose anything: python -m tests.benchmarks.kills"""

import multiprocessing
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from swarmcore import Project
from tests.project.editor import edit
from tests.project.helpers import analysed, hand_work

KILLS = 200


def keep_editing(path, finished):
    with Project.open(path) as project:
        for number in range(len(project.history), 10**6):
            edit(project, number)
            finished.value = number + 1


def main():
    context, random, faults = multiprocessing.get_context("forkserver"), np.random.default_rng(0), 0
    context.set_forkserver_preload(["tests.project.editor", "swarmcore.project"])
    finished = context.RawValue("q", 0)
    with tempfile.TemporaryDirectory() as folder:
        analysed(Path(folder)).close()
        path = Path(folder) / "scene.swarm"
        with Project.open(shutil.copy(path, path.with_name("twin.swarm"))) as twin:
            for _ in range(KILLS):
                editor = context.Process(target=keep_editing, args=(path, finished))
                editor.start()
                while finished.value <= len(twin.history):
                    assert editor.is_alive(), "The editor stopped by itself."
                    time.sleep(0.002)
                time.sleep(random.uniform(0, 0.03))
                editor.kill()
                editor.join()
                with Project.open(path) as project:
                    for number in range(len(twin.history), len(project.history)):
                        edit(twin, number)
                    # The edit in hand may have reached the disk before it could be reported.
                    whole = len(project.history) - finished.value in (0, 1)
                    faults += not (whole and hand_work(project) == hand_work(twin))
            print(f"{KILLS} kills during {len(twin.history)} edits: {faults} lost or damaged anything.")
    return faults


if __name__ == "__main__":
    raise SystemExit(main())
