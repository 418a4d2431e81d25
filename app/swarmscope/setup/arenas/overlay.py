"""Arenas and zones on the canvas."""

from functools import lru_cache

from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter, QPainterPath, QPolygonF, QTransform

from swarmcore.world import Floor, Roi, placed
from swarmscope.canvas import marks
from swarmscope.canvas.overlays import Overlays
from swarmscope.canvas.viewport import Viewport
from swarmscope.session import Session

ARENA, ZONE = "#FFD21F", "#00C896"
LEAST_NAMED = 26  # logical pixels of width; a name would hide anything narrower


def draw_arenas(painter: QPainter, overlays: Overlays) -> None:
    if (project := overlays.session.project) is not None:
        turned = first_view_in(overlays.session, overlays.scene.frame)
        draw_rois(painter, overlays.view, project.arenas, ARENA, turned)
        draw_rois(painter, overlays.view, _placed(project.zones, project.arenas), ZONE, turned)


def camera_of(session: Session) -> Floor:
    """The camera's motion alone, as far as it is known."""
    return Floor(session.results.floor.camera if session.results else None)


def first_view_in(session: Session, frame: int) -> QTransform:
    """From the first view, where arenas and zones are kept, to a frame."""
    (x, y), across, down = camera_of(session).unsteadied([(0, 0), (1, 0), (0, 1)], frame).tolist()
    return QTransform(across[0] - x, across[1] - y, down[0] - x, down[1] - y, x, y)


def draw_rois(
    painter: QPainter, view: Viewport, rois: tuple[Roi, ...], colour: str, turned: QTransform | None = None
) -> None:
    """Each name is written once."""
    if not rois:
        return
    path, tags = _outlines(rois)
    origin = view.to_widget(0, 0)
    to_widget = (turned or QTransform()) * QTransform(view.zoom, 0, 0, view.zoom, origin.x(), origin.y())
    path = to_widget.map(path)
    painter.setBrush(marks.faded(colour, 0))
    # Qt draws hairlines many times faster than wider lines, which counts on a plate.
    for ink, across, down in ((marks.SHADOW, 1.2, 1.2), (colour, 0, 0), (colour, -0.7, 0), (colour, 0, -0.7)):
        painter.setPen(marks.pen(ink, 0, dashed=colour == ZONE))
        painter.drawPath(path.translated(across, down))
    for name, (x, y, width) in tags.items():
        if name and width * view.zoom >= LEAST_NAMED:
            place = to_widget.map(QPointF(x, y))
            if 0 <= place.x() <= view.size[0] and -10 <= place.y() <= view.size[1]:
                marks.draw_tag(painter, view, place.x(), place.y() + 14, name)


_placed = lru_cache(maxsize=1)(placed)


@lru_cache(maxsize=4)
def _outlines(rois: tuple[Roi, ...]) -> tuple[QPainterPath, dict[str, tuple[float, float, float]]]:
    path, tags = QPainterPath(), dict[str, tuple[float, float, float]]()
    for roi in rois:
        path.addPolygon(QPolygonF([QPointF(*point) for point in roi.points]))
        path.closeSubpath()
        (left, top), (right, bottom) = roi.bounds.tolist()
        tube = right - left > 4 * (bottom - top)
        tags.setdefault(roi.name, (left if tube else (left + right) / 2, top, right - left))
    return path, tags
