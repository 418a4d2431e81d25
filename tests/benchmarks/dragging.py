"""From a dragged body to the solved contact: python -m tests.benchmarks.dragging PROJECT...

At the deepest frame of each contact, an element's head is dragged onto the head of the one above it.
That overrules the solver, so identities change too. The time includes what the window needs for its preview.
"""

import argparse
import shutil
import tempfile
import time
from itertools import groupby
from pathlib import Path

import numpy as np

from swarmcore import Project

MOST = 40  # contacts in a project


def deepest(project):
    """A frame, an element and the one above it, for each spell in which the element is partly hidden."""
    hidden = []
    for frame in range(project.frame_count):
        masks = project.masks(frame)
        for slot in np.unique(masks.hidden_runs[:, 0]):
            runs = masks.hidden_runs[masks.hidden_runs[:, 0] == slot]
            above = masks.id_at(*runs[runs[:, 3].argmax(), 2:0:-1])
            hidden.append((int(masks.ids[slot]), frame, int(runs[:, 3].sum()), above))
    for _, spell in groupby(enumerate(sorted(hidden)), lambda row: (row[1][0], row[1][1] - row[0])):
        element, frame, _, above = max((row for _, row in spell), key=lambda row: row[2])
        yield frame, element, above


def measure(project):
    began = time.process_time()
    if not project.plan.bodies_fit():
        return "whole bodies do not fit"
    learning, seconds, frames, obeyed = time.process_time() - began, [], [], []
    places = list(deepest(project))
    for frame, element, above in places[:: len(places) // MOST + 1]:
        line = project.masks(frame).only([above]).midlines[0]
        began = time.process_time()
        correction = project.plan.drag(frame, element, "head", tuple(line[0]))
        _ = correction.reach, correction.relabelled
        seconds.append(time.process_time() - began)
        frames.append(len(correction.frames))
        moved = correction.masks(frame).only([element]).midlines[0, 0]
        obeyed.append(np.hypot(*(moved - line[0])) < np.hypot(*np.diff(line, axis=0).T).sum() / 10)
    return (
        f"{len(seconds)} drags: the first {seconds[0]:.2f} s, median {np.median(seconds):.2f} s, the slowest "
        f"of the rest {max(seconds[1:], default=0):.2f} s; up to {max(frames)} frames; the head arrives in "
        f"{sum(obeyed)}; learning the bodies, once, {learning:.2f} s"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("projects", nargs="+", type=Path)
    for path in parser.parse_args().projects:
        with tempfile.TemporaryDirectory() as folder, Project.open(shutil.copy(path, folder)) as opened:
            print(f"{path.stem}: {measure(opened)}", flush=True)
