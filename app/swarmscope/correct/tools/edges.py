"""The tool that shapes the neighbourhood rule, and edits single edges on top of it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QPainter, QPainterPathStroker, QStandardItemModel
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QWidget

from swarmcore.settings import SPECS
from swarmscope.actions import Actions
from swarmscope.canvas import marks
from swarmscope.canvas.extras import add_overlay
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.scene import Scene
from swarmscope.canvas.tool import REACH, Tool
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Viewport
from swarmscope.common.widgets import button, choice_box, named
from swarmscope.explore.model.interactions import InteractionsDialog
from swarmscope.explore.prediction.overlay import draw_prediction
from swarmscope.explore.prediction.scoring import Scoring, chosen_rule
from swarmscope.explore.prediction.shaping import RuleShape
from swarmscope.explore.prediction.watch import PredictionWatch
from swarmscope.setup.settings.fields import choice_words

THIS_FRAME, MARKED_FRAMES, WHOLE_LIFE = range(3)
SCOPES = ("This frame", "Marked frames", "Whole life")


class EdgeTool(Tool):
    title, icon, keys = "Neighbour edges", "graph-outline", "W"
    tip = "Choose who counts as a neighbour, and set, cut or add single edges."
    cursor = Qt.CursorShape.ArrowCursor
    shows = ("masks", "edges", "prediction")

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas, actions)
        self._hovered: tuple[int, int] | None = None
        self._shape: RuleShape | None = None
        self._shape_of: tuple[Any, ...] = ()
        self._dragged: tuple[str, Scene] | None = None  # the knob, and the scene as it was
        rules = {choice_words("neighbourhood", kind): kind for kind in SPECS["neighbourhood"].choices}
        self.rule = named(choice_box(rules), "Neighbours are")
        self.rule.setToolTip(
            "Who counts as a neighbour. Select one element to drag the rule's range and blind angle."
        )
        self.rule.activated.connect(self._choose_rule)
        self.compare = button(
            "Compare…", self._compare, "Rank the rules, and yours, by how well they predict."
        )
        self.scope = QComboBox()
        self.scope.setToolTip("The frames that an edit applies to. Mark frames on the timeline.")
        self.scope.addItems(SCOPES)
        self.scope.setCurrentIndex(WHOLE_LIFE)
        self.weight = QDoubleSpinBox(prefix="Weight ", decimals=3, maximum=999, singleStep=0.1)
        self.weight.setKeyboardTracking(False)
        self.weight.setToolTip("The edge's weight w. Type a value and press Enter.")
        self.weight.valueChanged.connect(self.set_weight)
        self._add_actions()
        add_overlay(
            canvas, actions, "prediction", "Predictions on the edges", draw_prediction,
            tip="With the neighbour edges: who predicts whom, and where the selected element is expected.",
        )  # fmt: skip
        PredictionWatch.of(self.session).changed.connect(canvas.redraw)
        self.session.span_changed.connect(self._follow_span)
        self.session.project_opened.connect(self._follow_span)
        self.session.selection_changed.connect(self._show_weight)
        canvas.loader.loaded.connect(self._show_weight)
        self.session.changed.connect(self._show_rule)
        self.session.project_opened.connect(self._show_rule)

    @property
    def shape(self) -> RuleShape | None:
        """The rule round the one selected element, if it is in the frame on show."""
        from swarmcore.dynamics import RuledFrames

        results, selection, scene = self.session.results, self.session.selection, self.canvas.scene
        if self._dragged is not None:
            return self._shape
        if results is None or scene is None or len(selection) != 1 or self.session.awaits(scene.frame):
            return None
        if self._shape_of != (results, selection, scene.frame):
            self._shape, self._shape_of = None, (results, selection, scene.frame)
            if (row := results.tracks.row(selection[0], scene.frame)) is not None:
                frames = RuledFrames(results, range(scene.frame, scene.frame + 1))
                self._shape = RuleShape(results, frames, scene.frame, row, chosen_rule(self.session))
        return self._shape

    @property
    def drags(self) -> bool:  # type: ignore[override]
        """Only from a knob. Anywhere else a drag pans."""
        shape, pointer = self.shape, self.canvas.pointer
        return bool(shape and pointer and shape.knob_at(pointer, self.canvas.view))

    @property
    def pair(self) -> tuple[int, int] | None:
        selection = self.session.selection
        return (selection[0], selection[1]) if len(selection) == 2 else None

    @property
    def frames(self) -> range | None:
        """The frames that edits apply to; None is the whole life."""
        this_frame = range(self.session.frame, self.session.frame + 1)
        scopes = {
            THIS_FRAME: this_frame,
            MARKED_FRAMES: self.session.frame_span or this_frame,
            WHOLE_LIFE: None,
        }
        return scopes[self.scope.currentIndex()]

    def hint(self) -> str:
        names = [self.session.name(element) for element in self.session.selection]
        if self._dragged is not None and (shape := self._shape) is not None:
            return shape.rule.describe(shape.results.units.per_pixel, shape.results.units.length)
        if len(names) == 1:
            return "Drag the white knobs to shape the rule, or click a second element."
        if self.pair is None:
            return "Click an element or an edge. Edited edges turn pink."
        return f"{names[0]} and {names[1]}: " + (
            "add an edge between them?"
            if self._current_weight() is None
            else "set the weight, or cut the edge."
        )

    def options(self) -> list[QWidget | QAction]:
        names = ("weaken", "strengthen", "cut", "add", "isolate", "reset")
        return [
            self.rule,
            self.compare,
            self.scope,
            self.weight,
            *(self.actions[f"edges.{name}"] for name in names),
        ]

    def hover(self, pointer: Pointer) -> None:
        self._hovered = None if self.element_at(pointer) else self._edge_near(pointer)

    def click(self, pointer: Pointer) -> None:
        edge = None if self.element_at(pointer) else self._edge_near(pointer)
        element, selection = self.element_near(pointer), self.session.selection
        if edge is not None:
            self.session.set_edge(edge)
        elif element and len(selection) == 1 and element not in selection:
            self.session.set_edge((selection[0], element))
        else:
            self.session.select(element)

    def press(self, pointer: Pointer) -> None:
        if shape := self.shape:
            self._dragged = shape.knob_at(pointer, self.canvas.view), self.scene

    def drag(self, pointer: Pointer) -> None:
        if self._dragged is not None and self._shape is not None:
            self._shape.drag(self._dragged[0], pointer)
            if self.scene.frame == self._shape.frame:
                self.canvas.loader.scene = replace(
                    self.scene, edges=self._shape.edges(self._dragged[1].edges)
                )
                self.canvas.redraw()
            self.changed.emit()

    def release(self, pointer: Pointer) -> None:
        dragged, self._dragged = self._dragged, None
        if dragged is not None and self._shape is not None and self._shape.rule != chosen_rule(self.session):
            self._use(self._shape.rule.as_settings())
        self.changed.emit()

    def cancel(self) -> bool:
        dragged, self._dragged, self._shape_of = self._dragged, None, ()
        if dragged is not None and self.canvas.scene is not None and self.scene.frame == dragged[1].frame:
            self.canvas.loader.scene = dragged[1]
            self.canvas.redraw()
        return dragged is not None

    def key(self, key: Qt.Key) -> bool:
        if key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and self.pair:
            self.set_weight(0.0)
            return True
        return super().key(key)

    def paint(self, painter: QPainter, view: Viewport) -> None:
        if shape := self.shape:
            shape.paint(painter, view)
        for pair, opacity in ((self._hovered if self.canvas.pointer else None, 130), (self.pair, 255)):
            ends = self.scene.centres(np.array(pair or (0, 0)))
            if np.isfinite(ends).all():
                path = marks.path_through(view, ends.tolist())
                halo = QPainterPathStroker(marks.pen(marks.PREVIEW, 12)).createStroke(path).simplified()
                painter.strokePath(halo, marks.pen(marks.faded(marks.PREVIEW, opacity), 1.5))

    def set_weight(self, weight: float) -> None:
        if pair := self.pair:
            self.session.edit(lambda project: project.set_weight(*pair, weight, self.frames))

    def _choose_rule(self) -> None:
        project, kind = self.session.project, self.rule.currentData()
        if project is None or self.session.results is None or kind == project.settings.neighbourhood:
            return
        if kind == "learned" and not project.settings.learned_weights:
            self.session.message.emit("Weights are learned when the rules are compared. Choose them there.")
            self._compare()
        else:  # a first range is that of the ring on show
            first = self.shape is not None and kind != "nearest" and project.settings.neighbour_range is None
            ring = (
                replace(self.shape.rule, kind=kind, reach=self.shape.reach) if first and self.shape else None
            )
            self._use(ring.as_settings() if ring else {"neighbourhood": kind})
        self._show_rule()

    def _use(self, settings: dict[str, Any]) -> None:
        before = chosen_rule(self.session)
        self.session.edit(lambda project: project.configure(**settings))
        if chosen_rule(self.session) != before:
            Scoring.of(self.session).announce(before)

    def _compare(self) -> None:
        if self.session.results is not None:
            InteractionsDialog.reveal(self.canvas.window(), self.session)

    def _show_rule(self) -> None:
        self._shape_of = ()
        if self._dragged is None:
            self._shape = None
        if (project := self.session.project) is not None:
            self.rule.setCurrentIndex(self.rule.findData(project.settings.neighbourhood))

    def _scale(self, factor: float) -> None:
        if pair := self.pair:
            self.session.edit(lambda project: project.scale_weight(*pair, factor, self.frames))

    def _isolate(self) -> None:
        self.session.edit(lambda project: project.isolate(self.session.selection[0], self.frames))

    def _reset(self) -> None:
        one, other = (*self.session.selection, None, None)[:2]
        self.session.edit(lambda project: project.reset_weights(one, other, self.frames))

    def _add_actions(self) -> None:
        pair, one, few = (partial(self.session.has_selected, *counts) for counts in ((2, 2), (1, 1), (0, 2)))

        for name, text, short, handler, needs, tip in (
            ("weaken", "Halve the weight", "÷2", partial(self._scale, 0.5), pair, ""),
            ("strengthen", "Double the weight", "×2", partial(self._scale, 2.0), pair, ""),
            ("cut", "Cut the edge", "Cut", partial(self.set_weight, 0.0), pair,
             "The two no longer influence each other."),
            ("add", "Add an edge", "Add", lambda: self.set_weight(self.scene.edges.typical_weight), pair,
             "Give the two an edge of typical weight."),
            ("isolate", "Isolate the element", "Isolate", self._isolate, one, "Cut all of its edges."),
            ("reset", "Reset edges", "Reset", self._reset, few,
             "Go back to the computed weights: of the selected edge, of the selected element, or of all."),
        ):  # fmt: skip
            action = self.actions.add(f"edges.{name}", text, handler, menu="Neighbours", needs=needs, tip=tip)
            action.setIconText(short)

    def _edge_near(self, pointer: Pointer) -> tuple[int, int] | None:
        edges = self.scene.edges
        if not len(edges.ids):
            return None
        start, end = self.scene.centres(edges.ids).transpose(1, 0, 2)
        along, offset = end - start, np.array(pointer.point) - start
        share = np.clip((along * offset).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-9), 0, 1)
        distance = np.nan_to_num(np.linalg.norm(offset - share[:, None] * along, axis=1), nan=np.inf)
        a, b = edges.ids[distance.argmin()].tolist()
        return (a, b) if distance.min() <= REACH / self.canvas.view.zoom else None

    def _current_weight(self) -> float | None:
        return self.scene.edges.weight(*self.pair) if self.pair and self.canvas.scene else None

    def _show_weight(self) -> None:
        self.weight.setEnabled(self.pair is not None)
        with QSignalBlocker(self.weight):
            self.weight.setValue(self._current_weight() or 0.0)
        self.changed.emit()

    def _follow_span(self) -> None:
        marked = self.session.frame_span is not None
        choices = self.scope.model()
        assert isinstance(choices, QStandardItemModel)
        choices.item(MARKED_FRAMES).setEnabled(marked)
        if marked or self.scope.currentIndex() == MARKED_FRAMES:
            self.scope.setCurrentIndex(MARKED_FRAMES if marked else WHOLE_LIFE)
