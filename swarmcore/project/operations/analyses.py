"""The analyses of a project: its tables, and what the model predicts."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from swarmcore.analysis.measures.base import PlainTable, WiderTable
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

    def measure(self, table: str, by_arena: bool = False, leave_out: str | None = None) -> Table:
        """A ``table`` by name, such as "elements" or "frames"; ``by_arena`` makes it for each arena apart.

        Its header gives the units: those of the scale and the frame rate, or else pixels and frames.
        ``leave_out`` stands in for the setting of that name, such as "touching".
        """
        from swarmcore.analysis import unusual, zones
        from swarmcore.analysis.behaviours import checking
        from swarmcore.analysis.by_arena import split_by_arena
        from swarmcore.analysis.groups import ethogram, summary
        from swarmcore.analysis.interactions.gain import gain_curve
        from swarmcore.analysis.interactions.tables import TABLES
        from swarmcore.analysis.measures import collective, elements, frames, lags, pairs, posture, rhythm

        def bouts_with_beats(results: Results) -> Table:
            found = ethogram.ethogram(results)
            return WiderTable(found, rhythm.beat_columns(results, found.bouts[:, :3], Control()))

        makers: dict[str, Any] = {
            "elements": elements.element_measures,
            "frames": frames.frame_measures,
            "posture": posture.PostureTable,
            "beats": rhythm.beat_bouts,
            "msd": lags.lag_curves,
            "groups": summary.describe_groups,
            "ethogram": bouts_with_beats,
            "bouts": ethogram.bout_lengths,
            "transitions": ethogram.transitions,
            "accuracy": checking.accuracy,
            "telling": checking.telling,
            "collective": collective.collective_measures,
            "density": pairs.neighbour_density,
            "correlation": pairs.velocity_correlation,
            **TABLES,
            "horizons": gain_curve,
            "zones": zones.zone_table,
            "arenas": zones.arena_table,
            "unusual": unusual.unusual_movers,
            "review": lambda _: self._review_table(),
        }
        if table not in makers:
            raise SettingsError(f"There is no table called {table!r}. Choose from {', '.join(makers)}.")
        results = self.current_results()
        if leave_out is not None:
            results = replace(results, settings=results.settings.changed({"leave_out": leave_out}))
        return split_by_arena(results, makers[table]) if by_arena else makers[table](results)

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
