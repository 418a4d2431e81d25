"""Keeps a project's results in step with its edits."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from swarmcore.runtime import Control
from swarmscope.jobs import Job, Jobs

if TYPE_CHECKING:
    from swarmcore.project import Project

# Idle time before each slower step. The fit itself follows an edit at once.
GROUPS_DELAY_MS = 500
REFIT_DELAY_MS = 5000
# Beyond this, a few edits cannot move the shared parameters, and a refit would rewrite much of a large file.
MOST_ROWS_REFITTED = 200_000


class Updater(QObject):
    """Runs one engine job at a time: the fit round the edits, then the groups, then the global parameters.

    The two slow steps give way as soon as there is a new edit. GUI thread only.
    """

    fitting = Signal()  # the fit is about to change
    fitted = Signal()  # it has followed the edits
    analysed = Signal()  # a full analysis has finished
    interrupted = Signal()  # one has been cancelled
    settled = Signal()  # a job has ended, however it did

    def __init__(self, jobs: Jobs, parent: QObject) -> None:
        super().__init__(parent)
        self.automatic = True
        self.job: Job | None = None
        self.analysing = False
        self.paused = False  # it holds from one job to the next, for as long as there is work
        self._jobs = jobs
        self._project: Project | None = None
        self._gives_way = self._displaced = False
        self._queued: Callable[[], None] | None = None
        self._idle = QTimer(self, singleShot=True)
        self._idle.timeout.connect(self._run_slow_step)

    @property
    def busy(self) -> bool:
        """Whether a job is running, or about to."""
        return self.job is not None or self._idle.isActive()

    def attach(self, project: Project | None) -> None:
        """Serve another project. The jobs of the last one must have been stopped."""
        self._project, self.job, self._queued, self.analysing = project, None, None, False
        self.paused = False
        self._idle.stop()

    def set_paused(self, paused: bool) -> None:
        """Hold the fit at the end of its sweep, or let it go on."""
        self.paused = paused
        if self.job is not None:
            (self.job.control.pause if paused else self.job.control.resume)()
        self._jobs.changed.emit()

    def set_automatic(self, automatic: bool) -> None:
        self.automatic = automatic
        self._idle.stop()
        self.follow()

    def follow(self) -> None:
        """Bring up to date whatever has become stale, if automatic reruns are on and it can be done."""
        project = self._project
        if project is None or not self.automatic or not project.analysed:
            return
        self._idle.stop()
        stale = project.stale
        if stale.features and not project.footage_found:  # shapes are measured in the picture
            return
        fit_is_stale = stale.features or stale.neighbours or stale.transformations
        if self.job is not None:
            self._queued = self._queued or self.follow
            if self._gives_way and (fit_is_stale or stale.behaviours):
                self._displace(self.job)
        elif fit_is_stale:
            self.fitting.emit()
            self._start(
                "Updating the fit", lambda control: project.update(control, groups=False), self.fitted.emit
            )
        elif stale.behaviours:
            self._start("Learning the behaviours", lambda control: project.update(control, groups=False))
        elif stale.groups or self._wants_refit(project):
            self._idle.start(GROUPS_DELAY_MS if stale.groups else REFIT_DELAY_MS)

    def analyse(self) -> None:
        """Do everything that is needed, the layout included."""
        self._request(
            "Analysing", lambda project, control: project.analyse(control, early=True), analysis=True
        )

    def rerun(self) -> None:
        """Find the layout again, keeping the edits."""
        self._request("Analysing", lambda project, control: project.rerun(control), analysis=True)

    def update(self) -> None:
        self._request("Updating", lambda project, control: project.update(control))

    def refit(self) -> None:
        self._request("Refitting the model", lambda project, control: project.refit(control))

    def cancel(self) -> None:
        """Stop, and stay stopped until the next edit or request."""
        self._queued, self.paused = None, False
        self._idle.stop()
        if self.job is not None:
            self.job.cancel()

    def _wants_refit(self, project: Project) -> bool:
        return project.stale.parameters and len(project.results().tracks) <= MOST_ROWS_REFITTED

    def _displace(self, job: Job) -> None:
        self._displaced = True
        job.cancel()

    def _request(
        self, title: str, work: Callable[[Project, Control], object], analysis: bool = False
    ) -> None:
        project = self._project
        if project is None or self.analysing:
            return
        self._idle.stop()
        if self.job is not None:
            self._queued = lambda: self._request(title, work, analysis)
            self._displace(self.job)
            return
        self.analysing = analysis
        if not analysis:
            self.fitting.emit()
        self._start(
            title, lambda control: work(project, control), (self.analysed if analysis else self.fitted).emit
        )

    def _run_slow_step(self) -> None:
        project = self._project
        if project is None or self.job is not None:
            return
        if project.stale.groups:
            self._start("Updating motion groups", project.update, gives_way=True)
        elif self._wants_refit(project):
            self._start("Refitting the model", project.refit, gives_way=True)
        self._end_pause_if_idle()

    def _end_pause_if_idle(self) -> None:
        if self.paused and not self.busy:
            self.set_paused(False)

    def _start(
        self,
        title: str,
        work: Callable[[Control], object],
        announce: Callable[[], object] | None = None,
        gives_way: bool = False,
    ) -> None:
        project = self._project
        assert project is not None
        stale_before = project.stale

        def run(control: Control) -> None:
            work(control)
            project.results()  # built here, so that the GUI thread finds them ready

        def end(succeeded: bool) -> None:
            stopped_by_user = not succeeded and not self._displaced
            interrupted = self.analysing and not succeeded and self.job is not None and self.job.cancelled
            queued, self._queued, self.job, self.analysing = self._queued, None, None, False
            self.settled.emit()
            if interrupted:
                self.interrupted.emit()
            if succeeded and announce:
                announce()
            if queued and not stopped_by_user:
                queued()
            elif succeeded and project.stale != stale_before:  # a step that achieves nothing is not repeated
                self.follow()
            self._end_pause_if_idle()

        self._gives_way, self._displaced = gives_way, False
        self.job = self._jobs.start(
            title, run, lambda _: end(True), on_stopped=lambda _: end(False), paused=self.paused
        )
        self._jobs.changed.emit()  # again, now that ``job`` is set
