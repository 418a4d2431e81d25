"""The picture with its masks, territories, trails and edges: the bulk of the drawing, for any thread."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QColor, QImage

from swarmcore.colours import IdentityColours
from swarmscope import theme
from swarmscope.canvas.lines import lay_edges, lay_trails
from swarmscope.canvas.marks import WHITE
from swarmscope.canvas.picture import lay_picture
from swarmscope.canvas.raster import Ink, lay_masks
from swarmscope.canvas.viewport import Viewport
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.results import Results
    from swarmscope.canvas.scene import Scene


@dataclass(frozen=True)
class Look:
    """All that a ground depends on besides its scene."""

    view: Viewport
    surround: str  # the colour beside the picture
    layers: frozenset[str]
    results: Results | None
    selection: tuple[int, ...]
    by_group: bool

    @classmethod
    def of(cls, session: Session, view: Viewport) -> Look:
        """GUI thread only."""
        surround, layers = theme.colours().canvas, session.layers.shown
        return cls(view, surround, layers, session.results, session.selection, session.by_group)


class Ground:
    def __init__(self, scene: Scene, look: Look) -> None:
        self._look = look
        self.chosen = np.array([element in look.selection for element in scene.masks.ids.tolist()], bool)
        self.groups = _groups(scene, look)  # of each slot; None when colours stand for identities
        self._colours = _colours(scene, look.results, self.groups)  # of each slot
        self.image = QImage(*look.view.device_size, QImage.Format.Format_RGB32)
        self.image.setDevicePixelRatio(look.view.ratio)
        self.image.fill(QColor(look.surround))
        lay_picture(self.image, look.view, scene.picture, kernels_loaded=len(scene.masks) > 0)
        self._lay_masks(scene)
        if "trails" in look.layers and look.results is not None and len(scene.masks):
            lay_trails(self.image, look.view, scene, look.results.tracks, self._colours, self.chosen)
        if "edges" in look.layers and len(scene.edges.ids):
            lay_edges(self.image, look.view, scene)

    def _lay_masks(self, scene: Scene) -> None:
        layers, selection = self._look.layers, self._look.selection
        ghost = scene.ghost if "ghost" in layers else None
        if ghost and selection:
            ghost = ghost.only(selection)
        masks, inks = (scene.masks, self._inks()) if "masks" in layers else (scene.masks.only([]), [])
        territories = scene.voronoi if "voronoi" in layers else None
        lay_masks(self.image, self._look.view, masks, inks, cased=True, ghost=ghost, territories=territories)

    def _inks(self) -> list[Ink]:
        opacity = 85 if "fill" in self._look.layers else 0
        plain = {colour: Ink(colour, opacity, colour) for colour in set(self._colours)}
        return [
            Ink(colour, opacity * 3 // 2, WHITE) if chosen else plain[colour]
            for chosen, colour in zip(self.chosen.tolist(), self._colours, strict=True)
        ]


def _groups(scene: Scene, look: Look) -> list[int] | None:
    if not look.by_group or look.results is None or (grouping := look.results.grouping) is None:
        return None
    element, start, stop = grouping.spans.T
    now = (start <= scene.frame) & (scene.frame < stop)
    group_of = dict(zip(element[now].tolist(), grouping.labels[now].tolist(), strict=True))
    return [group_of.get(element, 0) for element in scene.masks.ids.tolist()]


def _colours(scene: Scene, results: Results | None, groups: list[int] | None) -> list[str]:
    if groups is None or results is None:
        return (results.colours if results else IdentityColours()).of(scene.masks.ids)
    colours = {group: results.group_colour(group) for group in set(groups)}
    return [colours[group] for group in groups]
