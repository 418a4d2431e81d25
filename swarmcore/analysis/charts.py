"""The charts of the measures, as the window and the figures both draw them. Call these from a worker."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from swarmcore.analysis.groups.ethogram import bout_lengths, transitions
from swarmcore.analysis.measures import frames, pairs
from swarmcore.analysis.measures.base import Measure, PlainTable, mean_by, once_per_results, ratio, table_rows
from swarmcore.analysis.measures.elements import MEASURES, OF_TRACKS, element_measures
from swarmcore.analysis.measures.lags import lag_curves
from swarmcore.core.colours import UNGROUPED
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.results import Results
from swarmcore.runtime.control import Control

FRAME_MEASURES, TRACK_MEASURES = frames.MEASURES, MEASURES | OF_TRACKS

MAIN, SECOND = "#0072B2", "#D55E00"
MOST_NUMBERED = 8  # rows of a grid whose cells have room for their values
_MOST_LINES = 60  # of single elements behind a mean: the longest tracks
_MOST_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class Line:
    x: Array
    y: Array  # NaN breaks it
    colour: str
    label: str = ""  # in the key
    look: Literal["line", "faint", "dots"] = "line"


@dataclass(frozen=True, eq=False)
class Curves:
    lines: list[Line]
    x_title: str  # empty where x is the frame
    y_title: str
    caption: str
    table: Any  # with ``header`` and ``rows``
    log: bool = False  # both axes
    names: tuple[str, ...] = ()  # for x = 0, 1, ...


@dataclass(frozen=True, eq=False)
class Grid:
    values: Array  # from the bottom row up
    edges: tuple[float, float]  # of both axes
    x_title: str
    y_title: str
    value_title: str
    caption: str
    table: Any
    names: tuple[str, ...] = ()  # of the rows and columns


_elements = once_per_results(element_measures)


def frame_chart(
    results: Results, key: str, element: int | None = None, control: Control | None = None
) -> Curves:
    """One of ``frames.MEASURES`` over time: an element's, or the mean."""
    found, tracks = frames.frame_measures(results, control, shapes=key in frames.OF_MASKS), results.tracks
    measure, values = found.measures[key], found.values[key]
    rows = np.arange(len(tracks)) if element is None else _rows_of(results, element)
    span = np.arange(tracks.frame[rows].min(), tracks.frame[rows].max() + 1)
    label = "Mean of the elements" if element is None else f"Element {results.name(element)}"
    if measure.comparable:
        means = mean_by(tracks.frame[rows], values[rows], len(results.times))[span]
        line, ids, shown = Line(span, means, MAIN, label), [], (span, means)
    else:  # directions have no mean, and a line would cross the chart at every full turn
        rows = rows[:: len(rows) // _MOST_POINTS + 1]
        line = Line(tracks.frame[rows], values[rows], MAIN, "" if element is None else label, "dots")
        ids, shown = [tracks.id[rows]], (line.x, line.y)
    header = ["Frame", f"Time ({results.units.time})", *["Id"] * len(ids), measure.title]
    table = PlainTable(header, table_rows([shown[0], results.times[shown[0]], *ids, shown[1]]))
    measure, factor = measure.suited(results.times)
    return Curves([replace(line, y=line.y * factor)], "", measure.title, measure.definition, table)


def track_chart(results: Results, key: str, control: Control | None = None) -> Curves:
    """One measure of whole tracks, by the group in which each spends most time."""
    found, lines = _elements(results, control), []
    measure, values, groups = found.measures[key], found.values[key], _in_key_order(found.groups)
    shown, factor = measure.suited(results.times)
    for place, group in enumerate(groups):
        own = factor * values[(found.groups == group) & np.isfinite(values)]
        across = place + 0.5 * ((np.arange(len(own)) * 0.618 + 0.5) % 1 - 0.5)  # spread evenly, to be seen
        lines.append(Line(across, own, results.group_colour(group), look="dots"))
        if len(own) and measure.comparable:
            lines.append(
                Line(place + np.array([-0.35, 0.35]), np.full(2, np.median(own)), "#777777", "Median")
            )
    names = tuple(map(results.group_name, groups))
    table = PlainTable(
        ["Id", "Name", "Group", measure.title],
        table_rows([found.elements, found.names, found.group_names, values]),
    )
    return Curves(lines, "Each dot is a track", shown.title, measure.definition, table, names=names)


def msd_chart(results: Results, element: int | None = None) -> Curves:
    curves = lag_curves(results)
    lines = list(_lag_lines(results, np.where(curves.msd > 0, curves.msd, np.nan), element))
    caption = "The mean squared displacement. Its slope here is 1 for diffusion and 2 for a straight path."
    return Curves(lines, _time(results, "Lag")[0], f"MSD ({curves.length_unit}²)", caption, curves, log=True)


def persistence_chart(results: Results, element: int | None = None) -> Curves:
    curves = lag_curves(results)
    caption = "The mean cosine between an element's headings so long apart: 1 while it keeps its direction."
    lines = list(_lag_lines(results, curves.correlation, element))
    return Curves(lines, _time(results, "Lag")[0], "Direction correlation", caption, curves)


def bout_chart(results: Results) -> Curves:
    found, lines, (title, factor) = bout_lengths(results), [], _time(results, "Bout length")
    for place, group in enumerate(results.groups):
        times, lasting = found.survival(place)
        steps = np.repeat(factor * times, 2)[1:], np.repeat(lasting, 2)[:-1]
        lines.append(Line(*steps, results.group_colour(group), found.names[place]))
    caption = "The share of bouts that last longer. One cut short by a track's end counts while seen."
    return Curves(lines, title, "Share lasting longer", caption, found)


def transition_chart(results: Results) -> Grid:
    found = transitions(results)
    if len(found.names) < 2:
        raise SwarmError("There is only one motion group, so there are no transitions.")
    counts, edges = np.where(np.eye(len(found.names)), np.nan, found.counts), (-0.5, len(found.names) - 0.5)
    caption = "How often an element passes from one group (row) straight into another (column)."
    return Grid(counts, edges, "To", "From", "Transitions", caption, found, tuple(found.names))


def density_chart(results: Results) -> Grid:
    found = pairs.neighbour_density(results)
    if np.isnan(found.density).all():
        raise SwarmError("No element moves while another is in sight, so there is no map of neighbours.")
    ahead, right, title = found.header
    caption = "Where the others are, seen from a moving element at the centre that heads upwards."
    return Grid(found.density, (found.edges[0], found.edges[-1]), right, ahead, title, caption, found)


def correlation_chart(results: Results) -> Curves:
    found = pairs.velocity_correlation(results)
    if not len(found.distance):
        raise SwarmError("No two elements are in sight together, so their velocities cannot be compared.")
    lines = [
        Line(found.distance, found.correlation, MAIN, "Velocity fluctuation"),
        Line(found.distance, found.alignment, SECOND, "Heading"),
    ]
    caption = "How alike two elements move, by distance. A fluctuation is a velocity less the swarm's mean."
    return Curves(lines, found.header[0], "Correlation", caption, found)


def _lag_lines(results: Results, values: Array, element: int | None) -> Iterator[Line]:
    """Single elements, beneath their mean weighted by pairs, which ends where half the rows have gone."""
    curves, lives = lag_curves(results), np.diff(results.tracks.track_offsets)
    times = curves.times * _time(results, "Lag")[1]
    longest = np.argsort(-lives, kind="stable")[:_MOST_LINES]
    x, y = (
        np.pad(part[longest], ((0, 0), (0, 1)), constant_values=np.nan).ravel() for part in (times, values)
    )
    yield Line(
        x,
        y,
        UNGROUPED,
        "Each track" if len(longest) == len(lives) else f"The {len(longest)} longest tracks",
        "faint",
    )
    weights = curves.pairs * np.isfinite(values)
    x, y = (ratio(np.nansum(part * weights, axis=0), weights.sum(axis=0)) for part in (times, values))
    remaining = lives @ (weights > 0)
    yield Line(x, np.where(2 * remaining >= remaining.max(), y, np.nan), MAIN, "Mean")
    if element is not None:
        _rows_of(results, element)
        place = curves.elements.searchsorted(element)
        yield Line(times[place], values[place], SECOND, f"Element {results.name(element)}")


def _time(results: Results, label: str) -> tuple[str, float]:
    """The title of an axis of durations, and the factor on them."""
    measure, factor = Measure(label, results.units.time, "").suited(results.times)
    return measure.title, factor


def _rows_of(results: Results, element: int) -> Array:
    if not len(rows := results.tracks.rows_of(element)):
        raise SwarmError(f"There is no element {element}.")
    return rows


def _in_key_order(groups: Array) -> list[int]:
    return sorted(set(groups.tolist()), key=lambda group: (group == 0, group))
