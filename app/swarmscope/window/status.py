"""The status bar: what is running, what is in the frame, and what is out of date."""

from __future__ import annotations

import math
import time
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QStatusBar,
    QWidget,
)

from swarmcore.core import counted, duration
from swarmscope.canvas.view import Canvas
from swarmscope.common import theme
from swarmscope.common.widgets import plain_label
from swarmscope.jobs import Job, Jobs

if TYPE_CHECKING:
    from swarmcore.project import Stale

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
        return f"{stage}: paused at the next round" if job.sweeps == 0 else f"Paused after round {job.sweeps}"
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
        self.bar.setFixedWidth(64)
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
            text, middle = progress_text(job, now), Qt.TextElideMode.ElideMiddle
            self.label.setText(self.label.fontMetrics().elidedText(text, middle, self.label.width()))
            share = job.share_done(now)
            self.bar.setUpdatesEnabled(False)  # or the bar would have the whole window painted at once
            self.bar.setMaximum(0 if share is None and not job.control.paused else BAR_STEPS)
            self.bar.setValue(round(BAR_STEPS * (share or 0)))
            self.bar.setUpdatesEnabled(True)
            self.cancel.setEnabled(not job.cancelled)


def describe_stale(stale: Stale) -> str:
    parts = ["elements"] * stale.layout
    for name, frames in (
        ("shapes", stale.features),
        ("neighbours", stale.neighbours),
        ("motion", stale.transformations),
    ):
        if frames:
            parts.append(f"{name} ({counted(len(frames), 'frame')})")
    parts += ["groups"] * stale.groups + ["behaviours"] * stale.behaviours
    return "Out of date: " + ", ".join(parts) if parts else "Up to date"


class StatusBar(QStatusBar):
    def __init__(self, canvas: Canvas) -> None:
        super().__init__(sizeGripEnabled=False)
        self._canvas, self._session = canvas, canvas.session
        self.contents, self.stale = plain_label(role="muted"), plain_label(role="muted")
        self.contents.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setContentsMargins(6, 0, 6, 0)
        self.addWidget(self.contents, 1)
        self.addPermanentWidget(self.stale)
        self.stale.setMinimumWidth(1)  # a long text must not widen the window
        self.stale.setIndent(16)
        self.setFixedHeight(self.fontMetrics().height() + 10)

        canvas.loader.loaded.connect(self._show_contents)
        canvas.pointed.connect(self._show_contents)
        for signal in (self._session.project_opened, self._session.changed, self._session.job_changed):
            signal.connect(self._show_stale)

    def _show_contents(self) -> None:
        scene, pointer, parts = self._canvas.scene, self._canvas.pointer, []
        if scene is not None:
            height, width = scene.masks.shape
            parts.append(f"{width} × {height} px")
            if self._session.results is not None or len(scene.masks):
                parts.append(f"{counted(len(scene.masks), 'element')} in this frame")
            if pointer is not None and pointer.inside(scene.masks.shape):
                parts.append("x {}, y {}".format(*pointer.pixel))
                if element := scene.masks.id_at(*pointer.pixel):
                    parts.append(f"element {self._session.name(element)}")
        self.contents.setText("  ·  ".join(parts))

    def _show_stale(self) -> None:
        stale, updater = self._session.stale, self._session.updater
        if self._session.project is None or updater.analysing:  # the progress bar speaks for an analysis
            self.stale.clear()
        else:
            self.stale.setText("Not analysed yet" if stale is None else describe_stale(stale))
        theme.set_role(self.stale, "warning" if stale else "muted")
