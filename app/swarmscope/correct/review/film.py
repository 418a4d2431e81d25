"""Loops a question's moment, above a gallery of each of its elements on either side."""

from __future__ import annotations

from PySide6.QtCore import QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QHideEvent, QImage, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from swarmscope.canvas.marks import tag
from swarmscope.common import theme
from swarmscope.common.widgets import to_image
from swarmscope.correct.review.moments import FILM_SIZE, GALLERY, PORTRAIT, Moment
from swarmscope.session import Session

_FRAME_MS = 110
_REST = 4  # ticks on the last frame, so that the loop is not taken for a jump
_LEAST_FILM, _PORTRAIT, _GAP = 150, 60, 3  # logical pixels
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
        self._gallery_height = 2 * (_PORTRAIT + _GAP) + self.fontMetrics().height() + _GAP
        self.setMinimumHeight(_LEAST_FILM + self._gallery_height)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(FILM_SIZE[0] // 2, FILM_SIZE[1] + self._gallery_height)

    @property
    def _film_height(self) -> int:
        return self.height() - self._gallery_height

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
            painter.fillRect(0, 0, self.width(), self._film_height, QColor(theme.colours().canvas))
            if self.moment is not None:
                self._draw_film(painter, self.moment)
                self._draw_portraits(painter, self.moment)

    def _draw_film(self, painter: QPainter, moment: Moment) -> None:
        # The film has room round what happens, which may be cropped to fill the space.
        fits = self.width() / FILM_SIZE[0], self._film_height / FILM_SIZE[1]
        width, height = (min(max(fits), 1.3 * min(fits)) * side for side in FILM_SIZE)
        screen = QRectF((self.width() - width) / 2, (self._film_height - height) / 2, width, height)
        painter.setClipRect(0, 0, self.width(), self._film_height)
        painter.drawImage(screen, self._film[self._place])
        painter.setClipping(False)
        number = moment.film[self._place][0]
        side = "before" if number < moment.question.frame else "after"
        painter.drawPixmap(4, 4, tag(f"Frame {number}, {side}", self.devicePixelRatioF()))

    def _draw_portraits(self, painter: QPainter, moment: Moment) -> None:
        """A row for each element, so that a mix-up shows as rows that change places."""
        question, line, half = moment.question, self.fontMetrics().height(), self.width() / 2
        width = min(_PORTRAIT * PORTRAIT[0] / PORTRAIT[1], (half - 3 * _GAP) / GALLERY - 1)
        elements = sorted({glimpse.element for glimpse in question.before[:2] + question.after[:2]})
        sides = (("Before", question.before, moment.before), ("After", question.after, moment.after))
        for column, (title, glimpses, galleries) in enumerate(sides):
            heading = QRectF(column * half, self._film_height + _GAP, half, line)
            painter.drawText(
                heading, _CENTRED, title if glimpses or not question.elements else f"{title}: not seen"
            )
            for place, (glimpse, gallery) in enumerate(zip(glimpses, galleries, strict=False)):
                row = elements.index(glimpse.element) if len(elements) <= 2 else place
                left, top = (
                    heading.center().x() - len(gallery) * (width + 1) / 2,
                    heading.bottom() + row * (_PORTRAIT + _GAP),
                )
                for n, picture in enumerate(gallery):
                    tile = QRectF(left + n * (width + 1), top, width, width * PORTRAIT[1] / PORTRAIT[0])
                    painter.drawImage(tile, to_image(picture))
                name = tag(self._session.name(glimpse.element), self.devicePixelRatioF())
                painter.drawPixmap(int(left), int(top), name)

    def _advance(self) -> None:
        if self._film:
            self._tick = (self._tick + 1) % (len(self._film) + _REST)
            self.update()
