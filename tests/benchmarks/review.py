"""Identity switches that the review queue finds on pets: python -m tests.benchmarks.review FOOTAGE_FOLDER"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarmcore import Project

NEAR = 5  # frames


def overlaps(true_boxes, geometry):
    """IoU of (t, 4) centres and sizes with the boxes of the elements."""
    low, high = (true_boxes[:, None, :2] + sign * true_boxes[:, None, 2:] / 2 for sign in (-1, 1))
    first = np.column_stack([geometry["left"], geometry["top"]]) - 0.5
    last = np.column_stack([geometry["right"], geometry["bottom"]]) - 0.5
    both = np.clip(np.minimum(high, last) - np.maximum(low, first), 0, None).prod(axis=2)
    return both / ((high - low).prod(axis=2) + (last - first).prod(axis=1) - both)


def identity_switches(truth, tracks):
    """(frame, old id, new id) of each switch as CLEAR MOT counts them, matching at IoU 0.5."""
    switches, latest, current = [], {}, {}
    for frame in np.flatnonzero(tracks.counts):
        true, rows = truth[truth[:, 0] == frame], tracks.rows_in(frame)
        ids, overlap = tracks.id[rows], overlaps(true[:, 2:6], tracks.geometry[rows])
        kept = np.array([current.get(person, 0) for person in true[:, 1]])[:, None] == ids
        score = (overlap + 1000 * kept) * (overlap >= 0.5)
        matches = zip(*linear_sum_assignment(-score), strict=True)
        current = {true[i, 1]: int(ids[j]) for i, j in matches if score[i, j]}
        switches += [(int(frame), latest[p], new) for p, new in current.items() if latest.get(p, new) != new]
        latest |= current
    return switches


def share_found(switches, entries):
    """Of the switches, those near an entry (frame, elements) that names the old id or the new."""
    return np.mean(
        [
            any(abs(frame - at) <= NEAR and (old in named or new in named) for at, named in entries)
            for frame, old, new in switches
        ]
    )


def random_share(switches, entries, tracks, draws=200):
    """The same for entries at random rows, each naming as many elements as the real one in its place."""
    random, shares = np.random.default_rng(0), []
    for _ in range(draws):
        frames = tracks.frame[random.integers(len(tracks), size=len(entries))]
        chance = [
            (frame, random.permutation(tracks.id[tracks.rows_in(frame)])[: max(len(named), 1)].tolist())
            for frame, (_, named) in zip(frames.tolist(), entries, strict=True)
        ]
        shares.append(share_found(switches, chance))
    return np.mean(shares)


def report(truth, tracks, queue):
    switches, entries = identity_switches(truth, tracks), [(doubt.frame, doubt.elements) for doubt in queue]
    print(f"{len(switches)} identity switches, {len(queue)} entries.\n")
    if switches:
        print("| First entries | Switches within five frames | Random queue | By main element alone |")
        print("|---|---|---|---|")
        for first in (10, 25, 50, 100):
            real, chance = (
                share_found(switches, entries[:first]),
                random_share(switches, entries[:first], tracks),
            )
            strict = share_found(switches, [(frame, named[:1]) for frame, named in entries[:first]])
            print(f"| {first} | {real:.0%} | {chance:.0%} | {strict:.0%} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    clip = parser.parse_args().footage / "pets"
    truth = np.loadtxt(clip / "truth.csv", delimiter=",", skiprows=1)
    with (
        tempfile.TemporaryDirectory() as folder,
        Project.create(Path(folder) / "pets.swarm", clip / "vtest.avi") as project,
    ):
        project.analyse()
        report(truth, project.results().tracks, project.review_queue())


if __name__ == "__main__":
    main()
