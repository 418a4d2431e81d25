"""The main window, which puts the parts together."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QMimeData, Qt, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QDockWidget, QMainWindow, QStackedWidget, QToolBar, QVBoxLayout, QWidget

from swarmscope.actions import Actions
from swarmscope.canvas.transport import Transport
from swarmscope.canvas.view import Canvas
from swarmscope.common.errors import ErrorReporter
from swarmscope.common.files import dropped_paths
from swarmscope.explore.residuals import ResidualWatch
from swarmscope.preferences import preferences, project_name
from swarmscope.session import Session
from swarmscope.window import menus
from swarmscope.window.analysis import AnalysisBar
from swarmscope.window.bars import HintBar
from swarmscope.window.brightness import add_brightness_action
from swarmscope.window.documents import Documents
from swarmscope.window.notices import Banner, Toast
from swarmscope.window.resuming import Bookmark
from swarmscope.window.status import StatusBar
from swarmscope.window.steps import Steps, StepStrip
from swarmscope.window.study.commands import Studies
from swarmscope.window.toolbar import TopBar, add_overlay_actions
from swarmscope.window.toolbox import Toolbox
from swarmscope.window.welcome import Welcome

LAYOUT_VERSION = 2
STILL_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff")


class MainWindow(QMainWindow):
    """The start page or the workbench. The docks are slow to load, so ``add_panels`` follows ``show``."""

    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.session = session = Session(self)
        self.commands = actions = Actions(self, session)
        self.documents = Documents(self, session)
        self.errors = ErrorReporter(self, self.documents.save_as)
        self.canvas = Canvas(session)

        menus.add_file_actions(actions, session, self.documents)
        menus.add_history_actions(actions, self.canvas)
        add_overlay_actions(actions, self.canvas.layers)
        add_brightness_action(self.canvas, actions)
        self.transport = Transport(self.canvas, actions)
        menus.add_theme_actions(actions)
        menus.add_help_actions(actions, self)
        self.toolbox = Toolbox(self.canvas, actions)
        self.analysis = AnalysisBar(session, actions, self.documents.jobs)
        self.hints, self.banner = HintBar(self.toolbox), Banner(session, actions, self.documents)
        self.status = StatusBar(self.canvas)
        ResidualWatch(session)
        self.steps = Steps(self, session, actions)
        self.strip = StepStrip(self.steps, session, actions, self.banner)
        self.studies = Studies(self, session, self.documents, actions)
        self.welcome = Welcome(self.documents, self.studies)

        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self._workbench())
        self.setCentralWidget(self._pages)
        self.setStatusBar(self.status)
        hints = QToolBar("Hints", movable=False)
        hints.setObjectName("hints")
        hints.addWidget(self.hints)
        self._bars = TopBar(session, actions, self.analysis), hints, self.strip
        self.addToolBar(self._bars[0])
        self.addToolBarBreak()
        self.addToolBar(hints)
        self.addToolBar(Qt.ToolBarArea.LeftToolBarArea, self.strip)
        self.toast = Toast(self)

        self._default_layout = self.saveState(LAYOUT_VERSION)
        self._working = True  # the workbench is shown
        self._show_page(working=False, remember=False)
        session.message.connect(self.toast.say)
        session.project_opened.connect(self.toast.hide)  # it spoke of the last project
        session.failed.connect(self.errors.report)
        session.project_opened.connect(self._follow_project)
        self.documents.renamed.connect(self._show_title)
        Bookmark(self.canvas, self.steps)
        self._show_title()
        self._restore_geometry()

    def add_panels(self) -> None:
        """Add the docks, and the commands for exchange and figures. Call once, before a project is opened."""
        from swarmscope.publish.export import add_exchange_actions
        from swarmscope.publish.figures.commands import add_figure_actions
        from swarmscope.window.docks import install_panels

        for install in (add_exchange_actions, add_figure_actions):
            install(self, self.session, self.commands)
        panels = install_panels(self, self.session, self.commands)
        panels.queue.visited.connect(self.toolbox.pending.close)  # or Y would confirm a fix that was skipped
        self.steps.adopt_panels()
        menus.add_closing_actions(self.commands, self, self.documents)
        self.commands.add("view.reset", "Reset the layout", self._reset_layout, menu="View")
        self._default_layout = self.saveState(LAYOUT_VERSION)
        self._show_page(working=False, remember=False)

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()
        self.documents.leave(self._shut_down)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.commands.explain_refusal(QKeySequence(event.keyCombination()))  # no shortcut or widget took it
        super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_path(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if (path := _dropped_path(event.mimeData())) and not self.studies.offer(
            dropped_paths(event.mimeData())
        ):
            self.documents.open(path)

    def _workbench(self) -> QWidget:
        page = QWidget()
        column = QVBoxLayout(page)
        column.setSpacing(0)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.canvas, 1)
        column.addWidget(self.transport)
        return page

    def _follow_project(self) -> None:
        self._show_title()
        if (working := self.session.project is not None) != self._working:
            self._show_page(working)
        if working:
            self.steps.begin()
        self.canvas.setFocus()

    def _show_page(self, working: bool, remember: bool = True) -> None:
        if self._working and remember:
            preferences().setValue("layout", self.saveState(LAYOUT_VERSION))
        self._working = working
        self._pages.setCurrentIndex(working)
        if not working:
            for dock in self.findChildren(QDockWidget):
                dock.hide()
        elif not self.restoreState(_stored_bytes("layout"), LAYOUT_VERSION):
            self._reset_layout()
        for bar in (*self._bars, self.status):
            bar.setVisible(working)

    def _reset_layout(self) -> None:
        self.restoreState(self._default_layout, LAYOUT_VERSION)
        for bar in self._bars:
            bar.show()
        self.steps.go(self.steps.name)

    def _restore_geometry(self) -> None:
        if not self.restoreGeometry(_stored_bytes("geometry")):
            screen = self.screen().availableGeometry()
            self.resize(min(screen.width(), 1600), min(screen.height(), 1000))
            if screen.width() <= 1600:
                self.setWindowState(Qt.WindowState.WindowMaximized)

    def _show_title(self) -> None:
        project = self.session.project
        if project is None:
            self.setWindowTitle("Swarmscope")
        else:
            name = f"{project_name(project)} (untitled)" if project.untitled else project.path.name
            self.setWindowTitle(f"{name}{' (read-only)' * project.read_only} – Swarmscope")

    def _shut_down(self, discard: bool) -> None:
        preferences().setValue("geometry", self.saveGeometry())
        if self._working:
            self._show_page(working=False)
        self.hide()  # at once, even if a worker takes a moment to stop
        self.studies.shut_down()
        self.documents.shut_down(discard)
        self.closed.emit()


def _stored_bytes(key: str) -> QByteArray:
    stored = preferences().value(key)
    return stored if isinstance(stored, QByteArray) else QByteArray()


def _dropped_path(data: QMimeData) -> Path | None:
    """The local file that is dropped; several pictures stand for their folder."""
    paths = dropped_paths(data)
    stills = len(paths) > 1 and all(path.suffix.lower() in STILL_SUFFIXES for path in paths)
    return paths[0].parent if stills else next(iter(paths), None)
