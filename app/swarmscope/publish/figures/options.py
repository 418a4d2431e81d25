"""The form for one panel's options, built from their declarations."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from swarmcore.figures import KINDS, OPTIONS, Panel
from swarmscope.common.widgets import (
    button,
    choice_box,
    icon_button,
    named,
    plain_label,
    plain_tooltip,
    row,
    spin_box,
    tick_box,
)
from swarmscope.session import Session

_WORDS = {
    "voronoi": "Voronoi regions",
    "nothing": "The footage alone",
    "whole": "A",
    "change": "A − I",
    "frame": "Each element in each frame",
    "track": "Each track",
    "swarm": "The swarm in each frame",
    "msd_exponent": "MSD exponent",
}
_FRAMES = ("frame", "first", "last")


def _words(choice: str) -> str:
    return _WORDS.get(choice, choice.replace("_", " ").capitalize())


class OptionsForm(QWidget):
    """Each field is named after its option's label."""

    changed = Signal(str, object)  # an option's name, and its new value
    recognition_wanted = Signal(object)  # the path of a result or of a folder of examples

    def __init__(self, session: Session, panel: Panel) -> None:
        super().__init__()
        self._session = session
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow(plain_label(KINDS[panel.kind].help, "muted", wrap=True))
        makers: dict[type, Callable[..., QWidget]] = {int: self._number, str: self._text, list: self._ticks}
        switches = QGridLayout()
        for name in KINDS[panel.kind].options:
            option = OPTIONS[name]
            if option.type is bool:
                field: QWidget = self._switch(name, panel[name])
                switches.addWidget(field, *divmod(switches.count(), 2))
            elif option.type is dict:
                form.addRow(field := self._recognition(panel[name]))
            else:
                form.addRow(option.label, field := makers[option.type](name, panel[name]))
            field.setToolTip(plain_tooltip(option.help))
        form.addRow(switches)

    def _switch(self, name: str, value: bool) -> QWidget:
        box = tick_box(OPTIONS[name].label, value)
        box.toggled.connect(partial(self.changed.emit, name))
        return box

    def _text(self, name: str, value: str) -> QWidget:
        choices = OPTIONS[name].choices
        if not choices:
            line = named(QLineEdit(value, placeholderText="None"), OPTIONS[name].label)
            line.textChanged.connect(partial(self.changed.emit, name))
            return line
        results = self._session.results
        own = {"group": results.group_word if results else "motion group"}
        entries = {_words(own.get(choice, choice)): choice for choice in choices}
        menu = named(choice_box(entries), OPTIONS[name].label)
        menu.setSizeAdjustPolicy(menu.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        menu.setCurrentIndex(choices.index(value))
        menu.currentIndexChanged.connect(lambda index: self.changed.emit(name, choices[index]))
        return menu

    def _number(self, name: str, value: int | None) -> QWidget:
        option, session = OPTIONS[name], self._session
        optional, of_element = option.default is None, name in ("element", "partner")
        highest = session.project.frame_count - 1 if name in _FRAMES and session.project else option.high
        low, word = option.low - optional, ("Any" if of_element else "Auto") if optional else ""
        box = named(
            spin_box(low, max(highest, value or 0), low if value is None else value, word), option.label
        )
        box.valueChanged.connect(
            lambda number: self.changed.emit(name, None if number < option.low else number)
        )
        if not (of_element or name in _FRAMES):
            return box
        take = icon_button(
            "crosshairs-gps",
            "Use the selected element" if of_element else "Use the frame that the window shows",
            lambda: box.setValue((session.element or 0) if of_element else session.frame),
        )
        take.setFixedHeight(box.sizeHint().height())
        both = QWidget()
        both.setLayout(row(box, take, stretch=box))
        return both

    def _ticks(self, name: str, value: tuple[str, ...]) -> QWidget:
        boxes = {choice: tick_box(_words(choice), choice in value) for choice in OPTIONS[name].choices}

        def toggled(box: QCheckBox) -> None:
            if ticked := [choice for choice in boxes if boxes[choice].isChecked()]:
                self.changed.emit(name, ticked)
            else:
                box.setChecked(True)  # a panel needs one

        column = QVBoxLayout(field := QWidget())
        column.setContentsMargins(0, 0, 0, 0)
        for box in boxes.values():
            box.toggled.connect(lambda _, box=box: toggled(box))
            column.addWidget(box)
        return field

    def _recognition(self, value: dict[str, Any] | None) -> QWidget:
        column = QVBoxLayout(field := QWidget())
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(
            plain_label(f"A result with {len(value['classes'])} classes." if value else "No result yet.")
        )
        for text, folder in (("Open a result…", False), ("Recognise a folder of examples…", True)):
            column.addWidget(named(button(text, partial(self._ask_for_recognition, folder)), text))
        return field

    def _ask_for_recognition(self, folder: bool) -> None:
        if folder:
            path = QFileDialog.getExistingDirectory(self, "A folder with a subfolder for each class")
        else:
            path, _ = QFileDialog.getOpenFileName(
                self, "Open a recognition result", "", "JSON (*.json);;All files (*)"
            )
        if path:
            self.recognition_wanted.emit(Path(path))
