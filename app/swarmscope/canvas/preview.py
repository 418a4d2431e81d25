"""What the current settings would find in the current frame."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QTimer, Signal

from swarmcore.core import FrameMasks, SwarmError
from swarmcore.project import Previewing, Teacher
from swarmcore.runtime import Control
from swarmscope.canvas.backdrop import warm_up
from swarmscope.canvas.learner import is_learning
from swarmscope.jobs import LatestJob
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.project import Project

_TITLE = "Previewing the settings"


def _look(project: Project, frame: int, control: Control) -> tuple[FrameMasks, dict[str, Any]]:
    warm_up()
    return Previewing(project).preview(frame, control)


class Preview(QObject):
    """Runs in the background for as long as the layout does not reflect the settings."""

    changed = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._job = LatestJob(session.jobs, _TITLE, self._fail)
        self._asked: tuple[object, ...] | None = None
        self._answered: tuple[object, ...] | None = None
        self._found: tuple[int, FrameMasks] | None = None
        self._problem = ""
        self._control = Control()
        # A moment's delay, so that footage which is opened only to be analysed is not previewed first.
        soon = QTimer(self, singleShot=True, interval=0)
        soon.timeout.connect(self._refresh)
        for signal in (
            session.project_opened,
            session.frame_changed,
            session.changed,
            session.job_changed,
            session.layers.changed,
        ):
            signal.connect(lambda *_: soon.start())
        session.project_opened.connect(self._forget)
        session.updater.analysed.connect(lambda: session.set_preview_estimates({}))

    def masks(self, frame: int) -> FrameMasks | None:
        return self._found[1] if self._found is not None and self._found[0] == frame else None

    def note(self, frame: int) -> str:
        """A line for the legend; none if there is no preview."""
        if self._asked is None:
            return ""
        if self._problem:
            return "No preview"
        masks = self.masks(frame)
        if masks is None or self._answered != self._asked:
            return "Preview: looking…"
        return f"Preview: {len(masks)} found in this frame"

    def _forget(self) -> None:
        self._asked, self._found, self._problem = None, None, ""

    def _wanted(self, project: Project) -> bool:
        session = self._session
        if not session.layers["preview"] or session.updater.analysing or not Previewing(project).differs:
            return False
        if is_learning(session) and Teacher(project).lessons.current is None:
            return False  # the network's first outlines are about to replace it
        return project.masks_path is None and project.footage_found

    def _refresh(self) -> None:
        project, frame, asked = self._session.project, self._session.frame, None
        if project is not None and self._wanted(project):
            asked = (Previewing(project).inputs(), frame)
        if asked == self._asked:
            return
        if asked is None or self._asked is None:
            self._found = None
            if not self._session.updater.analysing:  # until the analysis has its own
                self._session.set_preview_estimates({})
        if asked is None or self._asked is None or asked[0] != self._asked[0]:
            self._control.cancel()  # a slow look with the old settings must not hold up the new
            self._control = Control()
        self._asked = asked
        self.changed.emit()
        if project is not None and asked is not None:
            work = partial(_look, project, frame, self._control)
            self._job.request(work, partial(self._receive, asked, frame))

    def _receive(
        self, asked: tuple[object, ...], frame: int, found: tuple[FrameMasks, dict[str, Any]]
    ) -> None:
        if self._asked is not None:
            self._answered, self._found, self._problem = asked, (frame, found[0]), ""
            self._session.set_preview_estimates(found[1])
            self.changed.emit()

    def _fail(self, error: BaseException) -> None:
        repeated, self._problem, self._found = self._problem == repr(error), repr(error), None
        self.changed.emit()
        if not repeated:
            self._session.explain(_TITLE, SwarmError, error)
