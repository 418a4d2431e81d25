"""How long each kind of figure takes for 200 elements over 10,000 frames, with 50,000 windows.

Run as ``python -m tests.benchmarks.figures [FOLDER]``; the PDF files are kept if a folder is given.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmcore.core.records import GEOMETRY, Grouping, Tracks
from swarmcore.dynamics.transforms import blank_fit
from swarmcore.figures.recipe import make_recipe
from swarmcore.figures.render import save_figure
from tests.figures.helpers import make_results

ELEMENTS, FRAMES, WINDOW, LANDMARKS = 200, 10_000, 40, 256
KINDS = ("trajectories", "residuals", "distances", "embedding", "embedding3d", "ethogram", "collective")


def large_results():
    random, small = np.random.default_rng(0), make_results()
    geometry = np.zeros((FRAMES, ELEMENTS), GEOMETRY)
    heading = np.cumsum(random.normal(0, 0.08, geometry.shape), axis=0)
    for axis, size, step in (("x", 1280, np.cos(heading)), ("y", 720, np.sin(heading))):
        path = random.uniform(0, size, ELEMENTS) + np.cumsum(step, axis=0)
        geometry[axis] = np.abs((path + size) % (2 * size) - size)  # bouncing off the walls
    geometry["area"] = 100
    ids = np.arange(1, ELEMENTS + 1, dtype=np.int32)
    spans = np.array(
        [(element, start, start + WINDOW) for element in ids for start in range(0, FRAMES, WINDOW)]
    )
    labels = np.cumsum(random.random(len(spans)) < 0.3) % 3 + 1
    points = (random.normal(0, 0.25, (len(spans), 3)) + np.eye(3)[labels - 1]).astype(np.float32)
    marks = np.sort(random.choice(len(spans), LANDMARKS, replace=False))
    squares = np.column_stack([((points - point) ** 2).sum(axis=1) for point in points[marks]])
    blank = blank_fit(ELEMENTS, small.settings)
    return replace(
        small,
        shape=(720, 1280),
        times=np.arange(FRAMES) / 25,
        frames=range(FRAMES),
        tracks=Tracks.from_frames([ids] * FRAMES, list(geometry)),
        fits=[
            replace(blank, residuals=random.random((ELEMENTS, 3), np.float32) * (3, 2, 1)) for _ in geometry
        ],
        grouping=Grouping(spans, labels, marks, squares, points),
    )


def main(folder):
    results = large_results()
    print("| Kind | CPU time (s) | PDF (kB) |\n|---|---|---|")
    for kind in KINDS:
        path, began = Path(folder) / f"{kind}.pdf", time.process_time()
        save_figure(results, make_recipe(kind), path, overwrite=True)
        print(f"| `{kind}` | {time.process_time() - began:.1f} | {path.stat().st_size / 1000:.0f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if len(sys.argv) > 1 else scratch)
