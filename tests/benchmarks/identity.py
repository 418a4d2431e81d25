"""Whether identity_confidence means what it says, on generated animals and on clips with truth.

python -m tests.benchmarks.identity [--seeds 4] [--projects P.swarm TRUTH.csv RADIUS ...]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarmcore import Project
from tests.tracking.tank import Tank


def figures(certainty, right):
    sure = certainty.confidence >= 0.9
    of_sure = f"{right[sure].mean():.1%}" if sure.any() else "none"
    return (
        f"right {right.mean():.1%}, mean confidence {certainty.confidence.mean():.1%}, "
        f"sure {sure.mean():.1%}, right of those {of_sure}, "
        f"{certainty.exchanges:.1f} exchanges expected, recognised {certainty.recognised}"
    )


def right_by_truth(tracks, truth, radius):
    """By row, whether it lies on the animal that its track is matched to. ``truth`` is frame, id, x, y."""
    xy = np.full((len(tracks.counts), int(truth[:, 1].max()) + 1, 2), np.nan)
    xy[truth[:, 0].astype(int), truth[:, 1].astype(int)] = truth[:, 2:4]
    near = np.linalg.norm(xy[tracks.frame] - tracks.xy[:, None], axis=2) < radius
    shared = np.array([near[tracks.id == element].sum(axis=0) for element in tracks.elements])
    right = np.zeros(len(tracks), bool)
    for track, animal in zip(*linear_sum_assignment(shared, maximize=True), strict=True):
        right |= near[:, animal] & (tracks.id == tracks.elements[track])
    return right


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--projects", nargs="*", default=[])
    args = parser.parse_args()
    for path, truth, radius in zip(*[iter(args.projects)] * 3, strict=True):
        with Project.open(path, read_only=True) as project:
            results = project.results()
            right = right_by_truth(
                results.tracks, np.loadtxt(truth, delimiter=",", skiprows=1), float(radius)
            )
            print(path, figures(results.certainty, right))
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(args.seeds):
            for identical, appearance in ((False, True), (True, True), (True, False)):
                tank = Tank.of(seed, 2 + 2 * (seed % 3), 600, identical)
                with tank.analysed(Path(folder, "tank.swarm"), appearance=appearance) as project:
                    results = project.results()
                    kind = f"{len(tank.marks)} animals, {identical=}, {appearance=}"
                    print(f"{kind}: {figures(results.certainty, tank.right(results.tracks))}", flush=True)


if __name__ == "__main__":
    main()
