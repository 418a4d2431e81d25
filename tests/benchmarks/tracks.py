"""The cost of tracks as numbers, and of giving their identities to masks.

python -m tests.benchmarks.tracks [TRACKS.csv...]
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmcore.core.discs import disc_geometry, drawn_discs
from swarmcore.core.masks import FrameMasks
from swarmcore.exchange.tracks.matching import fitted_points
from swarmcore.exchange.tracks.track_file import TrackFile


def write_walkers(path: Path, count: int, frames: range) -> Path:
    random = np.random.default_rng(0)
    courses = random.normal(0, 0.2, (len(frames), count)).cumsum(axis=0)
    walks = random.uniform(0, 4000, (count, 2)) + 3 * np.dstack([np.cos(courses), np.sin(courses)]).cumsum(
        axis=0
    )
    numbers = np.dstack(np.meshgrid(frames, np.arange(1, count + 1), indexing="ij"))
    table = np.dstack([numbers, np.abs(walks % 4000 - 2000)]).reshape(-1, 4)
    np.savetxt(path, table, "%d,%d,%.2f,%.2f", header="frame,id,x,y", comments="")
    return path


def run_cost(tracks: Path, folder: Path) -> str:
    command = ["swarmscope", "run", tracks, "-o", folder / "p.swarm", "--overwrite", "--set", "frame_rate=32"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return f"{used.ru_utime + used.ru_stime:.1f} CPU s, {used.ru_maxrss / 1024:.0f} MB"


def matching_seconds(count: int) -> float:
    side = int(20 * np.sqrt(count))
    xy, ids = np.random.default_rng(0).uniform(0, side - 1, (count, 2)), np.arange(1, count + 1)
    masks = drawn_discs(replace(FrameMasks.empty((side, side)), ids=ids), disc_geometry(xy, 3, (side, side)))
    tracks, began = (
        TrackFile(Path("a.csv"), "", np.column_stack([0 * ids, ids, xy + 0.3])),
        time.process_time(),
    )
    fitted_points(tracks, lambda _: masks, range(1), None)
    return time.process_time() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        late = write_walkers(folder / "15 rows from frame 300000.csv", 3, range(300_000, 300_005))
        million = write_walkers(folder / "a million rows.csv", 50, range(20_000))
        for tracks in (*map(Path, sys.argv[1:]), late, million):
            print(f"{tracks.stem}: {run_cost(tracks, folder)}", flush=True)
    matching_seconds(100)  # loads SciPy
    for count in (5_000, 20_000, 50_000):
        print(f"--points on {count} elements: {matching_seconds(count):.2f} CPU s")
