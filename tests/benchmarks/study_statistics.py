"""How often a study's tests err, on simulated studies whose videos differ among themselves.

python -m tests.benchmarks.study_statistics [STUDIES]

The first design goes from simulated tracks through the study's own measuring and report. The others give the
test simulated means of arenas. The rival takes every element or arena as an independent replicate.
"""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy import stats

from swarmcore import Control, Settings
from swarmcore.core.records import GEOMETRY, Tracks
from swarmcore.results import Results
from swarmcore.study.design import Row, StudyClip
from swarmcore.study.digest import digest
from swarmcore.study.plan import Plan
from swarmcore.study.report import Report
from swarmcore.study.statistics import Value, compare

FRAMES, ELEMENTS, VIDEOS = 20, 6, 4
SPEED, EFFECT = 2.0, 1.0  # pixels a frame
VIDEO_SPREAD, ELEMENT_SPREAD = 0.2, 0.15  # of the log of the speed


def factor(random, spread, size=None):
    """Log-normal with a mean of 1."""
    return random.lognormal(-(spread**2) / 2, spread, size)


def video(random, speed):
    speeds = speed * factor(random, VIDEO_SPREAD) * factor(random, ELEMENT_SPREAD, ELEMENTS)
    headings = random.uniform(0, 7, ELEMENTS) + np.cumsum(random.normal(0, 0.05, (FRAMES, ELEMENTS)), axis=0)
    places = random.uniform(200, 800, (ELEMENTS, 2)) @ [1, 1j] + np.cumsum(
        speeds * np.exp(1j * headings), axis=0
    )
    geometry = np.zeros((FRAMES, ELEMENTS), GEOMETRY)
    geometry["x"], geometry["y"] = random.normal([places.real, places.imag], 0.1)
    geometry["area"] = 80
    tracks = Tracks.from_frames([np.arange(1, ELEMENTS + 1, dtype=np.int32)] * FRAMES, list(geometry))
    discs = [SimpleNamespace(features=np.ones((ELEMENTS, 4, 32), np.float32))] * FRAMES
    results = Results(
        Settings(), (1000, 1000), np.arange(FRAMES, dtype=float), range(FRAMES), tracks, [], discs, []
    )
    return digest(results, 0, 5.0, False, Control())


class SimulatedReport(Report):
    def __init__(self, videos):
        self.videos = {
            StudyClip(Path(f"{name}{k}")): one for name in videos for k, one in enumerate(videos[name])
        }
        rows = tuple(Row(clip, clip.footage.name[:-1]) for clip in self.videos)
        stand_ins = dict.fromkeys(self.videos, SimpleNamespace(units=["px", "s"], stamp=str))
        super().__init__(Plan(rows), "control", stand_ins, stand_ins, {}, 5.0)

    def digest(self, clip):
        return self.videos[clip]


def speed_of(report):
    return next(c.result for c in report.comparisons if (c.measure, c.condition) == ("speed", "treated"))


def from_tracks(random):
    control, null, treated = (
        [video(random, SPEED + shift) for _ in range(VIDEOS)] for shift in (0, 0, EFFECT)
    )
    report = SimulatedReport({"control": control, "treated": null})
    pooled = [np.concatenate([one.elements["speed"] for one in videos]) for videos in (null, control)]
    anything = any(one.p_adjusted < 0.05 for one in report.comparisons)
    effect = speed_of(SimulatedReport({"control": control, "treated": treated}))
    return speed_of(report).p, stats.ttest_ind(*pooled).pvalue, effect, anything


def from_arenas(random, shared, varying=0.0):
    """Four plates of 12 wells for each condition, or three that hold both in unequal numbers.

    ``varying`` is the standard deviation of the effect between plates.
    """
    sizes = ([4, 12, 20], [20, 12, 4]) if shared else ([12] * VIDEOS, [12] * VIDEOS)
    plates = SPEED * factor(random, VIDEO_SPREAD, 2 * VIDEOS)

    def wells(side, shift):
        numbers = np.repeat(np.arange(len(sizes[side])) + (0 if shared else side * VIDEOS), sizes[side])
        values = plates[numbers] * factor(random, ELEMENT_SPREAD, len(numbers)) + shift
        values += side * random.normal(0, varying, len(plates))[numbers]
        return list(map(Value, numbers, values))

    control, null, treated = wells(0, 0), wells(1, 0), wells(1, EFFECT)
    pooled = stats.ttest_ind(*([value for _, value in side] for side in (null, control))).pvalue
    return compare(null, control, shared).p, pooled, compare(treated, control, shared), None


def share(hits):
    interval = stats.binomtest(int(np.sum(hits)), len(hits)).proportion_ci()
    return f"{np.mean(hits):.1%} ({interval.low:.1%} to {interval.high:.1%})"


def main(studies=200):
    designs = {
        "A condition for each video": from_tracks,
        "Plates of one condition": lambda random: from_arenas(random, shared=False),
        "Plates of both conditions": lambda random: from_arenas(random, shared=True),
        "The same, with a varying effect": lambda random: from_arenas(random, shared=True, varying=0.3),
    }
    for seed, (name, design) in enumerate(designs.items()):
        random = np.random.default_rng(seed)
        ours, rival, effects, anything = zip(*(design(random) for _ in range(studies)), strict=True)
        print(f"{name}, {studies} studies")
        print(
            f"  no effect: p < 0.05 in {share(np.array(ours) < 0.05)}; rival {share(np.array(rival) < 0.05)}"
        )
        if anything[0] is not None:
            print(f"  no effect: any measure's adjusted p < 0.05 in {share(anything)}")
        covered = share([effect.low <= EFFECT <= effect.high for effect in effects])
        found = np.mean([effect.difference for effect in effects])
        print(f"  effect of {EFFECT}: found as {found:.3f}, covered in {covered}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
