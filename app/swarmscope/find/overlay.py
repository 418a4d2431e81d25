"""The marks and the marked areas, drawn over the picture."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from swarmcore.core import Example, FrameMasks
from swarmcore.project import Marking, Previewing, Teacher
from swarmcore.segmentation import box_of
from swarmscope.canvas import marks
from swarmscope.canvas.overlays import Overlays
from swarmscope.canvas.raster import Ink, draw_masks
from swarmscope.canvas.viewport import Viewport

MARKED, REJECTED = "#FFD60A", "#FF5545"
_LEAST_CROSS = 5  # logical pixels from its middle
_RING, _MOST_RINGS = 8, 300  # logical pixels of radius; more rings would hide the picture


def draw_examples(painter: QPainter, overlays: Overlays) -> None:
    project, scene, view = overlays.session.project, overlays.scene, overlays.view
    if project is None:
        return
    _draw_areas(painter, view, Marking(project).areas(scene.frame))
    if overlays.preview is not None:
        _ring_small(painter, view, overlays.preview)
        if Previewing(project).reteaches and Teacher(project).lessons.current:
            lost = Previewing.lost(scene.masks, overlays.preview)
            draw_masks(painter, view, lost, [Ink(REJECTED, 0, REJECTED)] * len(lost), cased=True)
    elif not overlays.preview_note and not overlays.layers["masks"]:  # the analysis stands in for a preview
        ink = Ink(marks.PREVIEW, 50, marks.PREVIEW)
        draw_masks(painter, view, scene.masks, [ink] * len(scene.masks), cased=True)
        _ring_small(painter, view, scene.masks)
    for example in Marking(project).in_frame(scene.frame):
        if example.kind != "area":
            marks.draw_outlined(
                painter, outline_of(view, example), MARKED if example.is_element else REJECTED
            )


def outline_of(view: Viewport, example: Example) -> QPainterPath:
    path, box = QPainterPath(), _on_widget(view, example)
    if example.outline:
        return marks.path_through(view, example.outline, closed=True)
    if example.kind == "point":
        path.addEllipse(box)
    elif example.kind == "reject":
        x, y, arm = box.center().x(), box.center().y(), max(min(box.width(), box.height()) / 2, _LEAST_CROSS)
        for side in (-arm, arm):
            path.moveTo(x - arm, y - side)
            path.lineTo(x + arm, y + side)
    else:
        path.addRect(box)
    return path


def _ring_small(painter: QPainter, view: Viewport, found: FrameMasks) -> None:
    """A speck of an outline is overlooked, and so is the element that has none."""
    small = found.geometry[found.geometry["area"] * view.zoom**2 < _RING**2]
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for pen in (marks.pen(marks.SHADOW, 3), marks.pen(marks.PREVIEW)) if len(small) <= _MOST_RINGS else ():
        painter.setPen(pen)
        for x, y in small[["x", "y"]].tolist():
            painter.drawEllipse(view.to_widget(x, y), _RING, _RING)


def _on_widget(view: Viewport, example: Example) -> QRectF:
    left, top, right, bottom = box_of(example)
    return QRectF(view.to_widget(left, top), view.to_widget(right, bottom))


def _draw_areas(painter: QPainter, view: Viewport, areas: list[Example]) -> None:
    """Dims the rest only a little, since the next element to click lies there."""
    if not areas:
        return
    inside, whole = QPainterPath(), QPainterPath()
    inside.setFillRule(Qt.FillRule.WindingFill)
    for area in areas:
        inside.addRect(QRectF((_on_widget(view, area) & view.picture_rect).toAlignedRect()))
    inside = inside.simplified()
    whole.addRect(view.picture_rect)
    painter.fillPath(whole.subtracted(inside), QColor(0, 0, 0, 50))
    marks.draw_outlined(painter, inside, MARKED, width=1, dashed=True)
