"""The Arenas menu."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QFormLayout, QWidget

from swarmcore.core import counted
from swarmcore.project import ArenaEditor
from swarmscope.actions import Actions
from swarmscope.canvas.view import Canvas
from swarmscope.common.files import save_file
from swarmscope.common.prompts import ask_choice, open_once, yes_or_cancel
from swarmscope.common.widgets import named, spin_box
from swarmscope.preferences import home_folder, project_name
from swarmscope.session import Session

REGION_FILES = "Regions and ImageJ ROIs (*.json *.zip *.roi);;All files (*)"
MENU = "Arenas"


def add_arena_actions(canvas: Canvas, actions: Actions, repeat: Callable[[], object]) -> None:
    session, add = canvas.session, partial(actions.add, menu=MENU)

    def has(*kinds: str) -> Callable[[], bool]:
        return lambda: any(getattr(session.project, kind) for kind in kinds)

    add("arenas.draw", "Draw arenas and zones", lambda: actions["tool.arena"].trigger())
    add("arenas.find", "Find arenas", partial(_find, session), icon="dots-grid",
        tip="Look for wells, dishes or tubes.")  # fmt: skip
    add("arenas.grid", "Grid…", repeat, icon="grid", tip="Repeat the latest outline in rows and columns.")
    add("arenas.tables", "Tables by arena and zone…", partial(_show_tables, canvas, session), icon="table",
        needs=lambda: session.results and has("arenas", "zones")())  # fmt: skip
    actions.menu(MENU).addSeparator()
    add("arenas.load", "Load regions or ImageJ ROIs…", partial(_load, canvas, session))
    add("arenas.save", "Save regions, arenas and zones…", partial(_save, canvas, session),
        needs=has("regions", "arenas", "zones"))  # fmt: skip
    add("arenas.clear", "Delete all arenas", needs=has("arenas"),
        handler=lambda: session.edit(lambda p: ArenaEditor(p).set_arenas([], "Delete arenas")))  # fmt: skip
    add("zones.clear", "Delete all zones", needs=has("zones"),
        handler=lambda: session.edit(lambda p: ArenaEditor(p).set_zones([], "Delete zones")))  # fmt: skip


def ask_grid(parent: QWidget, use: Callable[[int, int], object]) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle("Repeat as a grid")
    rows, columns = named(spin_box(1, 64, 4), "Rows"), named(spin_box(1, 64, 6), "Columns")
    dialog.accepted.connect(lambda: use(rows.value(), columns.value()))
    form = QFormLayout(dialog)
    form.addRow("Rows", rows)
    form.addRow("Columns", columns)
    form.addRow(yes_or_cancel(dialog, QDialogButtonBox.StandardButton.Ok))
    open_once(dialog)


def _show_tables(parent: QWidget, session: Session) -> None:
    from swarmscope.setup.arenas.tables import TablesDialog

    TablesDialog(parent, session).show()


def _find(session: Session) -> None:
    def found(_: None) -> None:
        session.edit(lambda project: session.message.emit(f"Found {counted(len(project.arenas), 'arena')}."))

    if (project := session.project) is not None:
        session.run_task("Finding the arenas", project.find_arenas, found)


def _load(parent: QWidget, session: Session) -> None:
    start = str(home_folder(session.project))
    if not (name := QFileDialog.getOpenFileName(parent, "Load regions", start, REGION_FILES)[0]):
        return

    def load(kind: str) -> None:
        if (project := session.project) is not None:
            session.run_task(
                f"Loading {Path(name).name}",
                lambda _: project.load_regions(name, kind),
                lambda _: session.edit(lambda _: session.message.emit(f"Loaded {Path(name).name}.")),
            )

    if Path(name).suffix.lower() == ".json":
        load("arena")
    else:
        kinds = {"Arenas": "arena", "Zones": "zone", "Where to look": "include", "What to ignore": "ignore"}
        choices = {caption: partial(load, kind) for caption, kind in kinds.items()}
        ask_choice(parent, "ImageJ ROIs", f"What do the ROIs of {Path(name).name} outline?", choices)


def _save(parent: QWidget, session: Session) -> None:
    if (project := session.project) is not None:
        name, write = f"{project_name(project)} regions.json", partial(project.save_regions, overwrite=True)
        save_file(session, parent, name, {"Regions": (".json",)}, write)
