"""The sheet of paper on its desk, and what the mouse does to it. Places are millimetres on the page."""

import math
from dataclasses import dataclass, replace

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QApplication, QWidget

from swarmcore.core import SwarmError
from swarmcore.figures import (
    ROW_PARTS,
    Note,
    PanelParts,
    Point,
    Recipe,
    Rect,
    Sheet,
    row_of,
    with_height,
    with_panel,
    with_panel_moved,
    with_width,
)
from swarmscope.common import theme
from swarmscope.publish.figures.draft import Draft, Spot

_REACH = 5  # logical pixels within which a side or a tip is grabbed
_RIM = 0.25  # of a panel: what is dropped there goes beside it, and not in its place
_SHAPES = Qt.CursorShape
_CURSORS = {
    "width": _SHAPES.SizeHorCursor, "height": _SHAPES.SizeVerCursor, "size": _SHAPES.SizeFDiagCursor,
    "note": _SHAPES.SizeAllCursor, "tip": _SHAPES.SizeAllCursor, "panel": _SHAPES.OpenHandCursor,
    "text": _SHAPES.IBeamCursor, "arrow": _SHAPES.CrossCursor,
}  # fmt: skip


@dataclass(frozen=True)
class _Grip:
    """What lies under the pointer."""

    spot: Spot
    action: str  # what a drag does: one of ``_CURSORS``, or "legend" or "label"


def _distance(rect: Rect, point: Point) -> float:
    (left, top, right, bottom), (x, y) = rect, point
    return math.hypot(max(left - x, 0, x - right), max(top - y, 0, y - bottom))


def _shares(rect: Rect, point: Point) -> Point:
    """A place as shares of a rectangle, from its lower left."""
    (left, top, right, bottom), (x, y) = rect, point
    return round((x - left) / (right - left), 4), round((bottom - y) / (bottom - top), 4)


def _middle(rect: Rect) -> Point:
    return (rect[0] + rect[2]) / 2, (rect[1] + rect[3]) / 2


class Desk(QWidget):
    """Without a picture it shows words."""

    typing_wanted = Signal()  # the selected part's words were pointed at
    tool_used = Signal()

    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self.picture: QImage | None = None
        self.words = "Drawing…"
        self.tool = ""  # "text" or "arrow", until one is placed
        self.drawn: tuple[Recipe, Sheet] | None = None  # what the picture shows
        self._draft = draft
        self._grip: _Grip | None = None  # while the button is held
        self._start = self._end = (0.0, 0.0)
        self._dragging = False
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        draft.selected.connect(self.update)

    @property
    def sheet(self) -> Sheet | None:
        """None while the picture has other panels or notes than the recipe, so that no click goes astray."""
        if self.drawn is None or self.picture is None:
            return None
        shown, wanted = (
            [(panel.kind, len(panel.edits.notes)) for panel in recipe.panels]
            for recipe in (self.drawn[0], self._draft.recipe)
        )
        return self.drawn[1] if shown == wanted and self.drawn[0].rows == self._draft.recipe.rows else None

    def to_widget(self, x: float, y: float) -> QPointF:
        return self._paper().topLeft() + QPointF(x, y) * self._scale()

    def _paper(self) -> QRectF:
        assert self.picture is not None
        size = self.picture.deviceIndependentSize()
        return QRectF(QPointF((self.width() - size.width()) // 2, (self.height() - size.height()) // 2), size)

    def _scale(self) -> float:
        assert self.drawn is not None
        return self._paper().width() / self.drawn[0].width_mm

    def _to_page(self, event: QMouseEvent) -> Point:
        place = (event.position() - self._paper().topLeft()) / self._scale()
        return place.x(), place.y()

    # Pointing

    def _nearest(self, sheet: Sheet, point: Point) -> int:
        return min(range(len(sheet.panels)), key=lambda place: _distance(sheet.panels[place].slot, point))

    def _grip_at(self, sheet: Sheet, point: Point) -> _Grip | None:
        place, reach = self._nearest(sheet, point), _REACH / self._scale()
        parts = sheet.panels[place]
        if _distance(parts.slot, point) > 2 * reach:
            return None
        if self.tool:
            return _Grip(Spot(place), self.tool)
        for owner, each in enumerate(sheet.panels):  # a note may stand outside its panel
            for number, note in enumerate(each.notes):
                if note.tip and math.dist(note.tip, point) <= reach:
                    return _Grip(Spot(owner, "note", number), "tip")
                on_shaft = note.tip and _from_line(_middle(note.rect), note.tip, point) <= reach / 2
                if on_shaft or _distance(note.rect, point) <= reach:
                    return _Grip(Spot(owner, "note", number), "note")
        at_side, at_foot = point[0] > parts.slot[2] - reach / 2, point[1] > parts.slot[3] - reach / 2
        if at_side or at_foot:
            return _Grip(Spot(place), "size" if at_side and at_foot else "width" if at_side else "height")
        if parts.legend and _distance(parts.legend, point) <= reach / 2:
            return _Grip(Spot(place, "legend"), "legend")
        if _distance(parts.heading, point) == 0:
            return _Grip(Spot(place), "label")
        for axis in parts.axes:
            if any(_distance(rect, point) <= reach / 2 for rect in axis.rects):
                return _Grip(Spot(place, "axis", axis.name), "label")
        return _Grip(Spot(place), "panel")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (sheet := self.sheet) and event.button() == Qt.MouseButton.LeftButton:
            self._start = self._end = self._to_page(event)
            self._grip, self._dragging = self._grip_at(sheet, self._start), False
            if self._grip:
                self._draft.select(self._grip.spot)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if (sheet := self.sheet) is None:
            return
        if self._grip:
            self._end = self._to_page(event)
            moved = math.dist(self._start, self._end) * self._scale()
            self._dragging |= moved >= QApplication.startDragDistance() / 2
            self.update()
        else:
            grip = self._grip_at(sheet, self._to_page(event))
            self.setCursor(
                _CURSORS.get(grip.action, _SHAPES.PointingHandCursor) if grip else _SHAPES.ArrowCursor
            )

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        grip, self._grip, sheet = self._grip, None, self.sheet
        self.update()
        if grip is None or sheet is None:
            return
        if grip.action in ("text", "arrow"):
            self._add_note(sheet.panels[grip.spot.panel], grip)
        elif self._dragging:
            self._drop(sheet, grip)
        elif grip.action == "label":
            self.typing_wanted.emit()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if (sheet := self.sheet) and (grip := self._grip_at(sheet, self._to_page(event))):
            if grip.action == "height":
                self._draft.change(lambda old: with_height(old, sheet.rows, grip.spot.panel, None))
            else:
                self.typing_wanted.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        removable = self._draft.spot.part in ("contents", "note")
        if event.key() == Qt.Key.Key_Escape and self._grip:
            self._grip = None
            self.update()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and removable:
            self._draft.remove_selected()
        else:
            super().keyPressEvent(event)

    # What a drag does

    def _add_note(self, parts: PanelParts, grip: _Grip) -> None:
        note = Note("Text", _shares(parts.area, self._start))
        if grip.action == "arrow":
            if not self._dragging:  # it points at the click, from the side that has room
                across, up = _shares(parts.area, self._end)
                note = replace(
                    note, place=(across + (0.12 if across < 0.5 else -0.12), up + 0.12 * (up < 0.8))
                )
            note = self._pointing(replace(note, text=""), parts)
        number = len(self._draft.panel.edits.notes)
        self._draft.edit(lambda edits: edits.with_note(number, note), Spot(grip.spot.panel, "note", number))
        self.tool_used.emit()
        self.typing_wanted.emit()

    def _pointing(self, note: Note, parts: PanelParts) -> Note:
        if not parts.charts:
            self._draft.refused.emit("This panel has no place that an arrow could keep to.")
            return replace(note, text=note.text or "Text")
        chart = min(parts.charts, key=lambda chart: _distance(chart.rect, self._end))
        return replace(note, tip=chart.value_at(*self._end), chart=chart.name)

    def _drop(self, sheet: Sheet, grip: _Grip) -> None:
        draft, (place, _, number), parts = self._draft, grip.spot, sheet.panels[grip.spot.panel]
        if grip.action in ("width", "height", "size"):
            draft.change(lambda old: self._resized(old, sheet, grip))
        elif grip.action == "legend":
            across, up = _shares(parts.area, self._end)
            corner = f"{'upper' if up > 0.5 else 'lower'}_{'right' if across > 0.5 else 'left'}"
            inside = _distance(parts.area, self._end) == 0
            draft.edit(lambda edits: replace(edits, legend=corner if inside else "outside"), grip.spot)
        elif grip.action == "tip":
            draft.edit(lambda edits: edits.with_note(number, self._pointing(edits.notes[number], parts)))
        elif grip.action == "note":
            at = _shares(parts.area, self._shifted(_middle(parts.notes[number].rect)))
            draft.edit(lambda edits: edits.with_note(number, replace(edits.notes[number], place=at)))
        else:
            target, side, _ = self._landing(sheet)
            panel = replace(draft.panel)  # a copy, to be known again among equal ones
            try:
                moved = with_panel_moved(
                    with_panel(draft.recipe, place, panel), sheet.rows, place, target, side
                )
            except SwarmError as error:
                draft.refused.emit(str(error))
                return
            draft.change(lambda _: moved, Spot([each is panel for each in moved.panels].index(True)))

    def _shifted(self, point: Point) -> Point:
        return point[0] + self._end[0] - self._start[0], point[1] + self._end[1] - self._start[1]

    def _resized(self, recipe: Recipe, sheet: Sheet, grip: _Grip) -> Recipe:
        place, rows, (across, down) = grip.spot.panel, sheet.rows, self._shifted((0, 0))
        number, column = row_of(rows, place)
        if grip.action != "height":
            width = rows[number].widths[column] + ROW_PARTS * across / recipe.width_mm
            recipe = with_width(recipe, rows, place, width)
        if grip.action != "width":
            mates = sheet.panels[place - column :][: len(rows[number].widths)]
            height = max(mate.area[3] - mate.area[1] for mate in mates) + down
            recipe = with_height(recipe, recipe.rows or rows, place, height)
        return recipe

    def _landing(self, sheet: Sheet) -> tuple[int, str, Rect]:
        """The panel under a dragged one, the side of it on which that would land, and a mark for this."""
        target = self._nearest(sheet, self._end)
        left, top, right, bottom = slot = sheet.panels[target].slot
        across, up = _shares(slot, self._end)
        gap, side = min((across, "left"), (1 - across, "right"), (1 - up, "above"), (up, "below"))
        width = self._draft.recipe.width_mm
        marks = {
            "left": (left - 1.5, top, left - 0.5, bottom), "right": (right + 0.5, top, right + 1.5, bottom),
            "above": (0, top - 1.5, width, top - 0.5), "below": (0, bottom + 0.5, width, bottom + 1.5),
        }  # fmt: skip
        return (target, side, marks[side]) if gap < _RIM else (target, "onto", slot)

    # Painting

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.colours()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.canvas))
            if self.picture is None:
                painter.setPen(QColor(colours.text))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(60, 0, -60, 0), flags, self.words)
                return
            painter.fillRect(self._paper().adjusted(-1, -1, 1, 2), QColor(0, 0, 0, 50))
            painter.drawImage(self._paper().topLeft(), self.picture)
            if sheet := self.sheet:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(QPen(QColor(theme.LIGHT.accent), 1.2))  # paper is white in either theme
                self._paint_selection(painter, sheet.panels[self._draft.spot.panel])
                if self._grip and self._dragging:
                    self._paint_drag(painter, sheet, self._grip)

    def _on_widget(self, rect: Rect) -> QRectF:
        return QRectF(self.to_widget(*rect[:2]), self.to_widget(*rect[2:]))

    def _paint_selection(self, painter: QPainter, parts: PanelParts) -> None:
        _, part, which = self._draft.spot
        slot = self._on_widget(parts.slot).adjusted(-2, -2, 2, 2)
        rects = [rect for axis in parts.axes if axis.name == which for rect in axis.rects]
        knobs = [QPointF(slot.right(), slot.center().y()), QPointF(slot.center().x(), slot.bottom())]
        knobs.append(slot.bottomRight())
        if part == "note":
            note = parts.notes[which]
            rects, knobs = [note.rect], [self.to_widget(*note.tip)] if note.tip else []
        elif part == "legend" and parts.legend:
            rects = [parts.legend]
        painter.drawRect(slot)
        painter.setBrush(_tint())
        for rect in rects:
            painter.drawRoundedRect(self._on_widget(rect).adjusted(-2, -2, 2, 2), 2, 2)
        painter.setBrush(QColor("white"))
        for knob in knobs:
            painter.drawEllipse(knob, 3.5, 3.5)

    def _paint_drag(self, painter: QPainter, sheet: Sheet, grip: _Grip) -> None:
        parts = sheet.panels[grip.spot.panel]
        painter.setBrush(_tint())
        if grip.action in ("arrow", "tip"):
            tail = self._start if grip.action == "arrow" else _middle(parts.notes[grip.spot.which].rect)
            painter.drawLine(QLineF(self.to_widget(*tail), self.to_widget(*self._end)))
        elif grip.action in ("width", "height", "size"):
            left, top, right, bottom = parts.slot
            x, y = self._shifted((right, bottom))
            ghost = (
                left,
                top,
                right if grip.action == "height" else x,
                bottom if grip.action == "width" else y,
            )
            painter.drawRect(self._on_widget(ghost))
        elif grip.action in ("note", "legend"):
            rect = parts.notes[grip.spot.which].rect if grip.action == "note" else parts.legend or parts.area
            painter.drawRect(self._on_widget((*self._shifted(rect[:2]), *self._shifted(rect[2:]))))
        elif grip.action != "text":
            _, side, mark = self._landing(sheet)
            painter.setBrush(_tint() if side == "onto" else painter.pen().color())
            painter.drawRect(self._on_widget(mark))


def _tint() -> QColor:
    colour = QColor(theme.LIGHT.accent)
    colour.setAlpha(35)
    return colour


def _from_line(start: Point, end: Point, point: Point) -> float:
    along, off = complex(*end) - complex(*start), complex(*point) - complex(*start)
    return abs(off - along * min(max((off / along).real, 0), 1)) if along else abs(off)
