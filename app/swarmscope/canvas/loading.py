"""Loading scenes off the GUI thread, a few frames ahead of the user."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Event
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from swarmcore.core import Array, InputError
from swarmcore.media import Levels, to_display
from swarmscope.canvas.backdrop import Look, prepare_backdrop, warm_up
from swarmscope.canvas.scene import Edges, Scene, find_territories, territory_step
from swarmscope.canvas.viewport import Viewport
from swarmscope.jobs import LatestJob
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.project import Change, Project

DRAWN_CHANGES = {"masks", "identities", "weights", "settings", "draft"}
LONGEST_STEP = 10  # frames; a longer one is a jump, and nothing is read ahead of it
FRAMES_AHEAD = 3  # of a user who keeps to one step: enough that no core waits for another


def read_picture(project: Project, frame: int, levels: Levels | None) -> Array | str:
    """A frame as it is shown, or else why it cannot be read."""
    try:
        return to_display(project.footage.frame(frame), levels or project.levels)
    except InputError as error:
        return str(error)


def load_scene(project: Project, frame: int, look: Look, read: Callable[[], Array | str]) -> Scene:
    """Read a frame and what its layers need, and draw its backdrop. Any thread may call this."""
    found, layers = read(), look.layers
    picture, problem = (None, found) if isinstance(found, str) else (found, "")
    scene = Scene(frame, picture, project.masks(frame), problem=problem)
    if len(scene.masks) or project.analysed:
        warm_up()  # even if there are no masks to draw just yet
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
    prepare_backdrop(scene, look)
    return scene


class SceneLoader(QObject):
    """Keeps ``scene`` on the session's frame, and reads ahead of a user who is stepping."""

    loaded = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self.scene: Scene | None = None
        self.trial: Levels | None = None  # shown in place of the project's levels
        self._session = session
        self._job = LatestJob(session.jobs, "Reading a frame")
        self._ahead: dict[int, Scene | None] = {}  # by frame; None while it is being read
        self._lookouts = [LatestJob(session.jobs, "Reading a frame", self._fail) for _ in range(FRAMES_AHEAD)]
        self._decoded = Event()  # set once the last picture that was asked for ahead has been read
        self._decoded.set()
        self._reading: tuple[int, int] | None = None  # generation and frame of the latest request
        self._step, self._steady = 1, False  # the latest, and whether the one before was the same
        self._view = Viewport()
        self._picture_outdated = False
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
        self.scene, self._view, self._step, self._steady = None, view, 1, False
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
            self._reload(keep_picture=False)

    def refresh_masks(self) -> None:
        """Show an edit at once; the slower layers follow."""
        if self.scene is not None and (project := self._session.project) is not None:
            self.scene = replace(self.scene, masks=project.masks(self.scene.frame))
            self._reload()
            self.loaded.emit()

    def _follow(self, change: Change) -> None:
        frame, frames, reach = self._session.frame, change.frames, FRAMES_AHEAD * LONGEST_STEP
        if change.kinds & {"settings", "display"}:  # the channel or the file may be another
            self._reload(keep_picture=False)
        elif change.kinds & DRAWN_CHANGES and frames.start - reach <= frame <= frames.stop + reach:
            self._reload()

    def _reload(self, keep_picture: bool = True) -> None:
        self._generation += 1
        self._ahead = {}
        self._picture_outdated |= not keep_picture
        picture = self.scene.picture if self.scene and self.current and not self._picture_outdated else None
        self._read(self._session.frame, picture)

    def _seek(self, frame: int) -> None:
        if self.scene is not None and (step := frame - self.scene.frame):
            self._step, self._steady = step, step == self._step
        if (ready := self._ahead.get(frame)) is not None:
            self._show(ready)
        elif frame not in self._ahead and not (self._job.busy and self._reading == (self._generation, frame)):
            self._read(frame)

    def _read(self, frame: int, picture: Array | None = None) -> None:
        if (project := self._session.project) is None:
            return
        earlier, levels, self._reading = self._decoded, self.trial, (self._generation, frame)

        def read() -> Array | str:
            earlier.wait()
            return read_picture(project, frame, levels) if picture is None else picture

        work = partial(load_scene, project, frame, Look.of(self._session, self._view), read)
        self._job.request(work, partial(self._receive, self._generation, False))

    def _read_ahead(self, project: Project, frame: int, lookout: LatestJob) -> None:
        """Scenes are drawn side by side, but their pictures are read in order, which suits a video."""
        earlier, decoded, levels = self._decoded, Event(), self.trial
        self._decoded, self._ahead[frame] = decoded, None

        def read() -> Array | str:
            try:
                earlier.wait()
                return read_picture(project, frame, levels)
            finally:
                decoded.set()

        work = partial(load_scene, project, frame, Look.of(self._session, self._view), read)
        lookout.request(work, partial(self._receive, self._generation, True))

    def _fail(self, _error: BaseException) -> None:
        """A frame ahead is read again when it is wanted, and its fault is told then."""
        self._ahead = {}
        if not self.current:
            self._read(self._session.frame)

    def _receive(self, generation: int, ahead: bool, scene: Scene) -> None:
        wanted, fresh = scene.frame == self._session.frame, generation == self._generation
        if fresh and wanted:
            self._show(scene)
        elif ahead:
            if fresh and scene.frame in self._ahead:
                self._ahead[scene.frame] = scene
        elif not self.current or (wanted and self.trial):  # during a drag, late is better than never
            self.scene = scene
            self.loaded.emit()

    def _show(self, scene: Scene) -> None:
        stepped, project = self.scene is None or self.scene.frame != scene.frame, self._session.project
        self.scene, self._picture_outdated = scene, False
        depth = (FRAMES_AHEAD if self._steady else 1) * (abs(self._step) <= LONGEST_STEP)
        coming = [scene.frame + self._step * (count + 1) for count in range(depth)]
        self._ahead = {frame: self._ahead[frame] for frame in coming if frame in self._ahead}
        if stepped and project is not None:
            idle = (lookout for lookout in self._lookouts if not lookout.busy)
            due = (frame for frame in coming if frame not in self._ahead and 0 <= frame < project.frame_count)
            for frame, lookout in zip(due, idle, strict=False):
                self._read_ahead(project, frame, lookout)
        self.loaded.emit()
