"""The status bar: what is in the frame, what is out of date, and how the fit has changed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QSizePolicy, QStatusBar, QToolButton

from swarmcore.wording import counted
from swarmscope import theme
from swarmscope.actions import Actions
from swarmscope.canvas.view import Canvas
from swarmscope.plaintext import plain_label
from swarmscope.window.residuals import ResidualWatch

if TYPE_CHECKING:
    from swarmcore.project import Stale

RESIDUALS_TIP = (
    "How the last update changed the model's errors, in the frames that it touched; lower is better.\n"
    "They are the reconstruction, spatial and temporal residuals."
)


def describe_stale(stale: Stale) -> str:
    parts = ["elements"] * stale.layout
    for name, frames in (
        ("shapes", stale.features),
        ("neighbours", stale.neighbours),
        ("motion", stale.transformations),
    ):
        if frames:
            parts.append(f"{name} ({counted(len(frames), 'frame')})")
    parts += ["groups"] * stale.groups
    return "Out of date: " + ", ".join(parts) if parts else "Up to date"


class StatusBar(QStatusBar):
    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(sizeGripEnabled=False)
        self._canvas, self._session = canvas, canvas.session
        self.contents, self.residuals, self.stale = (plain_label(role="muted") for _ in range(3))
        self.contents.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.residuals.setToolTip(RESIDUALS_TIP)
        self.update_button = QToolButton()
        self.update_button.setText("Update now")
        self.update_button.hide()
        self.update_button.setProperty("role", "link")
        self.update_button.clicked.connect(actions["analysis.update"].trigger)
        self.setContentsMargins(6, 0, 6, 0)
        self.addWidget(self.contents, 1)
        for widget in (self.residuals, self.stale, self.update_button):
            self.addPermanentWidget(widget)
        for label in (self.residuals, self.stale):
            label.setMinimumWidth(1)  # a long text must not widen the window
            label.setIndent(16)
        self.setFixedHeight(self.fontMetrics().height() + 10)

        ResidualWatch(self._session, self).described.connect(self.residuals.setText)
        canvas.loader.loaded.connect(self._show_contents)
        canvas.pointed.connect(self._show_contents)
        for signal in (self._session.project_opened, self._session.changed, self._session.job_changed):
            signal.connect(self._show_stale)

    def _show_contents(self) -> None:
        scene, pointer, parts = self._canvas.scene, self._canvas.pointer, []
        if scene is not None:
            height, width = scene.masks.shape
            parts.append(f"{width} × {height} px")
            if self._session.results is not None or len(scene.masks):
                parts.append(f"{counted(len(scene.masks), 'element')} in this frame")
            if pointer is not None and pointer.inside(scene.masks.shape):
                parts.append("x {}, y {}".format(*pointer.pixel))
                if element := scene.masks.id_at(*pointer.pixel):
                    parts.append(f"element {self._session.name(element)}")
        self.contents.setText("  ·  ".join(parts))

    def _show_stale(self) -> None:
        stale, updater = self._session.stale, self._session.updater
        if self._session.project is None or updater.analysing:  # the progress bar speaks for an analysis
            self.stale.clear()
        else:
            self.stale.setText("Not analysed yet" if stale is None else describe_stale(stale))
        theme.set_role(self.stale, "warning" if stale else "muted")
        updatable = stale is not None and bool(stale.transformations or stale.groups)
        self.update_button.setVisible(updatable and not updater.busy)
