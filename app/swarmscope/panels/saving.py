"""Asking where to save, and writing there in the background."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from PySide6.QtWidgets import QFileDialog, QWidget

from swarmscope.places import home_folder
from swarmscope.session import Session

CSV = "CSV table (*.csv)"


class Tabular(Protocol):
    @property
    def header(self) -> Any: ...

    @property
    def rows(self) -> Any: ...


def save_file(
    session: Session, parent: QWidget, name: str, kinds: str, write: Callable[[Path, bool], object]
) -> None:
    """Ask for a file, suggesting ``name``, then call ``write(path, overwrite)`` on a worker."""
    suggestion = home_folder(session.project) / name
    chosen, kind = QFileDialog.getSaveFileName(parent, "Save as", str(suggestion), kinds)
    if not chosen:
        return
    # The dialog has asked before replacing the file that was named, but not one with a suffix added.
    confirmed = bool(Path(chosen).suffix)
    path = (
        Path(chosen)
        if confirmed
        else Path(chosen + next(iter(re.findall(r"\.\w+", kind)), suggestion.suffix))
    )
    session.run_task(
        f"Saving {path.name}",
        lambda _: write(path, confirmed),
        lambda _: session.message.emit(f"Saved {path.name}."),
    )


def save_csv(session: Session, parent: QWidget, stem: str, table: Tabular) -> None:
    def write(path: Path, overwrite: bool) -> None:
        from swarmcore.exchange.tables import write_csv

        write_csv(path, table.header, table.rows, overwrite=overwrite)

    save_file(session, parent, f"{stem}.csv", CSV, write)
