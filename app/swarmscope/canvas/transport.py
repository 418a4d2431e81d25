"""Playing, stepping and scrubbing."""

import math
import re
import sys
from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker, QSize, Qt, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QComboBox, QSizePolicy, QSlider, QSpinBox, QStyle, QToolBar

from swarmcore.core import Array, time_stamp
from swarmscope.actions import Actions
from swarmscope.canvas.view import ZOOM_PER_NOTCH, Canvas
from swarmscope.common import theme
from swarmscope.common.widgets import plain_label

SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)
WATCHABLE_RATES = (7.0, 60.0)  # time-lapse and high-speed footage plays within these frames a second
MOST_TICKS = 40.0  # a second; past that, frames are skipped


class Scrubber(QSlider):
    """A slider that jumps to a click."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        handle = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength, None, self)
        place = round(event.position().x() - handle / 2)
        self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), place, self.width() - handle))


class Transport(QToolBar):
    """The bar under the canvas."""

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(iconSize=QSize(18, 18))
        self._canvas, self._session = canvas, canvas.session
        self._timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._advance)
        self._stride = 1
        self._add_actions(actions)
        self._play = canvas.play_action = actions["play.toggle"]
        self._play.setAutoRepeat(False)

        self.slider = Scrubber(Qt.Orientation.Horizontal)
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.slider.valueChanged.connect(self._session.set_frame)
        self.number = QSpinBox()
        self.number.setKeyboardTracking(False)
        self.number.setToolTip("Frame, counted from 0")
        self.number.setButtonSymbols(QSpinBox.ButtonSymbols.NoButtons)
        self.number.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.number.valueChanged.connect(self._session.set_frame)
        self.number.editingFinished.connect(canvas.setFocus)
        self._time, self._zoom = plain_label(role="muted"), plain_label(role="muted")
        self._zoom.setMinimumWidth(self.fontMetrics().horizontalAdvance("6400% "))
        self._zoom.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._speed = QComboBox()
        self._speed.setToolTip("Playing speed")
        self._speed.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._speed.addItems([f"{speed:g}×" for speed in SPEEDS])
        self._speed.setCurrentIndex(SPEEDS.index(1.0))
        self._speed.currentIndexChanged.connect(self._set_pace)

        self.addActions([actions[id] for id in ("play.previous", "play.toggle", "play.next")])
        for widget in (self.slider, self.number, self._time, self._speed):
            self.addWidget(widget)
        self.addSeparator()
        self.addAction(actions["zoom.out"])
        self.addWidget(self._zoom)
        self.addActions([actions["zoom.in"], actions["zoom.fit"]])

        self._session.project_opened.connect(self._reset)
        self._session.frame_changed.connect(self._show_frame)
        self._session.changed.connect(self._show_frame)
        self._session.zoom_wanted.connect(self.stop)
        canvas.pressed.connect(self.stop)
        canvas.zoomed.connect(lambda: self._zoom.setText(f"{canvas.view.zoom:.0%}"))

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    def toggle(self) -> None:
        if self.playing:
            self.stop()
        else:
            self._set_pace()
            self._timer.start()
            self._play.setIcon(theme.icon("pause"))

    def stop(self) -> None:
        if self.playing:
            self._timer.stop()
            self._play.setIcon(theme.icon("play"))

    def step(self, frames: int) -> None:
        self.stop()
        self._session.set_frame(self._session.frame + frames)

    def _add_actions(self, actions: Actions) -> None:
        canvas, session, go, zoom = self._canvas, self._session, "View/Go", "View/Zoom"
        actions.add("play.toggle", "Play or pause", self.toggle, "Space", "play", go,
                    tip="Hold the key and drag to pan. Marked frames play in a loop.")  # fmt: skip
        for id, text, frames, keys, icon in (
            ("next", "Next frame", 1, "Right", "chevron-right"),
            ("previous", "Previous frame", -1, "Left", "chevron-left"),
            ("forward", "Ten frames on", 10, "Shift+Right", None),
            ("back", "Ten frames back", -10, "Shift+Left", None),
            ("first", "First frame", -sys.maxsize, "Home", None),
            ("last", "Last frame", sys.maxsize, "End", None),
        ):
            actions.add(f"play.{id}", text, partial(self.step, frames), keys, icon, go)
        closer = ZOOM_PER_NOTCH**2
        actions.add("zoom.in", "Zoom in", lambda: canvas.zoom_by(closer), "+", "magnify-plus-outline", zoom)
        actions.add(
            "zoom.out", "Zoom out", lambda: canvas.zoom_by(1 / closer), "-", "magnify-minus-outline", zoom
        )
        actions.add("zoom.fit", "Whole picture", canvas.fit, "0", "fit-to-screen-outline", zoom)
        actions.add("zoom.selection", "Zoom to selection", lambda: canvas.zoom_to(session.selection), "Z",
                    menu=zoom, needs=lambda: session.selection)  # fmt: skip

    def _reset(self) -> None:
        self.stop()
        if (project := self._session.project) is not None:
            for widget in (self.slider, self.number):
                with QSignalBlocker(widget):
                    widget.setMaximum(project.frame_count - 1)
            self.number.setPrefix("Frame ")
            self.number.setSuffix(f" / {project.frame_count - 1}")
            self._show_frame()

    def _clock(self) -> Array | None:
        """The time of each frame in seconds, if the footage has times."""
        project = self._session.project
        if project is None:
            return None
        results = self._session.results or project.results()
        return results.times if results.units.timed else None

    def _show_frame(self) -> None:
        for widget in (self.slider, self.number):
            with QSignalBlocker(widget):
                widget.setValue(self._session.frame)
        times = self._clock()
        self._time.setText("" if times is None else f" {time_stamp(times, self._session.frame)} ")
        # Wide enough for any frame's. A label that may change size has the whole window laid out anew.
        widest = "" if times is None else re.sub(r"(?<= )\d(?!\d)", "00", time_stamp(times, -1)) + "   "
        metrics = self._time.fontMetrics()
        width = max(map(metrics.horizontalAdvance, (widest, self._time.text())))
        self._time.setFixedSize(width, metrics.height())

    def _set_pace(self) -> None:
        times = self._clock()
        rate = 10.0 if times is None or len(times) < 2 else 1 / np.median(np.diff(times))
        rate = float(np.clip(rate, *WATCHABLE_RATES)) * SPEEDS[self._speed.currentIndex()]
        self._stride = math.ceil(rate / MOST_TICKS)
        self._timer.setInterval(round(1000 * self._stride / rate))

    def _advance(self) -> None:
        session = self._session
        if session.project is None or not self._canvas.loader.current:
            return
        span = session.frame_span
        frames = span if span and len(span) > 1 else range(session.project.frame_count)
        following = session.frame + self._stride
        session.set_frame(following if following in frames else frames.start)
