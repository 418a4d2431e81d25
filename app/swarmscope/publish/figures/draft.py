"""The figure that is being made: its recipe, what is selected in it, and the changes that can be undone."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from PySide6.QtCore import QObject, Signal

from swarmcore.core import SwarmError
from swarmcore.figures import KINDS, Edits, Panel, Recipe, with_panel, without_panel
from swarmscope.session import Session

_OF_ONE_ELEMENT = ("transformation", "strip", "follow", "contact", "beat", "kymograph")


class Spot(NamedTuple):
    """A part of a panel."""

    panel: int
    part: Literal["contents", "axis", "legend", "note"] = "contents"
    which: Any = None  # an axis's name or a note's number


def starting_panel(kind: str, session: Session) -> Panel:
    """A panel of what the window shows: its frame, its marked frames and, where it suits, its element."""
    span, results = session.frame_span, session.results
    known: dict[str, Any] = {"first": span.start, "last": span[-1]} if span else {}
    if results is not None and results.tracks.counts[session.frame]:
        known["frame"] = session.frame
        if kind in _OF_ONE_ELEMENT and results.tracks.row(session.element or 0, session.frame) is not None:
            known["element"] = session.element
    return Panel(kind, {name: value for name, value in known.items() if name in KINDS[kind].options})


class Draft(QObject):
    changed = Signal()  # the recipe
    selected = Signal()  # another spot is, or its fields are out of date
    refused = Signal(str)  # why a change was not made

    def __init__(self, recipe: Recipe) -> None:
        super().__init__()
        self.recipe, self.spot = recipe, Spot(0)
        self.past: list[tuple[Recipe, Spot]] = []
        self.future: list[tuple[Recipe, Spot]] = []
        self._run: Hashable = None

    @property
    def panel(self) -> Panel:
        return self.recipe.panels[self.spot.panel]

    def start(self, recipe: Recipe) -> None:
        self.past, self.future = [], []
        self._become(recipe, Spot(0))

    def select(self, spot: Spot) -> None:
        if spot != self.spot:
            self.spot, self._run = spot, None
            self.selected.emit()

    def change(
        self, make: Callable[[Recipe], Recipe], spot: Spot | None = None, run: Hashable = None
    ) -> bool:
        """One step to undo, which then selects ``spot``. A ``run``, as of typing, is one step."""
        try:
            recipe = make(self.recipe)
        except SwarmError as error:
            self.refused.emit(str(error))
            return False
        if recipe != self.recipe:
            if run is None or run != self._run:
                self.past.append((self.recipe, self.spot))
            self.future = []
            self._become(recipe, spot)
            self._run = run
        return True

    def change_panel(
        self, make: Callable[[Panel], Panel], spot: Spot | None = None, run: Hashable = None
    ) -> bool:
        """Of the panel that has ``spot``, or else of the selected one."""
        place = (spot or self.spot).panel
        return self.change(lambda old: with_panel(old, place, make(old.panels[place])), spot, run)

    def edit(self, make: Callable[[Edits], Edits], spot: Spot | None = None, run: Hashable = None) -> bool:
        return self.change_panel(lambda panel: replace(panel, edits=make(panel.edits)), spot, run)

    def remove_selected(self) -> None:
        """A note, or else a panel unless it is the last."""
        place, part, which = self.spot
        if part == "note":
            self.edit(lambda edits: edits.with_note(which, None), Spot(place))
        elif (left := len(self.recipe.panels) - 1) > 0:
            self.change(lambda old: without_panel(old, place), Spot(min(place, left - 1)))

    def undo(self) -> None:
        if self.past:
            self.future.append((self.recipe, self.spot))
            self._become(*self.past.pop())

    def redo(self) -> None:
        if self.future:
            self.past.append((self.recipe, self.spot))
            self._become(*self.future.pop())

    def _become(self, recipe: Recipe, spot: Spot | None) -> None:
        self.recipe, self.spot, self._run = recipe, spot or self.spot, None
        self.changed.emit()
        if spot is not None:
            self.selected.emit()
