"""The job that finds the elements, and the early results that can be corrected while it goes on."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from swarmcore import pipeline
from swarmcore.core.identity import Clues
from swarmcore.core.masked_pixels import PixelSpool
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Doubt
from swarmcore.project.document import Document
from swarmcore.project.edits import reanalysis
from swarmcore.project.edits.history import adopt_layout
from swarmcore.project.jobs.previewing import hints_of, reteaches
from swarmcore.project.jobs.recognising import recognise_individuals
from swarmcore.project.state.draft import GrowingFrames, StoredDraft, frame_of
from swarmcore.project.state.frames import Frames
from swarmcore.project.state.lineage import Descent
from swarmcore.project.state.state import Findings, State
from swarmcore.project.store.database import Stored
from swarmcore.runtime.control import Control
from swarmcore.tracking.draft import LayoutReport
from swarmcore.world.drift import settled_camera
from swarmcore.world.rois import Roi
from swarmcore.world.walls import arena_labels

# Each part is a tenth of the next, so all of them add a ninth to the time. People correct more slowly
# than that, and do not run out of frames.
_GROWTH = 10
_LEAST_FRAMES = 200
_REGROUP_SECONDS = 10.0


class Layout:
    """Finds the elements in all the frames that the settings name, or only in their first ``part``."""

    def __init__(self, document: Document, control: Control, part: range | None, spool: PixelSpool) -> None:
        self._document, self._control, self._part, self._spool = document, control, part, spool
        state = document.state
        if part:
            state = replace(state, notes=state.notes.with_value("setting", "last_frame", part[-1]))
        self._before, self._inputs = state, state.inputs("layout")
        self._masks = document.locate_masks(state)

    def run(self, early: bool) -> None:
        """If ``early``, the linked tracks are a result while contacts and identities are worked out."""
        document, control, notes = self._document, self._control, self._before.notes
        footage = document.footage

        def show(numbers: range, masks_of: Callable[[int], FrameMasks], report: LayoutReport) -> None:
            frames = self._gathered(numbers, masks_of)
            self._adopt(frames, report.doubts, None, self._findings(frames, report, arenas), draft=None)

        document.draft = None  # the next may clear its rows
        document.draft = draft = StoredDraft(document.database, self._inputs, self._spool, self._announce)
        with document.reading_inputs(self._masks, spoilt=lambda: document.database.write(draft.removal())):
            arenas = pipeline.arenas(footage, notes.settings, notes.arenas, control)
            hints = replace(hints_of(self._before), arenas=arena_labels(arenas, footage.shape))
            on_linked = show if early else None
            report = pipeline.lay_out(footage, notes.settings, draft, control, hints, self._masks, on_linked)
            frames = draft.finished(document.frame_count)
            findings = self._findings(frames, report, arenas)
        doubts, clues = recognise_individuals(
            frames,
            replace(report, camera=findings.camera),
            footage,
            notes.settings,
            arenas,
            self._spool,
            control,
            by_looks=self._part is None,
        )
        self._adopt(frames, doubts, clues, findings, draft, report.names)
        document.draft = None

    def _announce(self, number: int) -> None:
        self._document.notify({"draft"}, range(number, number + 1))

    def _gathered(self, numbers: range, masks_of: Callable[[int], FrameMasks]) -> Frames:
        frames = GrowingFrames()
        for done, number in enumerate(numbers):
            frames.add(number, frame_of(number, masks_of(number)))
            self._control.progress("Drawing the tracks", done + 1, len(numbers))
        return frames.finished(self._document.frame_count)

    def _findings(self, frames: Frames, report: LayoutReport, arenas: tuple[Roi, ...]) -> Findings:
        footage = self._document.footage
        return Findings(
            report.estimates,
            settled_camera(report.camera, frames.tracks, footage),
            report.advice,
            (*footage.warnings, *report.warnings),
            arenas,
            Descent.of(frames.tracks, report.parents) if report.parents else None,
            report.signs,
        )

    def _adopt(
        self,
        frames: Frames,
        doubts: list[Doubt],
        clues: Clues | None,
        findings: Findings,
        draft: StoredDraft | None,
        names: dict[int, str] | None = None,
    ) -> None:
        """The ``draft`` is given once it has served, and its checkpoint goes."""
        partial = draft is None or self._part is not None
        with self._document.transition("masks", "identities", "weights", "notes", "fit", "history") as step:
            state = step.state
            old = reanalysis.OtherLayout.of(state) if reteaches(state) and not partial else None
            # An early result whose elements nobody edited leaves no trace, so the ids are the command line's.
            edited = any(each.summary.elements or each.summary.relabellings for each in state.history)
            keep_ids = self._masks is not None or (state.status.partial and not edited)
            state.status = replace(state.status.having_used("layout", self._inputs), partial=partial)
            adopt_layout(state, frames, doubts, keep_ids, names or {})
            if draft is None:  # no regrouping follows, and the groups were of other tracks
                state.grouping = state.labelling = None
            state.findings, state.clues = findings, Stored.of(clues) if clues else None
            if old:
                reanalysis.record(state, old)
            step.also = draft.removal() if draft else []


def first_parts(state: State, resuming: bool) -> list[range]:
    """The growing ranges of frames to analyse before the whole; none once there has been a whole."""
    whole = state.notes.settings.frame_range(len(state.frames))
    if "layout" not in state.status.used:
        covered = len(whole) if resuming else 0  # a part would displace the checkpoint
    elif state.status.partial:
        covered = 0 if state.outdated("layout", apart_from="last_frame") else len(state.analysed_frames)
    else:
        covered = len(whole)
    parts: list[range] = []
    part = whole
    while len(part := part[: len(part) // _GROWTH]) >= max(_LEAST_FRAMES, covered + 1):
        parts.insert(0, part)
    return parts


class EditFollower:
    """Called often by a long job, so that the results on show follow the edits that are made meanwhile."""

    def __init__(self, document: Document, catch_up: Callable[[bool], None]) -> None:
        self._document, self._catch_up = document, catch_up
        self._thread, self._seen = threading.get_ident(), document.state.history
        self._regroup_at: float | None = None

    def __call__(self) -> None:
        state = self._document.state
        # Tracks that are only linked have no fit to follow, and a whole one would hold up the job.
        if threading.get_ident() != self._thread or state.model is None:
            return
        if state.history is not self._seen:
            self._regroup_at = self._regroup_at or time.monotonic() + _REGROUP_SECONDS
            self._seen = state.history
            self._catch_up(False)
        elif self._regroup_at is not None and time.monotonic() >= self._regroup_at:
            self._regroup_at = None
            self._catch_up(True)
