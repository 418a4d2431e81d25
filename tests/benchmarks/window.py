"""How quickly the window starts, steps and paints, and how long it ever stalls.

The footage is a generated 1080p video of 200 elements, in a window of 1920 x 1080 with its docks. Without a
display it runs on Qt's offscreen platform, which draws the same and only skips the copy to the screen.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QPointF, Qt, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication

from swarmscope.window.main import MainWindow
from swarmscope.window.start import make_application

FRAMES = 150
RUNS = 5

START_AND_QUIT = """
import os
from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QApplication
from swarmscope.cli import main

class FirstPaint(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint and type(watched).__name__ == "QPushButton":
            os._exit(0)
        return False

application, watcher = QApplication([]), FirstPaint()
application.installEventFilter(watcher)
main([])
"""


def wait(condition):
    loop, timer = QEventLoop(), QTimer(interval=1)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    if not condition():
        loop.exec()
    timer.stop()


def settle(window):
    wait(lambda: not (window.documents.jobs.running or window.session.jobs.running))
    QApplication.processEvents()


def start_up():
    """Seconds from starting Python to the first paint, at the median of warm starts."""
    times = []
    for _ in range(4):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", START_AND_QUIT], check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return np.median(times[1:])


def stalls(window):
    """The gaps between the beats of a 5 ms timer, in ms, through a first analysis with the video playing."""
    beats, timer = [], QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: beats.append(time.perf_counter()))
    timer.start()
    window.transport.toggle()
    window.analysis.button.click()
    wait(lambda: not window.session.updater.busy)
    window.transport.stop()
    settle(window)
    timer.stop()
    return np.diff(beats) * 1000


def stepping(window, layers):
    """Frames a second, each decoded, drawn and shown."""
    for name in ("trails", "edges", "voronoi", "ghost", *window.canvas.extras):
        window.canvas.layers.choose(name, name in layers)
    window.session.set_frame(30)
    settle(window)
    began = time.perf_counter()
    for _ in range(100):
        window.commands["play.next"].trigger()
        wait(lambda: window.canvas.loader.current)
        QApplication.processEvents()
    return 100 / (time.perf_counter() - began)


def brush_moves(window):
    """Milliseconds from each move of a stroke round the whole picture to the end of its repaint."""
    canvas, left = window.canvas, Qt.MouseButton.LeftButton
    window.toolbox.choose("brush")
    window.toolbox.brush.resize(25)
    settle(window)
    times = []
    for step in range(300):
        x, y = 1 + 0.8 * math.cos(step / 40), 1 + 0.8 * math.sin(step / 40)
        place = QPointF(x * canvas.width() / 2, y * canvas.height() / 2)
        kind = QEvent.Type.MouseMove if step else QEvent.Type.MouseButtonPress
        began = time.perf_counter()
        QApplication.sendEvent(canvas, QMouseEvent(kind, place, place, left, left, Qt.KeyboardModifier(0)))
        QApplication.processEvents()
        times.append(time.perf_counter() - began)
    window.toolbox.choose("select")
    return np.array(times[1:]) * 1000


def open_window(video):
    make_application()
    window = MainWindow()
    window.setWindowState(Qt.WindowState.WindowNoState)
    window.resize(1920, 1080)
    window.show()
    window.add_panels()
    window.documents.open(video)
    settle(window)
    return window


def write_video(folder):
    """In another process, so that the window starts with as little loaded as it does for a user."""
    call = f"write_sample('crowd', sys.argv[1], elements=200, frames={FRAMES}, shape=(1080, 1920))"
    code = f"import sys; from swarmcore.samples import write_sample; {call}"
    subprocess.run([sys.executable, "-c", code, folder], check=True)
    return folder / "crowd.mp4"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--video", type=Path, help="other footage, of at least 131 frames")
    video = parser.parse_args().video
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as home:
        os.environ["SWARMSCOPE_HOME"] = home
        rows = [("Window appears, warm start", f"{start_up():.2f} s", "≤ 2 s")]
        window = open_window(video or write_video(Path(home) / "crowd"))
        gaps = stalls(window)
        rows += [
            ("Longest stall of the GUI thread during analysis", f"{gaps.max():.0f} ms", "≤ 100 ms"),
            ("99th percentile of those stalls", f"{np.percentile(gaps, 99):.0f} ms", ""),
        ]
        overlays = {
            "masks, labels and trails": ["trails"],
            "neighbour edges too": ["trails", "edges"],
            "every overlay": ["trails", "edges", "voronoi", "ghost", *window.canvas.extras],
        }
        # In turn, so that a slow spell of the machine falls on all alike.
        rounds = [[stepping(window, layers) for layers in overlays.values()] for _ in range(RUNS)]
        for words, rates in zip(overlays, np.transpose(rounds), strict=True):
            said = f"{np.median(rates):.0f} frames/s ({rates.min():.0f} to {rates.max():.0f})"
            rows.append((f"Stepping, with {words}", said, "≥ 60"))
        moves = brush_moves(window)
        rows += [
            ("Brush move drawn, median", f"{np.median(moves):.1f} ms", "≤ 16 ms"),
            ("Brush move drawn, 99th percentile", f"{np.percentile(moves, 99):.1f} ms", "≤ 16 ms"),
            ("Elements in the last frame shown", len(window.canvas.scene.masks), ""),
        ]
        window.documents.shut_down(discard=True)
    print("| Measure | Result | Target |\n|---|---|---|")
    for row in rows:
        print("| {} | {} | {} |".format(*row))


if __name__ == "__main__":
    main()
