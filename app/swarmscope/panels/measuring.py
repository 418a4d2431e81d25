"""The measures of every element, which the table and the selected element's panel share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmcore.control import Control
from swarmcore.records import Array

if TYPE_CHECKING:
    from swarmcore.analysis.measures.elements import ElementMeasures
    from swarmcore.results import Results


@dataclass(frozen=True, eq=False)
class Measured:
    table: ElementMeasures
    unusual: Array  # by the table's rows; NaN for an element that never has a neighbour
    unusual_frames: Array  # where each departs most from its neighbours
    unusual_definition: str

    @property
    def header(self) -> list[str]:
        return [*self.table.header, "Unusual"]

    @property
    def rows(self) -> list[list[Any]]:
        scores = ["" if np.isnan(score) else score for score in self.unusual.tolist()]
        return [[*cells, score] for cells, score in zip(self.table.rows, scores, strict=True)]

    def place(self, element: int) -> int | None:
        place = int(np.searchsorted(self.table.elements, element))
        return place if place < len(self.table.elements) and self.table.elements[place] == element else None


def measure_elements(results: Results, control: Control) -> Measured | None:
    """None if there are no tracks. Call it from a worker."""
    from swarmcore.analysis.measures.elements import element_measures
    from swarmcore.analysis.unusual import DEFINITION, unusual_movers

    if not len(results.tracks):
        return None
    table, movers = element_measures(results, control), unusual_movers(results, control)
    scores, frames = np.full(len(table.elements), np.nan), table.first.copy()
    places = np.searchsorted(table.elements, movers.elements)
    scores[places], frames[places] = movers.scores, movers.frames
    return Measured(table, scores, frames, DEFINITION)
