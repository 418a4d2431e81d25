"""The fields of whatever is selected in the figure. Its two lists reach by keys all that a click does."""

from dataclasses import replace
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from swarmcore.figures import KINDS, Edits, PanelParts, Recipe, Sheet, recognition_scores, with_panel_moved
from swarmcore.runtime import Control
from swarmscope.common.widgets import Choice, button, icon_button, named, plain_label, row, scrolling
from swarmscope.publish.figures.draft import Draft, Spot
from swarmscope.publish.figures.forms import AxisForm, LegendForm, NoteForm
from swarmscope.publish.figures.options import OptionsForm
from swarmscope.session import Session

_AXES = {"x": "x axis", "y": "y axis", "colour": "Colour bar"}
_HINT = "Click an axis or a legend to edit it. Drag a panel to move it, and its sides to size it."


def _read_scores(path: Path, control: Control) -> dict[str, Any]:
    from swarmcore.study import recognise

    return recognition_scores(recognise(path, control=control) if path.is_dir() else path)


class Inspector(QWidget):
    other_kind_wanted = Signal()

    def __init__(self, session: Session, draft: Draft) -> None:
        super().__init__()
        self._session, self._draft = session, draft
        self._sheet: Sheet | None = None
        self._spots: list[Spot] = []  # of ``parts``
        self._shown: object = None  # what of the sheet the form was made from
        self.panels, self.parts = named(Choice(), "Panel"), named(Choice(), "Part of the panel")
        self.panels.activated.connect(lambda place: draft.select(Spot(place)))
        self.parts.activated.connect(lambda place: draft.select(self._spots[place]))
        self.kind_button = button("Change…", self.other_kind_wanted.emit, "Make it a panel of another kind")
        self.reset_button = button(
            "Reset", self._reset, "Drop the edits of its axes, colours, legend and notes"
        )
        self.lapsed_button = button("Drop the edits that no longer apply", self._drop_lapsed)
        self.up_button = icon_button("arrow-up", "Move the panel earlier", lambda: self._move(-1))
        self.down_button = icon_button("arrow-down", "Move the panel later", lambda: self._move(1))
        self.remove_button = icon_button("trash-can-outline", "Remove the panel", self._remove)
        self.fields = scrolling(QWidget())
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.panels)
        column.addLayout(
            row(
                self.kind_button,
                self.reset_button,
                None,
                self.up_button,
                self.down_button,
                self.remove_button,
            )
        )
        for widget in (self.lapsed_button, self.parts, self.fields, plain_label(_HINT, "muted", wrap=True)):
            column.addWidget(widget, widget is self.fields)
        draft.changed.connect(self._list)
        draft.selected.connect(self._show_form)
        self._show_form()

    def show_sheet(self, sheet: Sheet | None) -> None:
        """The drawing that tells which axes and keys there are. A form that is in use stays if it can."""
        self._sheet = sheet
        self._list()
        if sheet is not None and self._subject() != self._shown:
            self._show_form()

    def start_typing(self) -> None:
        """In the selected part's words."""
        form = self.fields.widget()
        assert form is not None
        if line := form.findChild(QLineEdit, "Title") or form.findChild(QLineEdit):
            line.setFocus()
            line.selectAll()

    def _parts(self) -> PanelParts | None:
        sheet = self._sheet
        known = sheet is not None and len(sheet.panels) == len(self._draft.recipe.panels)
        return sheet.panels[self._draft.spot.panel] if sheet and known else None

    def _subject(self) -> object:
        parts, (_, part, which) = self._parts(), self._draft.spot
        if parts and part == "axis":
            return [(a.label, bool(a.limits), bool(a.scale)) for a in parts.axes if a.name == which]
        return parts.keys if parts and part == "legend" else None

    def _list(self) -> None:
        draft, parts, place = self._draft, self._parts(), self._draft.spot.panel
        panels = draft.recipe.panels
        self.panels.clear()
        self.panels.addItems(
            [f"{a}   {KINDS[p.kind].label}" for a, p in zip(ascii_lowercase, panels, strict=False)]
        )
        self.panels.setCurrentIndex(place)
        entries = {Spot(place): "What it shows"}
        for axis in parts.axes if parts else ():
            entries[Spot(place, "axis", axis.name)] = f"{_AXES[axis.direction]}: {axis.label}".rstrip(": ")
        if parts and parts.keys:
            entries[Spot(place, "legend")] = "Legend and colours"
        for number, note in enumerate(draft.panel.edits.notes):
            entries[Spot(place, "note", number)] = f"{'Arrow' if note.tip else 'Text'}: {note.text}".rstrip(
                ": "
            )
        self._spots = list(entries)
        self.parts.clear()
        self.parts.addItems(list(entries.values()))
        self.parts.setCurrentIndex(self._spots.index(draft.spot) if draft.spot in entries else 0)
        self.reset_button.setEnabled(draft.panel.edits != Edits())
        self.lapsed_button.setVisible(bool(parts and parts.lapsed))
        self.remove_button.setEnabled(len(panels) > 1)
        self.up_button.setEnabled(place > 0)
        self.down_button.setEnabled(place < len(panels) - 1)

    def _show_form(self) -> None:
        self._list()
        draft, parts, (_, part, which) = self._draft, self._parts(), self._draft.spot
        form: QWidget
        if axis := next((axis for axis in (parts.axes if parts else ()) if axis.name == which), None):
            form = AxisForm(draft, axis)
        elif part == "legend" and parts and self._sheet:
            form = LegendForm(draft, self._sheet)
        elif part == "note":
            form = NoteForm(draft)
        else:
            form = options = OptionsForm(self._session, draft.panel)
            options.changed.connect(self._set_option)
            options.recognition_wanted.connect(self._recognise)
        self._shown = self._subject()
        if old := self.fields.takeWidget():
            for each in (old, *old.findChildren(QWidget)):
                each.blockSignals(True)  # losing the focus must not write into what is selected now
            old.deleteLater()
        self.fields.setWidget(form)

    def _set_option(self, name: str, value: Any) -> None:
        typed = type(value) is int or name == "title"
        self._draft.change_panel(lambda panel: panel.changed(**{name: value}), run=name if typed else None)

    def _reset(self) -> None:
        self._draft.edit(lambda _: Edits(), Spot(self._draft.spot.panel))

    def _drop_lapsed(self) -> None:
        if parts := self._parts():
            self._draft.edit(lambda edits: edits.without(parts.lapsed))

    def _remove(self) -> None:
        self._draft.select(Spot(self._draft.spot.panel))
        self._draft.remove_selected()

    def _move(self, step: int) -> None:
        place = self._draft.spot.panel
        self._draft.change(
            lambda old: with_panel_moved(old, old.rows, place, place + step, "onto"),
            Spot(place + step),
        )

    def _recognise(self, path: Path) -> None:
        replaced = self._draft.panel["recognition"]

        def with_scores(recipe: Recipe, scores: dict[str, Any]) -> Recipe:
            # A curve and a matrix that showed one result go on doing so.
            panels = [
                panel.changed(recognition=scores)
                if "recognition" in KINDS[panel.kind].options and panel["recognition"] in (None, replaced)
                else panel
                for panel in recipe.panels
            ]
            return replace(recipe, panels=tuple(panels))

        self._session.run_task(
            "Recognising actions",
            lambda control: _read_scores(path, control),
            lambda scores: self._draft.change(lambda old: with_scores(old, scores), self._draft.spot),
        )
