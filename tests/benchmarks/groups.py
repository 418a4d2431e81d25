"""Motion groups against the samples' truth, and their cost at scale: python -m tests.benchmarks.groups"""

import argparse
import tempfile
import time
import tracemalloc
from dataclasses import replace

import numpy as np
from sklearn.metrics import adjusted_rand_score

from swarmcore import Project
from swarmcore.analysis.groups.summary import describe_groups
from swarmcore.analysis.measures.collective import collective_measures
from swarmcore.analysis.measures.elements import element_measures
from swarmcore.analysis.review.queue import review_queue
from swarmcore.analysis.unusual import unusual_movers
from swarmcore.core.records import Tracks
from swarmcore.samples import make_sample, write_sample
from tests.analysis.helpers import RATE, from_sample, grouped

VARIANTS = {
    "Default": {},
    "`clusters=2`": {"clusters": 2},
    "`motion=both`": {"motion": "both"},
    "`comparison=matrices`": {"comparison": "matrices", "motion": "shape"},
}


def true_motion(sample, tracks):
    """For each row, the motion of the nearest true element."""
    truth = np.empty(len(tracks), int)
    for frame in range(len(sample.motion)):
        rows, (ids, centres) = tracks.rows_in(frame), sample.centres(frame)
        nearest = np.linalg.norm(tracks.xy[rows, None] - centres, axis=2).argmin(axis=1)
        truth[rows] = sample.motion[frame, ids[nearest] - 1]
    return truth


def accuracy(seeds):
    """From video files, with no masks supplied. Every row counts, those in no group too."""
    print(f"Least and mean ARI against motion over {seeds} seeds, with the numbers of groups found.\n")
    print("| Sample | " + " | ".join(VARIANTS) + " |\n|---|" + "---|" * len(VARIANTS))
    for name in ("rotating", "opposite", "crossed", "flock"):
        scores, counts = np.zeros((2, len(VARIANTS), seeds))
        for seed in range(seeds):
            with tempfile.TemporaryDirectory() as folder:
                video = write_sample(name, folder, seed)
                with Project.create(video.with_suffix(".swarm"), video) as project:
                    project.analyse()
                    results = project.results()
                    truth = true_motion(make_sample(name, seed), results.tracks)
                    for column, changes in enumerate(VARIANTS.values()):
                        found = grouped(results, **changes) if changes else results
                        scores[column, seed] = adjusted_rand_score(truth, found.row_groups)
                        counts[column, seed] = len(found.groups)
        cells = [
            f"{own.min():.2f}, {own.mean():.2f} (K = {', '.join(f'{k:.0f}' for k in np.unique(sizes))})"
            for own, sizes in zip(scores, counts, strict=True)
        ]
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


def long_crowd(frames):
    """200 elements: a fitted stretch of the crowd, played over and over."""
    short = from_sample(make_sample("crowd", frames=157))
    source = np.arange(frames) % (len(short.times) - 1)
    observed, fits = [short.observed[t] for t in source], [short.fits[t] for t in source]
    tracks = Tracks.from_frames([frame.ids for frame in observed], [frame.geometry for frame in observed])
    times = np.arange(frames) / RATE
    return replace(
        short, times=times, frames=range(frames), tracks=tracks, observed=observed, fits=fits, masks=()
    )


def cost(frames):
    results = grouped(long_crowd(frames), window=40)
    print(f"\n{len(results.tracks):,} rows, {len(results.grouping.spans):,} windows.\n")
    print("| Analysis | CPU time (s) | Peak memory (MB) |\n|---|---|---|")
    jobs = {
        "Groups": grouped,
        "Groups again, with no edit": lambda results: grouped(results, results.grouping),
        "Group summaries": describe_groups,
        "Element measures": element_measures,
        "Collective measures": collective_measures,
        "Unusual movers": unusual_movers,
        "Review queue": review_queue,
    }
    for name, job in jobs.items():
        start = time.process_time()
        job(results)
        seconds = time.process_time() - start
        tracemalloc.start()  # it slows the job, which therefore runs twice
        job(results)
        print(f"| {name} | {seconds:.1f} | {tracemalloc.get_traced_memory()[1] / 1e6:.0f} |", flush=True)
        tracemalloc.stop()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="0 skips the accuracy table")
    parser.add_argument("--frames", type=int, default=10_000, help="0 skips the cost table")
    args = parser.parse_args()
    if args.seeds:
        accuracy(args.seeds)
    if args.frames:
        cost(args.frames)


if __name__ == "__main__":
    main()
