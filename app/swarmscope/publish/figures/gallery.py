"""Choosing a kind of panel by the question that it answers, from pictures of the user's own data."""

from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QImage, QPixmap, QShowEvent
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QListWidget, QPushButton, QVBoxLayout, QWidget

from swarmcore.core import SwarmError
from swarmcore.figures import KINDS, MM_PER_INCH, Recipe, kinds_by_question
from swarmcore.results import Results
from swarmscope.common import theme
from swarmscope.common.widgets import button, named, plain_label, plain_tooltip, row, scrolling, to_image
from swarmscope.jobs import LatestJob
from swarmscope.publish.figures.draft import starting_panel
from swarmscope.session import Session

_PICTURE, _ACROSS = QSize(236, 160), 3
_MOST_ROWS = 300_000  # of tracks; beyond, the analyses behind pictures that nobody chose would take minutes


def _thumbnail(results: Results, recipe: Recipe, ratio: float) -> QImage | str:
    from swarmcore.figures import render_pixels  # slow to import, so left to the worker

    try:
        dpi = max(ratio, 2) * _PICTURE.width() * MM_PER_INCH / recipe.width_mm
        return to_image(render_pixels(results, recipe, dpi))
    except SwarmError as error:
        return str(error)


class _Tile(QPushButton):
    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind
        named(self, KINDS[kind].label).setAutoDefault(False)
        self.picture = plain_label("Drawing…", "muted", wrap=True)
        self.picture.setFixedSize(_PICTURE)
        self.picture.setAlignment(Qt.AlignmentFlag.AlignCenter)
        words = plain_label(KINDS[kind].help, "muted", wrap=True)
        words.setAlignment(Qt.AlignmentFlag.AlignTop)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 8, 8, 8)
        column.setSpacing(3)
        for part in (self.picture, plain_label(KINDS[kind].label, "heading"), words):
            part.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            column.addWidget(part, part is words)
        self.setFixedSize(
            _PICTURE.width() + 16, _PICTURE.height() + 5 * self.fontMetrics().lineSpacing() + 24
        )

    def show_picture(self, picture: QImage | str) -> None:
        if isinstance(picture, str):
            self.picture.setText(picture if len(picture) < 220 else f"{picture[:200]}…")
            self.setToolTip(plain_tooltip(picture))
            return
        ratio = self.devicePixelRatioF()
        fitted = picture.scaled(
            _PICTURE * ratio, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
        )
        fitted.setDevicePixelRatio(ratio)
        self.picture.setPixmap(QPixmap.fromImage(fitted))


class Gallery(QWidget):
    """Only the pictures on show are drawn, one at a time."""

    chosen = Signal(str)  # a kind
    declined = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._kinds = session, kinds_by_question()
        self._job = LatestJob(session.jobs, "Drawing the choices", self._failed)
        self._results: Results | None = None  # that ``pictures`` are of
        self._drawing = ""
        self.pictures: dict[str, QImage | str] = {}
        self.tiles: list[_Tile] = []
        self.questions = named(QListWidget(), "Questions")
        self.questions.setStyleSheet(
            "QListWidget::item { padding: 7px 4px; } "
            f"QListWidget::item:selected {{ background: {theme.LIGHT.accent}; color: white; }}"
        )
        self.questions.addItems(list(self._kinds))
        self.questions.setFixedWidth(self.questions.sizeHintForColumn(0) + 24)
        self._shelf = scrolling(QWidget())
        left = QVBoxLayout()
        left.addWidget(plain_label("What should the panel answer?", "heading"))
        left.addWidget(self.questions, 1)
        left.addLayout(row(named(button("Back", self.declined.emit), "Back"), None))
        whole = QHBoxLayout(self)
        whole.addLayout(left)
        whole.addWidget(self._shelf, 1)
        self.questions.setCurrentRow(0)
        self.questions.currentRowChanged.connect(self._show_answers)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._results is not self._session.results:
            self.forget()
        self._results = self._session.results
        self._show_answers()
        self.questions.setFocus()

    def forget(self) -> None:
        self.pictures, self._results = {}, None
        self._drawing *= self._job.busy  # a cancelled job never arrives

    def _show_answers(self) -> None:
        grid = QGridLayout(shelf := QWidget())
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setAlignment(Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignLeft)
        self.tiles = [_Tile(kind) for kind in self._kinds[self.questions.currentItem().text()]]
        room = self.width() - self.questions.width() - 40
        across = min(max(room // (self.tiles[0].width() + 6), 1), _ACROSS)
        for place, tile in enumerate(self.tiles):
            tile.clicked.connect(lambda _=False, kind=tile.kind: self.chosen.emit(kind))
            grid.addWidget(tile, *divmod(place, across))
        self._shelf.setWidget(shelf)
        self._draw_next()

    def _draw_next(self) -> None:
        results = self._results
        for tile in self.tiles:
            if results is None or len(results.tracks) > _MOST_ROWS:
                tile.show_picture("It is drawn once you choose it.")
            elif "recognition" in KINDS[tile.kind].options:
                tile.show_picture("Choose it, then give it a folder of example clips.")
            elif tile.kind in self.pictures:
                tile.show_picture(self.pictures[tile.kind])
            elif self.isVisible() and not self._drawing:
                self._drawing, recipe = tile.kind, Recipe((starting_panel(tile.kind, self._session),))
                work = partial(_thumbnail, results, recipe, self.devicePixelRatioF())
                self._job.request(work, partial(self._arrived, results))

    def _arrived(self, results: Results | None, picture: QImage | str) -> None:
        if results is self._results:
            self.pictures[self._drawing] = picture
        self._drawing = ""
        self._draw_next()

    def _failed(self, error: BaseException) -> None:
        self._arrived(self._results, f"It could not be drawn: {error}")
