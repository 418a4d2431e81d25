"""Naming arenas by their row and column, as the wells of a plate are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swarmcore.arenas.rois import Roi, well_name
from swarmcore.records import Array


def named_in_reading_order(arenas: Sequence[Roi]) -> tuple[Roi, ...]:
    """A missing well shifts no other's name. Arenas that form no grid are numbered."""
    centres = np.array([complex(*arena.centre) for arena in arenas])
    level = np.exp(-1j * _tilt(centres))
    turned = [(np.array(arena.points) @ np.array([1, 1j])) * level for arena in arenas]
    width, height = np.median([(np.ptp(rim.real), np.ptp(rim.imag)) for rim in turned], axis=0)
    rows, columns = _lines((centres * level).imag, height / 2), _lines((centres * level).real, width / 2)
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    distinct = len(set(zip(rows, columns, strict=True))) == len(arenas)
    on_grid = distinct and 3 * len(arenas) > 2 * shape[0] * shape[1]
    return tuple(
        replace(arenas[k], name=well_name(rows[k], columns[k], *shape) if on_grid else str(number))
        for number, k in enumerate(np.lexsort(((centres * level).real, rows)), 1)
    )


def _tilt(centres: Array) -> float:
    """The slope of the rows in radians, from the directions between nearest neighbours."""
    if len(centres) < 2:
        return 0.0
    steps = centres[:, None] - centres
    np.fill_diagonal(steps, np.inf)
    nearest = steps[np.arange(len(centres)), np.abs(steps).argmin(axis=1)]
    mean = np.mean(np.exp(4j * np.angle(nearest)))
    return float(np.angle(mean) / 4) if abs(mean) > 0.8 else 0.0


def _lines(places: Array, least_gap: float) -> Array:
    order = np.argsort(places)
    lines = np.empty(len(places), int)
    lines[order] = np.cumsum(np.diff(places[order], prepend=places.min()) > least_gap)
    return lines
