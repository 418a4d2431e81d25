"""The job that learns the user's behaviours, and labels the whole clip."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from swarmcore.project.document import Document
from swarmcore.project.state.changes import BEHAVIOUR_INPUTS
from swarmcore.project.state.state import State
from swarmcore.project.store.database import Stored
from swarmcore.runtime.control import Control

if TYPE_CHECKING:
    from swarmcore.analysis.behaviours.describing import Description


def described(document: Document, state: State, control: Control) -> "Description":
    """It is kept in memory, so that a new label costs only the classifier."""
    from swarmcore.analysis.behaviours.describing import describe

    results, versions = document.snapshot_of(state).results, np.column_stack([state.marked, state.remasked])
    with control.holding(document.describing):
        document.described = describe(results, control, document.described, versions)
        return document.described


def label_behaviours(document: Document, before: State, control: Control) -> None:
    results, found = document.snapshot_of(before).results, None
    behaviours = results.behaviours
    if behaviours and len(results.tracks) and (behaviours.bouts or behaviours.borrowed):
        from swarmcore.analysis.behaviours.labelling import label_clip

        found = label_clip(described(document, before, control), behaviours, results.source_name, control)
    with document.transition("groups") as transition:
        state = transition.state
        state.labelling = Stored.of(found) if found else None
        sections = [
            (state.notes.sections.get(name), before.notes.sections.get(name)) for name in BEHAVIOUR_INPUTS
        ]
        state.status = replace(state.status, behaviours_stale=any(now is not was for now, was in sections))
