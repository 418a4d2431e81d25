"""Ten animals for 100,000 frames, against 10,000: time, memory, size, and how quickly edits are followed.

python -m tests.benchmarks.long_clip FOLDER [--frames 100000] [--edits-only]

The two analyses take some minutes. FOLDER keeps their projects, and --edits-only uses the long one again.
The frames are small, so that what grows with their number is not hidden by the cost of their pixels.
"""

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path

import av
import cv2
import numpy as np

from swarmcore import Project
from tests.benchmarks.editing import mask_edit, median_to_fit, seconds
from tests.benchmarks.scale import OPEN, measured

ANIMALS, SHAPE = 10, (144, 192)


def write_video(path, frames):
    """Ellipses that wander over the whole picture, and so meet now and then."""
    random = np.random.default_rng(0)
    pace, phase = random.uniform(0.004, 0.016, (2, ANIMALS, 2)), random.uniform(0, 7, (2, ANIMALS, 2))
    middle = np.array(SHAPE[::-1]) / 2
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", 30, {"preset": "ultrafast", "crf": "20"})
        stream.height, stream.width = SHAPE
        for frame in range(frames):
            image, angles = np.full(SHAPE, 200, np.uint8), pace * frame + phase
            places, heading = (
                middle + (middle - 8) * np.sin(angles).mean(axis=0),
                (pace * np.cos(angles)).sum(axis=0),
            )
            for (x, y), (dx, dy) in zip(places, heading, strict=True):
                cv2.ellipse(image, ((x, y), (9, 4), np.degrees(np.arctan2(dy, dx))), 50, -1, cv2.LINE_AA)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, "gray")))
        container.mux(stream.encode())


def analyse(folder, frames):
    video, path = folder / f"{frames}.mp4", folder / f"{frames}.swarm"
    if not video.exists():
        write_video(video, frames)
    path.unlink(missing_ok=True)
    return measured("-m", "swarmscope", "run", video, "-o", path, "--set", f"count={ANIMALS}")


def edits(path):
    rows = [("Opening, in a new process", f"{measured('-c', OPEN, path)[0]:.2f} s", "≤ 2 s")]
    with (
        tempfile.TemporaryDirectory(dir=path.parent) as folder,
        Project.open(shutil.copy(path, folder)) as project,
    ):
        size = path.stat().st_size / len(project.results().tracks)
        to_fit, to_groups, swaps, random = median_to_fit(project, mask_edit), [], [], np.random.default_rng(1)
        for frame in range(10, 13):
            project.update()
            to_groups.append(seconds(mask_edit(project, 40 * frame, random)) + seconds(project.update))
            swaps.append(seconds(project.swap, *project.masks(frame).ids[:2].tolist(), frame))
    return [
        ("Bytes for each element and frame", f"{size:.0f}", "≤ 275"),
        *rows,
        ("An edit to the updated fit", f"{1000 * to_fit:.0f} ms", "≤ 50 ms"),
        ("An edit to updated groups", f"{statistics.median(to_groups):.2f} s", "≤ 1 s"),
        ("A swap to the end", f"{statistics.median(swaps):.2f} s", "≤ 1 s"),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--frames", type=int, default=100_000)
    parser.add_argument("--edits-only", action="store_true")
    options, rows = parser.parse_args(), []
    options.folder.mkdir(exist_ok=True)
    if not options.edits_only:
        (short, little), (long, much) = (analyse(options.folder, options.frames // n) for n in (10, 1))
        rows += [
            (
                "Time, over a tenth of the frames",
                f"{long:.0f} s / {short:.1f} s = {long / short:.1f}",
                "≤ 11",
            ),
            ("Peak memory, likewise", f"{much:.2f} GB / {little:.2f} GB = {much / little:.2f}", "≤ 1.5"),
        ]
    rows += edits(options.folder / f"{options.frames}.swarm")
    print(f"| {options.frames:,} frames | Result | Target |\n|---|---|---|")
    for row in rows:
        print("| {} | {} | {} |".format(*row))


if __name__ == "__main__":
    main()
