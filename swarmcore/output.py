"""Writing files so that a failure leaves nothing behind and nothing is replaced unasked."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from swarmcore.errors import ExportError

_DATABASE_MARK = b"SQLite format 3\0"


@contextmanager
def writing(path: str | Path, overwrite: bool = False, folder: bool = False) -> Iterator[Path]:
    """Give a temporary path of the same name, which becomes ``path`` if the block ends without an error.

    With ``folder`` the temporary path is an empty folder. Missing parent folders are made.
    """
    path = Path(os.path.realpath(path))
    try:
        refuse_to_replace(path, overwrite, folder)
        path.parent.mkdir(parents=True, exist_ok=True)
        # Beside the target, since a rename is only atomic within one file system.
        with tempfile.TemporaryDirectory(
            ".part", ".swarm-", path.parent, ignore_cleanup_errors=True
        ) as aside:
            draft = Path(aside) / path.name
            if folder:
                draft.mkdir()
            yield draft
            _flush(draft)
            refuse_to_replace(path, overwrite, folder)  # it may have appeared meanwhile
            if folder and path.exists():
                _replace_folder(draft, path)
            else:
                draft.replace(path)
    except OSError as error:
        raise ExportError(f"Cannot write {path}: {error.strerror or error}.") from error


def refuse_to_replace(path: Path, overwrite: bool, folder: bool = False) -> None:
    """Raise ``ExportError`` if ``writing`` would: for callers that want to know before slow work."""
    if not path.exists():
        return
    if not (path.is_dir() if folder else path.is_file()):
        raise ExportError(f"Cannot write {path}: it exists and is not a {'folder' if folder else 'file'}.")
    if not folder:
        with path.open("rb") as file:
            if file.read(len(_DATABASE_MARK)) == _DATABASE_MARK:
                raise ExportError(f"{path} is a project or another database, which an export never replaces.")
    if not overwrite and (not folder or any(path.iterdir())):
        raise ExportError(f"{path} already exists. Choose another name, or replace it with --overwrite.")


def _flush(draft: Path) -> None:
    """Make sure that a power cut cannot leave the new name on an empty file."""
    if draft.is_file():
        with draft.open("rb+") as file:
            os.fsync(file.fileno())


def _replace_folder(draft: Path, path: Path) -> None:
    # Not inside the draft's own folder, which is removed whatever happens.
    old = draft.parent.with_suffix(".old")
    path.rename(old)
    try:
        draft.rename(path)
    except OSError:
        old.rename(path)
        raise
    shutil.rmtree(old, ignore_errors=True)
