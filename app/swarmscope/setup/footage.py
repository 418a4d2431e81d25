"""What a file can leave open: which of its series to use, and how fast it was filmed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QListWidget,
    QVBoxLayout,
    QWidget,
)

from swarmcore.media import Footage
from swarmcore.settings import SPECS
from swarmscope.actions import Actions
from swarmscope.common.prompts import open_once, yes_or_cancel
from swarmscope.common.widgets import plain_label, row
from swarmscope.session import Session

# The seconds in each unit of an interval; None for a rate.
_PACES = {
    "frames a second": None,
    "seconds between frames": 1,
    "minutes between frames": 60,
    "hours between frames": 3600,
}


def add_footage_actions(main_window: Any, session: Session, actions: Actions) -> None:
    def footage() -> Footage | None:
        project = session.project
        return project.footage if project is not None and project.footage_found else None

    def choose_series() -> None:
        if (clip := footage()) is None or session.project is None:
            return
        now = session.project.settings.series

        def use(series: int) -> None:
            if series != now:
                main_window.documents.open(clip.path, series=series)

        open_once(SeriesDialog(main_window, clip.path.name, clip.series_names, clip.series, use))

    def ask_rate() -> None:
        def use(rate: float) -> None:
            session.edit(lambda project: project.configure(frame_rate=rate))

        open_once(FrameRateDialog(main_window, use))

    def greet() -> None:
        project, clip = session.project, footage()
        if project is None or clip is None or project.analysed or project.read_only:
            return
        if clip.blank:  # there is nothing to see, or to tune, until the tracks are drawn
            session.jobs.post(session.analyse)
        elif clip.series_names and project.settings.series is None and not project.history:
            choose_series()

    actions.add(
        "file.series", "Open another position or series…", choose_series, menu="File",
        needs=lambda: (clip := footage()) is not None and clip.series_names,
        tip="Start a project on another part of this file.",
    )  # fmt: skip
    actions.add(
        "file.frame_rate", "Set the frame rate…", ask_rate, icon="timer-outline", menu="File",
        tip="Say how fast the footage was filmed, for times and speeds.",
    )  # fmt: skip
    session.project_opened.connect(greet)


class SeriesDialog(QDialog):
    def __init__(
        self, parent: QWidget, file: str, names: Sequence[str], current: int, use: Callable[[int], object]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Choose a position or series")
        self.setMinimumWidth(420)
        self.choices = QListWidget()
        self.choices.setAccessibleName("Series")
        self.choices.addItems([f"{number}: {name}" for number, name in enumerate(names)])
        self.choices.setCurrentRow(current)
        self.choices.itemDoubleClicked.connect(self.accept)
        self.accepted.connect(lambda: use(self.choices.currentRow()))
        column = QVBoxLayout(self)
        column.addWidget(plain_label(f"{file} holds {len(names)} series. Each makes a project.", wrap=True))
        column.addWidget(self.choices)
        column.addWidget(yes_or_cancel(self, QDialogButtonBox.StandardButton.Open))


class FrameRateDialog(QDialog):
    """It starts empty, since any rate that it offered would be made up."""

    def __init__(self, parent: QWidget, use: Callable[[float], object]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Set the frame rate")
        self.value, self.pace = QLineEdit(), QComboBox()
        self.value.setAccessibleName("Frame rate or interval")
        self.pace.setAccessibleName("Unit")
        self.pace.addItems(list(_PACES))
        buttons = yes_or_cancel(self, QDialogButtonBox.StandardButton.Ok)
        self.ok = buttons.button(QDialogButtonBox.StandardButton.Ok)
        self.ok.setEnabled(False)
        for signal in (self.value.textChanged, self.pace.currentIndexChanged):
            signal.connect(lambda: self.ok.setEnabled(self._rate() is not None))
        self.accepted.connect(lambda: (rate := self._rate()) and use(rate))
        column = QVBoxLayout(self)
        column.addWidget(plain_label("How fast was it filmed? This may differ from how fast it plays."))
        column.addLayout(row(self.value, self.pace))
        column.addWidget(buttons)
        self.value.setFocus()

    def _rate(self) -> float | None:
        seconds, spec = _PACES[self.pace.currentText()], SPECS["frame_rate"]
        try:
            value = float(self.value.text().replace(",", "."))
            rate = value if seconds is None else 1 / (value * seconds)
        except (ValueError, ZeroDivisionError):
            return None
        return rate if (spec.low or 0) <= rate <= (spec.high or rate) else None
