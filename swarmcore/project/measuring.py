"""The analyses of a project, each as a table."""

from collections.abc import Sequence
from typing import Any, Protocol

from swarmcore.analysis.measures.base import PlainTable
from swarmcore.errors import SettingsError
from swarmcore.project.computing import Computing
from swarmcore.project.document import Document
from swarmcore.project.reviewing import Reviewing


class Table(Protocol):
    @property
    def header(self) -> Sequence[str]: ...

    @property
    def rows(self) -> Sequence[Sequence[Any]]: ...


class Measuring:
    """Each first updates what edits have made stale, and returns a table with ``header`` and ``rows``."""

    def __init__(self, document: Document, computing: Computing, review: Reviewing) -> None:
        self._document = document
        self._computing, self._review = computing, review

    def measure(self, table: str, by_arena: bool = False) -> Table:
        """A table by its name, such as "elements", "frames", "groups" or "collective"."""
        from swarmcore.analysis import unusual, zones
        from swarmcore.analysis.by_arena import split_by_arena
        from swarmcore.analysis.groups import bouts, ethogram, summary
        from swarmcore.analysis.measures import collective, elements, frames, lags, pairs

        makers: dict[str, Any] = {
            "elements": elements.element_measures,
            "frames": frames.frame_measures,
            "msd": lags.lag_curves,
            "groups": summary.describe_groups,
            "ethogram": ethogram.ethogram,
            "bouts": bouts.bout_lengths,
            "transitions": bouts.transitions,
            "collective": collective.collective_measures,
            "density": pairs.neighbour_density,
            "correlation": pairs.velocity_correlation,
            "zones": zones.zone_table,
            "arenas": zones.arena_table,
            "unusual": unusual.unusual_movers,
            "review": lambda _: self._review_table(),
        }
        if table not in makers:
            raise SettingsError(f"There is no table called {table!r}. Choose from {', '.join(makers)}.")
        results = self._computing.current_results()
        return split_by_arena(results, makers[table]) if by_arena else makers[table](results)

    def find_similar(self, element: int, frame: int) -> Table:
        """The pieces of track that move most like this element does at this frame, nearest first."""
        from swarmcore.analysis.similar import find_similar

        return find_similar(self._computing.current_results(), element, self._document.checked_frame(frame))

    def _review_table(self) -> Table:
        rows = [
            [d.frame, " ".join(map(str, d.elements)), d.kind, d.score, d.reason]
            for d in self._review.review_queue()
        ]
        return PlainTable(["Frame", "Elements", "Kind", "Score", "Reason"], rows)
