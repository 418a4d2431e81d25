"""The commands that bring in another tool's masks or identities."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QMainWindow

from swarmscope.actions import Actions
from swarmscope.session import Session

_MENU = "File/Import"
_MASK_FILES = "Label stack, COCO or MOT (*.tif *.tiff *.json *.txt *.csv);;All files (*)"
_POINT_FILES = "Table of points (*.csv *.tsv *.txt);;All files (*)"


def add_import_actions(window: QMainWindow, session: Session, actions: Actions) -> None:
    def start() -> str:
        return str(session.project.footage_path.parent) if session.project else ""

    def masks_from_file() -> None:
        if chosen := QFileDialog.getOpenFileName(window, "Import masks", start(), _MASK_FILES)[0]:
            use_masks(session, Path(chosen))

    def masks_from_folder() -> None:
        if chosen := QFileDialog.getExistingDirectory(window, "Import a folder of label images", start()):
            use_masks(session, Path(chosen))

    def identities() -> None:
        if chosen := QFileDialog.getOpenFileName(window, "Import identities", start(), _POINT_FILES)[0]:
            seed_identities(session, Path(chosen))

    actions.add(
        "import_masks", "Masks from a file…", masks_from_file, menu=_MENU,
        tip="Analyse another tool's masks: a TIFF stack of labels, COCO JSON or MOTChallenge boxes.",
    )  # fmt: skip
    actions.add(
        "import_mask_folder", "Masks from a folder…", masks_from_folder, menu=_MENU,
        tip="Analyse a folder with a label image for each frame, as Cellpose writes.",
    )  # fmt: skip
    actions.add(
        "import_identities", "Identities from points…", identities, menu=_MENU, needs="results",
        tip="Give each mask the id of another tracker's point, from a CSV with frame, id, x and y.",
    )  # fmt: skip
    actions.add(
        "stop_using_masks", "Stop using imported masks", lambda: use_masks(session, None), menu=_MENU,
        needs=lambda: session.project is not None and session.project.masks_path is not None,
        tip="Find the elements in the footage again. Corrections are kept.",
    )  # fmt: skip


def use_masks(session: Session, path: Path | None) -> None:
    """Check the masks in the background, as that reads the whole file, and then analyse with them."""
    if (project := session.project) is not None:
        session.run_task("Reading the masks", lambda _: project.use_masks(path), lambda _: session.analyse())


def seed_identities(session: Session, path: Path) -> None:
    def done(_: None) -> None:
        session.updater.follow()
        session.message.emit(f"Took identities from {path.name}.")

    if (project := session.project) is not None:
        session.run_task("Reading the points", lambda _: project.seed_identities(path), done)
