"""Where an element's neighbours are, and how alike two elements move at each distance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.measures.base import direction, expand, mean_by, ratio, table_rows
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.results import Results

_MOST_ROWS = 100_000  # whole frames, evenly spaced, are taken up to this
_MOST_PAIRS = 1_000_000
_CELLS = 21  # along each side of the map; odd, so that the element has the middle one
_REACH = 3  # of the map, in median distances to the nearest neighbour
_DISTANCES = 24
_FEWEST_PAIRS = 10  # at one distance


@dataclass(frozen=True, eq=False)
class NeighbourDensity(Table):
    """Others per unit of area round a moving element, as it sees them."""

    edges: Array  # of the cells, along both axes
    density: Array  # (ahead, right); NaN if no element moves with another in sight
    length_unit: str

    @property
    def header(self) -> list[str]:
        unit = self.length_unit
        return [f"Ahead ({unit})", f"To the right ({unit})", f"Density (1/{unit}²)"]

    @property
    def rows(self) -> list[list[Any]]:
        middles = (self.edges[1:] + self.edges[:-1]) / 2
        return table_rows([np.repeat(middles, _CELLS), np.tile(middles, _CELLS), self.density.ravel()])


@dataclass(frozen=True, eq=False)
class VelocityCorrelation(Table):
    distance: Array  # the mean of each bin's pairs
    correlation: Array  # of the velocities less their frame's mean, over the mean square of those
    alignment: Array  # the mean cosine between the headings
    pairs: Array
    length_unit: str

    @property
    def header(self) -> list[str]:
        return [f"Distance ({self.length_unit})", "Velocity correlation", "Alignment", "Pairs"]

    @property
    def rows(self) -> list[list[Any]]:
        return table_rows([self.distance, self.correlation, self.alignment, self.pairs])


@dataclass(frozen=True, eq=False)
class _Company:
    """Rows that have another in their frame and arena, ordered by that *scene*. In real units."""

    scene: Array
    place: Array
    velocity: Array


def neighbour_density(results: Results) -> NeighbourDensity:
    from scipy.spatial import KDTree

    company, unit = _company(results), results.units.length
    focal = np.flatnonzero(np.abs(company.velocity) > 0)
    if not len(focal):
        return NeighbourDensity(np.linspace(-1, 1, _CELLS + 1), np.full((_CELLS, _CELLS), np.nan), unit)
    # One tree for all the scenes, which lie far apart along a third axis.
    apart = 8 * _REACH * (np.abs(company.place - company.place[0]).max() + 1)
    tree = KDTree(np.column_stack([company.place.real, company.place.imag, company.scene * apart]))
    reach = _REACH * float(np.median(tree.query(tree.data[focal], k=[2])[0])) or 1.0
    pairs = tree.query_pairs(np.sqrt(2) * reach, output_type="ndarray")
    own, other = np.vstack([pairs, pairs[:, ::-1]]).T
    seen = (company.place[other] - company.place[own]) * direction(company.velocity[own]).conj()
    seen, edges = seen[np.isfinite(seen)], np.linspace(-reach, reach, _CELLS + 1)
    counts = np.histogram2d(seen.real, seen.imag, (edges, edges))[0]
    return NeighbourDensity(edges, counts / len(focal) / (edges[1] - edges[0]) ** 2, unit)


def velocity_correlation(results: Results) -> VelocityCorrelation:
    """The connected correlation, as for starling flocks, beside plain alignment."""
    company = _company(results)
    own, other = _pairs(company.scene)
    if not len(own):
        return VelocityCorrelation(*np.empty((4, 0)), length_unit=results.units.length)  # type: ignore[misc]
    distance, heading = np.abs(company.place[own] - company.place[other]), direction(company.velocity)
    swerve = company.velocity - mean_by(company.scene, company.velocity, company.scene[-1] + 1)[company.scene]
    # Where all move as one, what is left is rounding.
    power, whole = (
        np.nansum(np.abs(v) ** 2, keepdims=True) / max(np.isfinite(v).sum(), 1)
        for v in (swerve, company.velocity)
    )
    bins = np.minimum(distance / (np.quantile(distance, 0.99) * 1.0001 or 1) * _DISTANCES, _DISTANCES).astype(
        int
    )
    counts = np.bincount(bins, minlength=_DISTANCES + 1)
    kept = np.flatnonzero(counts[:_DISTANCES] >= min(_FEWEST_PAIRS, counts[:_DISTANCES].max()))
    middles, together, alignment = (
        mean_by(bins, values, _DISTANCES + 1)[kept]
        for values in (
            distance,
            (swerve[own] * swerve[other].conj()).real,
            (heading[own] * heading[other].conj()).real,
        )
    )
    correlation = ratio(together, power * (power > 1e-8 * whole))
    return VelocityCorrelation(middles, correlation, alignment, counts[kept], results.units.length)


def _company(results: Results) -> _Company:
    motion, tracks = kinematics(results), results.tracks
    frames = np.flatnonzero(tracks.counts > 1)[:: len(tracks) // _MOST_ROWS + 1]
    rows = expand(tracks.offsets[frames], tracks.counts[frames])
    keys = tracks.frame[rows].astype(np.int64) * (len(results.arenas) + 1) + results.row_arenas[rows]
    _, scene, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    order = np.argsort(scene, kind="stable")
    order = order[sizes[scene[order]] > 1]
    places = motion.paths.places[rows[order]]
    return _Company(scene[order], motion.position[places] * results.units.per_pixel, motion.velocity[places])


def _pairs(scene: Array) -> tuple[Array, Array]:
    """Every two rows of one scene, or a random sample of them if they are too many."""
    rows = np.arange(len(scene))
    later = scene.searchsorted(scene, "right") - rows - 1
    if later.sum() <= _MOST_PAIRS:
        return np.repeat(rows, later), expand(rows + 1, later)
    random = np.random.default_rng(0)
    own = random.choice(rows, _MOST_PAIRS, p=later / later.sum())
    return own, own + 1 + random.integers(later[own])
