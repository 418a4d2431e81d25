"""Loops a question's moment, above each of its elements before and after."""

from __future__ import annotations

from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QHideEvent, QImage, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from swarmscope.canvas.marks import tag
from swarmscope.common import theme
from swarmscope.common.widgets import to_image
from swarmscope.correct.review.moments import FILM_SIZE, Moment
from swarmscope.session import Session

_FRAME_MS = 110
_REST = 4  # ticks on the last frame, so that the loop is not taken for a jump
_FILM_HEIGHT, _PORTRAIT, _GAP = 180, 68, 4  # logical pixels
_CENTRED = Qt.AlignmentFlag.AlignCenter


class MomentView(QWidget):
    """It has its own clock, so the main picture stays on the frame that an edit by hand needs."""

    def __init__(self, session: Session) -> None:
        super().__init__(accessibleName="The moment in question")
        self._session = session
        self.moment: Moment | None = None
        self._film: list[QImage] = []
        self._tick = 0
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._advance)
        self.setFixedHeight(_FILM_HEIGHT + _PORTRAIT + self.fontMetrics().height() + 2 * _GAP)

    @property
    def frame(self) -> int | None:
        """The one on show."""
        return self.moment.film[self._place][0] if self.moment else None

    @property
    def _place(self) -> int:
        return min(self._tick, len(self._film) - 1)

    def show_moment(self, moment: Moment | None) -> None:
        if moment is not self.moment:
            if not (moment and self.moment and moment.question.frames == self.moment.question.frames):
                self._tick = 0
            self.moment, self._film = moment, [to_image(each) for _, each in moment.film] if moment else []
            self.update()

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.fillRect(0, 0, self.width(), _FILM_HEIGHT, QColor(theme.colours().canvas))
            if self.moment is not None:
                self._draw_film(painter, self.moment)
                self._draw_portraits(painter, self.moment)

    def _draw_film(self, painter: QPainter, moment: Moment) -> None:
        zoom = min(self.width() / FILM_SIZE[0], _FILM_HEIGHT / FILM_SIZE[1])
        width, height = (zoom * side for side in FILM_SIZE)
        screen = QRectF((self.width() - width) / 2, (_FILM_HEIGHT - height) / 2, width, height)
        painter.drawImage(screen, self._film[self._place])
        number = moment.film[self._place][0]
        side = "before" if number < moment.question.frame else "after"
        painter.drawPixmap(
            int(screen.left()) + 4, 4, tag(f"Frame {number}, {side}", self.devicePixelRatioF())
        )

    def _draw_portraits(self, painter: QPainter, moment: Moment) -> None:
        question, line, half = moment.question, self.fontMetrics().height(), self.width() / 2
        side = min(_PORTRAIT, half / 2 - 2 * _GAP)
        sides = (("Before", question.before, moment.before), ("After", question.after, moment.after))
        for column, (title, glimpses, pictures) in enumerate(sides):
            shown = sorted(zip(glimpses, pictures, strict=True), key=lambda pair: pair[0].element)[:2]
            heading = QRectF(column * half, _FILM_HEIGHT + _GAP, half, line)
            painter.drawText(
                heading, _CENTRED, title if shown or not question.elements else f"{title}: not seen"
            )
            left = heading.center().x() - (len(shown) * (side + _GAP) - _GAP) / 2
            for place, (glimpse, picture) in enumerate(shown):
                tile = QRectF(left + place * (side + _GAP), heading.bottom() + _GAP, side, side)
                painter.drawImage(tile, to_image(picture))
                painter.setClipRect(tile)
                painter.drawPixmap(
                    tile.topLeft(), tag(self._session.name(glimpse.element), self.devicePixelRatioF())
                )
                painter.setClipping(False)

    def _advance(self) -> None:
        if self._film:
            self._tick = (self._tick + 1) % (len(self._film) + _REST)
            self.update()
