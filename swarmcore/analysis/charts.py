"""The charts of the measures, as the window and the figures both draw them. Call these from a worker."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from swarmcore.analysis.groups.ethogram import bout_lengths, transitions
from swarmcore.analysis.measures import frames, pairs, posture, rhythm
from swarmcore.analysis.measures.base import Measure, PlainTable, mean_by, once_per_results, ratio, table_rows
from swarmcore.analysis.measures.elements import MEASURES, OF_TRACKS, element_measures
from swarmcore.analysis.measures.kinematics import kinematics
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
    notes: tuple[tuple[int, str], ...] = ()  # words to write above some frames, the most important first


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


@dataclass(frozen=True, eq=False)
class Kymograph:
    values: Array  # (frames, places from head to tail); NaN where there is no midline
    frames: range
    limit: float  # the size of value at which the colours end
    y_title: str
    value_title: str
    caption: str
    table: Any
    x_title: str = ""  # x is the frame
    names: tuple[str, ...] = ()

    @property
    def extent(self) -> tuple[float, float]:
        """The part of the body that the values cover. Its tips have no curvature."""
        half_step = 0.5 / (self.values.shape[1] + 1)
        return half_step, 1 - half_step


def spaced_notes(
    notes: Iterable[tuple[int, str]], low: float, high: float, room: float
) -> list[tuple[int, str]]:
    """Those between two frames that keep ``room`` frames from each more important one."""
    kept: list[tuple[int, str]] = []
    for frame, text in notes:
        if low <= frame <= high and all(abs(frame - other) >= room for other, _ in kept):
            kept.append((frame, text))
    return kept


_elements = once_per_results(element_measures)


def frame_chart(
    results: Results, key: str, element: int | None = None, control: Control | None = None
) -> Curves:
    """One of ``frames.MEASURES`` over time: an element's, or the mean."""
    found, tracks = frames.frame_measures(results, control, shapes=key not in frames.OF_PATHS), results.tracks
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


def beat_chart(results: Results, element: int | None = None, control: Control | None = None) -> Curves:
    """An element's beat as a trace, with each bout's frequency; by default, of the one that beats most."""
    control, tracks = control or Control(), results.tracks
    found, bouts = rhythm.beats(results, control), rhythm.beat_bouts(results, control)
    if element is None:
        element = int(tracks.elements[np.bincount(found.paths.owner, found.cycles + 1e-9).argmax()])
    places, owner = found.paths.places[_rows_of(results, element)], tracks.elements.searchsorted(element)
    span = np.arange(found.paths.frame[places[0]], found.paths.frame[places[-1]] + 1)
    trace, frequency, amplitude = columns = np.full((3, len(span)), np.nan)
    columns[:, found.paths.frame[places] - span[0]] = [
        values[places] for values in (found.trace, found.frequency, found.amplitude)
    ]
    name, unit = f"Element {results.name(element)}", results.units.length
    lines = [
        Line(span, trace, UNGROUPED, name, "faint"),
        Line(span, np.where(np.isfinite(frequency), trace, np.nan), MAIN, "Beating"),
    ]
    rate, factor = bouts.measures["frequency"].suited(results.times)
    own = np.flatnonzero(bouts.elements == element)
    notes = tuple(
        (
            int(bouts.first[n] + bouts.last[n]) // 2,
            f"{factor * bouts.frequency[n]:.3g} {rate.unit}\n±{bouts.amplitude[n]:.2g} {unit}",
        )
        for n in own[np.argsort(-bouts.cycles[own], kind="stable")]
    )
    if found.of_midline[owner]:
        title, caption = (
            f"Sway ({unit})",
            "How far the point of the midline that swings most lies to the side.",
        )
    else:
        title, caption = (
            f"Reach ({unit})",
            "How far the outline reaches, in the direction where it swings most.",
        )
    if not len(own):
        reason = rhythm.beats_by(found, found.paths.owner, len(tracks.elements)).why_blank[owner]
        caption = f"No beat: {reason}. {caption}"
    elif bouts.unresolved[own].any():
        caption += f" There are {rhythm.UNRESOLVED}."
    header = ["Frame", f"Time ({results.units.time})", title, *(m.title for m in bouts.measures.values())]
    table = PlainTable(header, table_rows([span, results.times[span], trace, frequency, amplitude]))
    return Curves(lines, "", title, caption, table, notes=notes)


def kymograph_chart(
    results: Results, element: int | None = None, control: Control | None = None
) -> Kymograph:
    """An element's curvature from head to tail over time; by default, that of the one with most midlines."""
    control, tracks, paths = control or Control(), results.tracks, kinematics(results).paths
    traced = np.bincount(paths.owner, np.isfinite(posture.postures(results, control).length))
    element = int(tracks.elements[traced.argmax()]) if element is None else element
    rows, name = _rows_of(results, element), f"Element {results.name(element)}"
    span = np.arange(tracks.frame[rows[0]], tracks.frame[rows[-1]] + 1)
    values = posture.curvatures_along(results, element, span, control)
    limit, caption = 1.0, f"{name}. A wave from head to tail slopes down to the right."
    if np.isfinite(values).any():
        limit = float(np.nanpercentile(np.abs(values), 98)) or limit
    elif (reasons := frames.frame_measures(results, control).why_blank) is not None:
        caption = f"{name} has none: {Counter(reasons[rows]).most_common(1)[0][0]}."
    title = f"Curvature (1/{results.units.length})"
    header = ["Frame", f"Time ({results.units.time})", *(f"Point {n + 1}" for n in range(values.shape[1]))]
    table = PlainTable(header, table_rows([span, results.times[span], *values.T]))
    return Kymograph(
        values, range(span[0], span[-1] + 1), limit, "Head (0) to tail (1)", title, caption, table
    )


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
