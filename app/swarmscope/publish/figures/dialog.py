"""Composing a figure while watching it at its true size."""

from dataclasses import replace
from itertools import chain, count
from pathlib import Path

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QDialog, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from swarmcore.core import SwarmError
from swarmcore.figures import STYLES, Recipe, file_name_for, number_files
from swarmscope.common import theme
from swarmscope.common.files import CSV_FILES, FIGURE_FILES, agrees, may_replace
from swarmscope.common.widgets import button, choice_box, icon_button, named, plain_label, row, spin_box
from swarmscope.preferences import preferences, preferred_text
from swarmscope.publish.figures.panels import PanelsEditor, starting_panel
from swarmscope.publish.figures.places import ask_for_figure_file
from swarmscope.publish.figures.preview import FIT, FigurePreview
from swarmscope.session import Session

_ZOOMS = {"True size": 1.0, "150%": 1.5, "200%": 2.0, "300%": 3.0, "Fit": FIT}


class FigureDialog(QDialog):
    """Not modal, so that corrections made meanwhile show in the preview."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self._session = session
        self._base = self._new_recipe()  # as loaded or last kept; gives the name and files
        self._loading = False
        self.setWindowTitle("Figure")
        self._make_widgets()
        self._lay_out()
        self._load(self._base)
        session.changed.connect(self._project_changed)
        session.project_opened.connect(self._project_replaced)

    def recipe(self) -> Recipe:
        return replace(
            self._base,
            panels=tuple(self.editor.panels),
            style=self.style_menu.currentData(),
            columns=self.width_menu.currentIndex() + 1,
            per_row=self.per_row.value() or None,
        )

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._list_saved()
        self._refresh()

    def _make_widgets(self) -> None:
        self.saved = named(QComboBox(), "Saved figures")
        self.saved.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.saved.activated.connect(self._open_saved)
        self.delete_button = icon_button("trash-can-outline", "Remove it from the project", self._delete)
        self.editor = PanelsEditor(self._session)
        self.style_menu = named(choice_box({style.label: name for name, style in STYLES.items()}), "Style")
        self.width_menu = named(choice_box({"One column": 1, "Two columns": 2}), "Width")
        self.per_row = named(spin_box(0, 6, 0, "Auto"), "Panels in a row")
        for signal in (
            self.editor.changed,
            self.style_menu.currentIndexChanged,
            self.width_menu.currentIndexChanged,
            self.per_row.valueChanged,
        ):
            signal.connect(self._refresh)
        self.preview = FigurePreview(self._session)
        self.preview.changed.connect(self._show_state)
        self.zoom_menu = named(choice_box(_ZOOMS), "Zoom")
        self.zoom_menu.currentIndexChanged.connect(
            lambda: self.preview.set_zoom(self.zoom_menu.currentData())
        )
        self.size_label, self.remark = plain_label(role="muted"), plain_label(wrap=True)
        self.remark.hide()
        self.name = named(QLineEdit(placeholderText="The figure's name", maxLength=100), "Name")
        self.keep_button = button(
            "Save recipe", self._keep_named, "Keep it in the project, to redraw. Exporting does too."
        )
        self.numbers_button = button(
            "Save numbers…", self._save_numbers, "Save the numbers behind each panel as CSV"
        )
        self.export_button = button("Export…", self._export, "Save as PDF, SVG, PNG or TIFF")
        self.export_button.setProperty("role", "primary")
        self.close_button = button("Close", self.reject)
        self.name.returnPressed.connect(self._keep_named)

    def _lay_out(self) -> None:
        side = QWidget()
        side.setFixedWidth(max(300, 19 * self.fontMetrics().height()))
        left = QVBoxLayout(side)
        left.setContentsMargins(0, 0, 6, 0)
        left.addLayout(row(self.saved, self.delete_button))
        left.addWidget(self.editor, 1)
        left.addLayout(row(self.name, self.keep_button))
        right = QVBoxLayout()
        page = "Style", self.style_menu, self.width_menu, "  Panels in a row", self.per_row
        right.addLayout(row(*page, None, "Zoom", self.zoom_menu))
        right.addWidget(self.preview, 1)
        right.addWidget(self.remark)
        right.addLayout(
            row(self.size_label, None, self.numbers_button, self.export_button, self.close_button)
        )
        whole = QHBoxLayout(self)
        whole.addWidget(side)
        whole.addLayout(right, 1)
        screen = self.screen().availableSize()
        self.resize(min(1160, screen.width() - 40), min(760, screen.height() - 90))

    # What is shown

    def _new_recipe(self) -> Recipe:
        style = preferred_text("figures/style")
        return Recipe((starting_panel("overlay", self._session),), style if style in STYLES else "nature")

    def _load(self, recipe: Recipe) -> None:
        self._base, self._loading = recipe, True
        self.name.setText(recipe.name)
        self.style_menu.setCurrentIndex(self.style_menu.findData(recipe.style))
        self.width_menu.setCurrentIndex(recipe.columns - 1)
        self.per_row.setValue(recipe.per_row or 0)
        self.editor.set_panels(recipe.panels)
        self._loading = False
        self._list_saved()
        self._refresh()

    def _refresh(self) -> None:
        if self.isVisible() and not self._loading:
            self.per_row.setEnabled(len(self.editor.panels) > 1)
            self.preview.show_recipe(self.recipe())

    def _show_state(self) -> None:
        drawing = self.preview.drawing
        good = drawing is not None and drawing.image is not None
        self.export_button.setEnabled(good)
        self.numbers_button.setEnabled(good)
        if self.preview.busy or drawing is None:
            self.size_label.setText("Drawing…")
            return
        recipe = drawing.recipe
        size = f"{recipe.width_mm:.4g} × {drawing.height_mm:.0f} mm, {STYLES[recipe.style].dpi} dpi"
        self.size_label.setText(size if good else "")
        warnings = [drawing.remark] if good and drawing.remark else []
        if self._session.project is not None and self._session.project.stale:
            warnings.append("This preview does not include the latest changes yet. An export will.")
        if warnings or self.remark.property("role") == "warning":
            self._say(" ".join(warnings), "warning")

    def _say(self, text: str, role: str = "muted") -> None:
        self.remark.setText(text)
        theme.set_role(self.remark, role)
        self.remark.setVisible(bool(text))

    def _project_changed(self) -> None:
        if self.isVisible():
            self._list_saved()
            if self._session.results is not self.preview.results:
                self._refresh()

    def _project_replaced(self) -> None:
        self.hide()
        self._say("")
        self.preview.clear()
        self._load(self._new_recipe())

    # Recipes in the project

    def _stored(self) -> dict[str, dict]:
        return self._session.project.recipes if self._session.project else {}

    def _list_saved(self) -> None:
        self.saved.clear()
        self.saved.addItem("New figure")
        for name in self._stored():
            self.saved.addItem(name, name)
        self.saved.setCurrentIndex(max(0, self.saved.findData(self._base.name)))
        self.delete_button.setEnabled(self.saved.currentIndex() > 0)

    def _open_saved(self, index: int) -> None:
        name = self.saved.itemData(index)
        self._say("")
        try:
            self._load(
                self._new_recipe() if name is None else Recipe.from_json(self._stored()[name]).saved_as(name)
            )
        except SwarmError as error:
            self._load(self._new_recipe().saved_as(name))  # so that it can be replaced or removed
            self._say(str(error))

    def _delete(self) -> None:
        name = self._base.name
        if agrees(self, f"Remove “{name}” from the project? Exported files stay.", "Remove"):
            self._session.edit(lambda project: project.delete_recipe(name))
            self._load(replace(self.recipe(), name="", file="", data_file=""))

    def _chosen_name(self, fallback: str = "") -> str:
        """The typed name; or else one that no saved figure has."""
        names = (f"{fallback or 'Figure'} {number}" for number in count(1 + bool(fallback)))
        unused = (name for name in chain([fallback], names) if name and name not in self._stored())
        return self.name.text().strip() or next(unused)

    def _keep(self, name: str, figure: str | Path = "", numbers: str | Path = "") -> bool:
        """Save the recipe in the project, unless the user declines to replace another of that name."""
        recipe = self.recipe()
        if name != recipe.name:
            if name in self._stored() and not agrees(self, f"Replace the saved figure “{name}”?", "Replace"):
                return False
            if recipe.name:  # a copy must not be redrawn over the original's files
                recipe = replace(recipe, file="", data_file="")
        recipe = recipe.saved_as(name, figure, numbers)
        self._session.edit(lambda project: project.save_recipe(name, recipe.to_json()))
        if self._stored().get(name) != recipe.to_json():
            return False
        self._base = recipe
        self.name.setText(name)
        self._list_saved()
        return True

    def _keep_named(self) -> None:
        if self._keep(name := self._chosen_name()):
            self._say(f"“{name}” is kept in the project.")

    # Files

    def _export(self) -> None:
        offered = self._base.file if self.name.text().strip() == self._base.name else ""
        offered = offered or file_name_for(self._chosen_name(), ".pdf")
        path = ask_for_figure_file(self, self._session, "Export the figure", offered, FIGURE_FILES)
        project, recipe = self._session.project, self.recipe()
        if path is None or project is None:
            return
        preferences().setValue("figures/style", recipe.style)
        kept = not project.read_only and self._keep(self._chosen_name(path.stem), figure=path)
        more = " The recipe is kept in the project." if kept else ""
        self._say(f"Exporting {path.name}…")
        self._session.run_task(
            "Exporting the figure", lambda control: project.draw_recipe(recipe, path, None, True, control),
            lambda _: self._say(f"Exported {path.name}.{more}"), on_stopped=lambda _: self._say(""),
        )  # fmt: skip

    def _save_numbers(self) -> None:
        offered = self._base.data_file or file_name_for(self._chosen_name(), ".csv")
        path = ask_for_figure_file(self, self._session, "Save the numbers", offered, CSV_FILES)
        project, recipe = self._session.project, self.recipe()
        if path is None or project is None:
            return
        paths = number_files(recipe, path)
        if not may_replace(self, [each for each in paths if each != path]):
            return
        self._base = self._base.saved_as(self._base.name, numbers=path)
        if self._base.name:
            self._keep(self._base.name)
        names = ", ".join(each.name for each in paths)
        self._session.run_task(
            "Saving the numbers",
            lambda control: project.draw_recipe(recipe, None, path, True, control),
            lambda _: self._say(f"Saved {names}."),
        )
