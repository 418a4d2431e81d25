"""What the model predicts, and how well."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from swarmcore.control import Control
from swarmcore.project.computing import Computing
from swarmcore.project.document import Document

if TYPE_CHECKING:
    from swarmcore.analysis.evaluation import Evaluation
    from swarmcore.dynamics.prediction.forecast import PathForecast
    from swarmcore.dynamics.prediction.gain import NeighbourGain
    from swarmcore.dynamics.prediction.links import LeaderLinks


class Predicting:
    """Each first updates what edits have made stale."""

    def __init__(self, document: Document, computing: Computing) -> None:
        self._document, self._computing = document, computing

    def evaluate(
        self, repeats: int | None = None, seed: int = 0, control: Control | None = None
    ) -> Evaluation:
        """Hide five frames at a time and rebuild them, beside simple rivals; and the ``neighbour_gain``."""
        from swarmcore.analysis.evaluation import leave_five_out

        chosen = {} if repeats is None else {"repeats": repeats}
        found = leave_five_out(self._computing.current_results(control), seed=seed, control=control, **chosen)
        return replace(found, neighbour_gain=self.neighbour_gain(control))

    def neighbour_gain(self, control: Control | None = None) -> NeighbourGain:
        """Hide one element at a time, and predict it with and without its neighbours."""
        from swarmcore.dynamics.prediction.gain import neighbour_gain

        results = self._computing.current_results(control)
        return neighbour_gain(results, control or Control(), results.units.per_pixel, results.units.length)

    def links(self, frame: int | None = None, control: Control | None = None) -> LeaderLinks:
        """Who predicts whom, and with what delay. In a long clip, round ``frame`` or else the middle."""
        from swarmcore.dynamics.prediction.excerpt import Excerpt, part_with
        from swarmcore.dynamics.prediction.links import find_links

        results = self._computing.current_results(control)
        middle = (
            results.frames[len(results.frames) // 2] if frame is None else self._document.checked_frame(frame)
        )
        return find_links(Excerpt(results, part_with(results.tracks, middle)), control or Control())

    def predict(self, element: int, frame: int) -> PathForecast:
        """An element's next 8 frames, as predicted with and without its neighbours."""
        from swarmcore.dynamics.prediction.excerpt import part_with
        from swarmcore.dynamics.prediction.forecast import Forecaster

        results, frame = self._computing.current_results(), self._document.checked_frame(frame)
        return Forecaster(results, part_with(results.tracks, frame)).forecast(element, frame)
