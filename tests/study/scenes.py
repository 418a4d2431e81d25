"""A tiny experiment with known speeds, and a way to run it without starting processes."""

import numpy as np

from swarmcore.runtime.control import Control
from swarmcore.runtime.tasks import Workers, attempt
from swarmcore.study.report import Report
from tests.project.helpers import write_stack

SPEEDS = {"control": (0.8, 1.0, 1.1), "drug": (3.4, 3.7, 4.2)}  # pixels a frame


def write_walkers(folder, name, speed, frames=18):
    """Four discs that cross the picture side by side."""
    y, x = np.indices((64, 96))
    labels = np.zeros((frames, 64, 96), np.uint8)
    for frame, element in np.ndindex(frames, 4):
        inside = np.hypot(x - 8.3 - 2 * element - speed * frame, y - 8.2 - 16 * element) <= 4.6
        labels[frame][inside] = element + 1
    noise = np.random.default_rng(0).normal(0, 2, labels.shape)
    write_stack(folder / f"{name}-labels.tif", labels)
    return write_stack(folder / f"{name}.tif", (40 + 150 * (labels > 0) + noise).astype(np.uint8))


def write_experiment(folder):
    lines = ["input,condition,masks"]
    for condition, speeds in SPEEDS.items():
        for number, speed in enumerate(speeds):
            name = write_walkers(folder, f"{condition}-{number}", speed).stem
            lines.append(f"{name}.tif,{condition},{name}-labels.tif")
    (folder / "design.csv").write_text("\n".join(lines) + "\n")
    return folder / "design.csv"


def in_this_process(monkeypatch, figures=True):
    """Returns a list that gains the function's and the clip's name for each task."""
    done = []

    def each(self, work, tasks, on_progress=None):
        for task in tasks:
            done.append((work.__name__, task.files.name))
            yield task, attempt(work, task, Control())

    monkeypatch.setattr(Workers, "each", each)
    if not figures:
        monkeypatch.setattr(Report, "measures_for", lambda *_: [])
    return done
