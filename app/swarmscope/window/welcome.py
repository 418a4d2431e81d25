"""The empty window."""

import time
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QKeyEvent, QPainter, QShowEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QVBoxLayout,
    QWidget,
)

from swarmcore.runtime import resource_path, untitled_projects
from swarmcore.samples import SAMPLES
from swarmscope.common import theme
from swarmscope.common.widgets import plain_label, plain_tooltip
from swarmscope.preferences import recent_projects
from swarmscope.window.documents import Documents
from swarmscope.window.status import ProgressStrip
from swarmscope.window.study.commands import Studies, recent_studies

DETAIL = Qt.ItemDataRole.UserRole
Index = QModelIndex | QPersistentModelIndex


class TwoLines(QStyledItemDelegate):
    """An icon, a title, and a fainter line beneath it."""

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(100, 2 * option.fontMetrics.height() + 16)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        colours, box, line = theme.colours(), option.rect, option.fontMetrics.height()
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if option.state & (QStyle.StateFlag.State_MouseOver | QStyle.StateFlag.State_HasFocus):
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colours.tint))
            painter.drawRoundedRect(box, 5, 5)
        index.data(Qt.ItemDataRole.DecorationRole).paint(
            painter, QRect(box.left() + 6, box.center().y() - 12, 24, 24)
        )
        for row, (text, colour) in enumerate(
            ((index.data(), colours.text), (index.data(DETAIL), colours.muted))
        ):
            place = QRect(box.left() + 40, box.top() + 8 + row * line, box.width() - 44, line)
            painter.setPen(QColor(colour))
            painter.drawText(
                place, option.fontMetrics.elidedText(text, Qt.TextElideMode.ElideRight, place.width())
            )
        painter.restore()


class Choices(QListWidget):
    """A list whose entries act on one click, or on Enter."""

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._calls: list[Callable[[], object]] = []
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setItemDelegate(TwoLines(self))
        self.itemClicked.connect(lambda item: self._calls[self.row(item)]())

    def offer(self, icon: str, title: str, detail: str, call: Callable[[], object]) -> None:
        item = QListWidgetItem(theme.icon(icon, "accent"), title, self)
        item.setData(DETAIL, detail)
        item.setToolTip(plain_tooltip(detail))
        self._calls.append(call)

    def empty(self) -> None:
        self.clear()
        self._calls = []

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.currentRow() >= 0:
            self._calls[self.currentRow()]()
        else:
            super().keyPressEvent(event)


CENTRE = Qt.AlignmentFlag.AlignCenter
_ICONS = {"flock": "bird", "practice": "school-outline", "plate": "dots-grid", "dividing": "circle-multiple"}


class Welcome(QWidget):
    def __init__(self, documents: Documents, studies: Studies) -> None:
        super().__init__()
        self._documents, self._studies = documents, studies
        self.projects, self.samples = Choices(), Choices()
        self._no_projects = plain_label("Projects that you save will be listed here.", "muted")
        self._no_projects.setAlignment(CENTRE)
        for name, description in SAMPLES.items():
            icon = _ICONS.get(name, "shape-outline")
            self.samples.offer(icon, name.capitalize(), description, partial(documents.open_sample, name))
            if name == "practice":
                about = "Eight dishes of larvae, control and treated, with their statistics"
                self.samples.offer("flask-outline", "Study", about, studies.open_sample)

        cards = QHBoxLayout()
        cards.setSpacing(16)
        cards.addWidget(_card("Carry on with a project", self.projects, self._no_projects), 1)
        cards.addWidget(_card("Try a sample", self.samples), 1)
        page = QWidget(maximumWidth=1040, maximumHeight=560)
        column = QVBoxLayout(page)
        column.setSpacing(16)
        column.addLayout(_masthead())
        column.addWidget(self._drop_zone())
        column.addLayout(cards, 1)
        QHBoxLayout(self).addWidget(page)

    def showEvent(self, event: QShowEvent) -> None:
        self.projects.empty()
        for path in untitled_projects():
            footage = path.stem.rsplit(" ", 3)[0]  # a date, a time and a tag follow it
            when = time.strftime("%Y-%m-%d at %H:%M", time.localtime(path.stat().st_mtime))
            self.projects.offer(
                "history", footage, f"Untitled work from {when}", partial(self._documents.open, path)
            )
        for path in recent_studies():
            self.projects.offer(
                "flask-outline", path.name, str(path.parent), partial(self._studies.open, path)
            )
        for path in recent_projects():
            self.projects.offer(
                "file-video-outline", path.stem, str(path.parent), partial(self._documents.open, path)
            )
        self.projects.setVisible(self.projects.count() > 0)
        self._no_projects.setVisible(self.projects.count() == 0)

    def _drop_zone(self) -> QFrame:
        self.open_button, folder = QPushButton("Open…"), QPushButton("Open a folder of frames…")
        self.open_button.setProperty("role", "primary")
        self.open_button.clicked.connect(self._documents.choose_file)
        folder.clicked.connect(self._documents.choose_folder)
        self.study_button = QPushButton("New study…")
        self.study_button.clicked.connect(lambda: self._studies.start())
        buttons = QHBoxLayout()
        buttons.setSpacing(8)
        buttons.addStretch()
        for button in (self.open_button, folder, self.study_button):
            button.setMinimumSize(120, 32)
            buttons.addWidget(button)
        buttons.addStretch()
        progress = ProgressStrip(self._documents.jobs)
        progress.setMinimumWidth(420)
        policy = progress.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        progress.setSizePolicy(policy)
        zone = QFrame()
        zone.setProperty("role", "drop")
        column = QVBoxLayout(zone)
        column.setSpacing(10)
        column.setContentsMargins(16, 34, 16, 6)
        invitation = (
            "Drop a video, a stack, a folder of frames or a project here, or several videos for a study"
        )
        column.addWidget(plain_label(invitation, "heading"), alignment=CENTRE)
        column.addLayout(buttons)
        column.addWidget(progress, alignment=CENTRE)
        return zone


def _masthead() -> QHBoxLayout:
    logo = plain_label()
    logo.setPixmap(QIcon(str(resource_path("icons", "swarmscope.svg"))).pixmap(64, 64))
    words = QVBoxLayout()
    words.setSpacing(0)
    words.addWidget(plain_label("Swarmscope", "title"))
    words.addWidget(
        plain_label(
            "Find the animals, cells or people in your footage, and group them by how they move.", "muted"
        )
    )
    row = QHBoxLayout()
    row.setSpacing(14)
    row.addWidget(logo)
    row.addLayout(words, 1)
    return row


def _card(heading: str, *contents: QWidget) -> QFrame:
    card = QFrame()
    card.setProperty("role", "card")
    column = QVBoxLayout(card)
    column.setContentsMargins(14, 12, 14, 8)
    column.addWidget(plain_label(heading, "heading"))
    for widget in contents:
        column.addWidget(widget, 1)
    return card
