"""What a measure is called and means, and the averages that the analyses share."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.core.wording import suited_unit
from swarmcore.results import Results, Units

T = TypeVar("T")
P = ParamSpec("P")


@dataclass(frozen=True)
class Measure:
    label: str
    unit: str  # empty for a pure number; in a declaration, {length} and {time} stand for the project's units
    definition: str
    comparable: bool = True  # False for a direction or a record of method, whose mean says nothing

    @property
    def title(self) -> str:
        """The label with its unit, for an axis or a column."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def suited(self, times: Array) -> tuple["Measure", float]:
        """For show, in the unit of time that suits footage with these ``times``; and its values' factor."""
        unit, factor = suited_unit(self.unit, times)
        return replace(self, unit=unit), factor


def in_units(measures: Mapping[str, Measure], units: Units) -> dict[str, Measure]:
    """Declared measures with a project's units filled in."""
    rate = "Hz" if units.timed else "1/frame"
    return {
        key: replace(measure, unit=measure.unit.format(length=units.length, time=units.time, rate=rate))
        for key, measure in measures.items()
    }


def once_per_results(compute: Callable[Concatenate[Results, P], T]) -> Callable[Concatenate[Results, P], T]:
    """Keeps a slow analysis for as long as its snapshot lives.

    Further arguments, such as a control, must not bear on the answer, which must not refer to the snapshot.
    """
    kept: WeakKeyDictionary[Results, T] = WeakKeyDictionary()

    @wraps(compute)
    def cached(results: Results, /, *more: P.args, **named: P.kwargs) -> T:
        if results not in kept:
            kept[results] = compute(results, *more, **named)
        return kept[results]

    return cached


@dataclass(frozen=True)
class PlainTable(Table):
    header: list[str]
    rows: list[list[Any]]


@dataclass(frozen=True)
class WiderTable(Table):
    """A table with further columns, by title."""

    table: Table
    columns: Mapping[str, Any]

    @property
    def header(self) -> list[str]:
        return [*self.table.header, *self.columns]

    @property
    def rows(self) -> list[list[Any]]:
        return [
            [*row, *more]
            for row, more in zip(self.table.rows, table_rows(self.columns.values()), strict=True)
        ]


def table_rows(columns: Iterable[Any]) -> list[list[Any]]:
    """Columns as rows of plain values; a value that is not defined becomes an empty cell."""
    cells = [column.tolist() if isinstance(column, np.ndarray) else column for column in columns]
    return [
        ["" if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]
        for row in zip(*cells, strict=True)
    ]


def ratio(top: Array, bottom: Array) -> Array:
    """``top / bottom``, and NaN where ``bottom`` is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def mean_by(owner: Array, values: Array, count: int) -> Array:
    """(count,) the mean of each owner's finite values, real or complex; NaN for one that has none."""
    if np.iscomplexobj(values):
        return mean_by(owner, values.real, count) + 1j * mean_by(owner, values.imag, count)
    known = np.isfinite(values)
    return ratio(np.bincount(owner[known], values[known], count), np.bincount(owner[known], minlength=count))


def direction(vectors: Array) -> Array:
    """Complex vectors at unit length; NaN for those with no length."""
    return vectors * ratio(np.ones(1, np.float32), np.abs(vectors))


def degrees(radians: Array) -> Array:
    """From 0 up to 360. A rounding error beneath 0 does not become 360."""
    return np.round(np.degrees(radians), 4) % 360


def expand(starts: Array, lengths: Array) -> Array:
    """The ranges from each start, laid end to end."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
