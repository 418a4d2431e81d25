"""Which motion groups the elements are in over time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.groups.spans import span_order
from swarmcore.analysis.measures import table_rows
from swarmcore.analysis.paths import frame_intervals
from swarmcore.records import Array, Grouping
from swarmcore.results import Results


@dataclass(frozen=True, eq=False)
class Ethogram:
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
