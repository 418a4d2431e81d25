"""All that is drawn for one frame, and loading it off the GUI thread."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage

from swarmcore.display import Levels, to_display
from swarmcore.errors import InputError
from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmscope.canvas.layers import Layers
from swarmscope.canvas.territories import Territories, find_territories, territory_step
from swarmscope.images import to_image
from swarmscope.jobs import LatestJob
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.project import Change, Project

DRAWN_CHANGES = {"masks", "identities", "weights", "settings", "draft"}
LONGEST_STEP = 10  # frames; a longer one is a jump, and nothing is read ahead of it


@dataclass(frozen=True, eq=False)
class Edges:
    """A frame's neighbour edges by id, so that they outlive a change of slots."""

    ids: Array = field(default_factory=lambda: np.empty((0, 2), np.int32))
    weights: Array = field(default_factory=lambda: np.empty(0, np.float32))
    edited: Array = field(default_factory=lambda: np.empty(0, bool))

    @property
    def typical_weight(self) -> float:
        found = self.weights[~self.edited & (self.weights > 0)]
        return float(np.median(found)) if len(found) else 1.0

    def weight(self, a: int, b: int) -> float | None:
        places = np.flatnonzero(np.isin(self.ids, (a, b)).all(axis=1))
        return float(self.weights[places[0]]) if len(places) else None


@dataclass(frozen=True, eq=False)
class Scene:
    frame: int
    image: QImage | None  # None if the footage cannot be read
    masks: FrameMasks
    edges: Edges = field(default_factory=Edges)
    voronoi: Territories | None = None
    ghost: FrameMasks | None = None  # the frame before
    problem: str = ""  # why there is no image

    def centres(self, ids: Array) -> Array:
        """(..., 2) the centroids of elements; NaN for those that are not in this frame."""
        geometry, order = self.masks.geometry, np.argsort(self.masks.ids)
        xy = np.vstack([np.column_stack([geometry["x"], geometry["y"]])[order], [np.nan, np.nan]])
        places = np.searchsorted(self.masks.ids[order], ids)
        return xy[np.where(np.isin(ids, self.masks.ids), places, -1)]


def load_scene(
    project: Project,
    frame: int,
    layers: frozenset[str],
    image: QImage | None,
    levels: Levels | None,
    scale: float,
) -> Scene:
    """Read a frame and what ``layers`` need, reusing ``image`` if there is one. Any thread may call this."""
    problem = ""
    try:
        if image is None:
            image = to_image(to_display(project.footage.frame(frame), levels or project.levels))
    except InputError as error:
        problem = str(error)
    scene = Scene(frame, image, project.masks(frame), problem=problem)
    if "ghost" in layers and frame > 0:
        scene = replace(scene, ghost=project.masks(frame - 1))
    if "edges" in layers and project.analysed:
        observed = project.results().observed[frame]
        neighbours = observed.neighbours
        scene = replace(
            scene, edges=Edges(observed.ids[neighbours.pairs], neighbours.weights, neighbours.edited)
        )
    if "voronoi" in layers and len(scene.masks):
        scene = replace(scene, voronoi=find_territories(scene.masks, territory_step(project.shape, scale)))
    return scene


class SceneLoader(QObject):
    """Keeps ``scene`` on the session's frame, and reads one frame ahead of a user who is stepping."""

    loaded = Signal()

    def __init__(self, session: Session, layers: Layers, parent: QObject) -> None:
        super().__init__(parent)
        self.scene: Scene | None = None
        self.trial: Levels | None = None  # shown in place of the project's levels
        self._session, self._layers = session, layers
        self._job = LatestJob(session.jobs, "Reading a frame")
        self._ahead: Scene | None = None
        self._reading: tuple[int, int] | None = None  # generation and frame of the latest request
        self._step = 1
        self._scale = 1.0  # device pixels to one of the picture
        self._image_outdated = False
        self._generation = 0  # rises whenever what has been read is out of date
        session.project_opened.connect(self.restart)
        session.frame_changed.connect(self._seek)
        session.changed.connect(self._follow)
        layers.changed.connect(self._reload)

    @property
    def current(self) -> bool:
        """Whether the scene is that of the session's frame."""
        return self.scene is not None and self.scene.frame == self._session.frame

    def restart(self) -> None:
        """Forget even the picture: the footage is another."""
        self.scene, self._step = None, 1
        self._reload()
        self.loaded.emit()

    def set_scale(self, scale: float) -> None:
        """Territories are found again if the zoom calls for another grid."""
        self._scale, shown = scale, self.scene and self.scene.voronoi
        if self.scene and shown and shown.step != territory_step(self.scene.masks.shape, scale):
            self._reload()

    def try_levels(self, levels: Levels | None) -> None:
        """Show the picture with other levels than the project's, until this is called with None."""
        if levels != self.trial:
            self.trial = levels
            self._reload(keep_image=False)

    def refresh_masks(self) -> None:
        """Show an edit at once; the slower layers follow."""
        if self.scene is not None and (project := self._session.project) is not None:
            self.scene = replace(self.scene, masks=project.masks(self.scene.frame))
            self._generation += 1
            self._reload()
            self.loaded.emit()

    def _follow(self, change: Change) -> None:
        frame, frames = self._session.frame, change.frames
        if change.kinds & {"settings", "display"}:  # the channel or the file may be another
            self._reload(keep_image=False)
        elif (
            change.kinds & DRAWN_CHANGES
            and frames.start - LONGEST_STEP <= frame <= frames.stop + LONGEST_STEP
        ):
            self._reload()

    def _reload(self, keep_image: bool = True) -> None:
        self._generation += 1
        self._ahead = None
        self._image_outdated |= not keep_image
        image = self.scene.image if self.scene and self.current and not self._image_outdated else None
        self._read(self._session.frame, image)

    def _seek(self, frame: int) -> None:
        if self.scene is not None and frame != self.scene.frame:
            self._step = frame - self.scene.frame
        if self._ahead is not None and self._ahead.frame == frame:
            self._show(self._ahead)
        elif not (self._job.busy and self._reading == (self._generation, frame)):
            self._read(frame)

    def _read(self, frame: int, image: QImage | None = None, ahead: bool = False) -> None:
        if (project := self._session.project) is not None:
            layers = frozenset(name for name in ("ghost", "edges", "voronoi") if self._layers[name])
            self._reading = (self._generation, frame)
            self._job.request(
                partial(load_scene, project, frame, layers, image, self.trial, self._scale),
                partial(self._receive, self._generation, ahead),
            )

    def _receive(self, generation: int, ahead: bool, scene: Scene) -> None:
        wanted, fresh = scene.frame == self._session.frame, generation == self._generation
        if fresh and wanted:
            self._show(scene)
        elif ahead:
            self._ahead = scene if fresh else None
        elif not self.current or (wanted and self.trial):  # during a drag, late is better than never
            self.scene = scene
            self.loaded.emit()

    def _show(self, scene: Scene) -> None:
        stepped = self.scene is None or self.scene.frame != scene.frame
        self.scene, self._ahead, self._image_outdated = scene, None, False
        following, project = scene.frame + self._step, self._session.project
        if (
            stepped
            and project is not None
            and abs(self._step) <= LONGEST_STEP
            and 0 <= following < project.frame_count
        ):
            self._read(following, ahead=True)
        self.loaded.emit()
