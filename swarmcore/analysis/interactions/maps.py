"""How an element turns and speeds up, against where its nearest neighbour is and which way it heads."""

from dataclasses import astuple, dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from swarmcore.analysis.interactions.horizons import Clock
from swarmcore.analysis.interactions.learning import learn_weights
from swarmcore.analysis.interactions.trial import Trial
from swarmcore.analysis.measures.base import once_per_results, table_rows
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.core.wording import number
from swarmcore.dynamics.prediction.bases import Reactions
from swarmcore.dynamics.prediction.regression import Estimate
from swarmcore.dynamics.rules import NeighbourRule
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.runtime.workers import one_blas_thread

# What each map shows, and against what along x and along y.
MAPS = {
    "turning": ("turning", "right", "ahead"),
    "speeding": ("speeding", "right", "ahead"),
    "turning_by_heading": ("turning", "right", "heading"),
    "speeding_by_heading": ("speeding", "ahead", "heading"),
    "influence": ("influence", "right", "ahead"),
}
CELLS, _RINGS = 15, 8
_BLUR = 0.7  # cells
_FAR_NEIGHBOUR = 6  # the map of influence reaches to about this one
_WIDER = 1.45  # takes a 95% interval to one that holds for all the rings at once
_FEWEST = 8  # neighbours in a cell or a ring
_TAME = 0.99  # the quantile at which a miss is capped, so that a swapped identity colours no cell
_COVERED = 0.9  # the share of the neighbours that lie within a map


@dataclass(frozen=True, eq=False)
class Map:
    x: Array  # the edges of the cells
    y: Array
    values: Array  # (x, y); NaN where there are too few neighbours
    shifted: Array  # the same with the others as at another time
    counts: Array


@dataclass(frozen=True)
class Ring:
    """The acceleration towards a nearest neighbour: turning if it is abeam, and speeding if it is ahead."""

    distance: float
    turning: Estimate
    speeding: Estimate
    shifted: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Attraction(Table):
    rings: list[Ring]
    length_unit: str
    unit: str  # of acceleration

    @property
    def header(self) -> list[str]:
        kinds = [
            f"{kind} towards{end}" for kind in ("Turning", "Speeding") for end in ("", ", low", ", high")
        ]
        kinds += ["Turning towards, shifted", "Speeding towards, shifted"]
        return [f"Distance ({self.length_unit})", *(f"{kind} ({self.unit})" for kind in kinds)]

    @property
    def rows(self) -> list[list[Any]]:
        rows = [[r.distance, *astuple(r.turning), *astuple(r.speeding), *r.shifted] for r in self.rings]
        return table_rows(zip(*rows, strict=True))

    @property
    def verdict(self) -> str:
        """A ring counts if its interval, widened for the number of rings, leaves out both 0 and the null."""
        found = []
        for sign, words in ((-1, "away from"), (1, "towards")):
            distances = [
                ring.distance
                for ring in self.rings
                if sign * ring.turning.value - _WIDER * (ring.turning.high - ring.turning.value)
                > np.fmax(sign * ring.shifted[0], 0)
            ]
            if distances:
                span = " to ".join(dict.fromkeys(map(number, (distances[0], distances[-1]))))
                found.append(f"{words} their nearest neighbour at about {span} {self.length_unit}")
        if not found:
            return "Elements turn neither towards nor away from their nearest neighbour beyond chance."
        return f"Elements turn {', and '.join(found)}."


@dataclass(frozen=True, eq=False)
class ReactionMaps(Table):
    """Turning is the acceleration to the element's right, and speeding that along its way.

    Both are what its own past, the walls and its place do not foretell. Influence is how much a neighbour
    adds to the predicted reaction under learned weights, as a share of the most.
    """

    maps: dict[str, Map]  # by the keys of MAPS
    attraction: Attraction
    gain: Estimate  # from the past of the Voronoi neighbours, at the maps' horizon

    @property
    def header(self) -> list[str]:
        unit = self.attraction.length_unit
        places = [f"Ahead ({unit})", f"To the right ({unit})", "Relative heading (°)"]
        return ["Map", *places, "Value", "Shifted in time", "Unit", "Neighbours"]

    @property
    def rows(self) -> list[list[Any]]:
        return [row for name in self.maps for row in self.rows_of(name)]

    @property
    def verdict(self) -> str:
        return self.attraction.verdict

    def rows_of(self, name: str) -> list[list[Any]]:
        one, size = self.maps[name], CELLS**2
        middles = np.meshgrid(*((edges[1:] + edges[:-1]) / 2 for edges in (one.x, one.y)), indexing="ij")
        along = dict(zip(MAPS[name][1:], middles, strict=True))
        places = [along.get(axis, np.full(size, np.nan)).ravel() for axis in ("ahead", "right", "heading")]
        unit = [self.attraction.unit * (name != "influence")] * size
        values = one.values.ravel(), one.shifted.ravel()
        return table_rows([[name] * size, *places, *values, unit, one.counts.ravel().astype(int)])


@dataclass(frozen=True, eq=False)
class _Sightings:
    """One entry for each neighbour that a case sees, in real units."""

    case: Array
    columns: dict[str, Array]  # by the names in MAPS

    @property
    def distance(self) -> Array:
        return np.hypot(self.columns["ahead"], self.columns["right"])


@once_per_results
@one_blas_thread()
def reaction_maps(results: Results, control: Control | None = None) -> ReactionMaps:
    """Over the next quarter of a second or so. No rule and no edit of weights bears on them. Blocks."""
    control, clock, units = control or Control(), Clock.of(results), results.units
    trial = Trial(results, control, clock.brief)
    misses = trial.misses[:, 0]
    misses = misses / np.maximum(np.abs(misses) / (np.quantile(np.abs(misses), _TAME) + 1e-12), 1)
    force = 2 * (misses - misses.mean()) * units.per_pixel / (clock.brief * clock.step) ** 2
    nearest = [_nearest(trial, reactions, force) for reactions in (trial.real, trial.shifted)]
    if not len(nearest[0].case):
        raise SwarmError("Who reacts to whom cannot be told: no element moves with a neighbour.")
    distances = trial.real.seen.distance[:, :_FAR_NEIGHBOUR]
    far = float(np.quantile(distances[np.isfinite(distances)], _COVERED)) or 1.0
    near = float(np.quantile(nearest[0].distance, _COVERED)) or 1.0
    maps = {name: _map(nearest, near, *axes) for name, axes in MAPS.items() if name != "influence"}
    pushes = _map(_influence(trial, 1.5 * far, control), far * units.per_pixel, *MAPS["influence"])
    most = np.nanmax(np.append(pushes.values, 1e-12))
    maps["influence"] = replace(pushes, values=pushes.values / most, shifted=pushes.shifted / most)
    rings = [_ring(trial, nearest, *ends) for ends in pairwise(np.linspace(0, near, _RINGS + 1))]
    voronoi = trial.entry(NeighbourRule(), trial.errors_of(NeighbourRule()))
    return ReactionMaps(
        maps,
        Attraction([ring for ring in rings if ring], units.length, f"{units.length}/{units.time}²"),
        trial.jackknife.gain(voronoi.errors, trial.unhelped, voronoi.shifted),
    )


def _nearest(trial: Trial, reactions: Reactions, force: Array) -> _Sightings:
    seen = reactions.seen
    case = np.flatnonzero(seen.present[:, 0] & seen.headed)
    offset, heading = seen.offset[case, 0] * trial.units.per_pixel, trial.excerpt.heading[seen.row[case, 0]]
    turned = np.where(heading != 0, np.angle(heading * trial.cases.facing[case, 0].conj(), deg=True), np.nan)
    columns = {"ahead": offset.real, "right": offset.imag, "heading": turned}
    return _Sightings(case, columns | {"turning": force.imag[case], "speeding": force.real[case]})


def _influence(trial: Trial, reach: float, control: Control) -> list[_Sightings]:
    """Of all the others in sight: with the real ones, and with the shifted."""
    rule, found = learn_weights(trial, reach, [np.ones(len(trial.cases), bool)], control)[0], []
    for reactions in (trial.real, trial.shifted):
        weights, seen = rule.weights(reactions.seen), reactions.seen
        response = trial.response(reactions.past(weights))
        single = reactions.single((response.forward + 1j * response.sideways).mean(axis=0)[:, 0])
        offset = seen.offset[seen.present] * trial.units.per_pixel
        push = (reactions.shares(weights) * np.abs(single))[seen.present]
        columns = {"ahead": offset.real, "right": offset.imag, "influence": push}
        found.append(_Sightings(np.nonzero(seen.present)[0], columns))
    return found


def _map(both: list[_Sightings], reach: float, value: str, x: str, y: str) -> Map:
    """Slightly blurred means, of the real sightings and of the shifted."""
    edges = [np.linspace(-1, 1, CELLS + 1) * (180 if axis == "heading" else reach) for axis in (x, y)]
    modes, found = ("constant", "wrap" if y == "heading" else "constant"), []
    for some in both:
        counts, sums = (
            np.histogram2d(some.columns[x], some.columns[y], edges, weights=weights)[0]
            for weights in (None, some.columns[value].astype(float))
        )
        near, sums = (gaussian_filter(one, _BLUR, mode=modes) for one in (counts, sums))
        found.append((np.where(counts >= _FEWEST, sums / np.maximum(near, 1e-12), np.nan), counts))
    return Map(edges[0], edges[1], found[0][0], found[1][0], found[0][1])


def _ring(trial: Trial, both: list[_Sightings], near: float, far: float) -> Ring | None:
    def towards(some: _Sightings, kind: str, side: str) -> Estimate:
        inside = (some.distance >= near) & (some.distance < far)
        if inside.sum() < 4 * _FEWEST:
            return Estimate()
        way = inside * some.columns[side] / np.maximum(some.distance, 1e-9)
        top, bottom = (np.bincount(some.case, way * by, len(trial.cases)) for by in (some.columns[kind], way))
        return trial.jackknife.ratio(top, bottom)

    turning, speeding = (
        [towards(some, *way) for some in both] for way in (("turning", "right"), ("speeding", "ahead"))
    )
    if np.isnan(turning[0].value):
        return None
    return Ring(float(near + far) / 2, turning[0], speeding[0], (turning[1].value, speeding[1].value))
