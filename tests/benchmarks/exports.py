"""Each export of 200 elements over many frames: ``python -m tests.benchmarks.exports [FRAMES]``."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import FrameFit, Neighbours, Observed, Tracks
from swarmcore.exchange.export import FORMATS, export
from swarmcore.exchange.imports import open_masks
from swarmcore.exchange.tracks.reading import read_tracks
from swarmcore.results import Results
from swarmcore.samples import make_sample
from swarmcore.settings import Settings


def repeated_frame(frames):
    """Results held in memory, so that only the export is timed and not the project file."""
    masks = FrameMasks.from_labels(make_sample("crowd").labels(0))
    count, ones = len(masks), np.ones((len(masks), 8), np.float32)
    pairs = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    edges = Neighbours(pairs, ones[1:, 0], np.zeros(len(pairs), bool))
    observed = Observed(masks.ids, masks.geometry, np.ones((count, 4, 20), np.float16), edges, 0.0)
    fit = FrameFit(ones[:, 0] > 0, 1j * ones, ones[:, :2], ones[:, :3])
    tracks = Tracks.from_frames([masks.ids] * frames, [masks.geometry] * frames)
    per_frame = [[part] * frames for part in (masks, observed, fit)]
    return Results(Settings(), masks.shape, np.arange(frames) / 30, range(frames), tracks, *per_frame)


def report(what, work, *arguments):
    start, began = time.perf_counter(), time.process_time()
    work(*arguments)
    print(f"| {what} | {time.perf_counter() - start:.1f} | {time.process_time() - began:.1f} |")


def main():
    frames = int(sys.argv[1]) if sys.argv[1:] else 10_000
    results = repeated_frame(frames)
    print(f"| {len(results.tracks):,} rows | Seconds | CPU seconds |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for format in FORMATS:
            report(f"Export {format}", export, results, format, Path(folder, format))
        report("Read the csv as points", read_tracks, Path(folder, "csv"))
        report("Open the mot as masks", open_masks, Path(folder, "mot"), results.shape, frames)


if __name__ == "__main__":
    main()
