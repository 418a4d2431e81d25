"""Small widgets, arrays as Qt images, and names that users type kept from being read as markup."""

import html
from collections.abc import Callable, Mapping
from functools import cache
from typing import TypeVar

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QAction, QColor, QIcon, QImage, QPainter, QPixmap, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QMenu,
    QPushButton,
    QScrollArea,
    QSpinBox,
    QToolButton,
    QWidget,
)

from swarmcore.core import Array
from swarmscope.common import theme


def plain_label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """A label that shows any text as it is. The theme styles the roles muted, heading, title and warning."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setProperty("role", role)
    label.setWordWrap(wrap)
    label.setText(text)
    return label


def plain_tooltip(text: str) -> str:
    return f'<p style="white-space:pre-wrap">{html.escape(text)}</p>' if text else ""


def plain_caption(text: str) -> str:
    """Text for a menu entry or button, where an ampersand would mark a key."""
    return text.replace("&", "&&")


def to_image(pixels: Array) -> QImage:
    """A copy of (h, w) grey or (h, w, 3) RGB bytes, in the format that Qt draws fastest. For any thread."""
    pixels = np.ascontiguousarray(pixels)
    layout = QImage.Format.Format_RGB888 if pixels.ndim == 3 else QImage.Format.Format_Grayscale8
    borrowed = QImage(pixels.data, pixels.shape[1], pixels.shape[0], pixels.strides[0], layout)
    return borrowed.convertToFormat(QImage.Format.Format_RGB32)


def pixels_of(image: QImage) -> Array:
    """(h, w) the very memory of a 32-bit image, which must be kept for as long as this is."""
    return np.frombuffer(image.bits(), np.uint32).reshape(image.height(), image.width())


W = TypeVar("W", bound=QWidget)


def named(widget: W, name: str) -> W:
    """For screen readers, and for ``findChild``."""
    widget.setObjectName(name)
    widget.setAccessibleName(name)
    return widget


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


def button(text: str, handler: Callable[[], object] | QMenu, tip: str = "") -> QPushButton:
    """One that Enter in a field does not press, and that a click does not give the keys to."""
    made = QPushButton(text)
    made.setToolTip(plain_tooltip(tip))
    made.setAutoDefault(False)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if isinstance(handler, QMenu):
        made.setMenu(handler)
    else:
        made.clicked.connect(lambda: handler())
    return made


def icon_button(icon: str, tip: str, handler: Callable[[], object] | QMenu) -> QToolButton:
    made = named(QToolButton(autoRaise=True), tip)
    made.setIcon(theme.icon(icon))
    made.setToolTip(plain_tooltip(tip))
    if isinstance(handler, QMenu):
        made.setMenu(handler)
        made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        made.setStyleSheet("QToolButton::menu-indicator { image: none; }")
    else:
        made.clicked.connect(lambda: handler())
    return made


def tick_box(text: str, ticked: bool) -> QCheckBox:
    box = QCheckBox(text)
    box.setChecked(ticked)
    return box


def spin_box(
    low: int, high: int, value: int, low_means: str = "", suffix: str = "", tip: str = ""
) -> QSpinBox:
    box = QSpinBox(minimum=low, maximum=high, suffix=suffix)
    box.setValue(value)
    box.setSpecialValueText(low_means)
    box.setToolTip(plain_tooltip(tip))
    return box


def choice_box(entries: Mapping[str, object]) -> QComboBox:
    """From captions to the values that ``currentData`` gives."""
    box = QComboBox()
    for text, value in entries.items():
        box.addItem(text, value)
    return box


def row(*widgets: QWidget | str | None, stretch: QWidget | None = None) -> QHBoxLayout:
    """Widgets and labels side by side. Spare room goes to ``stretch``, or where a None stands."""
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(6)
    for widget in widgets:
        if widget is None:
            layout.addStretch(1)
        else:
            layout.addWidget(plain_label(widget) if isinstance(widget, str) else widget, widget is stretch)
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


def option_button(action: QAction) -> QToolButton:
    """It shows the action's icon and name, and leaves the keys to the picture."""
    made = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setProperty("role", "option")
    made.setDefaultAction(action)
    return made
