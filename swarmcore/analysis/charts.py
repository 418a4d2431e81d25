"""The charts of the measures, as the window and the figures both draw them. Call these from a worker."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from swarmcore.analysis.groups.ethogram import bout_lengths, transitions
from swarmcore.analysis.intervals import mean_margins, median_interval, survival_interval
from swarmcore.analysis.measures import frames, pairs, posture, rhythm
from swarmcore.analysis.measures.base import Measure, PlainTable, ratio, table_rows
from swarmcore.analysis.measures.elements import MEASURES, OF_TRACKS
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.analysis.measures.lags import lag_curves
from swarmcore.analysis.observations import track_measures
from swarmcore.core.colours import IDENTITY_PALETTE, UNGROUPED
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.core.wording import counted
from swarmcore.results import Results
from swarmcore.runtime.control import Control

FRAME_MEASURES, TRACK_MEASURES = frames.MEASURES, MEASURES | OF_TRACKS

MAIN, SECOND = "#0072B2", "#D55E00"
MOST_NUMBERED = 8  # rows of a grid whose cells have room for their values
_MOST_LINES = 60  # of single elements behind a mean: the longest tracks
_MOST_POINTS = 20_000
_INTERVAL, _SUMMARY = "95% CI", "#777777"


@dataclass(frozen=True, eq=False)
class Line:
    x: Array
    y: Array  # NaN breaks it
    colour: str
    label: str = ""  # in the key
    look: Literal["line", "faint", "dots"] = "line"


@dataclass(frozen=True, eq=False)
class Band:
    x: Array
    low: Array  # NaN breaks it
    high: Array
    colour: str
    label: str = _INTERVAL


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
    bands: tuple[Band, ...] = ()
    counts: tuple[int, ...] = ()  # the n beneath each of ``names``
    sample: str = ""  # a sentence on n and on what the marks and bands mean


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
    sample: str = ""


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
    sample: str = ""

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


def frame_chart(
    results: Results,
    key: str,
    element: int | None = None,
    control: Control | None = None,
    within: range | None = None,
) -> Curves:
    """One of ``frames.MEASURES`` over time: an element's, or the mean. n counts the frames ``within``."""
    found, tracks = frames.frame_measures(results, control, shapes=key not in frames.OF_PATHS), results.tracks
    measure, values = found.measures[key], found.values[key]
    shown, factor = measure.suited(results.times)
    rows = np.arange(len(tracks)) if element is None else _rows_of(results, element)
    span = np.arange(tracks.frame[rows].min(), tracks.frame[rows].max() + 1)
    label = "" if element is None else f"Element {results.name(element)}"
    sample, bands = label and f"{label}.", []
    if measure.comparable:
        means, margins, sizes = (
            part[span] for part in mean_margins(tracks.frame[rows], values[rows], len(results.times))
        )
        at, columns = span, {measure.title: means}
        if element is None:
            within = within or results.frames
            count = range_of(sizes[(span >= within.start) & (span < within.stop)])
            label = f"Mean (n = {count})"
            sample = f"Line, mean of the elements in each frame (n = {count})"
            bands = _drawable(Band(span, factor * (means - margins), factor * (means + margins), MAIN))
            sample += "; band, its 95% confidence interval (Student's t)." if bands else "."
            columns |= {"n": sizes.round().astype(int), "CI low": means - margins, "CI high": means + margins}
        line = Line(span, factor * means, MAIN, label)
    else:  # directions have no mean, and a line would cross the chart at every full turn
        rows = rows[:: len(rows) // _MOST_POINTS + 1]
        at, columns = tracks.frame[rows], {"Id": tracks.id[rows], measure.title: values[rows]}
        line = Line(at, factor * values[rows], MAIN, label, "dots")
        sample = sample or f"Each dot is an element in one frame (n = {_all_tracks(results)})."
    header = ["Frame", f"Time ({results.units.time})", *columns]
    table = PlainTable(header, table_rows([at, results.times[at], *columns.values()]))
    return Curves([line], "", shown.title, measure.definition, table, bands=tuple(bands), sample=sample)


def track_chart(results: Results, key: str, control: Control | None = None) -> Curves:
    """One measure of whole tracks, by the group in which each spends most time; or by element, if few."""
    found, lines, bands = track_measures(results, control), [], []
    measure, groups = found.measures[key], _in_key_order(found.groups)
    shown, factor = measure.suited(results.times)
    values = factor * found.values[key]
    known, total = np.isfinite(values), int(np.isfinite(values).sum())

    def summarise(own: Array, *ends: float) -> None:
        if len(own) > 1 and measure.comparable:
            across, (low, high) = np.array(ends), median_interval(own)
            label = "Median" if len(groups) > 1 else f"Median (n = {total})"
            lines.append(Line(across, np.full(2, np.median(own)), _SUMMARY, label))
            bands.extend(_drawable(Band(across, np.full(2, low), np.full(2, high), _SUMMARY)))

    counts = []
    if len(groups) == 1 and len(values) <= len(IDENTITY_PALETTE):
        title, names = "Element", tuple(found.names)
        summarise(values[known], -0.5, len(values) - 0.5)
        for place, colour in enumerate(results.colours.of(found.elements)):
            lines.append(Line(np.array([place]), values[place : place + 1], colour, look="dots"))
    else:
        title, names = f"Main {results.group_word}", tuple(map(results.group_name, groups))
        if len(groups) == 1:
            title, names = "Tracks", ("All",)
        for place, group in enumerate(groups):
            counts.append(len(own := values[(found.groups == group) & known]))
            across = place + 0.5 * ((np.arange(len(own)) * 0.618 + 0.5) % 1 - 0.5)  # spread, to be seen
            lines.append(Line(across, own, results.group_colour(group), look="dots"))
            summarise(own, place - 0.35, place + 0.35)
    sample = f"Each dot is a {'whole ' * (len(groups) > 1)}track (n = {total:,}"
    sample += ")" if known.all() else f"; {len(known) - total:,} more with no value)"
    sample += "; line, median" * any(line.look == "line" for line in lines)
    sample += "; band, its 95% confidence interval (order statistics, for n ≥ 6)." if bands else "."
    table = PlainTable(
        ["Id", "Name", "Group", measure.title],
        table_rows([found.elements, found.names, found.group_names, found.values[key]]),
    )
    return Curves(
        lines, title, shown.title, measure.definition, table,
        names=names, bands=tuple(bands), counts=tuple(counts), sample=sample,
    )  # fmt: skip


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
    if np.isnan(trace).any():
        caption += " In the gaps its body is cut by the picture's edge, not traced, or left out."
    header = ["Frame", f"Time ({results.units.time})", title, *(m.title for m in bouts.measures.values())]
    table = PlainTable(header, table_rows([span, results.times[span], trace, frequency, amplitude]))
    sample = f"{name}, with the frequency and amplitude above its bouts (n = {len(own)})." if len(own) else ""
    return Curves(lines, "", title, caption, table, notes=notes, sample=sample or f"{name}.")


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
    limit, caption = 1.0, f"Curvature along the body of {name[0].lower()}{name[1:]}, over time."
    caption += " Positive is clockwise towards the head; grey, not measured."
    caption += " A wave from head to tail slopes down to the right."
    if np.isfinite(values).any():
        limit = float(np.nanpercentile(np.abs(values), 98)) or limit
    elif (reasons := frames.frame_measures(results, control).why_blank) is not None:
        caption = f"{name} has no curvature to show ({Counter(reasons[rows]).most_common(1)[0][0]})."
    title = f"Curvature (1/{results.units.length})"
    header = ["Frame", f"Time ({results.units.time})", *(f"Point {n + 1}" for n in range(values.shape[1]))]
    table = PlainTable(header, table_rows([span, results.times[span], *values.T]))
    return Kymograph(
        values, range(span[0], span[-1] + 1), limit, "Head (0) to tail (1)", title, caption, table
    )


def msd_chart(results: Results, element: int | None = None) -> Curves:
    curves = lag_curves(results)
    caption = "The mean squared displacement. Its slope here is 1 for diffusion and 2 for a straight path."
    values = np.where(curves.msd > 0, curves.msd, np.nan)
    return _lag_chart(results, values, element, f"MSD ({curves.length_unit}²)", caption, log=True)


def persistence_chart(results: Results, element: int | None = None) -> Curves:
    caption = "The mean cosine between an element's headings so long apart: 1 while it keeps its direction."
    return _lag_chart(results, lag_curves(results).correlation, element, "Direction correlation", caption)


def bout_chart(results: Results) -> Curves:
    found, lines, bands, (title, factor) = bout_lengths(results), [], [], _time(results, "Bout length")
    for place, group in enumerate(results.groups):
        (times, lasting), durations = found.survival(place), found.durations[place]
        x, colour = np.repeat(factor * times, 2)[1:], results.group_colour(group)
        y, low, high = (np.repeat(each, 2)[:-1] for each in (lasting, *survival_interval(lasting, durations)))
        lines.append(Line(x, y, colour, f"{found.names[place]} (n = {len(durations):,})"))
        bands += _drawable(Band(x, low, high, colour))
    caption = f"How long the bouts of each {results.group_word} last."
    caption += " One that a track's end cuts short counts for as long as it is seen."
    sample = f"Kaplan–Meier curves (n = {counted(sum(map(len, found.durations)), 'bout')})"
    sample += "; bands, 95% confidence intervals (Greenwood)." if bands else "."
    return Curves(lines, title, "Share lasting longer", caption, found, bands=tuple(bands), sample=sample)


def transition_chart(results: Results) -> Grid:
    found = transitions(results)
    if len(found.names) < 2:
        raise SwarmError(f"There is only one {results.group_word}, so there are no transitions.")
    counts, edges = np.where(np.eye(len(found.names)), np.nan, found.counts), (-0.5, len(found.names) - 0.5)
    caption = (
        f"How often an element passes from one {results.group_word} (row) straight into another (column)."
    )
    sample = f"n = {counted(int(np.nansum(counts)), 'transition')}."
    return Grid(counts, edges, "To", "From", "Transitions", caption, found, tuple(found.names), sample)


def density_chart(results: Results) -> Grid:
    found = pairs.neighbour_density(results)
    if np.isnan(found.density).all():
        raise SwarmError("No element moves while another is in sight, so there is no map of neighbours.")
    ahead, right, title = found.header
    caption = "Where the others are, seen from a moving element at the centre that heads upwards."
    edges, sample = (found.edges[0], found.edges[-1]), f"Pooled over n = {_all_tracks(results)}."
    return Grid(found.density, edges, right, ahead, title, caption, found, sample=sample)


def correlation_chart(results: Results) -> Curves:
    found = pairs.velocity_correlation(results)
    if not len(found.distance):
        raise SwarmError("No two elements are in sight together, so their velocities cannot be compared.")
    lines = [
        Line(found.distance, found.correlation, MAIN, "Velocity fluctuation"),
        Line(found.distance, found.alignment, SECOND, "Heading"),
    ]
    caption = "How alike two elements move, by distance. A fluctuation is a velocity less the swarm's mean."
    sample = f"Each point is the mean of {range_of(found.pairs)} pairs, from n = {_all_tracks(results)}."
    return Curves(lines, found.header[0], "Correlation", caption, found, sample=sample)


def _lag_chart(
    results: Results, values: Array, element: int | None, title: str, caption: str, log: bool = False
) -> Curves:
    """Single elements, beneath their mean weighted by pairs, which ends where half the rows have gone."""
    curves, lives = lag_curves(results), np.diff(results.tracks.track_offsets)
    x_title, factor = _time(results, "Lag")
    times, longest = factor * curves.times, np.argsort(-lives, kind="stable")[:_MOST_LINES]
    x, y = (
        np.pad(part[longest], ((0, 0), (0, 1)), constant_values=np.nan).ravel() for part in (times, values)
    )
    each = "Each track" if len(longest) == len(lives) else f"The {len(longest)} longest tracks"
    lines, weights = [Line(x, y, UNGROUPED, each, "faint")], curves.pairs * np.isfinite(values)
    lags = np.indices(values.shape)[1].ravel()
    x = ratio(np.nansum(times * weights, axis=0), weights.sum(axis=0))
    y, margins, _ = mean_margins(lags, values.ravel(), values.shape[1], weights.ravel())
    remaining = lives @ (weights > 0)
    y = np.where(2 * remaining >= remaining.max(), y, np.nan)
    count = range_of((weights > 0).sum(axis=0)[np.isfinite(y)])
    lines.append(Line(x, y, MAIN, f"Mean (n = {count})"))
    # On a logarithmic axis the interval is taken there, so that it cannot reach below zero.
    spread = np.exp(np.minimum(margins / y, 10)) if log else margins
    bands = _drawable(Band(x, y / spread, y * spread, MAIN) if log else Band(x, y - spread, y + spread, MAIN))
    if element is not None:
        _rows_of(results, element)
        place = curves.elements.searchsorted(element)
        lines.append(Line(times[place], values[place], SECOND, f"Element {results.name(element)}"))
    sample = (
        f"Thin lines, {each.lower()}; thick line, the mean weighted by pairs of frames (n = {count} tracks)"
    )
    sample += "; band, its 95% confidence interval (Student's t)." if bands else "."
    return Curves(lines, x_title, title, caption, curves, log, bands=tuple(bands), sample=sample)


def _drawable(band: Band) -> list[Band]:
    return [band] if np.isfinite(band.low).any() else []


def range_of(sizes: Array) -> str:
    """Such as "14" or "12–14". Zeros, for which nothing is drawn, do not count."""
    sizes = sizes[sizes > 0]
    low, high = (round(sizes.min()), round(sizes.max())) if len(sizes) else (0, 0)
    return f"{low:,}" if low == high else f"{low:,}–{high:,}"


def _all_tracks(results: Results) -> str:
    return f"{counted(len(results.tracks.elements), 'track')} in {counted(len(results.frames), 'frame')}"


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
