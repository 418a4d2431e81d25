"""The review queue, less what the user has dismissed."""

import numpy as np

from swarmcore.project.anchors import Anchor
from swarmcore.project.document import Document
from swarmcore.project.edits.noting import AddNote
from swarmcore.records import Doubt

SAME_PLACE = 3  # frames: a doubt may move a little when the fit changes


class Reviewing:
    def __init__(self, document: Document) -> None:
        self._document = document

    def review_queue(self) -> list[Doubt]:
        """The places most likely to be wrong, likeliest first."""
        from swarmcore.analysis.review import review_queue

        snapshot = self._document.snapshot
        dismissed: set[tuple[int | None, int]] = set()
        for frame, anchor in snapshot.state.notes.listed("dismissed"):
            element = anchor and anchor.find(snapshot.state)
            if element or anchor is None:  # a doubt of the count has no element
                dismissed |= {(element, frame + offset) for offset in range(-SAME_PLACE, SAME_PLACE + 1)}
        queue = review_queue(snapshot.results)
        return [doubt for doubt in queue if (next(iter(doubt.elements), None), doubt.frame) not in dismissed]

    def dismiss(self, doubt: Doubt) -> None:
        """Keep this place off the queue, through later edits and reruns."""
        with self._document.changing:
            life = self._document.state.frames_of(doubt.elements[0]) if doubt.elements else np.empty(0)
            anchor = None
            if len(life):
                anchor = Anchor.at(
                    self._document.state, doubt.elements[0], [life[np.argmin(np.abs(life - doubt.frame))]]
                )
            self._document.edit(
                AddNote("dismissed", (int(doubt.frame), anchor)), f"Dismiss a doubt in frame {doubt.frame}"
            )
