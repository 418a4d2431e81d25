"""How a project's footage is shown."""

import math
from collections.abc import Sequence

from swarmcore.display import Level, Levels, usual_levels
from swarmcore.errors import EditError
from swarmcore.project.document import Document

LEAST_GAMMA, MOST_GAMMA = 0.1, 10.0


class Viewing:
    def __init__(self, document: Document) -> None:
        self._document = document

    @property
    def levels(self) -> Levels:
        """How the window, the figures and the overlay video show the footage: (black, white, gamma) each."""
        return self._document.snapshot.levels()

    @property
    def usual_levels(self) -> Levels:
        """What the levels are until they are set."""
        return usual_levels(self._document.footage, self._document.state.notes.listed("region"))

    def set_levels(self, levels: Sequence[Sequence[float]] | None) -> None:
        """Give one (black, white, gamma), or one each for red, green and blue; None goes back to the usual.

        They are kept for the present ``channel``. They change no result, and so are no step of the history.
        """
        checked = None if levels is None else tuple(tuple(Level(*map(float, level))) for level in levels)
        if checked is not None and len(checked) not in (1, 3):
            raise EditError(f"Give one level or three, not {len(checked)}.")
        for black, white, gamma in checked or ():
            if not (math.isfinite(white - black) and black < white):
                raise EditError(f"White ({white:g}) must be above black ({black:g}).")
            if not LEAST_GAMMA <= gamma <= MOST_GAMMA:
                raise EditError(f"Gamma must be from {LEAST_GAMMA:g} to {MOST_GAMMA:g}, not {gamma:g}.")
        with self._document.transition("display") as transition:
            notes = transition.state.notes
            transition.state.notes = notes.with_value("display", notes.settings.channel, checked)
