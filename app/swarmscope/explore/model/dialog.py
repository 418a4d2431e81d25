"""A dialog that runs one long trial of the model in the background and shows what it found."""

from collections.abc import Callable
from typing import Generic, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QProgressBar, QPushButton, QVBoxLayout, QWidget

from swarmcore.core import Cancelled, SwarmError
from swarmcore.runtime import Control
from swarmscope.common.widgets import button, plain_label, row
from swarmscope.jobs import Job
from swarmscope.session import Session

T = TypeVar("T")


class TrialDialog(QDialog, Generic[T]):
    """Subclasses fill ``options`` and ``findings``, and define ``work`` and ``present``."""

    def __init__(self, parent: QWidget, session: Session, title: str, explanation: str) -> None:
        super().__init__(parent)
        self.session, self._title = session, title
        self.outcome: T | None = None
        self._job: Job | None = None
        self._savers: list[QPushButton] = []
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.run = button("Run", self.start_or_stop)
        self.run.setProperty("role", "primary")
        self.run.setDefault(True)
        self.status = plain_label(wrap=True)
        self._progress = QProgressBar(textVisible=False)
        self._progress.hide()
        self.options, self.findings = row(None, self.run), QVBoxLayout()
        self._buttons = row(None, button("Close", self.reject))
        self.column = layout = QVBoxLayout(self)
        layout.setSpacing(10)
        layout.addWidget(plain_label(explanation, "muted", wrap=True))
        layout.addLayout(self.options)
        layout.addWidget(self._progress)
        layout.addWidget(self.status)
        layout.addLayout(self.findings, 1)
        layout.addLayout(self._buttons)
        session.job_changed.connect(self._show_progress)
        session.project_opened.connect(self.reject)

    @property
    def running(self) -> bool:
        return self._job is not None

    def work(self) -> Callable[[Control], T]:
        """What to run on a worker, with the options as they now stand."""
        raise NotImplementedError

    def present(self, outcome: T) -> str:
        """Show the findings, and return them in a sentence."""
        raise NotImplementedError

    def add_option(self, label: str, widget: QWidget) -> None:
        place = self.options.count() - 2
        self.options.insertWidget(place, plain_label(label))
        self.options.insertWidget(place + 1, widget)

    def add_saver(self, text: str, save: Callable[[T], object]) -> QPushButton:
        saver = button(text, lambda: self.outcome is not None and save(self.outcome))
        saver.setEnabled(False)
        self._buttons.insertWidget(len(self._savers), saver)
        self._savers.append(saver)
        return saver

    def forget(self) -> None:
        self.outcome = None
        for saver in self._savers:
            saver.setEnabled(False)

    def start_or_stop(self) -> None:
        if self._job is not None:
            self._job.cancel()
            return
        self._job = self.session.run_task(
            self._title, self.work(), self._finish, on_stopped=self._stop, on_error=self._report
        )
        self.run.setText("Stop")
        self._progress.show()
        self._show_progress()

    def done(self, result: int) -> None:
        job, self._job = self._job, None
        if job is not None:
            job.cancel()
        super().done(result)

    def _show_progress(self) -> None:
        if (job := self._job) is not None:
            self.status.setText(f"{job.stage or 'Starting'}…")
            self._progress.setRange(0, job.total)
            self._progress.setValue(job.done)

    def _finish(self, outcome: T) -> None:
        self.outcome = outcome
        self._rest(self.present(outcome))
        for saver in self._savers:
            saver.setEnabled(True)

    def _stop(self, error: BaseException) -> None:
        if self._job is not None:  # or else the dialog has been closed, and its widgets are gone
            self._rest("Stopped." if isinstance(error, Cancelled) else str(error))

    def _report(self, error: BaseException) -> None:
        if not isinstance(error, SwarmError):
            self.session.failed.emit(self._title, error)

    def _rest(self, status: str) -> None:
        self._job = None
        self.run.setText("Run")
        self._progress.hide()
        self.status.setText(status)
