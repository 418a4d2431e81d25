"""All that a study needs of one clip, as plain values that are small enough to keep."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from swarmcore.analysis.by_arena import each_arena
from swarmcore.analysis.measures import Measure, in_units, mean_by, ratio
from swarmcore.analysis.measures.collective import collective_measures
from swarmcore.analysis.measures.elements import element_measures
from swarmcore.analysis.paths import Paths, frame_intervals
from swarmcore.analysis.zones import WALL_DISTANCE, ZONE_MEASURES, element_arenas, wall_distances, zone_visits
from swarmcore.core.behaviours import Behaviour
from swarmcore.core.records import Array
from swarmcore.dynamics.transforms import RESIDUAL_NAMES
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.study.interactions import INTERACTIONS, InteractionTables

WHOLE = ""  # the part that is the whole video


def group_key(group: int) -> str:
    return f"time_in_group_{group}"


@dataclass(frozen=True)
class Part:
    """The whole video, or one arena."""

    values: dict[str, float]  # by measure
    courses: dict[str, list[float]]  # by measure, its mean in each bin of time


@dataclass(frozen=True)
class Digest:
    measures: dict[str, list[str]]  # label, unit and definition
    elements: dict[str, list[Any]]  # columns: id, name, arena, frames, and the measures of single elements
    parts: dict[str, Part]
    residuals: dict[str, float]
    behaviours: dict[str, list[str]] = field(default_factory=dict)  # by measure, its name and colour
    unused: list[str] = field(default_factory=list)  # why the study's labelled bouts do not suit this clip

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Digest":
        parts = {name: Part(**part) for name, part in content["parts"].items()}
        return replace(cls(**content), parts=parts)


def digest(
    results: Results,
    groups: int,
    bin_width: float,
    split: bool,
    control: Control,
    tables: InteractionTables,
    behaviours: Sequence[Behaviour] = (),
) -> Digest:
    """A part's value is the mean over its elements, each counting for as long as it is seen.

    ``groups`` is the number of the study's motion groups; ``split`` adds a part for each arena.
    Each part's interactions go into ``tables``, which are too large to keep at hand.
    ``behaviours`` are those that the study has labelled bouts of.
    """
    tracks, homes = results.tracks, element_arenas(results)
    measures, by_element = _element_values(results, control)
    by_row = _row_values(results, groups, measures)
    unused = list(results.behaviours.unused) if results.behaviours else []
    shares = {} if unused else {_behaviour_key(one.name): one for one in behaviours}
    by_row |= _behaviour_values(results.by_behaviour, shares, measures)
    paths, frames = Paths(tracks), np.diff(tracks.track_offsets)
    by_element |= {key: mean_by(paths.owner, paths.ordered(row), len(frames)) for key, row in by_row.items()}
    bins = np.maximum((results.times - results.times[results.frames.start]) / bin_width + 1e-9, 0).astype(int)
    bin_count, parts = int(bins[results.frames[-1]]) + 1, {}
    for number, (name, own) in enumerate([(WHOLE, results), *(each_arena(results) if split else ())]):
        members = (homes == number) | (name == WHOLE)
        values = {key: _mean(column[members], frames[members]) for key, column in by_element.items()}
        rows = np.isin(tracks.id, tracks.elements[members])
        courses = {
            key: mean_by(bins[tracks.frame[rows]], row[rows], bin_count) for key, row in by_row.items()
        }
        if len(own.tracks):
            swarm = collective_measures(own, control)
            for key, series in swarm.values.items():
                courses[key] = mean_by(bins[swarm.frames], series.astype(float), bin_count)
                if key not in by_element:
                    values[key], measures[key] = _mean(series, np.ones(len(series))), swarm.measures[key]
            found = tables.measure(name, own, control)
            values, measures = values | found, measures | {key: INTERACTIONS[key][0] for key in found}
        parts[name] = Part(values, {key: course.tolist() for key, course in courses.items()})
    arena_names = ["", *(arena.name for arena in results.arenas)]
    elements = {
        "id": tracks.elements.tolist(),
        "name": [results.name(element) for element in tracks.elements.tolist()],
        "arena": [arena_names[home] for home in homes],
        "frames": frames.tolist(),
        "identity_confidence": mean_by(paths.owner, paths.ordered(results.certainty.reported), len(frames))
        .round(3)
        .tolist(),
        "match_confidence": [results.matches.get(element) for element in tracks.elements.tolist()],
    }
    residuals = results.row_residuals.astype(float).T
    return Digest(
        {key: [measure.label, measure.unit, measure.definition] for key, measure in measures.items()},
        elements | {key: column.astype(float).tolist() for key, column in by_element.items()},
        parts,
        {
            name: _mean(column, np.ones(len(column)))
            for name, column in zip(RESIDUAL_NAMES, residuals, strict=True)
        },
        {key: [one.name, one.colour] for key, one in shares.items()},
        unused,
    )


def _element_values(results: Results, control: Control) -> tuple[dict[str, Measure], dict[str, Array]]:
    if not len(results.tracks):
        return {}, {}
    table = element_measures(results, control)
    measures = {key: measure for key, measure in table.measures.items() if measure.comparable}
    values = {key: table.values[key] for key in measures}
    watched = results.times[table.last] - results.times[table.first] + frame_intervals(results)[table.last]
    for zone, visits in zone_visits(results).items():
        # Leaving out those that never enter would make the most reluctant condition look the quickest.
        visits["latency"] = np.where(np.isnan(visits["latency"]), watched, visits["latency"])
        for key in ("time", "entries", "latency"):
            measure = in_units(ZONE_MEASURES, results.units)[key]
            definition = measure.definition.replace("blank if never", "all the time it is seen, if never")
            measures[_zone_key(zone, key)] = Measure(
                f"{zone}: {measure.label.lower()}", measure.unit, definition
            )
            values[_zone_key(zone, key)] = visits[key]
    return measures, values


def _row_values(results: Results, groups: int, measures: dict[str, Measure]) -> dict[str, Array]:
    """The measures that every element has in every frame. They are added to ``measures``."""
    values = {}
    if results.arenas:
        measures |= in_units({"wall_distance": WALL_DISTANCE}, results.units)
        values["wall_distance"] = wall_distances(results)
    for name in dict.fromkeys(zone.name for zone in results.zones):
        key, share = _zone_key(name, "share"), ZONE_MEASURES["share"]
        measures[key] = Measure(f"{name}: {share.label.lower()}", "", share.definition)
        inside = [zone.contains(results.floor_xy) for zone in results.floor_zones if zone.name == name]
        values[key] = np.any(inside, axis=0).astype(float)
    for group in range(1, groups + 1) if groups > 1 else ():
        definition = "The share of the elements' time in this motion group, of their time in any."
        measures[group_key(group)] = Measure(f"Share of time in {results.group_name(group)}", "", definition)
        values[group_key(group)] = np.where(results.row_groups > 0, results.row_groups == group, np.nan)
    return values


def _behaviour_values(
    results: Results, shares: dict[str, Behaviour], measures: dict[str, Measure]
) -> dict[str, Array]:
    """Like the motion groups' in ``_row_values``, but time without a label counts: it is in none of them."""
    numbers = {_behaviour_key(name): number for number, name in results.group_names.items() if number}
    definition = "The share of all the elements' time that has this behaviour's label, given or learned."
    measures |= {key: Measure(f"Share of time in {one.name}", "", definition) for key, one in shares.items()}
    return {key: (results.row_groups == numbers.get(key, -1)).astype(float) for key in shares}


def _behaviour_key(name: str) -> str:
    return f"time_in_behaviour_{'_'.join(name.casefold().split())}"


def _zone_key(zone: str, measure: str) -> str:
    return f"zone_{'_'.join(zone.lower().split())}_{measure}"


def _mean(values: Array, weights: Array) -> float:
    known = np.isfinite(values)
    return float(ratio(np.sum(values[known] * weights[known]), np.sum(weights[known])))
