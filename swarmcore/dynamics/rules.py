"""Neighbourhood rules: hypotheses about whom an element attends to, and the edges that follow from them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from swarmcore.core.records import Array, Neighbours
from swarmcore.dynamics.crowd import HEADING_FRAMES, MOST_NEIGHBOURS, Crowd, Placed, Surroundings
from swarmcore.settings import Settings

RULE_NAMES = {
    "voronoi": "Voronoi",
    "nearest": "Nearest",
    "radius": "Radius",
    "view": "Field of view",
    "learned": "Learned weights",
}
# Learned weights are given at these shares of the range and these bearings, and interpolated between.
LEARNED_DISTANCES = np.array([0, 1 / 12, 1 / 6, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1])
LEARNED_BEARINGS = np.array([0, 60, 120, 180])
_USUAL_RANGE = 5  # body lengths
_LEAST_LEARNED = 0.03  # a smaller weight makes no edge


@dataclass(frozen=True)
class NeighbourRule:
    """A rule is *directed*: one element may attend to another that ignores it."""

    kind: str = "voronoi"  # a key of RULE_NAMES
    count: int = 6  # for "nearest"
    reach: float = 0.0  # pixels, for "radius", "view" and "learned"
    blind: float = 0.0  # degrees behind an element that it does not see, for "view"
    hiding: bool = True  # whether nearer bodies hide farther ones, for "view"
    learned: tuple[float, ...] = ()  # by LEARNED_DISTANCES, and within each by LEARNED_BEARINGS
    # A pixel in the numbers of a tracks file that is shown at another scale. The settings count in those.
    file_step: float = field(default=1.0, compare=False)

    @classmethod
    def of(cls, clip: Placed, settings: Settings | None = None) -> "NeighbourRule":
        """The rule that a clip's edges follow, or that they would under other ``settings``."""
        settings, areas = settings or clip.settings, clip.floor_tracks.area
        reach = (settings.neighbour_range or 0) / clip.units.file_step
        if not reach:
            body = math.sqrt(np.median(areas[:: len(areas) // 10_000 + 1])) if len(areas) else 1.0
            reach = float(f"{_USUAL_RANGE * body:.1g}")  # so coarse that edits do not move it
        return cls(
            settings.neighbourhood, settings.neighbour_count, reach, settings.blind_angle,
            settings.bodies_hide, tuple(map(float, settings.learned_weights.split())), clip.units.file_step,
        )  # fmt: skip

    def as_settings(self) -> dict[str, Any]:
        """For ``Project.configure``: only those that bear on this kind of rule."""
        reach: dict[str, Any] = {"neighbour_range": float(f"{self.reach * self.file_step:.5g}")}
        numbers: dict[str, dict[str, Any]] = {
            "voronoi": {},
            "nearest": {"neighbour_count": self.count},
            "radius": reach,
            "view": reach | {"blind_angle": round(self.blind, 1), "bodies_hide": self.hiding},
            "learned": reach | {"learned_weights": " ".join(f"{w:.2g}" for w in self.learned)},
        }
        return {"neighbourhood": self.kind} | numbers[self.kind]

    def size(self, per_pixel: float = 1.0, unit: str = "px") -> str:
        """Its numbers in words, such as "80 px, 90° blind"."""
        reach = f"{float(f'{self.reach * per_pixel:.3g}'):g} {unit}"
        return {
            "voronoi": "",
            "nearest": str(self.count),
            "radius": reach,
            "view": f"{reach}, {self.blind:.0f}° blind" + ", bodies hide" * self.hiding,
            "learned": f"within {reach}",
        }[self.kind]

    def describe(self, per_pixel: float = 1.0, unit: str = "px") -> str:
        size = self.size(per_pixel, unit)
        return RULE_NAMES[self.kind] + (f" ({size})" if size else "")

    @property
    def candidates(self) -> int:
        """How many of the nearest others it must be shown."""
        return self.count if self.kind == "nearest" else MOST_NEIGHBOURS

    def weights(self, seen: Surroundings) -> Array:
        """(elements, others) how much each element attends to each other; a usual neighbour has about 1."""
        if self.kind == "voronoi":
            return seen.voronoi
        if self.kind == "nearest":
            return (seen.present & (np.arange(seen.present.shape[1]) < self.count)).astype(np.float32)
        weights = (seen.distance <= self.reach).astype(np.float32)
        if self.kind == "view":
            weights *= seen.bearing <= 180 - self.blind / 2
            return weights * seen.visible if self.hiding else weights
        if self.kind == "learned":
            weights *= (interpolation(seen, self.reach) @ np.array(self.learned)).reshape(weights.shape)
            weights *= weights >= _LEAST_LEARNED
        return weights


def interpolation(seen: Surroundings, reach: float) -> Any:
    """The sparse (elements × others, knots) matrix that takes learned weights to each other's weight."""
    from scipy import sparse

    def between(values: Array, knots: Array) -> tuple[Array, Array]:
        place = np.interp(values.ravel(), knots, np.arange(len(knots)))
        lower = np.minimum(place.astype(np.int32), len(knots) - 2)
        return lower, (place - lower).astype(np.float32)

    ring, out = between(seen.distance, LEARNED_DISTANCES * reach)
    spoke, back = between(seen.bearing, LEARNED_BEARINGS)
    spokes = len(LEARNED_BEARINGS)
    columns = (ring * spokes + spoke)[:, None] + np.array([0, 1, spokes, spokes + 1], np.int32)
    shares = np.column_stack([(1 - out) * (1 - back), (1 - out) * back, out * (1 - back), out * back])
    shares *= (seen.distance <= reach).reshape(-1, 1)
    starts = np.arange(0, shares.size + 1, 4, dtype=np.int32)
    shape = len(shares), len(LEARNED_DISTANCES) * spokes
    return sparse.csr_array((shares.ravel(), columns.ravel(), starts), shape)


class RuledFrames:
    """Some frames, ready to give their edges under any rule that needs no more ``candidates``."""

    def __init__(self, clip: Placed, frames: range, candidates: int = MOST_NEIGHBOURS) -> None:
        self.frames, self.crowd = frames, Crowd(clip, range(frames.start - HEADING_FRAMES[-1], frames.stop))
        self.rows = self.crowd.rows_in(frames)
        self.seen = self.crowd.around(self.rows, candidates)

    def neighbours(self, rule: NeighbourRule) -> list[Neighbours]:
        """Each frame's edges. The fit's edges have no direction, so a weight is the mean of both ways."""
        weights, size = rule.weights(self.seen), max(len(self.crowd.frame), 1)
        own, other = np.nonzero(weights)
        ends = self.rows[own], self.seen.row[own, other]
        keys, edge = np.unique(np.minimum(*ends) * size + np.maximum(*ends), return_inverse=True)
        means = (np.bincount(edge, weights[own, other], len(keys)) / 2).astype(np.float32)
        pairs = np.column_stack(np.divmod(keys, size))
        firsts = np.searchsorted(self.crowd.frame, np.arange(self.frames.start, self.frames.stop + 1))
        cuts = np.searchsorted(pairs[:, 0], firsts).tolist()
        return [
            Neighbours(
                (pairs[low:high] - first).astype(np.int32), means[low:high], np.zeros(high - low, bool)
            )
            for first, low, high in zip(firsts, cuts, cuts[1:], strict=False)
        ]
