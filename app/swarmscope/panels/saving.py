"""Asking where to save, and writing there in the background."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from PySide6.QtWidgets import QWidget

from swarmscope.dialogs.files import CSV_FILES, FileTypes, ask_for_file
from swarmscope.places import home_folder
from swarmscope.session import Session


class Tabular(Protocol):
    @property
    def header(self) -> Any: ...

    @property
    def rows(self) -> Any: ...


def save_file(
    session: Session, parent: QWidget, name: str, types: FileTypes, write: Callable[[Path], object]
) -> None:
    """Ask for a file, suggesting ``name``, then call ``write`` on a worker. It may replace the file."""
    if path := ask_for_file(parent, "Save as", home_folder(session.project) / name, types):
        session.run_task(
            f"Saving {path.name}",
            lambda _: write(path),
            lambda _: session.message.emit(f"Saved {path.name}."),
        )


def save_csv(session: Session, parent: QWidget, stem: str, table: Tabular) -> None:
    def write(path: Path) -> None:
        from swarmcore.exchange.tables import write_csv

        write_csv(path, table.header, table.rows, overwrite=True)

    save_file(session, parent, f"{stem}.csv", CSV_FILES, write)
