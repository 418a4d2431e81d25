"""A picture as large as fits, and a video that loops in one."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QRect, Qt, QTimer
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from swarmcore.media import Footage
from swarmscope.common.widgets import to_image
from swarmscope.jobs import LatestJob
from swarmscope.session import Session


class Page(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.image.isNull():
            place = QRect(
                self.rect().topLeft(),
                self.image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio),
            )
            place.moveCenter(self.rect().center())
            size, smooth = place.size() * self.devicePixelRatio(), Qt.TransformationMode.SmoothTransformation
            with QPainter(self) as painter:
                painter.drawImage(place, self.image.scaled(size, mode=smooth))


class Player(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._footage: Footage | None = None
        self._frame = 0
        self._job = LatestJob(session.jobs, "Playing the video", lambda _: self._timer.stop())
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._advance)

    def play(self, video: Path | None) -> None:
        """None stops it, and lets go of the file."""
        from swarmcore.media import open_footage

        self._timer.stop()
        if self._footage is not None:
            self._footage.close()
        self._footage, self._frame = open_footage(video) if video else None, 0
        if self._footage is not None:
            self._timer.start(int(min(max(1000 * self._footage.times[1], 20), 200)))

    def _advance(self) -> None:
        if (footage := self._footage) is None or self._job.busy:
            return
        frame, self._frame = self._frame, (self._frame + 1) % len(footage)

        def show(image: QImage) -> None:
            if footage is self._footage:  # or else the dialog may be gone
                self.image = image
                self.update()
            else:
                footage.close()

        self._job.request(lambda: to_image(footage.frame(frame)), show)
