"""The part of the Groups panel in which the user names behaviours and chooses how to label them."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QFileDialog, QTabBar, QVBoxLayout, QWidget

from swarmcore.core import NO_BEHAVIOUR, Behaviours
from swarmscope.common.prompts import tell
from swarmscope.common.widgets import Choice, Entry, icon_button, named, plain_label, row, swatch
from swarmscope.explore.groups.labelling import ERASE, NONE_KEY, Labelling
from swarmscope.preferences import home_folder
from swarmscope.session import Session

LABEL, CHECK, ACCURACY = range(3)
_BEGIN = "Name a behaviour and label a few bouts of it. The rest is then labelled for you."
_HOW = "Or select an element, or a pair, and hold a behaviour's key while the clip plays."
_RIVAL = "Label something else too, or a few bouts as (none): it needs to see what is not this."


class BehaviourControls(QWidget):
    """The behaviours' keys work for as long as this is on show."""

    def __init__(self, session: Session, labelling: Labelling) -> None:
        super().__init__()
        self._session, self._labelling = session, labelling
        self._entries: list[tuple[str, str | None, str]] = []
        self._prepared: Callable[[], object] = lambda: None
        self.pages = named(QTabBar(drawBase=False), "Label, check or test")
        self.pages.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for title in ("Label", "Check", "Accuracy"):
            self.pages.addTab(title)
        self.new = named(Entry(self._add), "New behaviour")
        self.new.setPlaceholderText("Type a new behaviour's name")
        self.load = icon_button(
            "folder-open-outline", "Replace the labelled bouts by a CSV or BORIS file's…", self._load
        )
        self.drag = named(Choice(), "What a drag along a lane does")
        self.drag.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it would take the keys for a search
        self.drag.activated.connect(lambda place: labelling.arm(self._entries[place][1]))
        self.hint, self.problems = (
            plain_label(role="muted", wrap=True),
            plain_label(role="warning", wrap=True),
        )
        self._naming, self._dragging = QWidget(), QWidget()
        self._naming.setLayout(row(self.new, self.load, stretch=self.new))
        self._dragging.setLayout(row("A drag along a lane", self.drag, stretch=self.drag))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (self.pages, self.problems, self._naming, self._dragging, self.hint):
            layout.addWidget(part)

    @property
    def page(self) -> int:
        return self.pages.currentIndex()

    def show_behaviours(self, behaviours: Behaviours | None) -> None:
        if behaviours is None:
            self.pages.setCurrentIndex(LABEL)
        self.pages.setVisible(behaviours is not None)
        self._naming.setVisible(self.page == LABEL)
        self.hint.setVisible(self.page == LABEL)
        self._dragging.setVisible(self.page == LABEL and behaviours is not None)
        self.problems.setText(" ".join(behaviours.problems) if behaviours else "")
        self.problems.setVisible(bool(self.problems.text()))
        taught = {name for clip in behaviours.samples for name in clip.names} if behaviours else set()
        self.hint.setText(_BEGIN if behaviours is None else _RIVAL if len(taught) == 1 else _HOW)
        self._offer_drags(behaviours)
        if behaviours is not None:
            self._prepare()

    def _prepare(self) -> None:
        """Once for each project, while the user looks for the first bout."""
        from swarmcore.project import Labeller

        if (project := self._session.project) is not None and project is not self._prepared():
            self._prepared = weakref.ref(project)
            self._session.run_task("Describing the motion", Labeller(project).prepare, quiet=True)

    def showEvent(self, event: QShowEvent) -> None:
        self._labelling.listen(True)

    def hideEvent(self, event: QHideEvent) -> None:
        self._labelling.listen(False)

    def _offer_drags(self, behaviours: Behaviours | None) -> None:
        entries: list[tuple[str, str | None, str]] = [("moves through the video  (Esc)", None, "")]
        for one in behaviours.named.values() if behaviours else ():
            entries.append((f"labels {one.name}" + f"  ({one.key})" * bool(one.key), one.name, one.colour))
        entries += [(f"labels {NO_BEHAVIOUR}  ({NONE_KEY})", NO_BEHAVIOUR, ""), ("removes labels", ERASE, "")]
        if entries != self._entries:
            self._entries = entries
            self.drag.clear()
            for text, _, colour in entries:
                self.drag.addItem(swatch(colour), text) if colour else self.drag.addItem(text)
        names, project = [name for _, name, _ in entries], self._session.project
        if self._labelling.armed in names:
            self.drag.setCurrentIndex(names.index(self._labelling.armed))
        elif project is None or self._labelling.armed not in project.behaviours:  # renamed, removed or undone
            self._labelling.arm(None)

    def _add(self, name: str) -> None:
        self.new.clear()
        if name and (project := self._session.project) is not None:
            self._session.edit(lambda project: project.define_behaviour(name))
            wanted = " ".join(name.split()).casefold()
            self._labelling.arm(
                next((known for known in project.behaviours if known.casefold() == wanted), None)
            )

    def _load(self) -> None:
        start = str(home_folder(self._session.project))
        path, _ = QFileDialog.getOpenFileName(self, "Load labelled bouts", start, "Bouts (*.csv *.tsv *.txt)")
        if path and (warnings := self._session.edit(lambda project: project.load_bouts(Path(path)))):
            tell(self, "The bouts are loaded, in part", "\n".join(warnings))
