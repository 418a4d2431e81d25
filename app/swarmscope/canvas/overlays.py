"""One frame with its overlays, as the canvas shows it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from swarmcore.colours import IdentityColours
from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmscope.canvas import marks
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
    view: Viewport
    layers: Layers
    extras: Mapping[str, DrawOverlay]  # by the name of their layer
    preview: FrameMasks | None
    preview_note: str

    def draw(self, painter: QPainter) -> None:
        scene, view, layers, project = self.scene, self.view, self.layers, self.session.project
        self._draw_picture(painter)
        ghost = scene.ghost if layers["ghost"] else None
        if ghost and self.session.selection:
            ghost = ghost.only(self.session.selection)
        masks, inks = (scene.masks, self._inks()) if layers["masks"] else (scene.masks.only([]), [])
        territories = scene.voronoi if layers["voronoi"] else None
        draw_masks(painter, view, masks, inks, cased=True, ghost=ghost, territories=territories)
        if self.preview is not None:
            ink = Ink(marks.PREVIEW, 0 if len(scene.masks) else 50, marks.PREVIEW)
            draw_masks(painter, view, self.preview, [ink] * len(self.preview), cased=True)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if project is not None and layers["regions"]:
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

    @cached_property
    def groups(self) -> list[int] | None:
        """The motion group of each slot, or None when colours stand for identities."""
        results = self.session.results
        if not self.session.by_group or results is None or results.grouping is None:
            return None
        element, start, stop = results.grouping.spans.T
        now = (start <= self.scene.frame) & (self.scene.frame < stop)
        group_of = dict(zip(element[now].tolist(), results.grouping.labels[now].tolist(), strict=True))
        return [group_of.get(element, 0) for element in self.scene.masks.ids.tolist()]

    @cached_property
    def colours(self) -> list[str]:
        """The colour of each slot."""
        results = self.session.results
        if self.groups is None or results is None:
            return (results.colours if results else IdentityColours()).of(self.scene.masks.ids)
        colours = {group: results.group_colour(group) for group in set(self.groups)}
        return [colours[group] for group in self.groups]

    def _inks(self) -> list[Ink]:
        opacity = 85 if self.layers["fill"] else 0
        plain = {colour: Ink(colour, opacity, colour) for colour in set(self.colours)}
        return [
            Ink(colour, opacity * 3 // 2, marks.WHITE) if element in self.session.selection else plain[colour]
            for element, colour in zip(self.scene.masks.ids.tolist(), self.colours, strict=True)
        ]

    def _draw_picture(self, painter: QPainter) -> None:
        image, scale = self.scene.image, self.view.zoom * self.view.ratio
        if image is None:
            painter.fillRect(self.view.picture_rect, QColor("#30343c"))
            painter.setPen(QColor(marks.WHITE))
            room = QRectF(40, 0, self.view.size[0] - 80, self.view.size[1]) & self.view.picture_rect
            painter.drawText(
                room, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.scene.problem
            )
            return
        if scale < 0.45:  # interpolation alone would skip over small elements
            size = image.size() * scale
            image = image.scaled(size, mode=Qt.TransformationMode.SmoothTransformation)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, scale < 4)
        painter.drawImage(self.view.picture_rect, image, QRectF(image.rect()))
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)

    def _draw_trails(self, painter: QPainter) -> None:
        if (points := self._trail_points()) is None:
            return
        ends = np.concatenate([points[:-1], points[1:]], axis=2)  # steps, slots, 4
        colours = np.array(self.colours)
        chosen = np.isin(self.scene.masks.ids, self.session.selection)
        width, opacity = 1 + (len(colours) <= MOST_WIDE_TRAILS), 110 if chosen.any() else 190
        for colour in set(self.colours):
            for slots, ink, breadth in ((~chosen, opacity, width), (chosen, 255, 2)):
                lines = self._seen(ends[:, slots & (colours == colour)].reshape(-1, 4))
                marks.draw_hairlines(painter, self.view, lines, marks.faded(colour, ink), breadth)

    def _trail_points(self) -> Array | None:
        """(steps, slots, 2) where each element has been on the widget, newest first; NaN where it was not."""
        results, ids, now = self.session.results, self.scene.masks.ids, self.scene.frame
        if results is None:
            return None
        stride = -(-TRAIL_FRAMES * len(ids) // MOST_TRAIL_LINES)
        frames = range(now - stride, max(now - TRAIL_FRAMES, 0) - 1, -stride)
        points = np.full((len(frames) + 1, len(ids), 2), np.nan)
        points[0] = self.scene.centres(ids)
        for step, frame in enumerate(frames, 1):
            rows = results.tracks.rows_in(frame)
            _, slots, then = np.intersect1d(ids, results.tracks.id[rows], True, return_indices=True)
            geometry = results.tracks.geometry[rows][then]
            points[step, slots, 0], points[step, slots, 1] = geometry["x"], geometry["y"]
        return self.view.all_to_widget(points)

    def _seen(self, ends: Array) -> Array:
        """Those of (n, 4) lines that have both ends and may cross the view."""
        low, high = np.minimum(ends[:, :2], ends[:, 2:]), np.maximum(ends[:, :2], ends[:, 2:])
        return ends[((high >= 0) & (low <= self.view.size)).all(axis=1)]

    def _draw_edges(self, painter: QPainter) -> None:
        edges, view = self.scene.edges, self.view
        ends = view.all_to_widget(self.scene.centres(edges.ids)).reshape(-1, 4)
        found = ~edges.edited & (edges.weights > 0)
        strength = edges.weights / edges.typical_weight
        classes = np.digitize(strength, [least for least, _, _ in EDGE_CLASSES]) - 1
        light = self._picture_is_light()
        for place, (_, opacity, width) in enumerate(EDGE_CLASSES):
            colour = marks.faded("#14202e" if light else marks.WHITE, opacity)
            marks.draw_hairlines(painter, view, self._seen(ends[found & (classes == place)]), colour, width)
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
        geometry, view, selection = self.scene.masks.geometry, self.view, self.session.selection
        tops = view.all_to_widget(np.column_stack([geometry["x"], geometry["top"] - 0.5]))
        centres = view.all_to_widget(np.column_stack([geometry["x"], geometry["y"]]))
        seen = ((centres >= 0) & (centres <= view.size)).all(axis=1)
        room = view.picture_rect.intersected(QRectF(0, 0, *view.size))
        everyone = self.layers["labels"] and seen.sum() * TAG_ROOM <= room.width() * room.height()
        placed = zip(self.scene.masks.ids[seen].tolist(), tops[seen].tolist(), strict=True)
        for element, (x, y) in sorted(placed, key=lambda entry: entry[0] in selection):
            if everyone or element in selection:
                marks.draw_tag(painter, view, x, y, self.session.name(element), element in selection)

    def _legend(self) -> list[tuple[str, str]]:
        entries = [(marks.PREVIEW, self.preview_note)] if self.preview_note else []
        results = self.session.results
        if results is not None and self.groups is not None and self.layers["masks"]:
            shown = results.groups + [0] * (0 in self.groups)
            entries += [(results.group_colour(group), results.group_name(group)) for group in shown]
        return entries
