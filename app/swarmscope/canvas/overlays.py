"""The lines and labels that the canvas draws over a frame's ground."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmscope.canvas import marks
from swarmscope.canvas.ground import Ground
from swarmscope.canvas.layers import Layers
from swarmscope.canvas.raster import Ink, draw_masks
from swarmscope.canvas.scene import Scene
from swarmscope.canvas.viewport import Viewport
from swarmscope.session import Session

TRAIL_FRAMES = 30
MOST_TRAIL_LINES = 1600  # a crowd's trails are drawn with fewer corners
MOST_WIDE_TRAILS = 60
TAG_ROOM = 4000  # square logical pixels of view for each tag, below which tags would hide the picture
# Edges by weight over the frame's typical one: (at least, opacity, width).
EDGE_CLASSES = ((0.0, 90, 1), (0.5, 190, 1), (1.25, 210, 2), (2.5, 235, 3))

DrawOverlay = Callable[[QPainter, "Overlays"], None]


@dataclass
class Overlays:
    """Good for one drawing. GUI thread only."""

    session: Session
    scene: Scene
    ground: Ground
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
        if layers["trails"] and len(scene.masks):
            self._draw_trails(painter)
        if layers["edges"]:
            self._draw_edges(painter)
        for name, draw in self.extras.items():
            if layers[name]:
                painter.save()
                draw(painter, self)
                painter.restore()
        self._draw_tags(painter)
        if legend := self._legend():
            marks.draw_legend(painter, view, legend)

    def _draw_trails(self, painter: QPainter) -> None:
        if (points := self._trail_points()) is None:
            return
        ends = np.concatenate([points[:-1], points[1:]], axis=2).reshape(-1, 4)
        seen, ids = self._seen(ends), self.scene.masks.ids
        ends, slots = ends[seen], np.flatnonzero(seen) % len(ids)
        colours, chosen = np.array(self.ground.colours), self._chosen
        width, opacity = 1 + (len(ids) <= MOST_WIDE_TRAILS), 110 if chosen.any() else 190
        for among, ink, breadth in ((~chosen, opacity, width), (chosen, 255, 2)):
            for colour in sorted(set(colours[among].tolist())):
                lines = ends[(among & (colours == colour))[slots]]
                marks.draw_hairlines(painter, self.view, lines, marks.faded(colour, ink), breadth)

    @cached_property
    def _chosen(self) -> Array:
        """Whether each slot is selected."""
        return np.isin(self.scene.masks.ids, self.session.selection)

    def _trail_points(self) -> Array | None:
        """(steps, slots, 2) where each element has been on the widget, newest first; NaN where it was not."""
        results, ids, now = self.session.results, self.scene.masks.ids, self.scene.frame
        if results is None:
            return None
        stride = -(-TRAIL_FRAMES * len(ids) // MOST_TRAIL_LINES)
        frames = np.arange(now - stride, max(now - TRAIL_FRAMES, 0) - 1, -stride)
        tracks = results.tracks
        first, counts = tracks.offsets[frames], tracks.counts[frames]
        rows = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        steps, slots = np.repeat(np.arange(1, len(frames) + 1), counts), self.scene.slots(tracks.id[rows])
        points = np.full((len(frames) + 1, len(ids) + 1, 2), np.nan)  # the last slot takes those who left
        points[0, :-1] = self.scene.centres(ids)
        points[steps, slots, 0], points[steps, slots, 1] = (tracks.geometry[axis][rows] for axis in "xy")
        return self.view.all_to_widget(points[:, :-1])

    def _seen(self, ends: Array) -> Array:
        """Which of (n, 4) lines have both ends and may cross the view."""
        (x1, y1, x2, y2), (width, height) = ends.T, self.view.size
        across = (np.maximum(x1, x2) >= 0) & (np.minimum(x1, x2) <= width)
        return across & (np.maximum(y1, y2) >= 0) & (np.minimum(y1, y2) <= height)

    def _draw_edges(self, painter: QPainter) -> None:
        edges, view = self.scene.edges, self.view
        ends = view.all_to_widget(self.scene.centres(edges.ids)).reshape(-1, 4)
        found = ~edges.edited & (edges.weights > 0) & self._seen(ends)
        strength = edges.weights / edges.typical_weight
        classes = np.digitize(strength, [least for least, _, _ in EDGE_CLASSES]) - 1
        light = self._picture_is_light()
        for place, (_, opacity, width) in enumerate(EDGE_CLASSES):
            colour = marks.faded("#14202e" if light else marks.WHITE, opacity)
            marks.draw_hairlines(painter, view, ends[found & (classes == place)], colour, width)
        for edge in np.flatnonzero(edges.edited & np.isfinite(ends).all(axis=1)):
            cut = bool(edges.weights[edge] == 0)
            painter.setPen(
                marks.pen(marks.EDITED, 2 if cut else EDGE_CLASSES[classes[edge]][2] + 1, dashed=cut)
            )
            painter.drawLine(*map(round, ends[edge]))
            x, y = (round(value) for value in (ends[edge, :2] + ends[edge, 2:]) / 2)
            painter.setPen(marks.pen(marks.EDITED, 2))
            if cut:
                painter.drawLine(x - 4, y - 4, x + 4, y + 4)
                painter.drawLine(x - 4, y + 4, x + 4, y - 4)
            else:
                painter.fillRect(x - 4, y - 4, 8, 8, QColor(marks.EDITED))

    def _picture_is_light(self) -> bool:
        if self.scene.image is None:
            return False
        thumbnail = self.scene.image.scaled(8, 8)
        return bool(np.frombuffer(thumbnail.constBits(), np.uint8)[1::4].mean() > 140)

    def _draw_tags(self, painter: QPainter) -> None:
        geometry, view = self.scene.masks.geometry, self.view
        tops = view.all_to_widget(np.column_stack([geometry["x"], geometry["top"] - 0.5]))
        centres = view.all_to_widget(np.column_stack([geometry["x"], geometry["y"]]))
        seen = ((centres >= 0) & (centres <= view.size)).all(axis=1)
        room = view.picture_rect.intersected(QRectF(0, 0, *view.size))
        everyone = self.layers["labels"] and seen.sum() * TAG_ROOM <= room.width() * room.height()
        ids, chosen = self.scene.masks.ids, self._chosen
        for slots, strong in ((seen & ~chosen & everyone, False), (seen & chosen, True)):
            marks.draw_tags(
                painter, view, tops[slots], [*map(self.session.name, ids[slots].tolist())], strong
            )

    def _legend(self) -> list[tuple[str, str]]:
        entries = [(marks.PREVIEW, self.preview_note)] if self.preview_note else []
        results, groups = self.session.results, self.ground.groups
        if results is not None and groups is not None and self.layers["masks"]:
            shown = results.groups + [0] * (0 in groups)
            entries += [(results.group_colour(group), results.group_name(group)) for group in shown]
        return entries
