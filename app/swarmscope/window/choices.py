"""The lists of the start page."""

from collections.abc import Callable

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from swarmscope import theme
from swarmscope.plaintext import plain_tooltip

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
