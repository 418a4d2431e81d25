"""Tools that choose elements."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from swarmcore.core import FrameMasks
from swarmscope.actions import Actions
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.tool import Tool
from swarmscope.canvas.view import Canvas
from swarmscope.correct.tools.handles import Handle, Handles
from swarmscope.correct.tools.pending import PendingCorrection
from swarmscope.correct.tools.scope import Scope


class SelectTool(Handles, Tool):
    title, icon, keys = "Select", "cursor-default-outline", "V"
    tip = "Click an element to select it. Drag to pan, and scroll to zoom."
    needs = "project"
    cursor = Qt.CursorShape.ArrowCursor
    shows = hides = ()

    def __init__(self, canvas: Canvas, actions: Actions, scope: Scope, pending: PendingCorrection) -> None:
        super().__init__(canvas, actions)
        self._scope, self._pending = scope, pending
        self._bodies_fit: bool | None = None  # None until it has been asked
        for signal in (self.session.project_opened, self.session.updater.analysed):
            signal.connect(self._forget_bodies)
        for signal in (self.session.selection_changed, self.session.frame_changed):
            signal.connect(self._learn_bodies)

    def bodies(self) -> FrameMasks | None:
        return self._touching() if self._bodies_fit else None

    def dropped(self, handle: Handle, point: tuple[float, float]) -> None:
        self._pending.dropped(handle, point)

    def click_on(self, handle: Handle, pointer: Pointer) -> None:
        self.session.select(self.element_near(pointer) or handle.element)

    def _touching(self) -> FrameMasks | None:
        """The selected elements that touch others and have a midline, if any."""
        session = self.session
        if session.results is None or not session.selection or session.awaits(session.frame):
            return None
        masks = session.results.masks[session.frame]
        touching = masks.only(set(session.selection) & set(masks.ids[masks.touching].tolist()))
        return None if touching.midlines is None else touching

    def _forget_bodies(self) -> None:
        self._bodies_fit = None

    def _learn_bodies(self) -> None:
        """As soon as a contact is selected, so that the first drag does not wait for it."""
        if self._bodies_fit is not None or (project := self.session.project) is None or not self._touching():
            return

        def learned(fit: bool) -> None:
            if project is self.session.project:
                self._bodies_fit = fit
                self.changed.emit()

        self._bodies_fit = False
        self.session.run_task(
            "Learning the bodies' shape", lambda _: project.plan.bodies_fit(), learned, quiet=True
        )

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
        if len(names) == 1 and self.bodies():
            return (
                f"Element {names[0]}. If it lies wrongly, drag its head, middle or tail to the right place."
            )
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
