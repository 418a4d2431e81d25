"""Large swarms and large frames, in CPU seconds: a brush stroke in the window, and a short 4K clip.

python -m tests.benchmarks.crowd FOLDER

FOLDER keeps the generated videos and their projects.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from operator import methodcaller
from pathlib import Path

import cv2
import numpy as np

from swarmcore import Project
from swarmcore.samples import write_sample

SWARMS = {1000: (720, 1280), 5000: (1620, 2880)}


def video_of(folder, elements, frames, shape):
    if not (video := folder / str(elements) / "crowd.mp4").exists():
        write_sample("crowd", video.parent, elements=elements, frames=frames, shape=shape)
    return video


def run_seconds(video):
    before = sum(os.times()[2:4])
    command = [sys.executable, "-m", "swarmscope", "run", video, "-o", video.with_suffix(".swarm")]
    subprocess.run([*command, "--overwrite"], check=True, capture_output=True)
    return sum(os.times()[2:4]) - before


def stroke_seconds(app, window, path):
    """From the stroke until nothing is stale, short of the refit that follows an idle spell."""
    session = window.session

    def settle():
        quiet = 0
        while quiet < 30:
            app.processEvents()
            time.sleep(0.03)
            busy = session.jobs.running or window.documents.jobs.running or session.stale
            quiet = 0 if busy else quiet + 1

    window.documents.open(Path(shutil.copy(path, path.with_name("edited.swarm"))))
    settle()
    project, seconds = session.project, []
    for frame in (20, 30, 40):
        session.set_frame(frame)
        settle()
        element = int(project.masks(frame).ids[50])
        stroke = cv2.dilate((project.labels(frame) == element).view(np.uint8), np.ones((3, 5))) > 0
        start = time.process_time()
        session.edit(methodcaller("paint", frame, element, stroke))
        settle()
        seconds.append(time.process_time() - start)
    return statistics.median(seconds)


def main(folder):
    large = video_of(folder, 200, 36, (2160, 3840))
    print(f"36 frames of 4K: {statistics.median(run_seconds(large) for _ in range(3)):.1f}", flush=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["SWARMSCOPE_HOME"] = tempfile.mkdtemp()
    from PySide6.QtWidgets import QApplication

    from swarmscope.window.main import MainWindow

    app, window = QApplication([]), MainWindow()
    window.show()
    window.add_panels()
    for elements, shape in SWARMS.items():
        video = video_of(folder, elements, 60, shape)
        if not (path := video.with_suffix(".swarm")).exists():
            with Project.create(path, video) as project:
                project.analyse()
        print(f"A stroke among {elements:,}: {stroke_seconds(app, window, path):.1f}", flush=True)
    window.session.set_project(None)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
