"""The settings panel: every setting by section, with presets and settings files."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QCheckBox, QFileDialog, QMenu, QVBoxLayout, QWidget

from swarmcore.core import SwarmError
from swarmcore.settings import SPECS, Settings, load_settings, preset_method, preset_names, save_settings
from swarmscope.common.files import save_file
from swarmscope.common.panel import Panel
from swarmscope.common.widgets import button, icon_button, plain_caption, plain_label, row, scrolling
from swarmscope.preferences import home_folder, preferences, preferred_flag
from swarmscope.session import Session
from swarmscope.setup.settings.form import SettingsForm

if TYPE_CHECKING:
    from swarmcore.project import Project
    from swarmcore.results import Results

_ADVANCED_KEY = "panels/advanced_settings"


def _sections() -> dict[str, list[str]]:
    """The names in each section: in the order of the work, with the model's, which few need, last."""
    sections: dict[str, list[str]] = {}
    rank = {"Footage": -1, "Motion model": 1}
    for name, spec in sorted(
        SPECS.items(), key=lambda item: (rank.get(item[1].section, 0), item[1].advanced)
    ):
        sections.setdefault(spec.section, []).append(name)
    return sections


def _footage_values(project: Project, results: Results | None) -> dict[str, Any]:
    """What auto means for the settings that are read from the file."""
    values: dict[str, Any] = {"last_frame": project.frame_count - 1}
    results = results or project.results()
    if results.units.timed and results.times[-1] > 0:
        values["frame_rate"] = float((len(results.times) - 1) / results.times[-1])
    if results.units.calibrated:
        values |= {
            "pixel_size": results.units.per_pixel / results.units.file_step,
            "length_unit": results.units.length,
        }
    return values | ({} if results.camera is None else {"camera_motion": "auto"})


class SettingsPanel(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.forms: list[SettingsForm] = []
        self.presets = button("Presets", menu := QMenu(self), "Choose a ready-made method.")
        for name in preset_names():
            menu.addAction(plain_caption(name.capitalize()), partial(self._use_preset, name))
        menu.addSeparator()
        menu.addAction("Reset every setting", self._reset)
        self.load = icon_button("folder-open-outline", "Load settings from a file…", self._load)
        self.save = icon_button("content-save-outline", "Save these settings to a file…", self._save)
        self.advanced = QCheckBox("Advanced")
        self.advanced.setChecked(preferred_flag(_ADVANCED_KEY, False))
        self.advanced.toggled.connect(lambda shown: preferences().setValue(_ADVANCED_KEY, shown))
        column = QVBoxLayout(sheet := QWidget())
        column.setContentsMargins(0, 0, 6, 0)
        column.setSpacing(4)
        self._headings = {section: plain_label(section, "heading") for section in _sections()}
        for section, names in _sections().items():
            self.forms.append(SettingsForm(session, names))
            column.addWidget(self._headings[section])
            column.addWidget(self.forms[-1])
            column.addSpacing(8)
        column.addStretch(1)
        self.body.addLayout(row(self.presets, self.load, self.save, None, self.advanced))
        self.body.addWidget(scrolling(sheet), 1)
        self.follow(session.changed, session.estimates_changed, self.advanced.toggled)

    def refresh(self) -> str:
        if self.session.project is None:
            return "Open a video to begin."
        found = _footage_values(self.session.project, self.session.results) | self.session.estimates
        for heading, form in zip(self._headings.values(), self.forms, strict=True):
            form.show_settings(found, advanced=self.advanced.isChecked())
            heading.setVisible(any(not field.isHidden() for field in form.fields.values()))
        return ""

    def _use_preset(self, name: str) -> None:
        self._adopt(lambda now: now.changed(preset_method(name)), f"the preset “{name}”")

    def _reset(self) -> None:
        self._adopt(lambda _: Settings(), "the default for every setting")

    def _load(self) -> None:
        chosen, _ = QFileDialog.getOpenFileName(
            self, "Load settings", str(home_folder(self.session.project)), "Settings (*.toml)"
        )
        if chosen:
            self._adopt(lambda _: load_settings(Path(chosen)), Path(chosen).name)

    def _save(self) -> None:
        if self.session.project is not None:
            write = partial(save_settings, self.session.project.settings, overwrite=True)
            save_file(self.session, self, "settings.toml", {"Settings": (".toml",)}, write)

    def _adopt(self, read: Callable[[Settings], Settings], source: str) -> None:
        if self.session.project is None:
            return
        now = self.session.project.settings
        try:
            wanted = read(now)
        except SwarmError as error:
            self.session.failed.emit("Loading settings", error)
            return
        changes: dict[str, Any] = {
            key: value for key, value in wanted.as_dict().items() if value != getattr(now, key)
        }
        self.session.message.emit(f"Using {source}.")
        if changes:
            self.session.edit(lambda project: project.configure(**changes))
