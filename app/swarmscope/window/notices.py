"""Words that keep off the picture: a banner for what needs attention, and a toast for passing remarks."""

from collections.abc import Iterator
from dataclasses import dataclass

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QPushButton, QToolButton, QWidget

from swarmcore.core import counted
from swarmscope.actions import Actions
from swarmscope.common import theme, words
from swarmscope.common.widgets import plain_label, plain_tooltip
from swarmscope.find.verdict import Verdict
from swarmscope.session import Session
from swarmscope.window.documents import Documents

NOTHING_FOUND = (
    "No elements were found. Lower the threshold or change the element size in the settings, "
    "or click a few elements to show what to look for."
)


@dataclass(frozen=True)
class Notice:
    text: str
    button: str = ""
    action: str = ""  # the id of what the button does


class Banner(QFrame):
    """Shows the most pressing notice that the user has not closed."""

    changed = Signal()

    def __init__(self, session: Session, actions: Actions, documents: Documents) -> None:
        super().__init__()
        self.hide()
        self.setProperty("role", "notice")
        self._session, self._actions = session, actions
        self._closed: set[Notice] = set()
        self.notice: Notice | None = None
        self.label, self.button = plain_label(wrap=True), QPushButton()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button.clicked.connect(self._act)
        self.close_button = QToolButton()
        self.close_button.setIcon(theme.icon("close"))
        self.close_button.setToolTip("Hide this notice")
        self.close_button.clicked.connect(self._close)
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 2, 4, 8)
        grid.setSpacing(2)
        grid.addWidget(plain_label("Notice", "heading"), 0, 0)
        grid.addWidget(self.close_button, 0, 1, Qt.AlignmentFlag.AlignRight)
        grid.addWidget(self.label, 1, 0, 1, 2)
        grid.addWidget(self.button, 2, 0, 1, 2)
        session.project_opened.connect(self._closed.clear)
        self._verdict = Verdict.of(session)
        self._verdict.changed.connect(self._refresh)
        actions["tool.teach"].toggled.connect(self._refresh)
        for signal in (session.project_opened, session.changed, session.job_changed, documents.renamed):
            signal.connect(self._refresh)

    def _notices(self) -> Iterator[Notice]:
        project, results, stale = self._session.project, self._session.results, self._session.stale
        if project is None:
            return
        if not project.footage_found:
            yield Notice(f"{project.footage_path.name} cannot be found.", "Relink…", "file.relink")
        if project.frame_count == 1:
            text = "This is a single picture. To follow motion, open the folder that holds all the frames."
            yield Notice(text, "Open a folder…", "file.open_folder")
        if project.read_only:
            yield Notice("This project is open for reading only.", "Save a copy…", "file.save_as")
        if self._actions["tool.teach"].isChecked():  # its panel leads
            return
        if results is not None and stale is not None and stale.partial:
            done = words.frames(results.frames.start, results.frames.stop).capitalize()
            rest = "the rest is"
            if results.frames.stop == project.settings.frame_range(project.frame_count).stop:
                done, rest = "First tracks", "contacts and identities are"
            if self._session.updater.analysing:
                yield Notice(f"{done} are ready, and you can correct them while {rest} analysed.")
            else:
                yield Notice(f"{done} are ready, but {rest} not analysed yet.", "Analyse", "analysis.run")
        elif results is not None and stale is not None and not self._session.updater.analysing:
            if stale.layout:
                text = "The settings have changed. Analyse to use them; your edits are kept."
                yield Notice(text, "Analyse", "analysis.run")
            elif project.advice or not len(results.tracks):
                yield Notice(project.advice or NOTHING_FOUND, "Teach by pointing", "teach.start")
            if lapsed := project.lapsed_edits:
                yield Notice(
                    f"{counted(len(lapsed), 'edit')} could not be kept in the rerun.",
                    "Show…",
                    "analysis.lapsed",
                )
        if warnings := project.warnings:
            yield Notice(warnings[0] + (f" (And {len(warnings) - 1} more.)" if len(warnings) > 1 else ""))
        if self._verdict.notice and project.masks_path is None:
            to_review = self._verdict.quality is not None and self._verdict.quality.needs_review
            offer = ("Next doubt", "review.next") if to_review else ("Teach by pointing", "teach.start")
            yield Notice(self._verdict.notice, *offer)
        if results is not None and not results.outlined:
            yield Notice("These tracks have no outlines. Each is drawn as a disc, and grouped by its travel.")
        if project.footage_found and not project.footage.timed and project.settings.frame_rate is None:
            text = (
                "This footage gives no frame rate, so times and speeds count frames. How fast was it filmed?"
            )
            yield Notice(text, "Set the frame rate…", "file.frame_rate")

    def _refresh(self) -> None:
        notice = next((notice for notice in self._notices() if notice not in self._closed), None)
        if notice != self.notice:
            self.notice = notice
            self.setVisible(notice is not None)
            if notice is not None and (project := self._session.project) is not None:
                self.label.setText(notice.text)
                self.label.setToolTip(
                    "" if notice.action else plain_tooltip("\n".join(project.warnings[:20]))
                )
                self.button.setText(notice.button)
                self.button.setVisible(bool(notice.action))
            self.changed.emit()

    def _act(self) -> None:
        if self.notice is not None:
            self._actions[self.notice.action].trigger()

    def _close(self) -> None:
        if self.notice is not None:
            self._closed.add(self.notice)
            self._refresh()


class Toast(QLabel):
    """A remark at the foot of the window, for about as long as it takes to read."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.hide()
        self.setProperty("role", "toast")
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.hide)

    def say(self, text: str) -> None:
        room = self.parentWidget()
        assert room is not None
        self.setText(text)
        self.ensurePolished()
        width = min(self.fontMetrics().horizontalAdvance(text) + 40, room.width() - 40)
        height = self.heightForWidth(width)
        self.setGeometry((room.width() - width) // 2, room.height() - height - 1, width, height)
        self.raise_()
        self.show()
        self._timer.start(2500 + 50 * len(text))
