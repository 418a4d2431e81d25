"""What is running, how far it has got, and the way to stop it."""

import math
import time

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QWidget

from swarmscope.jobs import Job, Jobs
from swarmscope.plaintext import plain_label

BAR_STEPS = 1000


def time_left_text(seconds: float) -> str:
    if seconds < 60:
        return f"{math.ceil(seconds)} s left"
    return f"{round(seconds / 60)} min left" if seconds < 5400 else f"{seconds / 3600:.1f} h left"


def progress_text(job: Job, now: float) -> str:
    if job.cancelled:
        return "Stopping…"
    stage = job.stage[:1].upper() + job.stage[1:] or job.title
    if job.control.paused:
        return f"{stage}: paused at the next sweep" if job.sweeps == 0 else f"Paused after sweep {job.sweeps}"
    seconds = job.seconds_left(now)
    return f"{stage}…" if seconds is None else f"{stage}: {time_left_text(seconds)}"


class ProgressStrip(QWidget):
    """Follows the newest job that is not quiet, and hides while there is none."""

    def __init__(self, *sources: Jobs) -> None:
        super().__init__()
        self._sources = sources
        self.label = plain_label(role="muted")
        self.bar = QProgressBar(textVisible=False, minimumWidth=110, maximumWidth=110)
        self.cancel = QPushButton("Cancel", focusPolicy=Qt.FocusPolicy.TabFocus)
        self.cancel.clicked.connect(self.cancel_job)
        self.row = QHBoxLayout(self, spacing=6)
        self.row.setContentsMargins(0, 0, 4, 0)
        for widget in (self.label, self.bar, self.cancel):
            self.row.addWidget(widget)
        for jobs in sources:
            jobs.changed.connect(self._refresh)
        self._refresh()

    @property
    def job(self) -> Job | None:
        return next((job for jobs in self._sources for job in reversed(jobs.running) if not job.quiet), None)

    def cancel_job(self) -> None:
        if (job := self.job) is not None:
            job.cancel()
            self._refresh()

    def _refresh(self) -> None:
        job = self.job
        self.setVisible(job is not None)
        if job is not None:
            text = progress_text(job, time.monotonic())
            self.label.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, 300))
            self.bar.setMaximum(BAR_STEPS if job.total or job.control.paused else 0)
            self.bar.setValue(BAR_STEPS * job.done // max(job.total, 1))
            self.cancel.setEnabled(not job.cancelled)
