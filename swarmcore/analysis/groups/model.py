"""Motion groups as a tree of tested splits, learned from one clip or many and then applied to any."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import takewhile

import numpy as np

from swarmcore.analysis.groups.descriptors import DESCRIPTORS
from swarmcore.analysis.groups.motion import MotionSample, Scale, pooled
from swarmcore.analysis.groups.search import Division, forced_division, tested_division
from swarmcore.analysis.groups.splits import Split
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings


@dataclass(frozen=True)
class GroupModel:
    """A *branch* is the sides taken from the root, such as "01". Groups count from 1, in their order:
    the slower, stiller or straighter side comes first."""

    splits: dict[str, Split]  # by the branch that each divides
    leaves: tuple[str, ...]  # the branch of each group
    motion: str  # the settings that it was learned with
    window: int | None
    noise: float
    small_size: float
    scale: Scale

    @property
    def count(self) -> int:
        return len(self.leaves)

    def traits(self, *groups: int) -> str:
        """What sets a group, or several taken as one, apart from the rest; such as "4.0× faster"."""
        return ", ".join(dict.fromkeys(split.words[side] for split, side in self._way(groups)))

    def p_value(self, *groups: int) -> float:
        """The chance that one behaviour would show the weakest of those splits; NaN if there is none."""
        return max((split.p_value for split, _ in self._way(groups)), default=np.nan)

    def adopt(self, motion: MotionSample) -> MotionSample:
        """Motion in this model's units, and with its floors."""
        return replace(motion.in_scale(self.scale), noise=self.noise, small_size=self.small_size)

    def assign(self, motion: MotionSample) -> Array:
        """(rows,) the group of each row of adopted motion; 0 where it cannot be told."""
        labels, members = np.zeros(len(motion), np.int32), {"": _long_enough(motion)}
        for branch in sorted(self.splits, key=len):
            rows = members[branch]
            sides = self.splits[branch].divide(motion.within(rows)) if len(rows) else rows
            members |= {branch + str(side): rows[sides == side] for side in (0, 1)}
        for group, branch in enumerate(self.leaves, start=1):
            labels[members[branch]] = group
        return labels

    def as_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "GroupModel":
        def tupled(values: dict) -> dict:
            return {
                name: tuple(value) if isinstance(value, list) else value for name, value in values.items()
            }

        values = json.loads(text, object_hook=tupled)
        splits = {branch: Split(**split) for branch, split in values["splits"].items()}
        return cls(**values | {"splits": splits, "scale": Scale(**values["scale"])})

    def _way(self, groups: Iterable[int]) -> list[tuple[Split, int]]:
        ways = zip(*(self.leaves[group - 1] for group in groups), strict=False)
        branch = "".join(sides[0] for sides in takewhile(lambda sides: len(set(sides)) == 1, ways))
        return [(self.splits[branch[:depth]], int(side)) for depth, side in enumerate(branch)]


def descriptors_for(motion: str) -> list[str]:
    """The names of those that the setting ``motion`` takes in."""
    return [name for name, one in DESCRIPTORS.items() if motion in ("auto", "both", one.kind)]


def learn_groups(
    samples: Sequence[MotionSample], settings: Settings, control: Control | None = None
) -> GroupModel:
    """Divide the pooled motion while a split passes its test, or into ``settings.clusters`` groups."""
    if not (samples := [sample for sample in samples if len(sample)]):
        raise SwarmError("There are no motion groups: no element has been followed.")
    tree = _Tree(pooled(samples), settings, control or Control())
    names, most = descriptors_for(settings.motion), settings.clusters or tree.motion.tuning.most_groups
    if settings.motion == "auto":
        names.remove("heading")
    tree.grow(list(tree.leaves), names, most)
    if settings.motion == "auto":
        tree.grow(tree.undivided_travel(), ["heading"], most)
    if settings.clusters:
        tree.grow(list(tree.leaves), names, most, forced=True)
    leaves, motion = sorted(tree.leaves), tree.motion
    return GroupModel(
        tree.splits,
        tuple(leaves),
        settings.motion,
        settings.window,
        motion.noise,
        motion.small_size,
        motion.scale,
    )


class _Tree:
    def __init__(self, motion: MotionSample, settings: Settings, control: Control) -> None:
        self.motion, self._settings, self._control = motion, settings, control
        self.splits: dict[str, Split] = {}
        self.leaves = {"": _long_enough(motion)}  # the rows of each
        self._total = len(self.leaves[""])

    def grow(self, branches: list[str], names: list[str], most: int, forced: bool = False) -> None:
        """Divide these branches and their offspring, the plainest division first."""
        found: dict[str, Division] = {}
        while len(self.leaves) < most:
            found |= {b: division for b in branches if (division := self._search(b, names, forced))}
            if not found:
                return
            branch = max(found, key=lambda branch: found[branch].merit)
            division, rows = found.pop(branch), self.leaves.pop(branch)
            self.splits[branch], branches = division.split, [branch + "0", branch + "1"]
            self.leaves |= {child: rows[division.sides == side] for side, child in enumerate(branches)}

    def undivided_travel(self) -> list[str]:
        """The branch that does nearly all the travelling, if there is one."""
        travel = {branch: np.nansum(np.abs(self.motion.step[rows])) for branch, rows in self.leaves.items()}
        return [
            b
            for b, length in travel.items()
            if length >= self.motion.tuning.undivided_travel * sum(travel.values())
        ]

    def _search(self, branch: str, names: list[str], forced: bool) -> Division | None:
        self._control.check()
        if len(self.leaves[branch]) < 2:
            return None
        motion, windowed = self.motion.within(self.leaves[branch]), self._settings.window is not None
        if forced:
            return forced_division(motion, names, windowed)
        steps = [(self.splits[branch[:depth]].descriptor, side) for depth, side in enumerate(branch)]
        if ("swing", "1") in steps:  # the turning of a beating body's path is mostly the beat's
            names = [name for name in names if name != "turning"]
        return tested_division(motion, names, windowed, self._settings.motion != "auto", self._total)


def _long_enough(motion: MotionSample) -> Array:
    """The rows of the pieces in which enough steps are known."""
    piece = np.cumsum(motion.begins) - 1
    steps = np.bincount(piece, np.isfinite(motion.step))
    return np.flatnonzero(steps[piece] >= max(1, min(motion.tuning.shortest_track, steps.max() // 2)))
