"""Our own CSV: a row for each element and frame."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmcore.core.records import Array
from swarmcore.exchange.tables import csv_cell, csv_line
from swarmcore.exchange.track_tables import boxes, row_chunks, text_file, text_lines
from swarmcore.results import Results
from swarmcore.runtime.control import Control

# A column's name, its format, and its values for some rows of the tracks.
Column = tuple[str, str, Callable[[Array], Array]]


def write_rows(results: Results, path: Path, control: Control) -> None:
    if not results.units.timed:
        control.warn("The footage gives no frame rate, so time_s counts frames. Set frame_rate for seconds.")
    names, formats, columns = zip(
        *_places(results),
        *_belonging(results),
        *_measures(results, control),
        *_behaviours(results),
        strict=True,
    )
    with text_file(path) as file:
        file.write(csv_line(names))
        for rows in row_chunks(results.tracks, control):
            file.write(text_lines(",".join(formats), [column(rows) for column in columns]))


def _places(results: Results) -> Iterator[Column]:
    """Where each mask is, as it was found."""
    tracks, scale = results.tracks, results.units.per_pixel
    times = np.array([f"{time:.12g}" for time in results.times.round(9)], object)
    yield "frame", "%d", _of(tracks.frame)
    yield "time_s", "%s", lambda rows: times[tracks.frame[rows]]
    yield "id", "%d", _of(tracks.id)
    given, digits = results.units.as_given(tracks.xy), results.units.given_digits
    yield from ((name, f"%.{digits}f", _of(given[:, axis])) for axis, name in enumerate("xy"))
    yield "area", "%d", _of(tracks.area)
    yield "cluster", "%d", _of(results.row_groups)
    yield "name", "%s", _looked_up(tracks.id, lambda element: csv_cell(results.name(element)))
    yield (
        "cluster_name",
        "%s",
        _looked_up(results.row_groups, lambda group: csv_cell(results.group_name(group))),
    )
    for name, values in zip(("left", "top", "width", "height"), boxes(tracks.geometry), strict=True):
        yield name, "%d", _of(values)
    if results.units.calibrated:
        real, form = results.units.places(results.floor_xy), "%.12g" if any(results.units.origin) else "%.7g"
        yield from ((f"{name}_{_unit(results)}", form, _of(real[:, axis])) for axis, name in enumerate("xy"))
        yield f"area_{_unit(results)}2", "%.7g", _of(tracks.area * results.row_scales**2, scale**2)
    if results.camera is not None:
        shifts = (results.floor.steadied(tracks.xy, tracks.frame) - tracks.xy) * results.units.file_step
        yield from ((f"camera_{name}", "%.3f", _of(shifts[:, axis])) for axis, name in enumerate("xy"))


def _belonging(results: Results) -> Iterator[Column]:
    yield "parent", "%s", _looked_up(results.tracks.id, lambda element: str(results.parents.get(element, 0)))
    for name, names in (("arena", results.row_arena_names), ("zone", results.row_zone_names)):
        yield name, "%s", _text(names)


def _measures(results: Results, control: Control) -> Iterator[Column]:
    """In pixels, like x and y, and then those that have a length in real units too."""
    from swarmcore.analysis.interactions.encounters import nearest_neighbours
    from swarmcore.analysis.measures.frames import frame_measures
    from swarmcore.analysis.measures.posture import OF_MIDLINES

    units = results.units
    in_pixels = replace(results, units=replace(units, length="px", per_pixel=units.file_step))
    found = frame_measures(in_pixels, control)
    earlier = {key: column for key, column in found.values.items() if key not in OF_MIDLINES}
    yield from _in_both_units(results, earlier)
    yield from _trust(results)
    yield from _in_both_units(results, {key: found.values[key] for key in OF_MIDLINES})
    if found.why_blank is not None:
        # Never empty: pandas warns of mixed types in a long column that is nearly all so.
        yield "why_no_posture", "%s", _text(np.where(found.why_blank == "", "has one", found.why_blank))
    yield from _nearest(results, *nearest_neighbours(in_pixels, found.values["facing"], control))


def _nearest(results: Results, ids: Array, distance: Array, bearing: Array) -> Iterator[Column]:
    yield "nearest_id", "%s", _looked_up(ids, lambda element: str(element or ""))
    yield "nearest_distance", "%s", _numbers(distance * results.units.file_step)
    yield "nearest_bearing", "%s", _numbers(bearing)
    if results.units.calibrated:
        yield f"nearest_distance_{_unit(results)}", "%s", _numbers(distance * results.units.per_pixel)


def _in_both_units(results: Results, values: dict[str, Array]) -> Iterator[Column]:
    from swarmcore.analysis.measures.frames import MEASURES

    yield from ((key, "%s", _numbers(column)) for key, column in values.items())
    for key, column in values.items():
        if results.units.calibrated and "{length}" in (unit := MEASURES[key].unit):
            name, power = (f"{key}_per", -1) if unit == "1/{length}" else (key, 1)
            yield (
                f"{name}_{_unit(results)}",
                "%s",
                _numbers(column * (results.units.per_pixel / results.units.file_step) ** power),
            )


def _trust(results: Results) -> Iterator[Column]:
    """What bears on how far a row can be relied on."""
    yield "touching", "%d", _of(results.row_touching.view(np.uint8))
    yield "at_edge", "%d", _of(results.row_at_edge.view(np.uint8))
    yield "edited", "%d", _of(results.row_edited.view(np.uint8))
    yield "identity_confidence", "%s", _numbers(results.certainty.reported.astype(float).round(3))


def _behaviours(results: Results) -> Iterator[Column]:
    """Empty where none is recognised."""
    labels, confidence = np.zeros(len(results.tracks), int), np.full(len(results.tracks), np.nan)
    if (behaviours := results.behaviours) is not None:
        labels, spans = results.by_behaviour.row_groups, results.by_behaviour.row_spans
        confidence[labels > 0] = behaviours.confidence[spans[labels > 0]].astype(float).round(3)
    named = results.by_behaviour.group_name
    yield "behaviour", "%s", _looked_up(labels, lambda label: csv_cell(named(label)) if label else "")
    yield "behaviour_confidence", "%s", _numbers(confidence)


def _unit(results: Results) -> str:
    return results.units.length.replace("µ", "u")


def _of(values: Array, scale: float | None = None) -> Callable[[Array], Array]:
    return lambda rows: values[rows] if scale is None else values[rows].astype(float) * scale


def _numbers(values: Array) -> Callable[[Array], Array]:
    """Empty where they are not defined."""
    return lambda rows: np.array([f"{v:.6g}" if v == v else "" for v in values[rows].tolist()], object)


def _text(values: Array) -> Callable[[Array], Array]:
    cells = {text: csv_cell(text) for text in set(values.tolist())}
    return lambda rows: np.array([cells[text] for text in values[rows]], object)


def _looked_up(keys: Array, cell: Callable[[int], str]) -> Callable[[Array], Array]:
    known = np.unique(keys)
    cells = np.array([cell(key) for key in known.tolist()], object)
    return lambda rows: cells[known.searchsorted(keys[rows])]
