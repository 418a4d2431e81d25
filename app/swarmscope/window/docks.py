"""Puts the panels round the canvas, and registers their commands."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtWidgets import QMainWindow, QTabWidget

from swarmscope.actions import Actions
from swarmscope.common.computed import Computed
from swarmscope.common.panel import Dock, P
from swarmscope.correct.history import HistoryPanel
from swarmscope.correct.review.panel import ReviewPanel, add_review_actions
from swarmscope.correct.review.queue import ReviewQueue
from swarmscope.correct.timeline.lineage import add_lineage_actions
from swarmscope.correct.timeline.panel import TimelinePanel, add_range_actions
from swarmscope.explore.elements import ElementsPanel, measure_elements
from swarmscope.explore.groups.commands import offer_cuts, offer_merges
from swarmscope.explore.groups.panel import GroupsPanel
from swarmscope.explore.model.evaluation import EvaluationDialog
from swarmscope.explore.model.interactions import InteractionsDialog
from swarmscope.explore.model.panel import ModelPanel
from swarmscope.explore.model.recognition import RecognitionDialog
from swarmscope.explore.plots.chooser import PlotsPanel
from swarmscope.explore.selected.panel import SelectedPanel
from swarmscope.find.panel import TeachPanel
from swarmscope.find.verdict import Verdict, VerdictButton
from swarmscope.session import Session
from swarmscope.setup.settings.panel import SettingsPanel

_RIGHT, _BOTTOM = Qt.DockWidgetArea.RightDockWidgetArea, Qt.DockWidgetArea.BottomDockWidgetArea
_SIDE_SIZES = QSize(350, 400), QSize(300, 160)  # usual, least
_LABELLING_HEIGHT = 0.34  # of the window, for the timeline
_BOTTOM_SIZES = QSize(600, 112), QSize(300, 60)


class Panels(QObject):
    """The docks: one column of tabs beside the video, and the timeline and history beneath it."""

    def __init__(self, window: QMainWindow, session: Session, actions: Actions) -> None:
        super().__init__(window)
        self.queue = queue = ReviewQueue(session, self)
        measured = Computed(session, self, "Measuring the elements", measure_elements, slow=True)

        def side(title: str, make: Callable[[], P]) -> Dock[P]:
            return Dock(window, title, make, *_SIDE_SIZES)

        self.settings = side("Settings", lambda: SettingsPanel(session))
        self.elements = side("Elements", lambda: ElementsPanel(session, measured))
        self.selected = side("Selected", lambda: SelectedPanel(session, measured))
        self.groups = side("Groups", lambda: GroupsPanel(session, window, lambda: self.timeline.panel.view))
        self.review = side("Review", lambda: ReviewPanel(session, actions, queue))
        self.plots = side("Plots", lambda: PlotsPanel(session))
        self.model = side("Model", lambda: ModelPanel(session, actions))
        self.timeline = Dock(
            window, "Timeline", lambda: TimelinePanel(session, actions, queue), *_BOTTOM_SIZES
        )
        self.history = Dock(window, "History", lambda: HistoryPanel(session), *_BOTTOM_SIZES)
        numbered: list[Dock[Any]] = [self.settings, self.elements, self.selected, self.groups, self.review]
        self.docks = [*numbered, self.plots, self.timeline, self.history]  # in the order of their keys
        beside: list[Dock[Any]] = [self.settings, self.review, self.plots, self.groups, self.selected]
        beside += [self.elements, self.model]
        if "tool.teach" in actions:  # it is of no use without a canvas
            self.teach = side("Teach", lambda: TeachPanel(session, actions))
            beside.insert(1, self.teach)
            self.docks.append(self.teach)
            actions["tool.teach"].toggled.connect(lambda chosen: chosen and self.teach.reveal())
            window.statusBar().addPermanentWidget(VerdictButton(Verdict.of(session), self.teach.reveal))
        window.setDockOptions(window.dockOptions() | QMainWindow.DockOption.GroupedDragging)
        window.setCorner(Qt.Corner.BottomRightCorner, _RIGHT)
        window.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        _stack(window, _RIGHT, beside)
        _stack(window, _BOTTOM, [self.timeline, self.history])
        self._window, self._session = window, session

    def start_labelling(self) -> None:
        """With lanes that are tall enough to drag along."""
        self.timeline.reveal()
        height = max(self.timeline.height(), round(_LABELLING_HEIGHT * self._window.height()))
        self._window.resizeDocks([self.timeline], [height], Qt.Orientation.Vertical)
        panel = self.groups.reveal()
        panel.own.click()
        panel.refresh()
        if not self._session.project or not self._session.project.behaviours:  # or their keys are wanted
            panel.controls.new.setFocus()


def _stack(window: QMainWindow, area: Qt.DockWidgetArea, docks: Sequence[Dock[Any]]) -> None:
    """Make tabs of the docks. They are shown only then, since side by side they would stretch the window."""
    first, *others = docks
    window.addDockWidget(area, first)
    for dock in others:
        window.tabifyDockWidget(first, dock)
    for dock in docks:
        dock.show()
    first.raise_()


def install_panels(main_window: QMainWindow, session: Session, actions: Actions) -> Panels:
    panels = Panels(main_window, session, actions)
    keys = [f"Ctrl+{number}" for number in range(1, len(panels.docks) + 1)]
    for dock, key in zip([*panels.docks, panels.model], [*keys, "Ctrl+0"], strict=True):
        actions.add(
            dock.objectName(),
            dock.windowTitle(),
            partial(_toggle, dock, session, actions),
            key,
            menu="View/Panels",
        )
    add_range_actions(session, actions)
    add_lineage_actions(session, actions)
    add_review_actions(session, actions, panels.queue, panels.review)
    offer_merges(session, actions.menu("Groups/Merge two groups"))
    offer_cuts(session, actions.menu("Groups/Cut all neighbour edges between"))
    actions.add(
        "groups.label", "Label behaviours", panels.start_labelling, icon="tag-outline",
        menu="Groups", needs="results", tip="Label a few bouts, and have the rest found.",
    )  # fmt: skip
    actions.add(
        "groups.similar", "Find motion like this", lambda: panels.selected.reveal().find_similar(), "Ctrl+F",
        "text-search", "Groups", needs=lambda: session.has_selected(1),
        tip="Rank the pieces of track that move most like the selected element does here.",
    )  # fmt: skip
    actions.add(
        "analysis.interactions", "Who reacts to whom…",
        lambda: InteractionsDialog.reveal(main_window, session),
        icon="account-switch-outline", menu="Model", needs="results",
        tip="Rank neighbourhood rules; find reactions, leaders and pairs.",
    )  # fmt: skip
    actions.add(
        "analysis.evaluate", "Evaluate the model…", lambda: EvaluationDialog(main_window, session).show(),
        icon="test-tube", menu="Model", needs="results",
        tip="Hide frames, and see how well the model rebuilds them.",
    )  # fmt: skip
    actions.add(
        "analysis.recognise", "Recognise actions…", lambda: RecognitionDialog(main_window, session).show(),
        menu="Model", needs="nothing", tip="Measure how well labelled examples can be told apart.",
    )  # fmt: skip
    return panels


def _toggle(dock: Dock[Any], session: Session, actions: Actions) -> None:
    """Bring a panel to the front, or close it if it is there already."""
    if dock.visibleRegion().isEmpty():
        dock.reveal()
    else:
        dock.close()
        way_back = actions.keys(dock.objectName()) or "View › Panels"
        session.message.emit(f"The {dock.windowTitle()} panel is closed. {way_back} brings it back.")
