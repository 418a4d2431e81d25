"""Small widgets that several panels use."""

from collections.abc import Callable
from functools import cache

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QScrollArea,
    QToolButton,
    QWidget,
)

from swarmscope import theme
from swarmscope.plaintext import plain_tooltip


@cache
def swatch(colour: str) -> QIcon:
    pixmap = QPixmap(48, 48)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawRoundedRect(QRectF(6, 6, 36, 36), 9, 9)
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon


def button(text: str, handler: Callable[[], object], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(plain_tooltip(tip))
    made.setAutoDefault(False)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: handler())
    return made


def icon_button(icon: str, tip: str, handler: Callable[[], object] | QMenu) -> QToolButton:
    made = QToolButton()
    made.setIcon(theme.icon(icon))
    made.setToolTip(plain_tooltip(tip))
    made.setAccessibleName(tip)
    made.setAutoRaise(True)
    if isinstance(handler, QMenu):
        made.setMenu(handler)
        made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        made.setStyleSheet("QToolButton::menu-indicator { image: none; }")
    else:
        made.clicked.connect(lambda: handler())
    return made


def row(*widgets: QWidget | None, stretch: QWidget | None = None) -> QHBoxLayout:
    """Widgets side by side. Spare room goes to ``stretch``, or where a None stands."""
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(6)
    for widget in widgets:
        if widget is None:
            layout.addStretch(1)
        else:
            layout.addWidget(widget, widget is stretch)
    return layout


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


class Choice(QComboBox):
    """A drop-down list that fits a narrow dock, and that scrolling past cannot change."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Entry(QLineEdit):
    """A line of text that is handed over once typed, and that a refresh never overwrites meanwhile."""

    def __init__(self, on_entered: Callable[[str], object]) -> None:
        super().__init__()
        self._on_entered = on_entered
        self.editingFinished.connect(self._hand_over)
        self.returnPressed.connect(self.clearFocus)  # so that single keys are commands again

    def show_text(self, text: str) -> None:
        if not self.isModified() and text != self.text():
            self.setText(text)
            self.setCursorPosition(0)

    def _hand_over(self) -> None:
        if self.isModified():
            self.setModified(False)
            self._on_entered(self.text().strip())


def name_entry(on_entered: Callable[[str], object], tip: str) -> Entry:
    entry = Entry(on_entered)
    entry.setToolTip(tip)
    pencil = entry.addAction(theme.icon("pencil-outline", "muted"), QLineEdit.ActionPosition.TrailingPosition)
    pencil.triggered.connect(entry.setFocus)
    return entry
