"""What each motion group is like."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.measures import Measure, in_units, table_rows
from swarmcore.analysis.measures.elements import MEASURES, measure_motion
from swarmcore.analysis.paths import Paths
from swarmcore.control import Control
from swarmcore.records import Array, Grouping
from swarmcore.results import Results

SEPARATION = Measure(
    "Separation", "",
    "The mean silhouette of the group's spans: near 1 if they are far closer to each other than to the "
    "nearest other group, near 0 if the two run together.",
)  # fmt: skip
_EXAMPLES = 6


@dataclass(frozen=True, eq=False)
class GroupSummary:
    group: int
    name: str
    elements: Array  # the ids that are ever in it
    span_count: int
    share: float  # of all the grouped time, 0 to 1
    separation: float  # see SEPARATION; NaN if there is no other group
    values: dict[str, float]  # the element measures, over the group's frames
    examples: list[tuple[int, int, int]]  # id, first frame, one past the last; the most typical first

    @property
    def clarity(self) -> str:
        """The separation in words."""
        if np.isnan(self.separation):
            return "the only group"
        if self.separation >= 0.5:
            return "distinct"
        return "fairly distinct" if self.separation >= 0.25 else "blurred"


@dataclass(frozen=True, eq=False)
class GroupSummaries:
    groups: list[GroupSummary]  # by ascending number
    measures: dict[str, Measure]  # what ``values`` hold, in the project's units

    @property
    def header(self) -> list[str]:
        titles = [measure.title for measure in self.measures.values()]
        return ["Group", "Name", "Elements", "Spans", "Share of time", SEPARATION.title, *titles]

    @property
    def rows(self) -> list[list[Any]]:
        rows = [
            [g.group, g.name, len(g.elements), g.span_count, g.share, g.separation, *g.values.values()]
            for g in self.groups
        ]
        return table_rows(zip(*rows, strict=True))


def describe_groups(results: Results, control: Control | None = None) -> GroupSummaries:
    """Every group, with the user's merges and pins. It reads every frame: call it from a worker."""
    grouping, paths = results.require_grouping(), Paths(results.tracks)
    owner, size = paths.ordered(results.row_groups), max(results.groups) + 1
    values = measure_motion(results, paths, owner, size, control or Control())
    frames = np.bincount(owner, minlength=size)
    reach = _mean_distances(grouping, results.groups)
    summaries = []
    for column, group in enumerate(results.groups):
        members = np.flatnonzero(grouping.labels == group)
        own, others = reach[members, column], np.delete(reach[members], column, axis=1)
        summaries.append(
            GroupSummary(
                group=group,
                name=results.group_name(group),
                elements=np.unique(grouping.spans[members, 0]),
                span_count=len(members),
                share=float(frames[group] / max(frames[1:].sum(), 1)),
                separation=_silhouette(own, others),
                values={key: float(values[key][group]) for key in MEASURES},
                examples=_examples(grouping.spans[members], own),
            )
        )
    return GroupSummaries(summaries, in_units(MEASURES, results.units))


def _mean_distances(grouping: Grouping, groups: list[int]) -> Array:
    """(w, groups) the mean root DTW distance from each span to each group's other landmarks."""
    lengths = np.sqrt(grouping.distances)
    compared = np.isfinite(lengths[grouping.landmarks]).any(axis=1)
    reach = np.full((len(lengths), len(groups)), np.nan)
    for column, group in enumerate(groups):
        inside = (grouping.labels[grouping.landmarks] == group) & compared
        if inside.any():
            counts = np.full(len(lengths), inside.sum())
            counts[grouping.landmarks[inside]] -= 1
            reach[:, column] = lengths[:, inside].sum(axis=1) / np.maximum(counts, 1)
    return reach


def _silhouette(own: Array, others: Array) -> float:
    if not others.shape[1]:
        return np.nan
    nearest = np.fmin.reduce(others, axis=1)
    scores = (nearest - own) / np.maximum(np.maximum(own, nearest), 1e-12)
    return float(scores[np.isfinite(scores)].mean()) if np.isfinite(scores).any() else 0.0


def _examples(spans: Array, distances: Array) -> list[tuple[int, int, int]]:
    """The spans nearest to the rest of their group; if possible, long and of different elements."""
    lengths = spans[:, 2] - spans[:, 1]
    ranked = spans[np.lexsort((distances, lengths < 0.75 * np.median(lengths)))][: 10 * _EXAMPLES]
    repeats = np.ones(len(ranked), bool)
    repeats[np.unique(ranked[:, 0], return_index=True)[1]] = False
    return [tuple(span) for span in ranked[np.argsort(repeats, kind="stable")][:_EXAMPLES].tolist()]
