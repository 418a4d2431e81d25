"""Asking where to save, and whether to replace. Like the system's file dialogs, these wait for the answer."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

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
