"""All that is drawn for one frame, and loading it off the GUI thread."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage

from swarmcore.display import Levels, to_display
from swarmcore.errors import InputError
from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmscope.canvas.ground import Ground, Look
from swarmscope.canvas.territories import Territories, find_territories, territory_step
from swarmscope.canvas.viewport import Viewport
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
    _grounds: dict[Look, Ground] = field(default_factory=dict, init=False)  # the latest only

    def ground(self, look: Look) -> Ground:
        if look not in self._grounds:
            self._grounds.clear()
            self._grounds[look] = Ground(self, look)
        return self._grounds[look]

    def slots(self, ids: Array) -> Array:
        """The slot of each id; -1 for those that are not in this frame."""
        known, slots = self._by_id
        places = np.searchsorted(known[:-1], ids)
        return np.where(known[places] == ids, slots[places], -1)

    def centres(self, ids: Array) -> Array:
        """(..., 2) the centroids of elements; NaN for those that are not in this frame."""
        geometry = self.masks.geometry
        return np.vstack([np.column_stack([geometry["x"], geometry["y"]]), [np.nan, np.nan]])[self.slots(ids)]

    @cached_property
    def _by_id(self) -> tuple[Array, Array]:
        """The ids in rising order and their slots, each closed by a -1."""
        order = np.argsort(self.masks.ids)
        return np.append(self.masks.ids[order], -1), np.append(order, -1)


def load_scene(
    project: Project, frame: int, look: Look, image: QImage | None, levels: Levels | None
) -> Scene:
    """Read a frame and draw its ground, reusing ``image`` if there is one. Any thread may call this."""
    problem, layers = "", look.layers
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
        scene = replace(scene, voronoi=find_territories(scene.masks, territory_step(look.view)))
    scene.ground(look)
    return scene


class SceneLoader(QObject):
    """Keeps ``scene`` on the session's frame, and reads one frame ahead of a user who is stepping."""

    loaded = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self.scene: Scene | None = None
        self.trial: Levels | None = None  # shown in place of the project's levels
        self._session = session
        self._job = LatestJob(session.jobs, "Reading a frame")
        self._ahead: Scene | None = None
        self._reading: tuple[int, int] | None = None  # generation and frame of the latest request
        self._step = 1
        self._view = Viewport()
        self._image_outdated = False
        self._generation = 0  # rises whenever what has been read is out of date
        session.frame_changed.connect(self._seek)
        session.changed.connect(self._follow)
        session.layers.changed.connect(self._reload)

    @property
    def current(self) -> bool:
        """Whether the scene is that of the session's frame."""
        return self.scene is not None and self.scene.frame == self._session.frame

    def restart(self, view: Viewport) -> None:
        """Forget even the picture: the footage is another."""
        self.scene, self._step, self._view = None, 1, view
        self._reload()
        self.loaded.emit()

    def set_view(self, view: Viewport) -> None:
        """Territories are found again if the zoom calls for another grid."""
        self._view, shown = view, self.scene and self.scene.voronoi
        if shown and shown.step != territory_step(view):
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
            self._reading = (self._generation, frame)
            self._job.request(
                partial(load_scene, project, frame, Look.of(self._session, self._view), image, self.trial),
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
