"""The analyses of a project: its tables, and what the model predicts."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from swarmcore.analysis.catalogue import TABLES
from swarmcore.analysis.measures.base import PlainTable
from swarmcore.core.errors import SettingsError
from swarmcore.core.tables import Table
from swarmcore.project.jobs.computing import Computing
from swarmcore.project.operations.review import Reviewing
from swarmcore.results import Results
from swarmcore.runtime.control import Control

if TYPE_CHECKING:
    from swarmcore.analysis.evaluation import Evaluation
    from swarmcore.analysis.interactions.gain import NeighbourGain
    from swarmcore.analysis.interactions.scoreboard import Scoreboard
    from swarmcore.dynamics.prediction.forecast import PathForecast
    from swarmcore.dynamics.prediction.links import LeaderLinks


class Measuring(Computing, Reviewing):
    """Each first updates what edits have made stale, and returns a table with ``header`` and ``rows``."""

    def measure(
        self, table: str, by_arena: bool = False, leave_out: str | None = None, control: Control | None = None
    ) -> Table:
        """A ``table`` by name, such as "elements" or "frames"; ``by_arena`` makes it for each arena apart.

        Its header gives the units: those of the scale and the frame rate, or else pixels and frames.
        ``leave_out`` stands in for the setting of that name, such as "touching". It runs under ``control``.
        """
        from swarmcore.analysis.by_arena import split_by_arena

        if table not in TABLES:
            raise SettingsError(f"There is no table called {table!r}. Choose from {', '.join(TABLES)}.")
        if by_arena and table in ("accuracy", "telling"):
            raise SettingsError(
                f"One classifier serves all arenas, so the table {table} cannot be split by them."
            )
        control = control or Control()
        results = self.current_results(control)
        if leave_out is not None:
            results = replace(results, settings=results.settings.changed({"leave_out": leave_out}))

        def make(results: Results) -> Table:
            return TABLES[table].make(results, control) if TABLES[table].maker else self._review_table()

        return split_by_arena(results, make, apart=table == "leaders") if by_arena else make(results)

    def find_similar(self, element: int, frame: int) -> Table:
        """A table of the pieces of track that move most like ``element`` does at ``frame``, nearest first."""
        from swarmcore.analysis.similar import find_similar

        return find_similar(self.current_results(), element, self._document.checked_frame(frame))

    def _review_table(self) -> Table:
        rows = [
            [d.frame, " ".join(map(str, d.elements)), d.kind, d.score, d.reason] for d in self.review_queue()
        ]
        return PlainTable(["Frame", "Elements", "Kind", "Score", "Reason"], rows)


class Predicting(Computing):
    """Each first updates what edits have made stale."""

    def evaluate(
        self,
        repeats: int | None = None,
        seed: int = 0,
        control: Control | None = None,
        horizon: int | str | None = None,
    ) -> Evaluation:
        """A table of how well five hidden frames are rebuilt, by the model and by simple rivals.

        It makes ``repeats`` draws from ``seed`` under ``control``, and includes the ``neighbour_gain``
        at a ``horizon``.
        """
        from swarmcore.analysis.evaluation import leave_five_out

        chosen = {} if repeats is None else {"repeats": repeats}
        gain = self.neighbour_gain(control, horizon)
        found = leave_five_out(self.current_results(control), seed=seed, control=control, **chosen)
        return replace(found, neighbour_gain=gain)

    def neighbour_gain(
        self, control: Control | None = None, horizon: int | str | None = None
    ) -> NeighbourGain:
        """The share of the error in predicted paths that neighbours remove; found under ``control``.

        The ``horizon`` is a time such as "1s", or a number of frames; 8 frames if it is not given.
        """
        from swarmcore.analysis.interactions.gain import neighbour_gain

        return neighbour_gain(self.current_results(control), control or Control(), horizon)

    def compare_rules(self, horizon: int | str | None = None, control: Control | None = None) -> Scoreboard:
        """A table of the neighbourhood rules and the project's own, by held-out error; under ``control``.

        The ``horizon`` is a time such as "0.5s", or frames; without it, the clip gives it.
        """
        from swarmcore.analysis.interactions.scoreboard import scoreboard

        return scoreboard(self.current_results(control), control or Control(), horizon)

    def links(self, frame: int | None = None, control: Control | None = None) -> LeaderLinks:
        """A table of who predicts whom, and with what delay in frames; found under ``control``.

        A long clip is looked at round ``frame``, or else its middle.
        """
        from swarmcore.dynamics.prediction.excerpt import Excerpt, part_with
        from swarmcore.dynamics.prediction.links import find_links

        results = self.current_results(control)
        middle = (
            results.frames[len(results.frames) // 2] if frame is None else self._document.checked_frame(frame)
        )
        return find_links(Excerpt(results, part_with(results.tracks, middle)), control or Control())

    def predict(self, element: int, frame: int) -> PathForecast:
        """The path of ``element`` in the 8 frames after ``frame``, in pixels, with neighbours and without."""
        from swarmcore.dynamics.prediction.excerpt import part_with
        from swarmcore.dynamics.prediction.forecast import Forecaster

        results, frame = self.current_results(), self._document.checked_frame(frame)
        return Forecaster(results, part_with(results.tracks, frame)).forecast(element, frame)
