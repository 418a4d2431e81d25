"""Any measures side by side, with a row for each track, each element in a frame, or each frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.measures import frames
from swarmcore.analysis.measures.base import Measure, mean_by, once_per_results
from swarmcore.analysis.measures.collective import COLLECTIVE_MEASURES, collective_measures
from swarmcore.analysis.measures.elements import MEASURES, OF_TRACKS, element_measures
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.results import Results

_OWN = {"frame": frames.MEASURES, "track": MEASURES | OF_TRACKS, "swarm": COLLECTIVE_MEASURES}
ALL_MEASURES = _OWN["swarm"] | _OWN["track"] | _OWN["frame"]
LEVELS = {"frame": "an element in one frame", "track": "a track", "swarm": "the swarm in one frame"}

track_measures = once_per_results(element_measures)
swarm_measures = once_per_results(collective_measures)


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows that have every one of the measures."""

    level: str  # of ``LEVELS``
    measures: list[Measure]  # in the units that suit the footage
    values: Array  # (measures, rows)
    frames: Array | None  # None for tracks
    elements: Array | None  # None for the swarm
    groups: Array
    missing: int  # rows left out for want of a value


def observations(
    results: Results, keys: Sequence[str], level: str | None, span: range, element: int | None = None
) -> Observations:
    """The measures of these ``keys`` within a ``span`` of frames, of one ``element`` or of all.

    Without a ``level`` it is the finest that they share. A measure of each frame is averaged over a track or
    over the swarm where that has no measure of its own. It may read every frame: call it from a worker.
    """
    fitting = [each for each in LEVELS if all(_offers(each, key) for key in keys)]
    if not fitting or (level and level not in fitting):
        names = " and ".join(ALL_MEASURES[key].label for key in dict.fromkeys(keys))
        raise SwarmError(f"There is no value of {names} for {LEVELS[level] if level else 'the same things'}.")
    level, tracks = level or fitting[0], results.tracks
    if level == "track" and span != results.frames:
        raise SwarmError("A measure of tracks covers their whole lives, so it takes no first or last frame.")
    if level == "swarm" and element is not None:
        raise SwarmError("A measure of the whole swarm takes no element.")
    at, ids, groups = {
        "frame": lambda: (tracks.frame, tracks.id, results.row_groups),
        "track": lambda: (None, tracks.elements, track_measures(results).groups),
        "swarm": lambda: (np.array(results.frames), None, np.zeros(len(results.frames), int)),
    }[level]()
    asked = np.ones(len(groups), bool) if at is None else (at >= span.start) & (at < span.stop)
    if element is not None:
        asked &= ids == element
    columns = [_column(results, level, key) for key in keys]
    suited = [measure.suited(results.times) for measure, _ in columns]
    values = np.array(
        [factor * column for (_, factor), (_, column) in zip(suited, columns, strict=True)], float
    )
    kept = asked & np.isfinite(values).all(axis=0)
    at, ids = (None if part is None else part[kept] for part in (at, ids))
    measures = [measure for measure, _ in suited]
    return Observations(level, measures, values[:, kept], at, ids, groups[kept], int((asked & ~kept).sum()))


def _offers(level: str, key: str) -> bool:
    return key in _OWN[level] or (key in frames.MEASURES and frames.MEASURES[key].comparable)


def _column(results: Results, level: str, key: str) -> tuple[Measure, Array]:
    found: Any
    if level != "frame" and key in _OWN[level]:
        found = track_measures(results) if level == "track" else swarm_measures(results)
        return found.measures[key], found.values[key]
    found, tracks = frames.frame_measures(results, shapes=key not in frames.OF_PATHS), results.tracks
    measure, values = found.measures[key], found.values[key]
    if level == "track":
        values = mean_by(tracks.elements.searchsorted(tracks.id), values, len(tracks.elements))
    elif level == "swarm":
        values = mean_by(tracks.frame - results.frames.start, values, len(results.frames))
    if level != "frame":
        measure = Measure(f"Mean {measure.label.lower()}", measure.unit, measure.definition)
    return measure, values
