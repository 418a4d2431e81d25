"""Whether the swarm is more ordered than chance would have it, and which state it is in when."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from swarmcore.analysis.interactions.horizons import Clock
from swarmcore.analysis.measures.base import PlainTable, direction, mean_by, once_per_results, table_rows
from swarmcore.analysis.measures.collective import order_parameters
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.analysis.paths import frame_intervals
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.dynamics.crowd import Crowd
from swarmcore.dynamics.prediction.regression import Estimate, Jackknife
from swarmcore.results import Results
from swarmcore.runtime.control import Control

STATES = ("disordered", "polarised", "milling")
ORDERED = 0.65  # the polarisation or milling from which a swarm is in that state (Tunstrøm et al. 2013)
_SHIFTS = 12
_T = 2.29  # Student's, for a new draw like so many
_MOST_ROWS = 10_000  # of each shift, and of the real spacing


@dataclass(frozen=True, eq=False)
class SwarmOrder(Table):
    """Means over time, each beside the same animals with every track shifted in time by its own amount."""

    real: dict[str, Estimate]  # by measure: polarisation, milling, spacing, and the share of each state
    shifted: dict[str, Estimate]  # the interval is where 95% of such shifts fall
    scrambled: dict[str, float]  # with the real places and random headings
    series: Array  # (2, frames) polarisation and milling; NaN where fewer than two move
    states: Array  # (frames,) places in STATES, or -1
    bouts: PlainTable
    length_unit: str
    arenas: int = 1  # how many were pooled

    header = (
        "Measure", "Mean", "Low", "High", "Shifted in time", "Shifted, low", "Shifted, high",
        "Random headings", "Beyond chance",
    )  # fmt: skip

    @property
    def titles(self) -> dict[str, str]:
        named = {"polarisation": "Polarisation", "milling": "Milling"}
        named["spacing"] = f"Nearest neighbour ({self.length_unit})"
        return named | {f"share_{state}": f"Share of time {state}" for state in STATES}

    def beyond_chance(self, key: str) -> str:
        """The word higher or lower if the two intervals do not meet, and otherwise no."""
        real, shifted = self.real[key], self.shifted[key]
        return "higher" if real.low > shifted.high else "lower" if real.high < shifted.low else "no"

    @property
    def rows(self) -> list[list[Any]]:
        rows = [
            [
                title,
                *astuple(self.real[k]),
                *astuple(self.shifted[k]),
                self.scrambled[k],
                self.beyond_chance(k),
            ]
            for k, title in self.titles.items()
        ]
        return table_rows(zip(*rows, strict=True))

    @property
    def verdict(self) -> str:
        shares = ", ".join(f"{state} for {self.real[f'share_{state}'].value:.0%}" for state in STATES[::-1])
        keys = "polarisation", "milling", "spacing"
        found = [f"{key} is {word}" for key in keys if (word := self.beyond_chance(key)) != "no"]
        chance = " and ".join(found) or "neither polarisation, milling nor spacing differs"
        text = f"The swarm is {shares} of the time. Beside the same animals shifted in time, {chance}."
        pooled = f" This takes {self.arenas} arenas as one swarm: measure by arena for each."
        return text + pooled * (self.arenas > 1)


@once_per_results
def swarm_order(results: Results, control: Control | None = None) -> SwarmOrder:
    """Polarisation, milling, spacing and state. A state follows their means over about half a second."""
    control, clock, total = control or Control(), Clock.of(results), len(results.times)
    motion, tracks = kinematics(results), results.tracks
    paths, heading, random = motion.paths, direction(motion.velocity), np.random.default_rng(0)
    series = np.array(order_parameters(paths.frame, motion.position, heading, total))
    if not np.isfinite(series).any():
        raise SwarmError("The swarm has no order: no two elements move at the same time.")
    crowd, occupied = Crowd(results, range(total)), np.flatnonzero(tracks.counts)
    moment = np.searchsorted(occupied, paths.frame)
    # Runs of frames, since a state needs its neighbours in time.
    sampled = np.zeros(total, bool)
    sampled[occupied] = np.arange(len(occupied)) // (4 * clock.brief) % (len(tracks) // _MOST_ROWS + 1) == 0

    def measures(frame: Array, heading: Array, chosen: Array) -> dict[str, Array]:
        """Frame by frame, if the rows were in ``frame``."""
        kept = chosen[frame]
        order = np.array(order_parameters(frame[kept], motion.position[kept], heading[kept], total))
        states, some = _states(order, clock.brief), sampled[frame]
        points = crowd.apart(tracks.by_track[some], frame[some])
        nearest = KDTree(points).query(points, 2, distance_upper_bound=crowd.extent)[0][:, 1]
        spacing = mean_by(frame[some], nearest, total) * results.units.per_pixel
        shares = {f"share_{s}": np.where(states < 0, np.nan, states == n) for n, s in enumerate(STATES)}
        return {"polarisation": order[0], "milling": order[1], "spacing": spacing} | shares

    real, shifts = measures(paths.frame, heading, np.ones(total, bool)), []
    for done in range(_SHIFTS):
        control.progress("Shifting the tracks", done, _SHIFTS)
        later = moment + random.integers(len(occupied), size=len(tracks.elements))[paths.owner]
        shifts.append(measures(occupied[later % len(occupied)], heading, sampled))
    turns = np.exp(2j * np.pi * random.random((len(tracks.elements), 61)))  # each holds for a while
    turned = heading * turns[paths.owner, moment // clock.longest % turns.shape[1]]
    scrambled = {key: _mean(values) for key, values in measures(paths.frame, turned, sampled).items()}
    states = _states(series, clock.brief)
    return SwarmOrder(
        {key: _over_time(values, clock) for key, values in real.items()},
        {key: _spread([_mean(shift[key]) for shift in shifts], key) for key in real},
        scrambled | {"spacing": np.nan},
        series,
        states,
        _bouts(results, states),
        results.units.length,
        len(np.unique(results.row_arenas)),
    )


def _states(series: Array, reach: int) -> Array:
    known, places = np.isfinite(series[0]), np.arange(series.shape[1])
    sums = np.pad(np.vstack([np.nan_to_num(series), known]).cumsum(axis=1), ((0, 0), (1, 0)))
    *means, counts = (
        sums[:, np.minimum(places + reach + 1, len(places))] - sums[:, np.maximum(places - reach, 0)]
    )
    return np.where(known, np.argmax([ORDERED * counts, *means], axis=0), -1)


def _bouts(results: Results, states: Array) -> PlainTable:
    starts = np.flatnonzero(np.diff(states, prepend=-2))
    lasts, durations = (
        np.append(starts[1:], len(states)) - 1,
        np.add.reduceat(frame_intervals(results), starts),
    )
    columns = np.array(STATES)[states[starts]], starts, lasts, results.times[starts], durations
    unit = results.units.time
    header = ["State", "First frame", "Last frame", f"Start ({unit})", f"Duration ({unit})"]
    return PlainTable(header, table_rows(column[states[starts] >= 0] for column in columns))


def _mean(values: Array) -> float:
    return float(mean_by(np.zeros(len(values), int), values, 1)[0])


def _over_time(values: Array, clock: Clock) -> Estimate:
    frames = np.flatnonzero(np.isfinite(values))
    if len(frames) < 3:
        return Estimate(_mean(values))
    found = Jackknife(frames, frames * 0, 2 * clock.longest).ratio(values[frames], np.ones(len(frames)))
    return Estimate(
        found.value, max(found.low, 0.0), found.high if values[frames].max() > 1 else min(found.high, 1.0)
    )


def _spread(means: list[float], key: str) -> Estimate:
    middle, margin = float(np.mean(means)), _T * float(np.std(means, ddof=1))
    return Estimate(
        middle, max(middle - margin, 0.0), middle + margin if key == "spacing" else min(middle + margin, 1.0)
    )
