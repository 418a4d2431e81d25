"""The tool that outlines an element from one click or box, and the offer of the network that it uses."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QRectF
from PySide6.QtGui import QAction, QPainter, QPainterPath
from PySide6.QtWidgets import QFileDialog, QWidget

from swarmcore.core import EditError
from swarmcore.project import Segment, Segmenting
from swarmcore.segmentation import WEIGHTS_BYTES, fetch_weights
from swarmscope.actions import Actions
from swarmscope.canvas import marks
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.raster import Ink, draw_masks
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Viewport
from swarmscope.common.prompts import ask_choice, tell
from swarmscope.common.widgets import button
from swarmscope.correct.tools.brush import Brush, PaintingTool
from swarmscope.jobs import LatestJob

_TITLE, _FETCHING = "Outlining", "Fetching the outlining network"
_OFFER = (
    "A network (SAM 2.1 tiny, by Meta, under the Apache 2.0 licence) outlines almost anything from one "
    f"click, and makes teaching better. It comes once from Hugging Face: {WEIGHTS_BYTES / 1e6:.0f} MB. "
    "It runs on this computer, and no picture leaves it.\n\nWithout it, a click gives a patch of even colour."
)


class SegmentTool(PaintingTool):
    title, icon, keys = "Segment", "auto-fix", "S"
    tip = "Outline an element with one click, or with a box round it."
    drags = uses_right_button = True

    def __init__(self, canvas: Canvas, actions: Actions, brush: Brush) -> None:
        super().__init__(canvas, actions, brush)
        self._search = LatestJob(self.session.jobs, _TITLE)
        self._start: Pointer | None = None
        self._shown: tuple[object, Segment] | None = None  # what it was found for, and what a click would do
        self._has_network: bool | None = None  # None until it has been loaded
        self._offered = False
        self._boxed_size = 0.0  # of the last element that was boxed, which says more than the analysis does
        self.fetch_button = button("Get the outlining network…", self._offer)
        self.fetch_button.setEnabled(False)
        self.session.project_opened.connect(self._forget)

    def chosen(self) -> None:
        """Load the network, and offer it once if it is not here."""
        if (project := self.session.project) is not None and not self._has_network:
            self.session.run_task(_TITLE, lambda _: Segmenting(project).prepare(), self._loaded, quiet=True)

    def hint(self) -> str:
        rough = "No network: outlines are rough. " if self._has_network is False else ""
        if self._has_network is None:
            rough = "Getting ready… "
        if self.session.element is None:
            return f"{rough}Click an element, or drag a box round it."
        carry = f" {keys} carries it on." if (keys := self.actions.keys("masks.carry")) else ""
        return f"{rough}Click beside {self.target_name()} to add a part; right-click removes one.{carry}"

    def options(self) -> list[QWidget | QAction]:
        return [*super().options(), self.fetch_button]

    def hover(self, pointer: Pointer) -> None:
        if (
            self._has_network is not None
            and not self._shown_under(pointer)
            and (find := self._finder(pointer))
        ):
            self._search.request(find, partial(self._show, self._situation(pointer)))

    def press(self, pointer: Pointer) -> None:
        self._start = pointer

    def release(self, pointer: Pointer) -> None:
        start, box, project = self._start, self.dragged_box(self._start, pointer), self.session.project
        self._start = None
        if start is None or project is None:
            return
        use, find = partial(self._use, self.session.element, bool(box)), self._finder(start)
        if box:
            find = partial(Segmenting(project).within, self.scene.frame, box, self.session.element or 0)
        elif start.adding:
            return self.session.select(self.element_near(start))
        elif shown := self._shown_under(start):
            return use(shown)
        if find:
            explain = partial(self.session.explain, _TITLE, EditError)
            self.session.run_task(_TITLE, lambda _: find(), use, on_error=explain)

    def cancel(self) -> bool:
        start, self._start, self._shown = self._start, None, None
        return start is not None

    def paint(self, painter: QPainter, view: Viewport) -> None:
        if (pointer := self.canvas.pointer) is None:
            return
        if box := self.dragged_box(self._start, pointer):
            path = QPainterPath()
            path.addRect(QRectF(view.to_widget(*box[:2]), view.to_widget(*box[2:])))
            marks.draw_outlined(painter, path, marks.PREVIEW)
        elif (segment := self._shown_under(pointer)) and len(segment.pixels):
            colour = marks.IGNORED if segment.effect == "remove" else marks.PREVIEW
            draw_masks(painter, view, segment.pixels, [Ink(colour, 60, colour)], cased=True)

    def _finder(self, pointer: Pointer) -> Callable[[], Segment] | None:
        project, selected = self.session.project, self.session.element or 0
        if project is None or not project.footage_found or not pointer.inside(project.shape):
            return None
        at = Segmenting(project).at
        return partial(at, self.scene.frame, *pointer.pixel, selected, pointer.opposite, self._boxed_size)

    def _situation(self, pointer: Pointer) -> object:
        masks = self.scene.masks
        return self.scene.frame, masks.runs.tobytes(), self.session.element, pointer.opposite

    def _shown_under(self, pointer: Pointer) -> Segment | None:
        if self._shown is None or self._shown[0] != self._situation(pointer):
            return None
        return self._shown[1] if self._shown[1].pixels.id_at(*pointer.pixel) else None

    def _show(self, situation: object, segment: Segment) -> None:
        self._shown = situation, segment
        self.changed.emit()

    def _use(self, selected: int | None, boxed: bool, segment: Segment) -> None:
        if selected not in (None, self.session.element):  # the user has moved on while it was being found
            return
        element = self.canvas.edit(lambda project: Segmenting(project).apply(segment, self.protecting))
        if element == 0:
            self.session.message.emit("Nothing was found to outline here. Try a box round the element.")
        elif element:
            self.session.select(element)
            if boxed:
                self._boxed_size = float(segment.pixels.geometry["area"][0]) ** 0.5

    def _forget(self) -> None:
        self._shown, self._boxed_size = None, 0.0

    def _loaded(self, has_network: bool) -> None:
        self._has_network, self._shown = has_network, None
        self.fetch_button.setEnabled(not has_network)
        self.fetch_button.setText("Outlines by SAM 2.1" if has_network else "Get the outlining network…")
        if not (has_network or self._offered) and self.canvas.tool is self:
            self._offer()
        self.changed.emit()

    def _offer(self) -> None:
        self._offered = True
        choices = {"Download": self._fetch, "Take it from a folder…": self._choose_folder}
        ask_choice(self.canvas, "Get the outlining network?", _OFFER, choices, "Not now")

    def _choose_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self.canvas, "The folder with model.safetensors"):
            self._fetch(Path(folder))

    def _fetch(self, folder: Path | None = None) -> None:
        def failed(error: BaseException) -> None:
            tell(self.canvas, _FETCHING, str(error), {"Try again": self._offer})

        self.session.run_task(
            _FETCHING, partial(fetch_weights, folder), lambda _: self.chosen(), on_error=failed
        )
