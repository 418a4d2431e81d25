"""The timeline's panel, and the commands that mark a range of frames from the keyboard."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtWidgets import QMenu, QWidget

from swarmcore.core import Doubt
from swarmcore.runtime import Control
from swarmscope.actions import Actions
from swarmscope.common.computed import EVERYTHING, Computed
from swarmscope.common.panel import Panel
from swarmscope.common.widgets import icon_button, row
from swarmscope.correct.review.queue import ReviewQueue
from swarmscope.correct.timeline.axes import GUTTER, RULER
from swarmscope.correct.timeline.lanes import Marks, find_lanes
from swarmscope.correct.timeline.view import TimelineView
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.project import Change, Project

MARKED_DOUBTS = 100  # the likeliest; the rest would bury the tracks
_TRACK_ACTIONS = (
    "tracks.name",
    "tracks.swap",
    "tracks.cut",
    "tracks.join",
    "tracks.fill_gap",
    "tracks.delete",
    "tracks.divide",
    "tracks.undivide",
)
_RANGE_ACTIONS = ("range.start", "range.end", "range.clear", "range.analyse")
_MENU = "Edit/Frame range"


def _find_edits(project: Project, _control: Control) -> tuple[Marks, list[range]]:
    """Where the edits begin, and the runs of frames that they have left stale."""
    tracks, stale, places = project.results().tracks, project.stale, []
    for entry in project.history:
        if entry.done and not entry.problem and entry.elements:
            # An edit for a whole life is marked where that begins.
            frames = entry.frames or tracks.frame[tracks.rows_of(entry.elements[0])[:1]]
            places += [(entry.elements, int(frame), entry.label) for frame in frames[:1]]
    behind = np.array(sorted({*stale.features, *stale.neighbours, *stale.transformations}), int)
    runs = np.split(behind, np.flatnonzero(np.diff(behind) > 1) + 1)
    return Marks.of(places), [range(run[0], run[-1] + 1) for run in runs if len(run) and project.analysed]


class TimelinePanel(Panel):
    purpose = "follow every element through the video"

    def __init__(self, session: Session, actions: Actions, queue: ReviewQueue) -> None:
        super().__init__(session)
        self._actions, self._queue = actions, queue
        self._lanes = Computed(session, self, "Laying out the timeline", find_lanes)
        self._edits = Computed(
            session, self, "Listing edits", _find_edits, kinds=EVERYTHING, from_project=True
        )
        self._marked_doubts: Sequence[Doubt] | None = None
        self.view = TimelineView(session)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.view.customContextMenuRequested.connect(self._offer_menu)
        self.outer.setContentsMargins(0, 0, 0, 0)
        self.body.addWidget(self.view)
        self._add_buttons()
        self.follow(self._lanes.changed, self._edits.changed, queue.changed)
        session.changed.connect(self._note_draft)

    def refresh(self) -> str:
        notes, lanes, stale = self.view.notes, self._lanes.get(), self.session.stale
        # Ranking reads the footage, and the last stages of an analysis would have it begun again and again.
        ending = self.session.updater.analysing and not (stale is not None and stale.partial)
        doubts = None if ending else self._queue.doubts()
        notes.notice = self.lack_of_tracks()
        notes.edits, notes.stale = self._edits.get() or (notes.edits, [])
        if doubts is not self._marked_doubts:
            self._marked_doubts = doubts
            notes.doubts = Marks.of((d.elements, d.frame, d.reason) for d in (doubts or [])[:MARKED_DOUBTS])
        self.view.set_lanes(lanes)
        return ""  # the ruler is of use even without tracks

    def _add_buttons(self) -> None:
        view = self.view
        self.zoom_out = icon_button("magnify-minus-outline", "Show more frames", lambda: view.zoom(0.5))
        self.zoom_in = icon_button("magnify-plus-outline", "Show fewer frames", lambda: view.zoom(2))
        self.squeeze = icon_button(
            "unfold-less-horizontal",
            "Squeeze all tracks into view",
            lambda: view.squeeze(self.squeeze.isChecked()),
        )
        self.squeeze.setCheckable(True)
        corner = QWidget(view)
        corner.setGeometry(4, 0, GUTTER - 12, RULER - 1)
        corner.setLayout(layout := row(self.zoom_out, self.zoom_in, self.squeeze))
        layout.setSpacing(0)
        for button in (self.zoom_out, self.zoom_in, self.squeeze):
            button.setIconSize(QSize(16, 16))

    def _note_draft(self, change: Change) -> None:
        if "draft" in change.kinds:
            self.view.redraw()

    def _offer_menu(self, point: QPoint) -> None:
        menu, span = QMenu(self), self.session.frame_span
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for ids in (_TRACK_ACTIONS, _RANGE_ACTIONS):
            menu.addActions([command.action for command in self._actions if command.id in ids])
            menu.addSeparator()
        if span is not None:
            menu.addAction("Zoom to the marked range", lambda: self.view.show_frames(span))
        menu.addAction("Show all frames", lambda: self.view.show_frames(range(self.view.axes.frame_count)))
        menu.popup(self.view.viewport().mapToGlobal(point))


def add_range_actions(session: Session, actions: Actions) -> None:
    def mark_start() -> None:
        assert session.project is not None
        span = session.frame_span
        stop = span.stop if span and span.stop > session.frame else session.project.frame_count
        session.set_span(range(session.frame, stop))

    def mark_end() -> None:
        span = session.frame_span
        session.set_span(range(span.start if span and span.start <= session.frame else 0, session.frame + 1))

    def limit_analysis() -> None:
        if span := session.frame_span:
            session.edit(lambda project: project.configure(first_frame=span.start, last_frame=span.stop - 1))

    def marked() -> bool:
        return session.frame_span is not None

    actions.add("range.start", "Mark range from this frame", mark_start, "I", menu=_MENU)
    actions.add("range.end", "Mark range up to this frame", mark_end, "O", menu=_MENU)
    actions.add(
        "range.clear", "Clear the marked range", lambda: session.set_span(None), menu=_MENU, needs=marked
    )
    actions.add(
        "range.analyse", "Limit the analysis to the marked range", limit_analysis, menu=_MENU, needs=marked
    )
