"""The commands that bring in another tool's masks or identities."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFileDialog, QMainWindow

from swarmscope.actions import Actions
from swarmscope.common.prompts import tell
from swarmscope.session import Session
from swarmscope.setup.opening import TRACK_FILES

if TYPE_CHECKING:
    from swarmcore.project import Seeded

_MENU = "File/Import"
_MASK_FILES = "Label stack, COCO or MOT (*.tif *.tiff *.json *.txt *.csv);;All files (*)"
_TRACK_FILES = f"{TRACK_FILES};;All files (*)"
_TRACKERS = "SLEAP, DeepLabCut, idtracker.ai, TRex, TrackMate, motile, or a CSV with frame, id, x and y"


def add_import_actions(window: QMainWindow, session: Session, actions: Actions) -> None:
    def choose(title: str, types: str | None, use: Callable[[Session, Path], None]) -> None:
        """With no ``types``, a folder."""
        start = str(session.project.footage_path.parent) if session.project else ""
        if types is None:
            chosen = QFileDialog.getExistingDirectory(window, title, start)
        else:
            chosen = QFileDialog.getOpenFileName(window, title, start, types)[0]
        if chosen:
            use(session, Path(chosen))

    seed = partial(seed_identities, window)
    masks_from_file = partial(choose, "Import masks", _MASK_FILES, use_masks)
    masks_from_folder = partial(choose, "Import a folder of label images", None, use_masks)
    identities = partial(choose, "Import identities", _TRACK_FILES, seed)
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
        tip=f"Give our masks the ids, names and lineage from {_TRACKERS}.",
    )  # fmt: skip
    actions.add(
        "import_identity_folder", "Identities from a folder…",
        partial(choose, "Import identities", None, seed), menu=_MENU, needs="results",
        tip="The same, from a GEFF or from TRex's files for each animal.",
    )  # fmt: skip
    actions.add(
        "import_tracks", "Another tracker's tracks, from a file…",
        partial(choose, "Import tracks", _TRACK_FILES, use_masks), menu=_MENU,
        tip=f"Analyse the positions from {_TRACKERS}, with no outlines.",
    )  # fmt: skip
    actions.add(
        "import_track_folder", "Another tracker's tracks, from a folder…",
        partial(choose, "Import tracks", None, use_masks), menu=_MENU,
        tip="The same, from a GEFF or from TRex's files for each animal.",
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


def seed_identities(window: QMainWindow, session: Session, path: Path) -> None:
    def done(seeded: "Seeded") -> None:
        session.updater.follow()
        if seeded.warnings:  # too much to read in passing
            tell(window, "Identities were imported", "\n\n".join([str(seeded), *seeded.warnings]))
        else:
            session.message.emit(str(seeded))

    if (project := session.project) is not None:
        session.run_task("Reading the points", lambda _: project.seed_identities(path), done)
