"""Asking where to save and whether to replace, and writing there in the background."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from PySide6.QtCore import QMimeData, Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from swarmscope.preferences import home_folder
from swarmscope.session import Session

FileTypes = Mapping[str, tuple[str, ...]]  # the suffixes of each, the usual one first

CSV_FILES = {"CSV table": (".csv",)}
FIGURE_FILES = {"PDF": (".pdf",), "SVG": (".svg",), "PNG": (".png",), "TIFF": (".tif", ".tiff")}


def ask_for_file(parent: QWidget, title: str, suggestion: Path, types: FileTypes) -> Path | None:
    """A path with one of the suffixes in ``types``. If it exists, the user has agreed to replace it."""
    filters = {f"{words} (*{' *'.join(suffixes)})": suffixes for words, suffixes in types.items()}
    offered = next(
        (text for text in filters if suggestion.suffix.lower() in filters[text]), next(iter(filters))
    )
    chosen, used = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(filters), offered)
    if not chosen:
        return None
    path = Path(chosen)
    if any(path.suffix.lower() in suffixes for suffixes in filters.values()):
        return path
    path = path.with_name(path.name + filters.get(used, filters[offered])[0])
    return path if may_replace(parent, [path]) else None  # the file dialog asked about another name


def may_replace(parent: QWidget, paths: Sequence[Path]) -> bool:
    """True if none of the files exists, or if the user agrees to replace those that do."""
    names = [path.name for path in paths if path.exists()]
    listed = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
    return not names or agrees(parent, f"Replace {listed}?", "Replace")


def agrees(parent: QWidget, question: str, verb: str) -> bool:
    box = QMessageBox(QMessageBox.Icon.Question, verb, "", QMessageBox.StandardButton.Cancel, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    yes = box.addButton(verb, QMessageBox.ButtonRole.AcceptRole)
    box.exec()
    box.deleteLater()
    return box.clickedButton() is yes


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
        from swarmcore.exchange import write_csv

        write_csv(path, table.header, table.rows, overwrite=True)

    save_file(session, parent, f"{stem}.csv", CSV_FILES, write)


def dropped_paths(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]


def is_design(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(2000).replace(b"\0", b"").lower()
    # Only how the words begin: a misspelt column is then named, not passed over.
    return all(re.search(rb"(?<![a-z])" + start, head) for start in (b"inp", b"cond"))
