"""Values that panels derive from the project, off the GUI thread and only when somebody looks."""

from __future__ import annotations

from collections.abc import Callable, Set
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal
from shiboken6 import isValid

from swarmcore.core import SwarmError
from swarmcore.project import Change
from swarmscope.jobs import Job
from swarmscope.session import Session

T = TypeVar("T")

# The kinds of change that bear on a value.
TRACKS = frozenset({"masks", "identities", "notes", "settings", "fit", "groups"})
EVERYTHING = TRACKS | {"weights", "history"}
PATIENCE_MS = 400


class Computed(QObject, Generic[T]):
    """The latest value of ``work(source, *arguments, control)``, where the source is the session's results.

    ``get`` never waits: it returns what there is and starts a job if that is out of date. One job runs at a
    time, so an older result cannot replace a newer one. A ``slow`` value lets a run of edits finish first,
    and gives way to the next. With ``from_project`` the source is the project, analysed or not.
    GUI thread only.
    """

    changed = Signal()  # call ``get`` again

    def __init__(
        self,
        session: Session,
        parent: QObject,
        title: str,
        work: Callable[..., T],
        *,
        kinds: Set[str] = TRACKS,
        slow: bool = False,
        from_project: bool = False,
    ) -> None:
        super().__init__(parent)
        self.problem = ""  # why there is no value, for the user
        self._session, self._title, self._work = session, title, work
        self._kinds, self._slow, self._from_project = kinds, slow, from_project
        self._value: T | None = None
        self._arguments: tuple[Any, ...] = ()
        self._outdated = True
        self._job: Job | None = None
        self._patience = QTimer(self, singleShot=True, interval=PATIENCE_MS)
        self._patience.timeout.connect(self.changed)
        session.project_opened.connect(self._forget)
        session.changed.connect(self._note_change)

    @property
    def current(self) -> bool:
        """Whether ``get`` gives the value for the project as it now is."""
        return not self._outdated and self._job is None

    def get(self, *arguments: Any) -> T | None:
        if arguments != self._arguments:
            self._arguments = arguments
            self._outdate()
        if self._outdated and self._job is None and not self._patience.isActive():
            if self._awaits_fit():
                self._patience.start()
            else:
                self._start()
        return self._value

    def _awaits_fit(self) -> bool:
        """A slow value that the running fit is about to outdate is not worth beginning."""
        session, updater = self._session, self._session.updater
        if not self._slow or self._value is None or "fit" not in self._kinds or updater.analysing:
            return False
        return bool(updater.job and session.stale and session.stale.transformations)

    def _start(self) -> None:
        source = self._session.project if self._from_project else self._session.results
        if source is None:
            self._value = None
            return
        work, arguments, self._outdated = self._work, self._arguments, False
        self._job = self._session.run_task(
            self._title,
            lambda control: work(source, *arguments, control),
            self._accept,
            quiet=True,
            on_stopped=self._note_stop,
            on_error=self._report,
        )

    def _accept(self, value: T | None, problem: str = "") -> None:
        self._job, self._value, self.problem = None, value, problem
        self._announce()

    def _note_stop(self, _error: BaseException) -> None:
        if self._job is not None and self._job.cancelled:
            self._job, self._outdated = None, True
            self._announce()

    def _announce(self) -> None:
        if isValid(self):  # a job can outlive the dialog that asked for it
            self.changed.emit()

    def _report(self, error: BaseException) -> None:
        self._accept(None, str(error) if isinstance(error, SwarmError) else f"{self._title} failed.")
        if not isinstance(error, SwarmError):
            self._session.failed.emit(self._title, error)

    def _note_change(self, change: Change) -> None:
        if self._kinds & change.kinds:
            self._outdate()
            if self._slow and self._value is not None:
                self._patience.start()
            self.changed.emit()

    def _outdate(self) -> None:
        self._outdated = True
        if self._slow and self._job is not None:
            self._job.cancel()

    def _forget(self) -> None:
        self._patience.stop()
        self._outdated = True
        self._accept(None)  # the session has dropped the jobs of the last project
