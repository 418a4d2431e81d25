"""A study's own window, which runs it in the background."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, Qt, QTimer, QUrl, Signal
from PySide6.QtGui import QCloseEvent, QDesktopServices, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QPlainTextEdit, QTabWidget, QVBoxLayout, QWidget

from swarmcore.core import Cancelled, SwarmError, counted
from swarmcore.runtime import Control
from swarmcore.study import Standing, Study, StudyClip
from swarmscope.common.files import dropped_paths
from swarmscope.common.prompts import tell
from swarmscope.common.widgets import button, named, plain_label, row
from swarmscope.jobs import Job, Jobs, LatestJob
from swarmscope.session import Session
from swarmscope.window.documents import Documents
from swarmscope.window.status import ProgressStrip
from swarmscope.window.study.results import ResultsPage
from swarmscope.window.study.videos import VideosPage

if TYPE_CHECKING:
    from swarmcore.study import Report

REFRESH_DELAY_MS = 200


class StudyWindow(QWidget):
    closed = Signal()

    def __init__(self, study: Study, main: QWidget, session: Session, documents: Documents) -> None:
        super().__init__(None, Qt.WindowType.Window)
        self.study, self._main, self._session, self._documents = study, main, session, documents
        self.jobs = Jobs(self)
        self.job: Job | None = None
        self._once_closed: list[StudyClip] | None = None  # a run that waits for the main window to let go
        self._looking = LatestJob(self.jobs, "Looking at the study", lambda error: self._say(str(error)))
        self.videos, self.results = VideosPage(study), ResultsPage(study, self.jobs)
        self.methods = named(QPlainTextEdit(readOnly=True), "Methods")
        self.methods.setPlaceholderText(
            "Once the study has run, a paragraph for your paper's methods is here."
        )
        self.tabs = QTabWidget()
        for page, title in ((self.videos, "Videos"), (self.results, "Results"), (self.methods, "Methods")):
            self.tabs.addTab(page, title)
        self.status = plain_label(role="muted", wrap=True)
        self.run = button(
            "Run", self.start, "Analyse what is new or has changed, and compare the conditions."
        )
        self.run.setProperty("role", "primary")
        self.run.setMinimumWidth(110)
        tables = button(
            "Show the tables", self._show_folder, "The study's folder, with its CSV files and figures."
        )
        progress = ProgressStrip(self.jobs)
        progress.setMinimumWidth(400)
        column = QVBoxLayout(self)
        column.addWidget(self.tabs, 1)
        column.addLayout(row(tables, self.status, progress, self.run, stretch=self.status))
        self._refreshing = QTimer(self, singleShot=True, interval=REFRESH_DELAY_MS)
        self._refreshing.timeout.connect(self.videos.refresh)

        self.jobs.failed.connect(self._report)
        self.videos.changed.connect(self._outdate)
        self.videos.open_wanted.connect(self._open)
        self.videos.run_wanted.connect(self.start)
        self.results.changed.connect(self.start)
        self.results.saved.connect(lambda name: self._say(f"Saved {name}."))
        self.tabs.currentChanged.connect(self._catch_up)
        session.project_opened.connect(self._follow_project)
        self.setAcceptDrops(True)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"{study.folder.name} – Swarmscope")
        screen = main.screen().availableGeometry()
        self.resize(min(1240, screen.width() - 40), min(720, screen.height() - 60))
        self._look()

    def start(self, afresh: Sequence[StudyClip] = ()) -> None:
        if self.job is not None:
            return
        project = self._session.project
        if project is not None and project.path.resolve().parent == self.study.folder / "projects":
            self._once_closed = list(afresh)  # only one program at a time can write to a project
            self._documents.close_project()
            return

        def work(control: Control) -> Report:
            return self.study.run(
                control, afresh=afresh, on_clip=lambda *at: self.jobs.post(partial(self._note, *at))
            )

        self.job = self.jobs.start("Running the study", work, self._finish, on_stopped=self._stop)
        self.results.show_report(None)
        self.results.notice.setText("The study is running.")
        self._set_busy(True)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self._look()  # a video may have been corrected in the main window

    def closeEvent(self, event: QCloseEvent) -> None:
        """What has been analysed is kept, and the rest resumes at the next run."""
        self.jobs.stop_all()
        self.closed.emit()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dropped_paths(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.tabs.setCurrentWidget(self.videos)
        self.videos.take(dropped_paths(event.mimeData()))

    def _follow_project(self) -> None:
        afresh, self._once_closed = self._once_closed, None
        if afresh is not None:
            self.start(afresh)

    def _catch_up(self) -> None:
        """Comparing again needs no analysis, so it is not waited for."""
        states = {standing.state for standing in self.videos.standings.values()}
        if (
            self.tabs.currentWidget() is not self.videos
            and self.results.report is None
            and states == {"done"}
        ):
            self.start()

    def _note(self, clip: StudyClip, stage: str, done: int, total: int) -> None:
        if stage:
            self.videos.progress[clip] = f"{stage} {100 * done // max(total, 1)}%"
        else:
            self.videos.progress.pop(clip, None)
            self._look()
        if not self._refreshing.isActive():
            self._refreshing.start()

    def _look(self) -> None:
        self.run.setEnabled(self.job is None and bool(self.study.plan.rows))
        self._looking.request(self.study.standings, self._show_standings)

    def _show_standings(self, standings: dict[StudyClip, Standing]) -> None:
        if self.results.report is not None and not self.results.report.current:
            self.results.show_report(None)
            self.methods.clear()
        self.videos.standings = standings
        self.videos.refresh()
        self.run.setText("Update" if any(standing.record for standing in standings.values()) else "Run")

    def _outdate(self) -> None:
        self.results.show_report(None)
        self.methods.clear()
        self._look()

    def _set_busy(self, busy: bool) -> None:
        self.videos.set_busy(busy)
        self._say("")
        self._look()

    def _finish(self, report: Report) -> None:
        self.job = None
        self._set_busy(False)
        if (report.plan.rows, report.reference) != (self.study.plan.rows, self.study.reference):
            self.start()  # a condition was typed in its last moments
            return
        self.results.show_report(report)
        self.methods.setPlainText(report.methods)
        self._say(
            f"{counted(len(report.records), 'video')} measured. The tables and figures are in the folder."
        )
        if len(report.conditions) > 1 and not report.problems and self.tabs.currentWidget() is self.videos:
            self.tabs.setCurrentWidget(self.results)

    def _stop(self, error: BaseException) -> None:
        self.job = None
        self._set_busy(False)
        self.results.show_report(None)
        self._say("Stopped. What was done is kept." if isinstance(error, Cancelled) else "")

    def _report(self, title: str, error: BaseException) -> None:
        if isinstance(error, SwarmError):
            tell(self, title, str(error))
        else:
            self._session.failed.emit(title, error)

    def _open(self, clip: StudyClip) -> None:
        def show(path: Path) -> None:
            self._documents.open(path)
            self._main.raise_()
            self._main.activateWindow()

        self.jobs.start(f"Opening {clip.footage.name}", lambda _: self.study.project_path(clip), show)

    def _show_folder(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self.study.folder))

    def _say(self, text: str) -> None:
        self.status.setText(text)
