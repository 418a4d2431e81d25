"""Checking the result: the user judges a random sample of places and crossings."""

import math
from dataclasses import replace

from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QAction, QColor, QPainter, QPainterPath
from PySide6.QtWidgets import QWidget

from swarmcore.analysis import Crossing, Place, ResultCheck
from swarmcore.core import EditError, Example, counted
from swarmcore.project import Checking
from swarmscope.actions import Actions
from swarmscope.canvas import marks
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.tool import CONFIRM_KEYS, REACH, Tool
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Viewport
from swarmscope.common.prompts import ask_choice
from swarmscope.common.widgets import button
from swarmscope.find.overlay import MARKED, REJECTED, outline_of

_TITLE = "Check the result"
_LEAST_PLACES = 8  # that must be done before a check can end early
_FRAME_MS, _REST_TICKS = 110, 7  # of a crossing's replay, which rests at both its ends
_FILLED = 0.85  # of the view, by a place


class CheckTool(Tool):
    title, icon = _TITLE, "clipboard-check-outline"
    tip = "Look at a random sample for about two minutes, and learn how accurate the result is."
    shows = ("masks", "labels")
    hides = ("trails", "edges", "voronoi", "ghost", "preview", "midlines")  # a head's dot would count as one
    uses_right_button = True

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas, actions)
        self._sample: ResultCheck | None = None  # kept when another tool is taken up, to go on from there
        self._items: list[Place | Crossing] = []
        self._at = self._tick = 0
        self._replay = QTimer(self, interval=_FRAME_MS)
        self._replay.timeout.connect(self._play)
        self.back = button("Back", lambda: self._go(self._at - 1))
        self.exchanged = button("Exchanged", lambda: self._answer(True))
        self.unsure = button("Cannot tell", lambda: self._answer(None))
        self.next = button("", lambda: self._answer(False))
        self.next.setProperty("role", "primary")
        self.finish = button("Finish now", self._finish)
        self.finish.setToolTip("Use what you have seen so far. The intervals are then wider.")
        self.session.project_opened.connect(self._forget)
        self.session.changed.connect(self._follow_result)

    @property
    def item(self) -> Place | Crossing | None:
        return self._items[self._at] if self._at < len(self._items) else None

    def chosen(self) -> None:
        if self._sample is not None:
            self._go(self._at)
        elif (project := self.session.project) is not None:
            self.session.run_task(
                _TITLE, lambda _: Checking(project).sample(), self._begin, on_error=self._refuse
            )

    def hint(self) -> str:
        if self._sample is None or (item := self.item) is None:
            return "Drawing a sample…"
        places = len(self._sample.places)
        if isinstance(item, Crossing):
            one, other = map(self.session.name, item.elements)
            count = f"Crossing {self._at + 1 - places} of {len(self._items) - places}"
            return f"{count}. Do {one} and {other} each stay on the same element?"
        return (
            f"Place {self._at + 1} of {places}. In the box, click each element that has no dot of its own. "
            "Right-click each dot that is no element."
        )

    def options(self) -> list[QWidget | QAction]:
        return [self.back, self.finish, self.unsure, self.exchanged, self.next]

    def offers_options(self) -> bool:
        return self.item is not None

    def click(self, pointer: Pointer) -> None:
        if not isinstance(place := self.item, Place):
            return
        reach = REACH / self.canvas.view.zoom
        if self.scene.frame != place.frame:
            self._go(self._at)
        elif old := [click for click in place.missed if math.dist(click, pointer.point) < reach]:
            self._items[self._at] = replace(place, missed=tuple(c for c in place.missed if c != old[0]))
        elif pointer.opposite and (element := self.element_near(pointer)) in place.found:
            self._items[self._at] = replace(place, false=tuple(sorted({*place.false} ^ {element})))
        elif not pointer.opposite and place.holds(*pointer.point):
            self._items[self._at] = replace(place, missed=(*place.missed, pointer.point))
        else:
            self.session.message.emit("Only the elements whose middle lies in the box count.")
        self.changed.emit()

    def key(self, key: Qt.Key) -> bool:
        if key in CONFIRM_KEYS and self.item is not None:
            self._answer(False)
        return key in CONFIRM_KEYS

    def cancel(self) -> bool:
        self._replay.stop()
        return False

    def paint(self, painter: QPainter, view: Viewport) -> None:
        if not isinstance(place := self.item, Place) or self.scene.frame != place.frame:
            return
        inside, whole = QPainterPath(), QPainterPath()
        inside.addRect(QRectF(view.to_widget(*place.box[:2]), view.to_widget(*place.box[2:])))
        whole.addRect(view.picture_rect)
        painter.fillPath(whole.subtracted(inside), QColor(0, 0, 0, 90))
        marks.draw_outlined(painter, inside, marks.WHITE, width=1, dashed=True)

        def draw(kind: str, x: float, y: float, across: float, colour: str) -> None:
            mark = Example(place.frame, kind, x, y, across / view.zoom, across / view.zoom)
            marks.draw_outlined(painter, outline_of(view, mark), colour)

        masks = self.scene.masks.only(place.found)
        for element, (x, y) in zip(masks.ids.tolist(), masks.geometry[["x", "y"]].tolist(), strict=True):
            if element in place.false:
                draw("reject", x, y, 16, REJECTED)
            else:
                draw("point", x, y, 6, marks.WHITE)
        for x, y in place.missed:
            draw("point", x, y, 2 * REACH, MARKED)

    def _refuse(self, error: BaseException) -> None:
        self.actions["tool.select"].trigger()
        self.session.explain(_TITLE, EditError, error)

    def _begin(self, sample: ResultCheck) -> None:
        self._sample, self._items, self._at = sample, [*sample.places, *sample.crossings], 0
        if self.canvas.tool is self:
            self._go(0)

    def _answer(self, exchanged: bool | None) -> None:
        if isinstance(item := self.item, Crossing):
            self._items[self._at] = replace(item, exchanged=exchanged)
        self._go(self._at + 1)

    def _go(self, at: int) -> None:
        self._at, self._tick = at, 0
        self._replay.stop()
        if (item := self.item) is None or (results := self.session.results) is None:
            return self._finish()
        crossing, tracks = isinstance(item, Crossing), results.tracks
        self.back.setEnabled(at > 0)
        self.finish.setVisible(at >= _LEAST_PLACES and not crossing)
        self.unsure.setVisible(crossing)
        self.exchanged.setVisible(crossing)
        self.next.setText("Same  (Enter)" if crossing else "Next  (Enter)")
        if isinstance(item, Place):
            frame, elements, (left, top, right, bottom) = item.frame, list[int](), item.box
        else:
            rows = [row for element in item.elements for row in tracks.rows_of(element)]
            boxes = tracks.geometry[[row for row in rows if item.first <= tracks.frame[row] <= item.last]]
            frame, elements = item.first, list(item.elements)
            left, top, right, bottom = (
                boxes["left"].min(),
                boxes["top"].min(),
                boxes["right"].max(),
                boxes["bottom"].max(),
            )
            self._replay.start()
        self.session.go_to(frame, elements)
        self.canvas.set_view(
            self.canvas.view.framing(float(left), float(top), float(right), float(bottom), _FILLED)
        )
        self.canvas.setFocus()
        self.changed.emit()

    def _play(self) -> None:
        if isinstance(item := self.item, Crossing) and self.canvas.loader.current:
            self._tick = (self._tick + 1) % (item.last - item.first + 2 * _REST_TICKS)
            self.session.set_frame(min(item.first + max(self._tick - _REST_TICKS, 0), item.last))

    def _finish(self) -> None:
        if self._sample is None:
            return
        seen = self._items[: self._at]
        check = replace(
            self._sample,
            places=tuple(item for item in seen if isinstance(item, Place)),
            crossings=tuple(item for item in seen if isinstance(item, Crossing)),
        )
        self._forget()
        self.actions["tool.select"].trigger()
        self.session.go_to(self.session.frame)  # the whole picture, with nothing selected
        if accuracy := self.session.edit(lambda project: Checking(project).keep(check)):
            faults = sum(len(place.missed) + len(place.false) for place in check.places)
            lesson = {f"Learn from the {counted(faults, 'click')}": self.actions["teach.check"].trigger}
            text = (
                f"The check found {accuracy}.\n\nRecall is the share of the elements that are found, and "
                "precision that of the outlines that are right. In brackets are 95% confidence intervals."
            )
            ask_choice(
                self.canvas,
                _TITLE,
                text,
                lesson if faults and self.actions["teach.check"].isEnabled() else {},
                "Close",
            )

    def _forget(self) -> None:
        self._replay.stop()
        self._sample, self._items, self._at = None, [], 0

    def _follow_result(self) -> None:
        """A sample of one result says nothing of another."""
        if (
            self._sample
            and (project := self.session.project)
            and not Checking(project).is_current(self._sample)
        ):
            self._forget()
            if self.canvas.tool is self:
                self.session.message.emit("The result has changed, so the check starts again.")
                self.chosen()
