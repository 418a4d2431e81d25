"""What a measure is called and means, and the averages that the analyses share."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.records import Array
from swarmcore.results import Units


@dataclass(frozen=True)
class Measure:
    label: str
    unit: str  # empty for a pure number; in a declaration, {length} and {time} stand for the project's units
    definition: str

    @property
    def title(self) -> str:
        """The label with its unit, for an axis or a column."""
        return f"{self.label} ({self.unit})" if self.unit else self.label


def in_units(measures: Mapping[str, Measure], units: Units) -> dict[str, Measure]:
    """Declared measures with a project's units filled in."""
    rate = "Hz" if units.timed else "1/frame"
    return {
        key: Measure(m.label, m.unit.format(length=units.length, time=units.time, rate=rate), m.definition)
        for key, m in measures.items()
    }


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


def expand(starts: Array, lengths: Array) -> Array:
    """The ranges from each start, laid end to end."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
