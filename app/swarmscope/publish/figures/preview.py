"""The figure as it will be printed, drawn in the background."""

from dataclasses import dataclass

from PySide6.QtCore import QEvent, QSizeF, Qt, QTimer, Signal
from PySide6.QtGui import QImage, QResizeEvent
from PySide6.QtWidgets import QFrame, QScrollArea

from swarmcore.core import SwarmError
from swarmcore.figures import MM_PER_INCH, Recipe, Sheet
from swarmcore.results import Results
from swarmcore.runtime import Control
from swarmscope.common.widgets import to_image
from swarmscope.jobs import LatestJob
from swarmscope.publish.figures.desk import Desk
from swarmscope.publish.figures.draft import Draft
from swarmscope.session import Session

FIT = 0.0  # as a zoom
_PAUSE_MS = 120  # after a change, in case another follows
_MARGIN = 16
_LEAST_PIXELS = 1400  # across the image, so that small type is smooth and zooming needs no new drawing


@dataclass(frozen=True)
class Drawing:
    """A recipe's picture, or the reason why there is none."""

    recipe: Recipe
    image: QImage | None = None
    sheet: Sheet | None = None
    remark: str = ""  # warnings, or that reason


def _draw(results: Results, recipe: Recipe, pixels: int) -> Drawing:
    from swarmcore.figures import render_sheet  # slow to import, so left to the worker

    warnings: list[str] = []
    dpi = pixels * MM_PER_INCH / recipe.width_mm
    try:
        sheet = render_sheet(results, recipe, dpi, Control(on_warning=warnings.append))
    except SwarmError as error:
        return Drawing(recipe, remark=str(error))
    return Drawing(recipe, to_image(sheet.pixels), sheet, " ".join(warnings))


class FigurePreview(QScrollArea):
    changed = Signal()  # a drawing began or arrived

    def __init__(self, session: Session, draft: Draft) -> None:
        super().__init__()
        self.drawing: Drawing | None = None
        self.results: Results | None = None  # of the latest drawing begun
        self.busy = False
        self._session, self._zoom = session, FIT
        self._recipe: Recipe | None = None
        self._requests = 0
        self._job = LatestJob(session.jobs, "Drawing the figure", self._failed)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._start)
        self.desk = Desk(draft)
        self.setWidget(self.desk)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAccessibleName("Preview of the figure")

    def show_recipe(self, recipe: Recipe) -> None:
        """Draw it from the session's latest results. The old picture stays until the new one is ready."""
        self._recipe, self.busy = recipe, True
        self._requests += 1
        self._pause.start()
        self.changed.emit()

    def clear(self) -> None:
        self._pause.stop()
        self.drawing, self.results, self.busy = None, None, False
        self._lay_out()
        self.changed.emit()

    def set_zoom(self, zoom: float) -> None:
        """1 is the size on paper."""
        self._zoom = zoom
        self._lay_out()
        image = self.drawing and self.drawing.image
        if self._recipe and image and self._pixels_needed(self._recipe) > image.width():
            self.show_recipe(self._recipe)

    def sheet_size(self) -> QSizeF:
        """Of the page on the screen, in logical pixels."""
        return QSizeF() if self.desk.picture is None else self.desk.picture.deviceIndependentSize()

    def pixels_per_mm(self) -> float:
        dpi = self.screen().physicalDotsPerInch()
        plausible = 50 <= dpi <= 400  # projectors and virtual screens report nonsense
        return (dpi if plausible else 96) / MM_PER_INCH

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._zoom == FIT:
            self._lay_out()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.DevicePixelRatioChange:
            self._lay_out()
        return super().event(event)

    def _pixels_needed(self, recipe: Recipe) -> int:
        shown = recipe.width_mm * self.pixels_per_mm() * max(self._zoom, 1) * self.devicePixelRatioF()
        return min(5000, max(_LEAST_PIXELS, round(1.5 * shown)))

    def _start(self) -> None:
        results, recipe, request = self._session.results, self._recipe, self._requests
        assert recipe is not None
        self.results = results
        if results is None:
            self._arrived(
                Drawing(recipe, remark="There are no results yet. Analyse the footage first."), request
            )
        else:
            pixels = self._pixels_needed(recipe)
            self._job.request(
                lambda: _draw(results, recipe, pixels), lambda done: self._arrived(done, request)
            )

    def _arrived(self, drawing: Drawing, request: int) -> None:
        self.drawing, self.busy = drawing, request != self._requests
        self._lay_out()
        self.changed.emit()

    def _failed(self, error: BaseException) -> None:
        assert self._recipe is not None
        self._arrived(Drawing(self._recipe, remark="The figure could not be drawn."), self._requests)
        self._session.failed.emit("Drawing the figure", error)

    def _lay_out(self) -> None:
        desk, drawing = self.desk, self.drawing
        desk.picture, desk.words = None, drawing.remark if drawing else "Drawing…"
        desk.drawn = (drawing.recipe, drawing.sheet) if drawing and drawing.sheet else None
        if drawing and (image := drawing.image):
            width = drawing.recipe.width_mm * self.pixels_per_mm() * self._zoom
            if self._zoom == FIT:
                room = self.maximumViewportSize()
                width = min(
                    room.width() - 2 * _MARGIN, (room.height() - 2 * _MARGIN) * image.width() / image.height()
                )
            ratio = self.devicePixelRatioF()
            desk.picture = image.scaledToWidth(
                max(1, round(width * ratio)), Qt.TransformationMode.SmoothTransformation
            )
            desk.picture.setDevicePixelRatio(ratio)
        scrolls = desk.picture is not None and self._zoom != FIT
        size = self.sheet_size().toSize()
        desk.setMinimumSize(
            *((size.width() + 2 * _MARGIN, size.height() + 2 * _MARGIN) if scrolls else (0, 0))
        )
        desk.update()
