"""From a one-frame edit to the updated fit, with 200 elements: python -m tests.benchmarks.editing"""

import statistics
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np

from swarmcore import Project
from swarmcore.samples import write_sample

EDITS = 21


def seconds(action, *arguments):
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def mask_edit(project, frame, random):
    element = int(random.choice(project.masks(frame).ids))
    grown = cv2.dilate((project.labels(frame) == element).view(np.uint8), np.ones((3, 5), np.uint8)) > 0
    project.footage.frame(frame)  # the window has the frame on show
    return lambda: project.paint(frame, element, grown)


def weight_edit(project, frame, random):
    one, other = project.masks(frame).ids[random.choice(project.neighbours(frame).pairs)].tolist()
    return lambda: project.set_weight(one, other, 5.0, range(frame, frame + 1))


def median_to_fit(project, make_edit):
    random, times = np.random.default_rng(0), []
    for frame in random.integers(project.frame_count, size=EDITS).tolist():
        edit = make_edit(project, frame, random)
        times.append(seconds(edit) + seconds(lambda: project.update(groups=False)))
    return statistics.median(times)


def main():
    print(
        "| Frames | Mask edit | Weight edit | Full refit | Slower edit's share | Regrouping |\n"
        + "|---" * 6
        + "|"
    )
    for frames in (100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            video = write_sample("crowd", folder, elements=200, frames=frames, shape=(720, 1280))
            with Project.create(Path(folder, "crowd.swarm"), video) as project:
                project.analyse()
                mask, weight = median_to_fit(project, mask_edit), median_to_fit(project, weight_edit)
                regroup = seconds(project.update)
                # ICM alone, from a cold start: the features and neighbours are not measured again.
                project.configure(spatial_strength=1.001)
                full = seconds(project.update, None, False)
        share = f"1/{full / max(mask, weight):.0f}"
        edits = f"{mask * 1e3:.0f} ms | {weight * 1e3:.0f} ms"
        print(f"| {frames} | {edits} | {full:.2f} s | {share} | {regroup:.2f} s |")


if __name__ == "__main__":
    main()
