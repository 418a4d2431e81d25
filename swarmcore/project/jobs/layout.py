"""The job that finds the elements: first for the start of a long clip, to correct while the rest is done."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from swarmcore import pipeline
from swarmcore.core.masked_pixels import PixelSpool
from swarmcore.project.document import Document
from swarmcore.project.edits import reanalysis
from swarmcore.project.edits.history import adopt_layout
from swarmcore.project.jobs.previewing import hints_of, reteaches
from swarmcore.project.jobs.recognising import recognise_individuals
from swarmcore.project.state.draft import StoredDraft
from swarmcore.project.state.lineage import Descent
from swarmcore.project.state.state import Findings, State
from swarmcore.project.store.database import Stored
from swarmcore.runtime.control import Control
from swarmcore.world.drift import settled_camera
from swarmcore.world.walls import arena_labels

# Each part is a tenth of the next, so all of them add a ninth to the time. People correct more slowly
# than that, and do not run out of frames.
_GROWTH = 10
_LEAST_FRAMES = 200
_REGROUP_SECONDS = 10.0


def lay_out(document: Document, control: Control, part: range | None, spool: PixelSpool) -> None:
    """Find the elements in all the frames that the settings name, or only in their first ``part``."""
    before, footage = document.state, document.footage
    if part:
        before = replace(before, notes=before.notes.with_value("setting", "last_frame", part[-1]))
    notes, inputs = before.notes, before.inputs("layout")
    masks = document.locate_masks(before)
    document.draft = None  # the next may clear its rows
    document.draft = draft = StoredDraft(
        document.database, inputs, spool, lambda n: document.notify({"draft"}, range(n, n + 1))
    )
    with document.reading_inputs(masks, spoilt=lambda: document.database.write(draft.removal())):
        arenas = pipeline.arenas(footage, notes.settings, notes.arenas, control)
        hints = replace(hints_of(before), arenas=arena_labels(arenas, footage.shape))
        report = pipeline.lay_out(footage, notes.settings, draft, control, hints, masks)
        frames = draft.finished(len(before.frames))
        camera = settled_camera(report.camera, frames.tracks, footage)
    descent = Descent.of(frames.tracks, report.parents) if report.parents else None
    doubts, clues = recognise_individuals(
        frames,
        replace(report, camera=camera),
        footage,
        notes.settings,
        arenas,
        spool,
        control,
        by_looks=part is None,
    )
    with document.transition("masks", "identities", "weights", "notes", "fit", "history") as transition:
        state = transition.state
        old = reanalysis.OtherLayout.of(state) if reteaches(state) and part is None else None
        state.status = replace(state.status.having_used("layout", inputs), partial=part is not None)
        adopt_layout(state, frames, doubts, keep_ids=masks is not None, given_names=report.names)
        state.findings = Findings(
            report.estimates,
            camera,
            report.advice,
            (*footage.warnings, *report.warnings),
            arenas,
            descent,
            report.signs,
        )
        state.clues = Stored.of(clues) if clues else None
        if old:
            reanalysis.record(state, old)
        transition.also = draft.removal()
    document.draft = None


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
        self._thread, self._seen = threading.get_ident(), document.state.revision
        self._regroup_at: float | None = None

    def __call__(self) -> None:
        state = self._document.state
        if threading.get_ident() != self._thread or "layout" not in state.status.used:
            return
        if state.revision != self._seen:
            self._regroup_at = self._regroup_at or time.monotonic() + _REGROUP_SECONDS
            self._seen = state.revision  # what it stores itself is looked at once more, at no cost
            self._catch_up(False)
        elif self._regroup_at is not None and time.monotonic() >= self._regroup_at:
            self._regroup_at = None
            self._catch_up(True)
