"""Short ways to make the widgets of the figure dialogs."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QPushButton, QSpinBox, QToolButton, QWidget

from swarmscope import theme
from swarmscope.plaintext import plain_label

W = TypeVar("W", bound=QWidget)


def named(widget: W, name: str) -> W:
    """For screen readers, and for ``findChild``."""
    widget.setObjectName(name)
    widget.setAccessibleName(name)
    return widget


def push_button(text: str, tip: str = "") -> QPushButton:
    """One that Enter in a field does not press."""
    button = QPushButton(text, autoDefault=False)
    button.setToolTip(tip)
    return button


def icon_button(icon: str, tip: str, handler: Callable[[], object]) -> QToolButton:
    button = named(QToolButton(autoRaise=True), tip)
    button.setToolTip(tip)
    button.setIcon(theme.icon(icon))
    button.clicked.connect(lambda: handler())
    return button


def tick_box(text: str, ticked: bool) -> QCheckBox:
    box = QCheckBox(text)
    box.setChecked(ticked)
    return box


def spin_box(low: int, high: int, value: int, low_means: str, suffix: str = "") -> QSpinBox:
    box = QSpinBox(minimum=low, maximum=high, suffix=suffix)
    box.setValue(value)
    box.setSpecialValueText(low_means)
    return box


def choice_box(entries: Mapping[str, object]) -> QComboBox:
    """From captions to the values that ``currentData`` gives."""
    box = QComboBox()
    for text, value in entries.items():
        box.addItem(text, value)
    return box


def row_of(*parts: QWidget | str | None) -> QHBoxLayout:
    """Widgets and labels in a row; None is a gap that stretches."""
    row = QHBoxLayout()
    for part in parts:
        if part is None:
            row.addStretch()
        else:
            row.addWidget(plain_label(part) if isinstance(part, str) else part)
    return row
