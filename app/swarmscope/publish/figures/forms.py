"""The forms for an axis, a legend and a note. Each change goes straight into the draft."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog, QComboBox, QFormLayout, QLineEdit, QMenu, QToolButton, QWidget

from swarmcore.core import NAMED_COLOURS
from swarmcore.figures import (
    COLOUR_MAPS,
    LEGEND_PLACES,
    MOST_LETTERS,
    AxisEdit,
    AxisPart,
    KeyEdit,
    KeyPart,
    Recipe,
    Sheet,
)
from swarmscope.common.widgets import button, choice_box, icon_button, named, plain_label, row, swatch
from swarmscope.publish.figures.draft import Draft

_COLOURS = {"Black": "#000000", "Grey": "#777777", "White": "#FFFFFF", "Blue": "#0072B2", **NAMED_COLOURS}


class _Form(QWidget):
    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self.draft = draft
        self.form = QFormLayout(self)
        self.form.setContentsMargins(0, 0, 0, 0)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def words(self, name: str, text: str, on_typed: Callable[[str], object]) -> QLineEdit:
        line = named(QLineEdit(text, maxLength=MOST_LETTERS, placeholderText="None"), name)
        line.setCursorPosition(0)
        line.textEdited.connect(on_typed)
        return line

    def choice(
        self, name: str, entries: dict[str, str], value: str, on_chosen: Callable[[str], Any]
    ) -> QComboBox:
        menu = named(choice_box(entries), name)
        menu.setCurrentIndex(menu.findData(value))
        menu.currentIndexChanged.connect(lambda: on_chosen(menu.currentData()))
        self.form.addRow(name, menu)
        return menu

    def colour(self, name: str, colour: str, default: str, on_chosen: Callable[[str], object]) -> QToolButton:
        menu = QMenu(self)
        made = icon_button("palette", name, menu)
        made.setIcon(swatch(colour))

        def choose(new: str) -> None:
            made.setIcon(swatch(new))
            on_chosen(new)

        def ask() -> None:
            if (other := QColorDialog.getColor(QColor(colour), self)).isValid():
                choose(other.name())

        for words, each in {"Default": default, **_COLOURS}.items():
            menu.addAction(swatch(each), words, partial(choose, each))
        menu.addAction("Other…", ask)
        return made


class AxisForm(_Form):
    def __init__(self, draft: Draft, axis: AxisPart) -> None:
        super().__init__(draft)
        self._name, edits = axis.name, draft.panel.edits
        edit = edits.axes.get(axis.name, AxisEdit())

        def relabel(text: str) -> None:
            self._change("label", None if text == axis.label else text, run="label")

        self.form.addRow(
            "Label", self.words("Label", axis.label if edit.label is None else edit.label, relabel)
        )
        if axis.limits:
            low, high = self._limit("From", "low", edit.low), self._limit("To", "high", edit.high)
            self.form.addRow("From", row(low, "to", high))
        if axis.scale:
            scales = {"Linear": "linear", "Logarithmic": "log"}
            self._scale = self.choice("Scale", scales, edit.scale or axis.scale, self._rescale)
        if axis.direction == "colour":
            maps = {"Default": ""} | {words: name for name, words in COLOUR_MAPS.items()}
            self.choice(
                "Colours", maps, edits.colour_map, lambda new: draft.edit(partial(replace, colour_map=new))
            )

    def _change(self, field: str, value: Any, run: str | None = None) -> bool:
        return self.draft.edit(lambda edits: edits.with_axis(self._name, **{field: value}), run=run)

    def _rescale(self, scale: str) -> None:
        if not self._change("scale", scale):
            self._scale.setCurrentIndex(0)

    def _limit(self, name: str, field: str, value: float | None) -> QLineEdit:
        line = named(QLineEdit("" if value is None else f"{value:.10g}", placeholderText="Auto"), name)
        spot = self.draft.spot

        def entered() -> None:
            if not line.isModified() or self.draft.spot != spot:
                return
            line.setModified(False)
            text = line.text().strip().replace("−", "-")
            try:
                limit = float(text) if text else None
            except ValueError:
                self.draft.refused.emit(f"“{text}” is not a number. Write it like 1250 or 0.5.")
            else:
                if self._change(field, limit):
                    return
            kept = getattr(self.draft.panel.edits.axes.get(self._name, AxisEdit()), field)
            line.setText("" if kept is None else f"{kept:.10g}")

        line.editingFinished.connect(entered)
        return line


class LegendForm(_Form):
    def __init__(self, draft: Draft, sheet: Sheet) -> None:
        super().__init__(draft)
        self._sheet, edits = sheet, draft.panel.edits
        places = {place.replace("_", " ").capitalize(): place for place in LEGEND_PLACES}
        self.choice("Place", places, edits.legend, lambda new: draft.edit(partial(replace, legend=new)))
        for key in sheet.panels[draft.spot.panel].keys:
            edit = edits.keys.get(key.name, KeyEdit())
            line = self.words(
                key.name, key.name if edit.label is None else edit.label, partial(self._rename, key)
            )
            line.setPlaceholderText("Left out")
            if key.colour is None:
                self.form.addRow(line)
                continue
            colour = self.colour(
                f"Colour of {key.name}", edit.colour or key.colour, key.colour, partial(self._recolour, key)
            )
            self.form.addRow(row(colour, line, stretch=line))

    def _rename(self, key: KeyPart, text: str) -> None:
        label = None if text == key.name else text
        self.draft.edit(lambda edits: edits.with_key(key.name, label=label), run=key.name)

    def _recolour(self, key: KeyPart, colour: str) -> None:
        """In every panel that has this key, so that a colour means one thing. A line's band goes with it."""

        def recoloured(recipe: Recipe) -> Recipe:
            panels = []
            for panel, parts in zip(recipe.panels, self._sheet.panels, strict=True):
                edits = panel.edits
                for mate in (each for each in parts.keys if key in parts.keys and each.colour == key.colour):
                    edits = edits.with_key(mate.name, colour=None if colour == key.colour else colour)
                panels.append(replace(panel, edits=edits))
            return replace(recipe, panels=tuple(panels))

        self.draft.change(recoloured, self.draft.spot)


class NoteForm(_Form):
    def __init__(self, draft: Draft) -> None:
        super().__init__(draft)
        number = draft.spot.which
        note = draft.panel.edits.notes[number]

        def change(field: str, value: str) -> None:
            draft.edit(
                lambda edits: edits.with_note(number, replace(edits.notes[number], **{field: value})),
                run="text" if field == "text" else None,
            )

        self.form.addRow("Text", self.words("Text", note.text, partial(change, "text")))
        colour = self.colour("Colour", note.colour, _COLOURS["Black"], partial(change, "colour"))
        self.form.addRow(
            "Colour", row(colour, None, named(button("Remove", draft.remove_selected), "Remove"))
        )
        how = "Drag it to move it." + " Drag the tip to point elsewhere." * (note.tip is not None)
        self.form.addRow(plain_label(how, "muted", wrap=True))
