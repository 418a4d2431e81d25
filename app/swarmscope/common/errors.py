"""What the user sees when something fails."""

import platform
import time
import traceback
from collections.abc import Callable
from contextlib import suppress

import PySide6
from PySide6.QtCore import QObject
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QPlainTextEdit, QVBoxLayout, QWidget

from swarmcore import __version__
from swarmcore.core import ProjectError, SwarmError
from swarmcore.runtime import user_folder
from swarmscope.common.prompts import open_once, tell
from swarmscope.common.widgets import plain_label

REPEAT_SECONDS = 5.0
LARGEST_LOG = 2**20  # bytes, past which the file starts again


class ErrorDialog(QDialog):
    """For a bug: says that the work is safe, and gives the log to copy."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Unexpected error")
        self.log = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap)
        self.log.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self.copy = buttons.addButton("Copy the log", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy.clicked.connect(lambda: QApplication.clipboard().setText(self.log.toPlainText()))
        column = QVBoxLayout(self)
        column.addWidget(plain_label("Something went wrong inside Swarmscope.", "heading"))
        column.addWidget(
            plain_label(
                "Your edits are saved, and you can carry on. Please include this log in a report.",
                wrap=True,
            )
        )
        column.addWidget(self.log)
        column.addWidget(buttons)
        self.resize(720, 420)


class ErrorReporter(QObject):
    """Shows a message for what the user can put right, and a log for a bug. Repeats are told once."""

    def __init__(self, window: QWidget, save_elsewhere: Callable[[], object]) -> None:
        super().__init__(window)
        self._window, self._save_elsewhere = window, save_elsewhere
        self.dialog: ErrorDialog | None = None
        self._open_messages: set[str] = set()
        self._last_bug = ("", 0.0)

    def report(self, doing: str, error: BaseException) -> None:
        if isinstance(error, SwarmError):
            self._explain(doing, error)
        else:
            self._show_log(doing, error)

    def _explain(self, doing: str, error: SwarmError) -> None:
        text = str(error)
        if text not in self._open_messages:
            self._open_messages.add(text)
            unwritten = isinstance(error, ProjectError) and not doing.startswith("Opening")
            box = tell(
                self._window, doing, text, {"Save a copy…": self._save_elsewhere} if unwritten else None
            )
            box.finished.connect(lambda: self._open_messages.discard(text))

    def _show_log(self, doing: str, error: BaseException) -> None:
        trace, now = "".join(traceback.format_exception(error)), time.monotonic()
        (last_trace, then), self._last_bug = self._last_bug, (trace, now)
        if trace == last_trace and now - then < REPEAT_SECONDS:  # as from a repaint that keeps failing
            return
        entry = (
            f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {doing or 'In the window'}\n"
            f"Swarmscope {__version__}, Python {platform.python_version()}, "
            f"PySide {PySide6.__version__}, {platform.platform()}\n{trace}"
        )
        _append_to_file(entry)
        if self.dialog is None:
            self.dialog = ErrorDialog(self._window)
            self.dialog.finished.connect(self._forget_dialog)
            open_once(self.dialog)
        self.dialog.log.appendPlainText(entry)

    def _forget_dialog(self) -> None:
        self.dialog = None


def _append_to_file(entry: str) -> None:
    with suppress(OSError):  # a full disk must not hide the dialog
        path = user_folder("logs") / "errors.log"
        mode = "w" if path.exists() and path.stat().st_size > LARGEST_LOG else "a"
        with path.open(mode, encoding="utf-8", errors="backslashreplace") as log:
            log.write(entry + "\n")
