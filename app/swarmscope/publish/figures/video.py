"""The choices for an overlay video."""

from typing import Any

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QWidget

from swarmscope.common.widgets import choice_box, named, plain_label, row, spin_box, tick_box


class VideoDialog(QDialog):
    def __init__(self, parent: QWidget, analysed: range, marked: range | None, group_word: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Overlay video")
        self.colour_by = choice_box({group_word.capitalize(): "group", "Identity": "identity"})
        self.trails = spin_box(0, 1000, 25, "None", " frames")
        self.frame_rate = spin_box(0, 240, 0, "Real time", " frames/s")
        span = marked or analysed
        self.first = named(spin_box(analysed[0], analysed[-1], span[0]), "First frame")
        self.last = named(spin_box(self.first.value(), analysed[-1], span[-1]), "Last frame")
        self.first.valueChanged.connect(self.last.setMinimum)
        self.names = tick_box("Ids and names", True)
        self.midlines = tick_box("Midlines and heads", True)
        self.captions = tick_box("Time, key and scale bar", True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.export_button = buttons.addButton("Export…", QDialogButtonBox.ButtonRole.AcceptRole)
        self.export_button.setProperty("role", "primary")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(plain_label("The analysed frames with their masks, as H.264 MP4.", "muted"))
        form.addRow("Frames", row(self.first, "to", self.last))
        form.addRow("Colour by", self.colour_by)
        form.addRow("Trails", self.trails)
        form.addRow("Speed", self.frame_rate)
        form.addRow("", self.names)
        form.addRow("", self.midlines)
        form.addRow("", self.captions)
        form.addRow(buttons)

    def options(self) -> dict[str, Any]:
        """For ``Project.overlay_video``."""
        return {
            "colour_by": self.colour_by.currentData(),
            "trails": self.trails.value(),
            "frame_rate": self.frame_rate.value() or None,
            "first": self.first.value(),
            "last": self.last.value(),
            "names": self.names.isChecked(),
            "midlines": self.midlines.isChecked(),
            "captions": self.captions.isChecked(),
        }
