"""How often the intervals of "Check the result" cover the truth, for a scripted user who knows it.

python -m tests.benchmarks.checking FOOTAGE PROJECTS [CLIP...]

PROJECTS is a folder with an analysed CLIP.swarm for each. The user matches masks and truth as the scores do.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarmcore import Project
from swarmcore.project import Checking
from tests.benchmarks.scoring import _likeness, boxes_of

CHECKS = 100


def faults(truth, masks, radius):
    """In one frame, the ids of the false masks and the places of the missed elements."""
    likeness = _likeness(truth[:, 2:], boxes_of({0: masks})[:, 2:], radius).reshape(len(truth), len(masks))
    rows, columns = linear_sum_assignment(-likeness * (likeness >= 0.5))
    matched = likeness[rows, columns] >= 0.5
    missed = np.delete(truth[:, 2:4], rows[matched], axis=0)
    return set(np.delete(masks.ids, columns[matched]).tolist()), np.clip(missed, 0, np.flip(masks.shape) - 1)


def main(footage, projects, *names):
    clips = json.loads(Path(footage, "clips.json").read_text())
    for name in names or ("pets", "hela", "tud-campus"):
        truth = np.loadtxt(Path(footage, clips[name]["truth"]), delimiter=",", skiprows=1)
        with Project.open(Path(projects, f"{name}.swarm"), read_only=True) as project:
            frames, found = range(project.frame_count), len(project.results().tracks)
            known = [
                faults(truth[truth[:, 0] == n], project.masks(n), clips[name].get("radius")) for n in frames
            ]
            samples = [Checking(project).sample(seed) for seed in range(CHECKS)]
        right = found - sum(len(false) for false, _ in known)

        def answered(place, known=known):
            false, missed = known[place.frame]
            missed = missed[place.holds(*missed.T)].tolist()
            return replace(place, false=tuple(false & set(place.found)), missed=tuple(missed))

        checks = [replace(sample, places=tuple(map(answered, sample.places))) for sample in samples]
        clicks = np.mean([sum(len(p.false) + len(p.missed) for p in check.places) for check in checks])
        for measure, true in (("recall", right / len(truth)), ("precision", right / found)):
            low, high = np.array([(getattr(c, measure).low, getattr(c, measure).high) for c in checks]).T
            covered, width = np.mean((low <= true) & (true <= high)), np.median(high - low)
            print(
                f"{name} {measure} {true:.3f}: covered {covered:.0%}, width {width:.2f}, {clicks:.0f} clicks"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
