"""Which motion groups the elements are in over time, how long they stay, and where they go next."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.groups.spans import span_order
from swarmcore.analysis.measures import ratio, table_rows
from swarmcore.analysis.measures.base import WiderTable
from swarmcore.analysis.measures.rhythm import beat_columns
from swarmcore.analysis.paths import frame_intervals
from swarmcore.core.records import Array, Grouping
from swarmcore.core.tables import Table
from swarmcore.results import Results
from swarmcore.runtime.control import Control


@dataclass(frozen=True, eq=False)
class Ethogram(Table):
    """As a table, it has a row per bout: an unbroken stay of one element in one group."""

    frames: Array  # the analysed frames
    times: Array
    time_unit: str
    groups: list[int]
    group_names: list[str]
    counts: Array  # (groups, frames) how many elements are in each group
    ungrouped: Array  # (frames,) and how many in none
    bouts: Array  # (n, 4) id, first frame, one past the last frame, group (0 if ungrouped); by id and frame
    bout_times: Array  # (n, 2) when each bout begins and ends
    names: dict[int, str]  # of every element

    @property
    def layers(self) -> tuple[list[int], Array]:
        """The groups and their counts, with 0 for the ungrouped if there are any: together, every element."""
        if not self.ungrouped.any():
            return self.groups, self.counts
        return [*self.groups, 0], np.vstack([self.counts, self.ungrouped])

    @property
    def header(self) -> list[str]:
        unit = self.time_unit
        return ["Id", "Name", "Group", "First frame", "Last frame", f"Start ({unit})", f"Duration ({unit})"]

    @property
    def rows(self) -> list[list[Any]]:
        element, start, stop, group = self.bouts.T
        begins, ends = self.bout_times.T
        titles = dict(zip(self.groups, self.group_names, strict=True))
        names = [self.names[number] for number in element.tolist()]
        groups = [titles.get(number, "") for number in group.tolist()]
        return table_rows([element, names, groups, start, stop - 1, begins, ends - begins])


def ethogram(results: Results) -> Ethogram:
    """The bouts of every element and the size of every group over time. Any thread may call it."""
    bouts = find_bouts(results.require_grouping())
    frames = np.arange(results.frames.start, results.frames.stop)
    total, size = len(results.times), max(results.groups) + 1
    counts = np.bincount(
        results.row_groups.astype(np.int64) * total + results.tracks.frame, None, size * total
    )
    edges = np.append(results.times, results.times[-1] + frame_intervals(results)[-1])
    return Ethogram(
        frames=frames,
        times=results.times[frames],
        time_unit=results.units.time,
        groups=results.groups,
        group_names=[results.group_name(group) for group in results.groups],
        counts=counts.reshape(size, total)[results.groups][:, frames],
        ungrouped=counts[frames],
        bouts=bouts,
        bout_times=edges[np.minimum(bouts[:, 1:3], total)],
        names={element: results.name(element) for element in np.unique(bouts[:, 0]).tolist()},
    )


def find_bouts(grouping: Grouping) -> Array:
    """(n, 4) id, first frame, one past the last frame and group, with adjoining spans of a group joined."""
    spans = np.column_stack([grouping.spans, grouping.labels]).astype(np.int64)
    spans = spans[span_order(spans)]
    element, start, stop, group = spans.T
    follows = (element[1:] == element[:-1]) & (start[1:] == stop[:-1]) & (group[1:] == group[:-1])
    bouts = spans[np.append(True, ~follows)]
    bouts[:, 2] = stop[np.append(~follows, True)]
    return bouts


@dataclass(frozen=True, eq=False)
class BoutLengths(Table):
    """A bout that the track's beginning or end cuts short is only known to last at least so long."""

    names: list[str]
    durations: list[Array]  # of each group's bouts
    whole: list[Array]  # whether both ends of each were seen
    time_unit: str

    @property
    def header(self) -> list[str]:
        titles = [
            f"{word} ({self.time_unit})" for word in ("Median", "Mean of whole bouts", "Longest", "Total")
        ]
        return ["Group", "Bouts", "Whole bouts", *titles]

    @property
    def rows(self) -> list[list[Any]]:
        rows = []
        for place, (name, lengths, whole) in enumerate(
            zip(self.names, self.durations, self.whole, strict=True)
        ):
            times, lasting = self.survival(place)
            median = float(times[lasting <= 0.5 + 1e-9][0]) if lasting[-1] <= 0.5 + 1e-9 else np.nan
            mean = float(lengths[whole].mean()) if whole.any() else np.nan
            rows.append(
                [
                    name,
                    len(lengths),
                    int(whole.sum()),
                    median,
                    mean,
                    lengths.max().item(),
                    lengths.sum().item(),
                ]
            )
        return table_rows(zip(*rows, strict=True))

    def survival(self, place: int) -> tuple[Array, Array]:
        """Times from 0, and the share of a group's bouts that last longer than each (Kaplan and Meier)."""
        times, which, counts = np.unique(
            self.durations[place].round(9), return_inverse=True, return_counts=True
        )
        at_risk = counts[::-1].cumsum()[::-1]
        return np.append(0, times), np.append(
            1, np.cumprod(1 - np.bincount(which, self.whole[place]) / at_risk)
        )


@dataclass(frozen=True, eq=False)
class Transitions(Table):
    names: list[str]
    counts: Array  # (from, to)
    times: Array  # spent in each group
    time_unit: str

    @property
    def shares(self) -> Array:
        """Of the departures from each group."""
        return ratio(self.counts, self.counts.sum(axis=1, keepdims=True))

    @property
    def header(self) -> list[str]:
        return ["From", "To", "Count", "Share of departures", f"Rate (1/{self.time_unit})"]

    @property
    def rows(self) -> list[list[Any]]:
        cells = np.nonzero(~np.eye(len(self.names), dtype=bool))
        names = [[self.names[place] for place in side] for side in cells]
        return table_rows(
            [*names, self.counts[cells], self.shares[cells], self.counts[cells] / self.times[cells[0]]]
        )


def bout_lengths(results: Results) -> BoutLengths:
    found = ethogram(results)
    switches, lengths = _switches(found, results), np.diff(found.bout_times)[:, 0]
    whole = np.append(False, switches) & np.append(switches, False)
    members = [found.bouts[:, 3] == group for group in found.groups]
    return BoutLengths(
        found.group_names, [lengths[m] for m in members], [whole[m] for m in members], found.time_unit
    )


def transitions(results: Results) -> Transitions:
    found = ethogram(results)
    switches, group, size = _switches(found, results), found.bouts[:, 3], max(found.groups) + 1
    counts = np.bincount((group[:-1] * size + group[1:])[switches], minlength=size**2).reshape(size, size)
    states = found.layers[0] if results.set_aside else found.groups
    times = np.bincount(group, np.diff(found.bout_times)[:, 0], size)[states]
    names = list(map(results.group_name, states))
    return Transitions(names, counts[np.ix_(states, states)], times, found.time_unit)


def _switches(found: Ethogram, results: Results) -> Array:
    """(bouts - 1,) whether each is followed at once by a bout of the same element in another group.

    Time without a motion group is unknown, but time without a behaviour is spent on something else.
    """
    element, start, stop, group = found.bouts.T
    known = (group > 0) | bool(results.set_aside)
    return (element[1:] == element[:-1]) & (start[1:] == stop[:-1]) & known[1:] & known[:-1]


def ethogram_with_beats(results: Results, control: Control) -> Table:
    """Each bout of a motion group or behaviour, with its beat."""
    found = ethogram(results)
    return WiderTable(found, beat_columns(results, found.bouts[:, :3], control))
