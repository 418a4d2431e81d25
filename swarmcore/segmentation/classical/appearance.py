"""The sizes, builds and colours of some patches, for telling whether others are things of the same kind."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.records import Array
from swarmcore.segmentation.classical.components import Components
from swarmcore.segmentation.classical.tuning import RESTING


@dataclass(frozen=True, eq=False)
class Appearances:
    areas: Array  # (n,)
    girths: Array  # (n,) area over length of outline
    tints: Array  # (n, channels) mean difference from the ground

    @classmethod
    def of(cls, patches: Components, picture: Array, ground: Array) -> "Appearances":
        return cls(patches.areas, patches.girths, patches.tints(picture, ground))

    @classmethod
    def joined(cls, parts: Sequence["Appearances"]) -> "Appearances":
        columns = zip(*((part.areas, part.girths, part.tints) for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def __getitem__(self, chosen: Array | slice) -> "Appearances":
        return Appearances(self.areas[chosen], self.girths[chosen], self.tints[chosen])

    def resemble(self, examples: "Appearances", among: Array) -> Array:
        """``among``, narrowed to those that differ from the ground as a fair share of the examples do.

        Small parts may be paler.
        """
        these, examples = self[among], examples._some()
        own, theirs = np.linalg.norm(these.tints, axis=1)[:, None], np.linalg.norm(examples.tints, axis=1)
        same_hue = these.tints @ examples.tints.T > RESTING.same_hue * own * theirs
        small = these.areas < 0.35 * (np.median(examples.areas) if len(examples.areas) else 0)
        strong = (own > 0.6 * theirs) | small[:, None]
        return examples._vote(same_hue & strong, among)

    def match(
        self, examples: "Appearances", among: Array, leeway: float = 1.0, share: float = RESTING.fair_share
    ) -> Array:
        """``among``, narrowed to those with the size, build and colour of a ``share`` of the examples."""
        these, examples = self[among], examples._some()
        gaps = np.linalg.norm(these.tints[:, None] - examples.tints, axis=2)
        alike = gaps < RESTING.tint_gap * leeway * np.linalg.norm(examples.tints, axis=1)
        alike &= _near(these.areas, examples.areas, RESTING.area_ratio**leeway)
        alike &= _near(these.girths, examples.girths, RESTING.girth_ratio**leeway)
        return examples._vote(alike, among, share)

    def twin(self, examples: "Appearances", among: Array) -> Array:
        """``among``, narrowed to those that could hardly be told from most of the examples."""
        return self.match(examples, among, leeway=0.5, share=0.5)

    def _some(self) -> "Appearances":
        return self[:: len(self.areas) // RESTING.most_examples + 1]

    def _vote(self, matches: Array, among: Array, share: float = RESTING.fair_share) -> Array:
        weights, passed = self.areas * np.square(self.tints).sum(axis=1), among.copy()
        passed[among] = matches @ weights > share * weights.sum()
        return passed


def _near(values: Array, others: Array, factor: float) -> Array:
    return np.abs(np.log(values[:, None] / others)) < np.log(factor)
