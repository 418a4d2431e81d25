"""Reading text as any editor saves it, and writing so that a failure leaves nothing behind."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from swarmcore.core.errors import ExportError, InputError

_DATABASE_MARK = b"SQLite format 3\0"


# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: str | Path) -> str:
    """A file's text, with no byte-order mark and with every line ending as a line feed.

    A file that is not Unicode is read as Windows-1252. A wrong guess cannot change a number, but it can
    garble a name: see ``is_unicode``.
    """
    try:
        data = Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError(f"There is no file called {path}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook or an archive, not text. Save it as CSV or plain text.")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is damaged or is not a text file.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of old Windows tools
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def is_unicode(path: Path) -> bool:
    """Whether ``read_text`` can read it without guessing at a code page."""
    data = path.read_bytes()
    try:
        data.decode(_encoding(data))
    except UnicodeDecodeError:
        return False
    return True


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: every other byte of mostly Latin text is zero.
    head = data[:1024]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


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
        with _folder_in(path.parent) as aside:
            draft = aside / path.name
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
        # Windows lets no one replace a file that Excel, say, has open.
        locked = isinstance(error, PermissionError) and os.path.isfile(path)  # noqa: PTH113 - never raises
        hint = " If another program has it open, close it there." * locked
        raise ExportError(f"Cannot write {path}: {error.strerror or error}.{hint}") from error


@contextmanager
def _folder_in(parent: Path) -> Iterator[Path]:
    """Not by ``tempfile``. On Windows, files from its folders stay private to their owner after a move, and
    where writing is forbidden it tries two thousand million names."""
    folder = parent / f".swarm-{secrets.token_hex(6)}.part"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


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
