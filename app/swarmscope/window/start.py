"""Starting the application."""

import ctypes
import gc
import signal
import sys
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from swarmcore.runtime import resource_path
from swarmscope.common import theme
from swarmscope.preferences import preferred_text
from swarmscope.window.main import MainWindow

# Each call into Qt lets go of the interpreter. With Python's usual 5 ms wait to get it back from a busy
# worker, a repaint of a few dozen calls would be a visible stall.
SWITCH_INTERVAL = 0.0002


class ImportFreezer:
    """Exempts newly imported libraries from garbage collection.

    They last as long as the process, and a collection that walks through them all stops every thread for
    about 0.1 s. Freezing only after imports bounds how much ordinary data is exempted with them.
    """

    def __init__(self) -> None:
        self._modules = 0

    def __call__(self, phase: str, info: dict[str, int]) -> None:
        if phase == "stop" and info["generation"] > 0 and len(sys.modules) > self._modules + 100:
            self._modules = len(sys.modules)
            gc.freeze()


def _keep_freed_memory() -> None:
    """glibc would hand each frame's buffers back to the system, and fault them in again for the next."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            # M_TRIM_THRESHOLD; M_TOP_PAD, which keeps the workers' heaps; M_MMAP_THRESHOLD
            for option, megabytes in ((-1, 96), (-2, 64), (-3, 32)):
                ctypes.CDLL(None).mallopt(option, megabytes << 20)


def make_application() -> QApplication:
    application = QApplication.instance() or QApplication(sys.argv[:1])
    assert isinstance(application, QApplication)
    application.setApplicationName("Swarmscope")
    application.setWindowIcon(QIcon(str(resource_path("icons", "swarmscope.svg"))))
    application.setQuitOnLastWindowClosed(False)  # the main window says when
    sys.setswitchinterval(SWITCH_INTERVAL)
    _keep_freed_memory()
    gc.callbacks.append(ImportFreezer())

    def follow_theme() -> None:
        theme.apply_theme(preferred_text("theme", "system"))

    follow_theme()
    application.styleHints().colorSchemeChanged.connect(follow_theme)
    return application


def run_window(path: Path | None = None, sample: bool = False) -> int:
    """Show the window, on a file or the default sample if asked, and return when it is closed."""
    application = make_application()
    window = MainWindow()
    window.closed.connect(lambda: application.exit(0))
    application.aboutToQuit.connect(lambda: window.documents.shut_down(discard=False))  # as on logging out
    sys.excepthook = lambda _, error, __: window.session.jobs.post(lambda: window.errors.report("", error))
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # safe: every edit is already on disk

    def finish_starting() -> None:
        window.add_panels()
        if path is not None:
            if not window.studies.offer([path]):
                window.documents.open(path)
        elif sample:
            window.documents.open_sample("practice")

    window.show()
    QTimer.singleShot(50, finish_starting)  # after the first paint
    return application.exec()
