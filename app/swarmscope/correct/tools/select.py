"""Tools that choose elements."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from swarmscope.actions import Actions
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.tool import Tool
from swarmscope.canvas.view import Canvas
from swarmscope.correct.tools.scope import Scope


class SelectTool(Tool):
    title, icon, keys = "Select", "cursor-default-outline", "V"
    tip = "Click an element to select it. Drag to pan, and scroll to zoom."
    needs = "project"
    cursor = Qt.CursorShape.ArrowCursor
    shows = hides = ()

    def __init__(self, canvas: Canvas, actions: Actions, scope: Scope) -> None:
        super().__init__(canvas, actions)
        self._scope = scope

    def hint(self) -> str:
        session = self.session
        names = [session.name(element) for element in session.selection]
        if session.updater.analysing and session.results is None:
            return "Results appear as they arrive. You can play, scrub and zoom meanwhile."
        if session.awaits(session.frame):
            return "This frame has no results yet, so what is found in it cannot be selected."
        previewed = self.canvas.preview.masks(session.frame)
        if previewed is not None and not len(previewed):
            return (
                "Nothing is found here. Try a lower threshold or another foreground, or teach by scribbles."
            )
        if session.results is None:
            return "Do the outlines follow your elements? Then press Analyse. If not, adjust the settings."
        if not names:
            keys = self.actions.keys("review.next") if "review.next" in self.actions else ""
            review = f" Press {keys} to visit the places most likely to be wrong." if keys else ""
            return f"Click an element to select it. Drag to pan, and scroll to zoom.{review}"
        if len(names) == 1:
            return f"Element {names[0]}. Shift-click another to merge, swap or join them."
        return f"Elements {names[0]} and {names[1]}." if len(names) == 2 else f"{len(names)} elements."

    def options(self) -> list[QWidget | QAction]:
        ids = ("masks.merge", "masks.carry", "tracks.swap", "tracks.cut", "tracks.join", "tracks.name")
        return [self._scope.box(), *(self.actions[id] for id in (*ids, "heads.turn_bout"))]

    def offers_options(self) -> bool:
        return self.session.has_selected(1)

    def click(self, pointer: Pointer) -> None:
        element, selection = self.element_near(pointer), self.session.selection
        if not pointer.adding:
            self.session.select(element)
        elif element in selection:
            self.session.select(*(other for other in selection if other != element))
        else:
            self.session.select(*selection, element)

    def key(self, key: Qt.Key) -> bool:
        if key == Qt.Key.Key_Backspace:  # what a Mac calls Delete
            self.actions["masks.delete"].trigger()
            return True
        return super().key(key)

    def double_click(self, pointer: Pointer) -> bool:
        if pointer.adding or not self.element_near(pointer):
            return False
        self.actions["tracks.name"].trigger()
        return True


class PickTool(Tool):
    picked = Signal()

    title, icon, keys = "Pick", "eyedropper", "L"
    tip = "Click the element to work on. The last tool then comes back."

    def click(self, pointer: Pointer) -> None:
        self.session.select(self.element_near(pointer))
        self.picked.emit()
