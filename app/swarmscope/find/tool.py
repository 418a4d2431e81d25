"""The tool that marks examples."""

import math
from dataclasses import replace
from statistics import median_low

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QPainter
from PySide6.QtWidgets import QComboBox, QSlider, QSpinBox, QWidget

from swarmcore.core import Example, FrameMasks, Scribble
from swarmcore.project import Marking
from swarmcore.segmentation import Box, boxed
from swarmscope.actions import Actions
from swarmscope.canvas import marks
from swarmscope.canvas.extras import add_overlay
from swarmscope.canvas.learner import Learner
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.tool import REACH, Tool
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Viewport
from swarmscope.common.widgets import named
from swarmscope.find.overlay import MARKED, draw_examples, outline_of

SMALLEST, LARGEST = 3, 600  # pixels across a circle
SLIDER_STEPS = 30  # to each e-fold of size
RESIZE_MS = 500  # so that a slide is one step of the history


class TeachTool(Tool):
    title, icon, keys = "Teach", "school-outline", "Shift+T"
    tip = "If the wrong things are found, click a few of your elements, and it learns to find the rest."
    needs = "project"
    shows = ("examples", "scribbles", "preview")
    hides = ("masks", "labels", "trails", "edges", "voronoi", "ghost")
    drags = uses_right_button = True

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas, actions)
        self.learner = Learner(self.session, self)
        self.size_box = QSpinBox(minimum=SMALLEST, maximum=LARGEST, prefix="Circle ", suffix=" px")
        self._slider = named(QSlider(Qt.Orientation.Horizontal), "Size of the circle")
        self.way = named(QComboBox(), "How to teach")
        self.way.addItems(["Point", "Scribble on elements", "Scribble on background"])
        self.way.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.way.currentIndexChanged.connect(self.changed)
        self._scribble: Scribble | None = None
        self._start: Pointer | None = None
        self._marked_size = SMALLEST  # of the circles that follow the size box
        self._sized_by_user = False
        self._resizing = QTimer(self, singleShot=True, interval=RESIZE_MS)
        self._resizing.timeout.connect(self._resize_marks)
        self._join_size_controls()
        add_overlay(canvas, actions, "examples", "Marks for teaching", draw_examples, shown=False)
        self._examples: tuple[Example, ...] = ()
        self.session.project_opened.connect(self._start_project)
        self.session.estimates_changed.connect(self._suit_size)
        self.session.changed.connect(self._follow_examples)
        self.session.updater.analysed.connect(self._show_results)

    @property
    def active(self) -> bool:
        return self.canvas.tool is self

    @property
    def scribbling(self) -> bool:
        return self.way.currentIndex() > 0 and not self.actions["teach.area"].isChecked()

    @property
    def found(self) -> FrameMasks | None:
        """What is shown as found in this frame; None while the preview is being made."""
        preview, scene = self.canvas.preview, self.canvas.scene
        if scene is None or scene.frame != self.session.frame:
            return None
        return preview.masks(scene.frame) if preview.note(scene.frame) else scene.masks

    @property
    def in_view(self) -> Box:
        view, corner = self.canvas.view, self.canvas.rect().toRectF()
        return *view.to_picture(corner.topLeft()), *view.to_picture(corner.bottomRight())

    def hint(self) -> str:
        if self.scribbling and (project := self.session.project):
            kinds = {scribble.element for scribble in project.scribbles}
            if any(example.is_element for example in project.examples):
                return "Scribbles count only once the marks are gone: choose Forget the teaching."
            if True not in kinds:
                return "Drag along a few of your elements, staying inside them."
            if False not in kinds:
                return "Now right-drag over the background, and over anything that is not an element."
            return (
                "Scribble where the preview is wrong: left for elements, right for background. Then Analyse."
            )
        if self.actions["teach.area"].isChecked():
            return "Drag a box round the part in which you mark every element. With Shift, it is added."
        return (
            "Click an element, or drag a box round it. Right-click a false element, or a mark to remove it."
        )

    def options(self) -> list[QWidget | QAction]:
        return [self.way, self._slider, self.size_box]

    def press(self, pointer: Pointer) -> None:
        if self.scribbling:
            on_element = (self.way.currentIndex() == 1) != pointer.opposite
            self._scribble = Scribble(self.scene.frame, (pointer.pixel,), self._width / 2, on_element)
        else:
            self._start = pointer

    def drag(self, pointer: Pointer) -> None:
        if self._scribble is not None and self._scribble.points[-1] != pointer.pixel:
            self._scribble = replace(self._scribble, points=(*self._scribble.points, pointer.pixel))

    def release(self, pointer: Pointer) -> None:
        self.drag(pointer)
        made, self._scribble = self._scribble, None
        if made is not None:
            self.session.edit(lambda p: p.add_scribble(made.frame, made.points, made.radius, made.element))
        start, box, frame = self._start, self.dragged_box(self._start, pointer), self.scene.frame
        self._start = None
        if start is None:
            return
        self._resize_marks()
        if self.actions["teach.area"].isChecked():
            if box:
                self.session.edit(lambda project: Marking(project).set_area(frame, box, start.adding))
                self.cancel()
        elif not (box or start.inside(self.canvas.view.shape)):
            return
        elif start.opposite:
            self._take_away(start)
        elif box:
            self.session.edit(lambda project: Marking(project).mark(boxed(frame, "box", box)))
        else:
            self._click(start)
        self.canvas.redraw()

    def cancel(self) -> bool:
        busy = bool(self._start or self._scribble) or self.actions["teach.area"].isChecked()
        self._start = self._scribble = None
        self.actions["teach.area"].setChecked(False)
        return busy

    def paint(self, painter: QPainter, view: Viewport) -> None:
        pointer, area = self.canvas.pointer, self.actions["teach.area"].isChecked()
        if self._scribble is not None:
            marks.draw_scribble(painter, view, self._scribble)
        if pointer and (box := self.dragged_box(self._start, pointer)):
            marks.draw_outlined(painter, outline_of(view, boxed(0, "box", box)), MARKED, dashed=area)
        elif pointer and not area:
            marks.draw_outlined(painter, outline_of(view, self._circle(*pointer.point)), width=1)
        elif not area and (self._slider.underMouse() or self.size_box.underMouse()):
            marks.draw_outlined(painter, outline_of(view, self._circle(*view.centre)), width=1)

    @property
    def _width(self) -> float:
        """Of the circle, or of a stroke that fits well inside an element of that size."""
        return max(self.size_box.value() / 4, 1) if self.scribbling else self.size_box.value()

    def _circle(self, x: float, y: float) -> Example:
        return Example(self.scene.frame, "point", round(x, 1), round(y, 1), self._width, self._width)

    def _mark_at(self, pointer: Pointer) -> Example | None:
        project = self.session.project
        return Marking(project).at(self.scene.frame, *pointer.point) if project else None

    def _click(self, pointer: Pointer) -> None:
        old, new = self._mark_at(pointer), self._circle(*pointer.point)
        if old and old.kind == "point" and math.dist((old.x, old.y), pointer.point) < old.width / 5:
            self.session.message.emit("This element is marked already. A right-click removes the mark.")
        else:
            self.session.edit(lambda project: Marking(project).mark(new))

    def _take_away(self, pointer: Pointer) -> None:
        frame, size, found, (x, y) = self.scene.frame, self.size_box.value(), self.found, pointer.point
        if mark := self._mark_at(pointer):
            self.session.edit(lambda project: Marking(project).unmark(mark))
            return
        centres = [] if found is None else found.geometry[["x", "y"]].tolist()
        nearest = min(centres, key=lambda centre: math.dist(centre, pointer.point), default=pointer.point)
        if math.dist(nearest, pointer.point) < max(size / 2, REACH / self.canvas.view.zoom):
            x, y = nearest
        self.session.edit(lambda project: Marking(project).reject(frame, x, y, size))

    def _join_size_controls(self) -> None:
        def position(size: float) -> int:
            return round(SLIDER_STEPS * math.log(size))

        def sized(size: int) -> None:
            if round(math.exp(self._slider.value() / SLIDER_STEPS)) != size:
                self._slider.blockSignals(True)
                self._slider.setValue(position(size))
                self._slider.blockSignals(False)
            self._resizing.start()
            self.changed.emit()

        self._slider.setRange(position(SMALLEST), position(LARGEST))
        self._slider.setFixedWidth(110)
        self._slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._slider.valueChanged.connect(
            lambda at: self.size_box.setValue(round(math.exp(at / SLIDER_STEPS)))
        )
        self.size_box.setKeyboardTracking(False)
        self.size_box.setToolTip("About as wide as one element. The circles that you have placed follow it.")
        self.size_box.valueChanged.connect(sized)
        self.size_box.editingFinished.connect(self.canvas.setFocus)
        for name, way in (("smaller", -1), ("larger", 1)):
            self.actions[f"brush.{name}"].triggered.connect(lambda _=False, way=way: self._step(way))

    def _step(self, way: int) -> None:
        if self.active:
            self.size_box.setValue(self.size_box.value() + way * max(1, self.size_box.value() // 8))

    def _resize_marks(self) -> None:
        self._resizing.stop()
        old, new = self._marked_size, self.size_box.value()
        self._marked_size = new
        if old != new:
            self._sized_by_user = True
            self.session.edit(lambda project: Marking(project).resize(old, new) if project.examples else None)

    def _show_size(self, size: float) -> None:
        self._marked_size = min(max(round(size), SMALLEST), LARGEST)
        self.size_box.setValue(self._marked_size)

    def _start_project(self) -> None:
        self._sized_by_user, self._marked_size = False, self.size_box.value()
        self._examples = self.session.project.examples if self.session.project else ()
        self._suit_size()

    def _suit_size(self) -> None:
        """That of the circles that there are; else a guess, until the user has chosen."""
        if (project := self.session.project) is None or self.size_box.value() != self._marked_size:
            return
        if widths := [mark.width for mark in self._examples if mark.kind == "point"]:
            self._show_size(median_low(widths))
        elif not self._sized_by_user:
            side = self.session.estimates.get("element_size") or project.settings.element_size
            self._show_size(1.2 * side if side else max(project.shape) / 40)

    def _follow_examples(self) -> None:
        examples = self.session.project.examples if self.session.project else ()
        if examples != self._examples:
            self._examples = examples
            self._suit_size()
            if self.active:
                self.learner.follow()

    def _show_results(self) -> None:
        self._suit_size()
        if self.active:
            self.actions["tool.select"].trigger()
