"""The choices for an overlay video."""

from typing import Any

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QSpinBox,
    QWidget,
)

from swarmscope.plaintext import plain_label


class VideoDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Overlay video")
        self.colour_by = QComboBox()
        self.colour_by.addItem("Motion group", "group")
        self.colour_by.addItem("Identity", "identity")
        self.trails = QSpinBox(maximum=1000, value=25, suffix=" frames", specialValueText="None")
        self.frame_rate = QSpinBox(maximum=240, suffix=" frames/s", specialValueText="Real time")
        self.captions = QCheckBox("Time, key and scale bar", checked=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.export_button = buttons.addButton("Export…", QDialogButtonBox.ButtonRole.AcceptRole)
        self.export_button.setProperty("role", "primary")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(plain_label("The analysed frames with their masks, as H.264 MP4.", "muted"))
        form.addRow("Colour by", self.colour_by)
        form.addRow("Trails", self.trails)
        form.addRow("Speed", self.frame_rate)
        form.addRow("", self.captions)
        form.addRow(buttons)

    def options(self) -> dict[str, Any]:
        """For ``write_overlay_video``."""
        return {
            "colour_by": self.colour_by.currentData(),
            "trails": self.trails.value(),
            "frame_rate": self.frame_rate.value() or None,
            "captions": self.captions.isChecked(),
        }
