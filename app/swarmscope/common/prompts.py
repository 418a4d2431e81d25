"""Small questions and notices. None blocks: the answer goes to a callback, and all text is plain."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QLineEdit,
    QMessageBox,
    QVBoxLayout,
    QWidget,
)

from swarmcore.settings import SPECS
from swarmscope.common.widgets import plain_label, row


def open_once(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()


def yes_or_cancel(dialog: QDialog, yes: QDialogButtonBox.StandardButton) -> QDialogButtonBox:
    buttons = QDialogButtonBox(yes | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


def ask_choice(
    parent: QWidget,
    heading: str,
    text: str,
    choices: Mapping[str, Callable[[], object]],
    dismissal: str = "Cancel",
    icon: QMessageBox.Icon = QMessageBox.Icon.Question,
) -> QMessageBox:
    """Offer a button for each choice, the first being the default, and one that does nothing."""
    box = QMessageBox(icon, heading, text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    calls = {
        box.addButton(caption, QMessageBox.ButtonRole.AcceptRole): call for caption, call in choices.items()
    }
    way_out = box.addButton(dismissal, QMessageBox.ButtonRole.RejectRole)
    box.setDefaultButton(next(iter(calls), way_out))
    box.setEscapeButton(way_out)
    for button, call in calls.items():  # the timer lets the box close first
        button.clicked.connect(lambda _=False, call=call: QTimer.singleShot(0, parent, call))
    open_once(box)
    return box


def tell(
    parent: QWidget, heading: str, text: str, choices: Mapping[str, Callable[[], object]] | None = None
) -> QMessageBox:
    """Report a problem that the user can put right."""
    return ask_choice(parent, heading, text, choices or {}, "Close", QMessageBox.Icon.Warning)


def ask_text(parent: QWidget, heading: str, question: str, text: str, use: Callable[[str], object]) -> None:
    field = QLineEdit(text)
    field.selectAll()
    _ask(parent, heading, question, [field], lambda: use(field.text().strip()))


def ask_length(parent: QWidget, pixels: float, unit: str, use: Callable[[float, str], object]) -> None:
    length, units = _length_box(1.0), _unit_box(unit)
    length.selectAll()
    question = f"The line is {pixels:.1f} pixels long. How long is it really?"
    _ask(parent, "Set the scale", question, [length, units], lambda: use(length.value(), units.currentText()))


def ask_rectangle(
    parent: QWidget, known: tuple[float, ...], unit: str, use: Callable[[float, float, str], object]
) -> None:
    width, height = map(_length_box, known or (1, 1))
    width.setAccessibleName("Width")
    height.setAccessibleName("Height")
    width.selectAll()
    units = _unit_box(unit)
    question, fields = (
        "How long are its top side and its left side, really?",
        [width, plain_label("×"), height, units],
    )
    _ask(
        parent,
        "The size of the floor",
        question,
        fields,
        lambda: use(width.value(), height.value(), units.currentText()),
    )


def _length_box(value: float) -> QDoubleSpinBox:
    return QDoubleSpinBox(decimals=3, minimum=0.001, maximum=1e6, value=value)


def _unit_box(unit: str) -> QComboBox:
    units = QComboBox()
    units.addItems(SPECS["length_unit"].choices)
    units.setCurrentText(unit)
    return units


def _ask(
    parent: QWidget, heading: str, question: str, fields: list[QWidget], accept: Callable[[], object]
) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle(heading)
    dialog.setMinimumWidth(320)
    dialog.accepted.connect(accept)
    column = QVBoxLayout(dialog)
    column.addWidget(plain_label(question))
    column.addLayout(row(*fields))
    column.addWidget(yes_or_cancel(dialog, QDialogButtonBox.StandardButton.Ok))
    fields[0].setFocus()
    open_once(dialog)
