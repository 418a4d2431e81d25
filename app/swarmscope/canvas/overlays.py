"""The labels, regions and added overlays that the canvas draws over a frame's backdrop."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from swarmcore.core import FrameMasks
from swarmscope.canvas import marks
from swarmscope.canvas.backdrop import Backdrop, edge_widths
from swarmscope.canvas.raster import Ink, draw_masks
from swarmscope.canvas.scene import Scene
from swarmscope.canvas.viewport import Viewport
from swarmscope.session import Layers, Session

TAG_ROOM = 4000  # square logical pixels of view for each tag, below which tags would hide the picture

DrawOverlay = Callable[[QPainter, "Overlays"], None]


@dataclass
class Overlays:
    """Good for one drawing. GUI thread only."""

    session: Session
    scene: Scene
    backdrop: Backdrop
    view: Viewport
    layers: Layers
    extras: Mapping[str, DrawOverlay]  # by the name of their layer
    preview: FrameMasks | None
    preview_note: str

    def draw(self, painter: QPainter) -> None:
        scene, view, layers, project = self.scene, self.view, self.layers, self.session.project
        if scene.problem:
            painter.setPen(QColor(marks.WHITE))
            room = QRectF(40, 0, view.size[0] - 80, view.size[1]) & view.picture_rect
            painter.drawText(room, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, scene.problem)
        if self.preview is not None:
            ink = Ink(marks.PREVIEW, 0 if len(scene.masks) else 50, marks.PREVIEW)
            draw_masks(painter, view, self.preview, [ink] * len(self.preview), cased=True)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if project is not None and layers["regions"] and project.regions:
            marks.draw_regions(painter, view, project.regions)
        if project is not None and (layers["scribbles"] or self.preview_note):
            for scribble in project.scribbles:
                if scribble.frame == scene.frame:
                    marks.draw_scribble(painter, view, scribble)
        if layers["edges"] and scene.edges.edited.any():
            self._draw_edited_edges(painter)
        self._lay_tags()
        for name, draw in self.extras.items():
            if layers[name]:
                painter.save()
                draw(painter, self)
                painter.restore()
        if legend := self._legend():
            marks.draw_legend(painter, view, legend)

    def _draw_edited_edges(self, painter: QPainter) -> None:
        edges = self.scene.edges
        ends, widths = (
            self.view.all_to_widget(self.scene.centres(edges.ids)).reshape(-1, 4),
            edge_widths(edges),
        )
        for edge in np.flatnonzero(edges.edited & np.isfinite(ends).all(axis=1)):
            cut = bool(edges.weights[edge] == 0)
            painter.setPen(marks.pen(marks.EDITED, 2 if cut else widths[edge] + 1, dashed=cut))
            painter.drawLine(*map(round, ends[edge]))
            x, y = (round(value) for value in (ends[edge, :2] + ends[edge, 2:]) / 2)
            painter.setPen(marks.pen(marks.EDITED, 2))
            if cut:
                painter.drawLine(x - 4, y - 4, x + 4, y + 4)
                painter.drawLine(x - 4, y + 4, x + 4, y - 4)
            else:
                painter.fillRect(x - 4, y - 4, 8, 8, QColor(marks.EDITED))

    def _lay_tags(self) -> None:
        geometry, view = self.scene.masks.geometry, self.view
        tops = view.all_to_widget(np.column_stack([geometry["x"], geometry["top"] - 0.5]))
        centres = view.all_to_widget(np.column_stack([geometry["x"], geometry["y"]]))
        seen = ((centres >= 0) & (centres <= view.size)).all(axis=1)
        room = view.picture_rect.intersected(QRectF(0, 0, *view.size))
        everyone = self.layers["labels"] and seen.sum() * TAG_ROOM <= room.width() * room.height()
        ids, chosen = self.scene.masks.ids, self.backdrop.chosen
        for slots, strong in ((seen & ~chosen & everyone, False), (seen & chosen, True)):
            names = [*map(self.session.name, ids[slots].tolist())]
            marks.lay_tags(self.backdrop.image, view, tops[slots], names, strong)

    def _legend(self) -> list[tuple[str, str]]:
        entries = [(marks.PREVIEW, self.preview_note)] if self.preview_note else []
        results, groups = self.session.results, self.backdrop.groups
        if results is not None and groups is not None and self.layers["masks"]:
            shown = results.groups + [0] * (0 in groups)
            entries += [(results.group_colour(group), results.group_name(group)) for group in shown]
        return entries
