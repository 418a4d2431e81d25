"""What each panel costs the GUI thread, at 200 elements × 1,000 frames: python -m tests.benchmarks.panels

The window holds the panels alone, and the timeline is always in view.
An argument names a project to copy instead.
"""

import gc
import os
import shutil
import sys
import tempfile
import time
from functools import partial
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QMainWindow, QWidget

from swarmcore import Project
from swarmcore.samples import write_sample
from swarmscope.actions import Actions
from swarmscope.session import Session
from swarmscope.window.docks import install_panels
from swarmscope.window.start import make_application

STEPS = 90
PLOT_PAIRS = (
    ("Motion map", "Residuals"),
    ("Distance matrix", "Collective measures"),
    ("Transformation", "Convergence"),
)


def wait(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def longest_stall(session, action):
    """The longest gap in the event loop until all has settled: by the clock, and in all threads' CPU time."""
    beats = [(time.perf_counter(), time.process_time())]
    heart = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    heart.timeout.connect(lambda: beats.append((time.perf_counter(), time.process_time())))
    heart.start()
    action()
    quiet = 0
    while quiet < 8:
        wait(100)
        quiet = 0 if session.jobs.running else quiet + 1
    heart.stop()
    return [max(b - a for a, b in pairwise(clock)) for clock in zip(*beats, strict=True)]


def step_cost(session):
    """The GUI thread's mean CPU time for a step, at 30 frames a second."""
    start = time.thread_time()
    for frame in range(STEPS):
        session.set_frame(frame)
        wait(33)
    return (time.thread_time() - start) / STEPS


def measure(session, panels):
    def plots(names):
        for slot, name in zip(panels.plots.reveal().slots, names, strict=True):
            slot.choice.setCurrentText(name)

    def edit():
        frame = session.project.frame_count // 2 + len(session.project.history)
        session.edit(lambda project: project.delete(frame, int(project.masks(frame).ids[-1])))

    cases = {dock.windowTitle(): dock.reveal for dock in panels.docks[:5]}
    cases |= {" + ".join(names): partial(plots, names) for names in PLOT_PAIRS}
    print("| Panel | Step | Longest stall on opening (CPU) | After an edit (CPU) |\n|---|---|---|---|")
    for name, reveal in cases.items():
        stalls = [longest_stall(session, action) for action in (reveal, edit)]
        cells = " | ".join(f"{wall * 1e3:.0f} ms ({cpu * 1e3:.0f})" for wall, cpu in stalls)
        print(f"| {name} | {step_cost(session) * 1e3:.1f} ms | {cells} |", flush=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SWARMSCOPE_HOME"] = folder
        path = Path(folder, "crowd.swarm")
        if sys.argv[1:]:
            project = Project.open(shutil.copy(sys.argv[1], path))
        else:
            project = Project.create(
                path, write_sample("crowd", folder, elements=200, frames=1000, shape=(720, 1280))
            )
            project.analyse()
        make_application()
        window, session = QMainWindow(), Session()
        window.setCentralWidget(QWidget())
        panels = install_panels(window, session, Actions(window, session))
        window.resize(1366, 768)
        window.show()
        wait(100)
        gc.freeze()  # as the real window does
        session.set_project(project)
        session.select(int(project.masks(0).ids[0]))
        measure(session, panels)
        session.close()


if __name__ == "__main__":
    main()
