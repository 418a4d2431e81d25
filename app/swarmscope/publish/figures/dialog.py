"""Composing a figure, and editing it where it is shown."""

from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QStackedLayout,
    QVBoxLayout,
    QWidget,
)

from swarmcore.core import SwarmError
from swarmcore.figures import KINDS, MAX_PANELS, STYLES, Recipe, file_name_for, number_files, with_new_panel
from swarmscope.common import theme
from swarmscope.common.files import CSV_FILES, FIGURE_FILES, agrees, may_replace
from swarmscope.common.widgets import button, choice_box, icon_button, named, plain_label, row
from swarmscope.preferences import preferences, preferred_text
from swarmscope.publish.figures.draft import Draft, Spot, starting_panel
from swarmscope.publish.figures.gallery import Gallery
from swarmscope.publish.figures.inspector import Inspector
from swarmscope.publish.figures.places import ask_for_figure_file
from swarmscope.publish.figures.preview import FIT, FigurePreview
from swarmscope.session import Session

_ZOOMS = {"Fit": FIT, "True size": 1.0, "150%": 1.5, "200%": 2.0, "300%": 3.0}
_LAYOUTS = {"Automatic rows": None} | {f"{number} in a row": number for number in range(1, 7)}
_BY_HAND = "As arranged"


class FigureDialog(QDialog):
    """Not modal, so that corrections made meanwhile show in the preview."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self._session = session
        self._base = self._new_recipe()  # as loaded or last kept; gives the name and files
        self._replacing = False  # the kind that is being chosen is for the selected panel
        self.draft = Draft(self._base)
        self.setWindowTitle("Figure")
        self._make_tools()
        self._make_widgets()
        self._lay_out()
        self.draft.changed.connect(self._refresh)
        self.draft.refused.connect(lambda why: self._say(why, "warning"))
        self._load(self._base)
        session.changed.connect(self._project_changed)
        session.project_opened.connect(self._project_replaced)

    def recipe(self) -> Recipe:
        base = self._base
        return replace(self.draft.recipe, name=base.name, file=base.file, data_file=base.data_file)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._list_saved()
        self._refresh()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and (self.gallery.isVisible() or self.preview.desk.tool):
            self._pages.setCurrentIndex(0)
            self._take_tool("")
        else:
            super().keyPressEvent(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Keeps a field of the inspector from taking Undo and Redo for its own text alone."""
        keys = QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo
        asked = isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride
        return asked and any(map(event.matches, keys))  # type: ignore[attr-defined]

    def _watch_focus(self, _: QWidget | None, focused: QWidget | None) -> None:
        if focused is not None and self.inspector.isAncestorOf(focused):
            focused.installEventFilter(self)

    def _make_tools(self) -> None:
        self.add_button = button("Add a panel…", lambda: self._choose_kind(replacing=False))
        self.add_button.setIcon(theme.icon("plus"))
        self.tools = {
            "text": self._tool("text", "format-text", "Click where the words are to stand"),
            "arrow": self._tool("arrow", "arrow-top-right", "Drag from its tail to what it points at"),
        }
        self.undo_button = icon_button("undo", "Undo", self.draft.undo)
        self.redo_button = icon_button("redo", "Redo", self.draft.redo)
        QShortcut(QKeySequence.StandardKey.Undo, self, self.draft.undo)
        QShortcut(QKeySequence.StandardKey.Redo, self, self.draft.redo)
        self.style_menu = named(choice_box({style.label: name for name, style in STYLES.items()}), "Style")
        self.width_menu = named(choice_box({"One column": 1, "Two columns": 2}), "Width")
        self.rows_menu = named(choice_box(_LAYOUTS), "Rows")
        self.style_menu.currentIndexChanged.connect(lambda: self._set(style=self.style_menu.currentData()))
        self.width_menu.currentIndexChanged.connect(lambda index: self._set(columns=index + 1))
        self.rows_menu.currentIndexChanged.connect(lambda index: self._set(per_row=index or None, rows=()))
        self.zoom_menu = named(choice_box(_ZOOMS), "Zoom")
        self.zoom_menu.currentIndexChanged.connect(
            lambda: self.preview.set_zoom(self.zoom_menu.currentData())
        )

    def _tool(self, name: str, icon: str, tip: str) -> QPushButton:
        made = button(name.capitalize(), lambda: self._take_tool(name if made.isChecked() else ""), tip)
        made.setCheckable(True)
        made.setIcon(theme.icon(icon))
        return made

    def _make_widgets(self) -> None:
        self.saved = named(QComboBox(minimumContentsLength=12), "Saved figures")
        self.saved.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.saved.activated.connect(self._open_saved)
        self.delete_button = icon_button("trash-can-outline", "Remove it from the project", self._delete)
        self.inspector = Inspector(self._session, self.draft)
        self.inspector.other_kind_wanted.connect(lambda: self._choose_kind(replacing=True))
        self.gallery = Gallery(self._session)
        self.gallery.chosen.connect(self._take_kind)
        self.gallery.declined.connect(lambda: self._pages.setCurrentIndex(0))
        self.preview: FigurePreview = FigurePreview(self._session, self.draft)
        self.preview.changed.connect(self._show_state)
        self.preview.desk.typing_wanted.connect(self.inspector.start_typing)
        self.preview.desk.tool_used.connect(lambda: self._take_tool(""))
        self.size_label, self.remark = plain_label(role="muted"), plain_label(wrap=True)
        self.remark.hide()
        self.caption = named(QPlainTextEdit(readOnly=True), "Draft of the caption")
        self.caption.setFixedHeight(7 * self.fontMetrics().lineSpacing())
        self.caption.hide()
        self.caption_button = button(
            "Caption", self._show_caption, "Show a draft of the caption, and copy it"
        )
        self.caption_button.setCheckable(True)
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
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._watch_focus)

    def _lay_out(self) -> None:
        side = QWidget()
        side.setFixedWidth(max(300, 19 * self.fontMetrics().height()))
        left = QVBoxLayout(side)
        left.setContentsMargins(0, 0, 6, 0)
        left.addLayout(row(self.saved, self.delete_button))
        left.addSpacing(6)
        left.addWidget(self.inspector, 1)
        left.addLayout(row(self.name, self.keep_button))
        right = QVBoxLayout()
        tools = self.add_button, *self.tools.values(), self.undo_button, self.redo_button
        right.addLayout(row(*tools, None, self.style_menu, self.width_menu, self.rows_menu))
        for widget in (self.preview, self.caption, self.remark):
            right.addWidget(widget, widget is self.preview)
        endings = self.caption_button, self.numbers_button, self.export_button, self.close_button
        right.addLayout(row(self.zoom_menu, self.size_label, None, *endings))
        editing = QHBoxLayout(page := QWidget())
        editing.addWidget(side)
        editing.addLayout(right, 1)
        self._pages: QStackedLayout = QStackedLayout(self)
        self._pages.addWidget(page)
        self._pages.addWidget(self.gallery)
        screen = self.screen().availableSize()
        self.resize(min(1240, screen.width() - 40), min(900, screen.height() - 60))

    # Changes

    def _set(self, **page: Any) -> None:
        self.draft.change(lambda old: replace(old, **page))

    def _take_tool(self, name: str) -> None:
        self.preview.desk.tool = name
        for own, tool in self.tools.items():
            tool.setChecked(own == name)

    def _choose_kind(self, replacing: bool) -> None:
        self._replacing = replacing
        self._pages.setCurrentWidget(self.gallery)

    def _take_kind(self, kind: str) -> None:
        self._pages.setCurrentIndex(0)
        draft, panel = self.draft, starting_panel(kind, self._session)
        panels = draft.recipe.panels
        if "recognition" in KINDS[kind].options:
            panel = panel.changed(recognition=next(filter(None, (p["recognition"] for p in panels)), None))
        if self._replacing:
            draft.change_panel(lambda _: panel, Spot(draft.spot.panel))
            return
        # A fourth panel would make a single column as tall as the page.
        widen = len(panels) == 3 and not draft.recipe.rows and not draft.recipe.per_row
        columns = 2 if widen else draft.recipe.columns
        draft.change(lambda old: replace(with_new_panel(old, panel), columns=columns), Spot(len(panels)))

    # What is shown

    def _new_recipe(self) -> Recipe:
        style = preferred_text("figures/style")
        return Recipe((starting_panel("overlay", self._session),), style if style in STYLES else "nature")

    def _load(self, recipe: Recipe) -> None:
        self._base = recipe
        self.name.setText(recipe.name)
        self.draft.start(recipe)
        self._list_saved()

    def _refresh(self) -> None:
        recipe, rows = self.recipe(), self.rows_menu
        with QSignalBlocker(self.style_menu), QSignalBlocker(self.width_menu), QSignalBlocker(rows):
            self.style_menu.setCurrentIndex(self.style_menu.findData(recipe.style))
            self.width_menu.setCurrentIndex(recipe.columns - 1)
            rows.removeItem(len(_LAYOUTS))
            rows.addItems([_BY_HAND] * bool(recipe.rows))
            rows.setCurrentIndex(len(_LAYOUTS) if recipe.rows else recipe.per_row or 0)
        self.add_button.setEnabled(len(recipe.panels) < MAX_PANELS)
        self.undo_button.setEnabled(bool(self.draft.past))
        self.redo_button.setEnabled(bool(self.draft.future))
        if self.isVisible():
            self.preview.show_recipe(recipe)

    def _show_caption(self) -> None:
        self.caption.setVisible(self.caption_button.isChecked())
        if self.caption.isVisible():
            QApplication.clipboard().setText(self.caption.toPlainText())
            self._say("The draft is on the clipboard.")

    def _show_state(self) -> None:
        drawing = self.preview.drawing
        good = drawing is not None and drawing.sheet is not None
        self.inspector.show_sheet(self.preview.desk.sheet)
        for each in (self.export_button, self.numbers_button, self.caption_button, *self.tools.values()):
            each.setEnabled(good)
        if self.preview.busy or drawing is None:
            self.size_label.setText("Drawing…")
            return
        recipe, sheet = drawing.recipe, drawing.sheet
        self.caption.setPlainText(sheet.caption if sheet else "")
        size = sheet and f"{recipe.width_mm:.4g} × {sheet.height_mm:.0f} mm, {STYLES[recipe.style].dpi} dpi"
        self.size_label.setText(size or "")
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
        self.gallery.forget()
        self._pages.setCurrentIndex(0)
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
        name, unsaved = self.saved.itemData(index), self.draft.past and self.recipe() != self._base
        if unsaved and not agrees(self, "This figure has changes that are not saved. Drop them?", "Drop"):
            self._list_saved()
            return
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
