"""What each motion group is like."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.groups.finding import model_of
from swarmcore.analysis.measures import Measure, in_units, table_rows
from swarmcore.analysis.measures.elements import MEASURES, measure_motion
from swarmcore.analysis.paths import Paths
from swarmcore.core.records import Array, Grouping
from swarmcore.core.tables import Table
from swarmcore.results import Results
from swarmcore.runtime.control import Control

SEPARATION = Measure(
    "Separation", "",
    "The mean silhouette of the group's spans: near 1 if they are far closer to each other than to the "
    "nearest other group, near 0 if the two run together.",
)  # fmt: skip
P_VALUE = Measure(
    "p", "",
    "How often tracks with a single behaviour, and the same autocorrelation, would look as divided as the "
    "weakest split that sets this group apart; corrected for all the splits that were tried.",
)  # fmt: skip
_EXAMPLES = 6
_MAIN_PART = 0.1  # of a merged or pinned group: what it was learned as describes it from this share up


@dataclass(frozen=True, eq=False)
class GroupSummary:
    group: int
    name: str
    elements: Array  # the ids that are ever in it
    span_count: int
    share: float  # of all the grouped time or, for a behaviour, of all the time
    separation: float  # see SEPARATION; NaN if it, or every other group, has no landmark
    values: dict[str, float]  # the element measures, over the group's frames
    examples: list[tuple[int, int, int]]  # id, first frame, one past the last; the most typical first
    traits: str = ""  # what tells it from the others, such as "4.0× faster"
    p_value: float = np.nan  # see P_VALUE; 1 for a split that the user asked for and no test supports

    @property
    def certainty(self) -> str:
        """The p-value in words; nothing if there is none."""
        if np.isnan(self.p_value):
            return ""
        if self.p_value >= 1:
            return "not shown to be a separate behaviour"
        return "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"

    @property
    def clarity(self) -> str:
        """The separation in words."""
        if np.isnan(self.separation):
            return "the only group" if self.share == 1 else "not compared"
        if self.separation >= 0.5:
            return "distinct"
        return "fairly distinct" if self.separation >= 0.25 else "blurred"


@dataclass(frozen=True, eq=False)
class GroupSummaries(Table):
    groups: list[GroupSummary]  # by ascending number
    measures: dict[str, Measure]  # what ``values`` hold, in the project's units

    @property
    def header(self) -> list[str]:
        titles = [measure.title for measure in self.measures.values()]
        sizes = ["Group", "Name", "Elements", "Spans", "Share of time", SEPARATION.title]
        return [*sizes, *titles, "Told apart by", P_VALUE.title]

    @property
    def rows(self) -> list[list[Any]]:
        rows = [
            [g.group, g.name, len(g.elements), g.span_count, g.share, g.separation, *g.values.values(),
             g.traits, g.p_value]
            for g in self.groups
        ]  # fmt: skip
        return table_rows(zip(*rows, strict=True))


def describe_groups(results: Results, control: Control | None = None) -> GroupSummaries:
    """Every group as merged and pinned, or every behaviour. It reads every frame: call it from a worker."""
    grouping, paths = results.require_grouping(), Paths(results.floor_tracks)
    owner, size = paths.ordered(results.row_groups), max(results.groups) + 1
    values = measure_motion(results, paths, owner, size, control or Control())
    frames = np.bincount(owner, minlength=size)
    frames[0] *= bool(results.set_aside)  # time without a motion group is unknown
    reach = _mean_distances(grouping, results.groups)
    summaries, model = [], model_of(grouping)
    for column, group in enumerate(results.groups):
        members = np.flatnonzero(grouping.labels == group)
        own, others = reach[members, column], np.delete(reach[members], column, axis=1)
        learned = _learned_as(grouping, members) if model and len(results.groups) > 1 else []
        summaries.append(
            GroupSummary(
                group=group,
                name=results.group_name(group),
                elements=np.unique(grouping.spans[members, 0]),
                span_count=len(members),
                share=float(frames[group] / max(frames.sum(), 1)),
                separation=_silhouette(own, others),
                values={key: float(values[key][group]) for key in MEASURES},
                examples=_examples(grouping.spans[members], _doubt(results, members, own)),
                traits=model.traits(*learned) if model else "",
                p_value=model.p_value(*learned) if model else np.nan,
            )
        )
    return GroupSummaries(summaries, in_units(MEASURES, results.units))


def typical_spans(results: Results, group: int) -> list[tuple[int, int, int]]:
    """A motion group's ``GroupSummary.examples``, without its measures."""
    grouping = results.require_grouping()
    members = np.flatnonzero(grouping.labels == group)
    return _examples(grouping.spans[members], _mean_distances(grouping, [group])[members, 0])


def _doubt(results: Results, members: Array, distances: Array) -> Array:
    """Least for the spans that show a group best. A behaviour's are those learned most surely."""
    if results.set_aside is None or (behaviours := results.behaviours) is None:
        return distances
    if len(behaviours.given) != len(results.require_grouping().spans):  # of one arena
        return np.zeros(len(members))
    return behaviours.given[members] - behaviours.confidence[members] / 2


def _learned_as(grouping: Grouping, members: Array) -> list[int]:
    """The model's groups that these spans mostly come from."""
    frames = np.bincount(grouping.cache["learned"][members], np.diff(grouping.spans[members, 1:])[:, 0])
    return [group for group in np.flatnonzero(frames >= _MAIN_PART * frames.sum()).tolist() if group]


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
    return float(scores[np.isfinite(scores)].mean()) if np.isfinite(scores).any() else np.nan


def _examples(spans: Array, distances: Array) -> list[tuple[int, int, int]]:
    """The spans nearest to the rest of their group; if possible, long and of different elements."""
    lengths = spans[:, 2] - spans[:, 1]
    ranked = spans[np.lexsort((distances, lengths < 0.75 * np.median(lengths)))][: 10 * _EXAMPLES]
    repeats = np.ones(len(ranked), bool)
    repeats[np.unique(ranked[:, 0], return_index=True)[1]] = False
    return [tuple(span) for span in ranked[np.argsort(repeats, kind="stable")][:_EXAMPLES].tolist()]
