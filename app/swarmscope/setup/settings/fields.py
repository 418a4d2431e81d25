"""An editor for each kind of setting."""

import math
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QCheckBox, QSlider, QVBoxLayout, QWidget

from swarmcore.core import duration
from swarmcore.settings import SPECS, allowed_values
from swarmscope.common import words
from swarmscope.common.widgets import Choice, Entry, icon_button, plain_label, plain_tooltip, row

# Choices whose names in a settings file would not explain themselves.
_CHOICE_WORDS = {
    "time": "Change over time",
    "space": "Light or dark",
    "camera": "Moving camera",
    "change": "Plain change",
    "calm": "Change on calm ground",
    "darkening": "Darker than the ground",
    "brightening": "Lighter than the ground",
    "dark": "Dark spots",
    "light": "Light spots",
    "taught": "As I have taught it",
    "scribbles": "My scribbles",
    "shape": "Change of shape",
    "both": "Shape and travel",
    "keep": "Keep them",
    "link": "Link anew",
    "voronoi": "Adjacent (Voronoi)",
    "nearest": "The nearest",
    "radius": "Within a radius",
    "view": "In view",
    "learned": "As learned",
    "circulant": "Turn and deform",
    "dense": "Full matrices",
    "drift": "Take out mean drift",
    "rates": "Rates of change",
}
_SLIDER_STEPS = 300
_SLIDER_DECADES = 4


def describe(name: str) -> str:
    """A setting's tooltip."""
    spec = SPECS[name]
    lines = [spec.help]
    if spec.kind in (int, float) or spec.check:
        lines.append(f"It is {allowed_values(spec)}.")
    if spec.symbol:
        lines.append(f"In the paper: {spec.symbol}")
    return plain_tooltip("\n".join([*lines, f"In a settings file: {name}"]))


def choice_words(name: str, choice: str) -> str:
    return choice if name.endswith("_unit") else _CHOICE_WORDS.get(choice, choice.capitalize())


class Field(QWidget):
    """Shows one setting, and announces what the user makes of it. ``Settings`` does the checking."""

    entered = Signal(str, object)  # the setting's name and its new value

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.spec = name, SPECS[name]
        self.setToolTip(describe(name))
        self.box = QVBoxLayout(self)
        self.box.setContentsMargins(0, 0, 0, 0)
        self.box.setSpacing(0)

    def show_value(self, value: Any, estimate: Any) -> None:
        """``estimate`` is what auto came to, or None."""
        raise NotImplementedError

    def enter(self, value: Any) -> None:
        self.entered.emit(self.name, value)


class SwitchField(Field):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.editor = QCheckBox()
        self.editor.clicked.connect(self.enter)
        self.box.addWidget(self.editor)

    def show_value(self, value: Any, estimate: Any) -> None:
        self.editor.setChecked(bool(value))


class ChoiceField(Field):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.editor = Choice()
        for choice in self.spec.all_choices:
            self.editor.addItem(choice_words(name, choice), choice)
        self.editor.activated.connect(lambda place: self.enter(self.editor.itemData(place)))
        self.box.addWidget(self.editor)

    def show_value(self, value: Any, estimate: Any) -> None:
        self.editor.setCurrentIndex(self.editor.findData(value))
        if "auto" in self.spec.choices:
            known = value == "auto" and estimate in self.spec.choices and estimate != "auto"
            text = f"Auto: {choice_words(self.name, estimate).lower()}" if known else "Auto"
            self.editor.setItemText(self.editor.findData("auto"), text)


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # the form scrolls instead


class NumberField(Field):
    """Empty means the default. A quantity that is set by eye gets a logarithmic slider too."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.editor = Entry(self._enter_text)
        back = "Back to auto" if self.spec.default is None else f"Back to {self.spec.default:g}"
        self.reset = icon_button("restore", back, lambda: self.enter(self.spec.default))
        self.reset.setFixedSize(20, 20)
        self.reset.setCursor(Qt.CursorShape.ArrowCursor)
        self.reset.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.unit = plain_label(self.spec.unit, "muted")
        self.editor.setLayout(inside := row(None, self.reset, self.unit))
        inside.setContentsMargins(0, 0, 5, 0)
        inside.setSpacing(2)
        self.editor.setTextMargins(0, 0, self.fontMetrics().horizontalAdvance(self.spec.unit) + 24, 0)
        self.box.addWidget(self.editor)
        self._high = self.spec.high or math.inf
        self._low = self.spec.low or self._high / 1000
        self.slider: QSlider | None = None
        if (
            self.spec.kind is float
            and not self.spec.advanced
            and self._high / self._low <= 10**_SLIDER_DECADES
        ):
            self.slider = _Slider(Qt.Orientation.Horizontal)
            self.slider.setRange(0, _SLIDER_STEPS)
            self.slider.setTracking(False)  # a drag is one step of the history
            self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self.slider.sliderMoved.connect(lambda step: self.editor.setText(f"{self._value_at(step):g}"))
            self.slider.valueChanged.connect(lambda step: self.enter(self._value_at(step)))
            self.box.addWidget(self.slider)

    def show_value(self, value: Any, estimate: Any) -> None:
        if self.slider is not None and self.slider.isSliderDown():
            return
        known = isinstance(estimate, int | float)
        guess = str(estimate) if isinstance(estimate, int) else words.number(estimate) if known else ""
        self.editor.setPlaceholderText(
            "" if self.spec.default is not None else f"Auto: {guess}" if known else "Auto"
        )
        self.editor.show_text("" if value is None else f"{value:.6g}")
        self.reset.setVisible(value != self.spec.default)
        if self.slider is not None:
            shown = value if value is not None else estimate if known else self._low
            share = math.log(max(shown, self._low) / self._low) / math.log(self._high / self._low)
            self.slider.blockSignals(True)
            self.slider.setValue(round(share * _SLIDER_STEPS))
            self.slider.blockSignals(False)

    def _value_at(self, step: int) -> float:
        if step == 0:
            return self.spec.low or 0.0
        return float(f"{self._low * (self._high / self._low) ** (step / _SLIDER_STEPS):.3g}")

    def _enter_text(self, text: str) -> None:
        if self.spec.kind is float:
            text = text.replace(",", ".")
        self.enter(text or self.spec.default)


class RateField(NumberField):
    """The frame rate, which for a time-lapse is an interval, such as "every 10 min"."""

    def show_value(self, value: Any, estimate: Any) -> None:
        super().show_value(value, estimate)
        rate = value or estimate
        slow = rate is not None and rate < 1
        self.unit.setVisible(not slow)
        self.editor.setTextMargins(0, 0, 24 + (0 if slow else self.unit.sizeHint().width()), 0)
        if slow and value:
            self.editor.show_text(f"every {duration(1 / rate)}")
        elif slow:
            self.editor.setPlaceholderText(f"Auto: every {duration(1 / rate)}")


class TextField(Field):
    """Empty means auto."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.editor = Entry(lambda text: self.enter(text or None))
        self.box.addWidget(self.editor)

    def show_value(self, value: Any, estimate: Any) -> None:
        self.editor.setPlaceholderText(f"Auto: {estimate}" if estimate else "Auto")
        self.editor.show_text(value or "")
        self.editor.setCursorPosition(0)


def make_field(name: str) -> Field:
    spec = SPECS[name]
    if name == "frame_rate":
        return RateField(name)
    if spec.check:
        return TextField(name)
    return (ChoiceField if spec.choices else SwitchField if spec.kind is bool else NumberField)(name)
