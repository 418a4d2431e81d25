"""What is running, how far it has got, and the way to stop it."""

import math
import time

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QSizePolicy, QWidget

from swarmcore.wording import duration
from swarmscope.jobs import Job, Jobs
from swarmscope.plaintext import plain_label

BAR_STEPS = 1000
BLINK_SECONDS = 0.25  # a job that is over sooner is not shown at all


def time_left_text(seconds: float) -> str:
    step = 1 if seconds < 60 else 60 if seconds < 3600 else 360  # a forecast is no finer
    return f"{duration(math.ceil(seconds / step) * step)} left"


def progress_text(job: Job, now: float) -> str:
    if job.cancelled:
        return "Stopping…"
    stage = job.stage[:1].upper() + job.stage[1:] or job.title
    if job.control.paused:
        return f"{stage}: paused at the next sweep" if job.sweeps == 0 else f"Paused after sweep {job.sweeps}"
    seconds = job.seconds_left(now)
    return f"{stage}…" if seconds is None else f"{stage}… {time_left_text(seconds)}"


class ProgressStrip(QWidget):
    """Follows the newest job that is not quiet, and hides while there is none."""

    def __init__(self, *sources: Jobs) -> None:
        super().__init__()
        self._sources = sources
        self.label = plain_label(role="muted")
        self.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.label.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setMinimumWidth(110)
        self.bar.setMaximumWidth(110)
        self.cancel = QPushButton("Cancel")
        self.cancel.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.cancel.clicked.connect(self.cancel_job)
        self.row = QHBoxLayout(self)
        self.row.setSpacing(6)
        self.row.setContentsMargins(0, 0, 4, 0)
        self.row.addWidget(self.label, 1)
        self.row.addWidget(self.bar)
        self.row.addWidget(self.cancel)
        self._clock = QTimer(self, singleShot=True, interval=round(1000 * BLINK_SECONDS))
        self._clock.timeout.connect(self._refresh)
        for jobs in sources:
            jobs.changed.connect(self._refresh)
        self._refresh()

    @property
    def job(self) -> Job | None:
        return next((jobs.shown for jobs in self._sources if jobs.shown), None)

    def cancel_job(self) -> None:
        if (job := self.job) is not None:
            job.cancel()
            self._refresh()

    def _refresh(self) -> None:
        job, now = self.job, time.monotonic()
        self.setVisible(job is not None and (self.isVisible() or now - job.began >= BLINK_SECONDS))
        if job is not None:
            self._clock.start()
            self.label.setText(progress_text(job, now))
            share = job.share_done(now)
            self.bar.setUpdatesEnabled(False)  # or the bar would have the whole window painted at once
            self.bar.setMaximum(0 if share is None and not job.control.paused else BAR_STEPS)
            self.bar.setValue(round(BAR_STEPS * (share or 0)))
            self.bar.setUpdatesEnabled(True)
            self.cancel.setEnabled(not job.cancelled)
