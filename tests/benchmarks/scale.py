"""Time and peak memory of `swarmscope run` on long and on crowded generated video. Not for Windows.

python -m tests.benchmarks.scale [FOLDER_TO_KEEP_THE_VIDEOS]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from swarmcore import Project
from swarmcore.samples import write_sample

CASES = [(200, 1000, (720, 1280)), (200, 10000, (720, 1280)), (2000, 200, (2160, 3840))]
OPEN = "import sys, swarmcore; p = swarmcore.Project.open(sys.argv[1]); p.results().row_groups; p.labels(0)"


def measured(*arguments):
    """Seconds and peak gigabytes of a new Python process."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def main(folder):
    print(
        "| Elements | Frames | Size | Run | Peak memory | Project | Opens in | Tracks | Groups |\n"
        + "|---" * 9
        + "|"
    )
    for elements, frames, shape in CASES:
        video = Path(folder, f"{elements}x{frames}", "crowd.mp4")
        if not video.exists():
            write_sample("crowd", video.parent, elements=elements, frames=frames, shape=shape)
        path = video.with_suffix(".swarm")
        path.unlink(missing_ok=True)
        elapsed, peak = measured("-m", "swarmscope", "run", video, "-o", path)
        opening = measured("-c", OPEN, path)[0]
        with Project.open(path) as project:
            tracks, groups = len(project.results().tracks.elements), len(project.results().groups)
        print(
            f"| {elements} | {frames} | {shape[1]}×{shape[0]} | {elapsed:.1f} s | {peak:.2f} GB "
            f"| {path.stat().st_size / 1e6:.0f} MB | {opening:.2f} s | {tracks} | {groups} |",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if sys.argv[1:] else scratch)
