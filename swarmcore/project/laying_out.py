"""The job that finds the elements, and puts them under the project's edits."""

from dataclasses import replace

from swarmcore import pipeline
from swarmcore.arenas.walls import arena_labels
from swarmcore.control import Control
from swarmcore.masked_pixels import PixelSpool
from swarmcore.project.adoption import adopt_layout
from swarmcore.project.document import Document
from swarmcore.project.draft import StoredDraft
from swarmcore.project.lineage import Descent
from swarmcore.project.previewing import hints_of
from swarmcore.project.state import Findings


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
    arenas = pipeline.arenas(footage, notes.settings, notes.arenas, control)
    hints = replace(hints_of(before), arenas=arena_labels(arenas, footage.shape))
    report = pipeline.lay_out(footage, notes.settings, draft, control, hints, masks)
    frames = draft.finished(len(before.frames))
    descent = Descent.of(frames.tracks, report.parents) if report.parents else None
    with document.transition("masks", "identities", "weights", "notes", "fit", "history") as transition:
        state = transition.state
        state.status = replace(state.status.having_used("layout", inputs), partial=part is not None)
        adopt_layout(state, frames, report.doubts, keep_ids=masks is not None, given_names=report.names)
        state.findings = Findings(
            report.estimates,
            report.camera,
            report.advice,
            tuple(footage.warnings),
            arenas,
            descent,
            report.signs,
        )
        transition.also = draft.removal()
    document.draft = None
