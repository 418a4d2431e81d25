"""Rows of settings, bound to the project."""

from collections.abc import Iterable, Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from swarmcore.core import SettingsError
from swarmcore.media import METRES
from swarmcore.settings import SPECS, Settings
from swarmscope.common.widgets import plain_label
from swarmscope.session import Session
from swarmscope.setup.settings.fields import Field, describe, make_field

_SHOWN_WHEN_USED = ("body_parts", "camera_motion")
_LONGEST_LABEL = "Similar motion means"  # longer ones wrap


class SettingsForm(QWidget):
    """A row for each of the named settings. A value that is refused is explained beneath them."""

    def __init__(self, session: Session, names: Iterable[str]) -> None:
        super().__init__()
        self._session = session
        self._estimates: Mapping[str, Any] = {}
        self.fields: dict[str, Field] = {}
        self._labels: dict[str, QWidget] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(4)
        grid.setColumnStretch(1, 1)
        for place, name in enumerate(names):
            field = self.fields[name] = make_field(name)
            field.entered.connect(self._configure)
            field.setAccessibleName(SPECS[name].label)
            label = self._labels[name] = plain_label(SPECS[name].label, wrap=True)
            label.setToolTip(describe(name))
            label.setFixedWidth(self.fontMetrics().horizontalAdvance(_LONGEST_LABEL) + 2)
            label.setMinimumHeight(self.fontMetrics().height() + 10)
            grid.addWidget(label, place, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(field, place, 1)
        self.complaint = plain_label(role="warning", wrap=True)
        self.complaint.hide()
        grid.addWidget(self.complaint, len(self.fields), 0, 1, 2)
        session.project_opened.connect(self.complaint.hide)

    def show_settings(self, estimates: Mapping[str, Any], advanced: bool = False) -> None:
        """Advanced settings are folded away unless they are asked for or have been changed."""
        self._estimates = estimates
        if self._session.project is not None:
            for name, field in self.fields.items():
                changed = getattr(self._session.project.settings, name) != field.spec.default
                changed |= name in _SHOWN_WHEN_USED and name in estimates
                for widget in (field, self._labels[name]):
                    widget.setVisible(advanced or changed or not field.spec.advanced)
        self._show_values()

    def _show_values(self) -> None:
        if self._session.project is not None:
            settings = self._as_shown(self._session.project.settings)
            for name, field in self.fields.items():
                field.show_value(getattr(settings, name), self._estimates.get(name))

    def _as_shown(self, settings: Settings) -> Settings:
        """A calibrated file's own unit holds until the user gives a pixel size."""
        unit = self._estimates.get("length_unit")
        own = settings.pixel_size is not None or settings.floor is not None
        return settings.changed({"length_unit": unit}) if unit and not own else settings

    def _with_scale(self, settings: Settings, name: str, value: Any) -> dict[str, Any]:
        """The change, with whatever keeps the size and the unit meaning what the form shows."""
        shown = self._as_shown(settings)
        if name == "pixel_size" and value is not None:
            return {name: value, "length_unit": shown.length_unit, "floor": None}
        if name == "length_unit" and shown is not settings and value != shown.length_unit:
            return {
                name: value,
                "pixel_size": self._estimates["pixel_size"] * METRES[shown.length_unit] / METRES[value],
            }
        return {name: value}

    def _configure(self, name: str, value: Any) -> None:
        if self._session.project is None:
            return
        settings = self._session.project.settings
        try:
            wanted = settings.changed(changes := self._with_scale(settings, name, value))
        except SettingsError as error:
            self.complaint.setText(str(error).replace(f"The setting {name}", SPECS[name].label))
            self.complaint.show()
        else:
            self.complaint.hide()
            if wanted != settings:
                self._session.edit(lambda project: project.configure(**changes))
        self._show_values()
