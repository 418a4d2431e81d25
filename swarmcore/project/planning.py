"""Corrections that reach over many frames. Each is worked out first, and made by its ``apply``."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np

from swarmcore.control import Control
from swarmcore.errors import EditError
from swarmcore.project import spanning
from swarmcore.project.anchors import life_of
from swarmcore.project.correction import Correction, Trial
from swarmcore.project.document import Document
from swarmcore.project.frame_sets import FrameChoice, runs_of
from swarmcore.project.splitting import Points, corrected_with, masks_with, split_masks

if TYPE_CHECKING:
    from swarmcore.correction.lookalikes import Lookalike

# Frames, of which None is all; or "overlap", for as long as the elements lie together.
Extent = FrameChoice | Literal["overlap"]


class Planning:
    """These can be slow: call them from a worker."""

    def __init__(self, document: Document) -> None:
        self._document = document

    def carry(
        self, frame: int, elements: Iterable[int], backwards: bool = False, control: Control | None = None
    ) -> Correction:
        """Follow these elements' masks into the next frames, or the earlier ones, while that is safe."""
        trial, chosen = Trial(self._document), set(self._present(frame, elements, "carry"))
        chosen |= corrected_with(trial.state, frame, chosen)
        analysed = trial.state.analysed_frames
        frames = range(frame - 1, analysed.start - 1, -1) if backwards else range(frame + 1, analysed.stop)
        chosen, note = spanning.carry(trial, frame, frames, chosen, control)
        return Correction(trial, "Carry back" if backwards else "Carry forward", sorted(chosen), note)

    def merge(
        self, frame: int, elements: Iterable[int], frames: Extent = "overlap", control: Control | None = None
    ) -> Correction:
        """Make elements of ``frame`` one, under the first one's identity."""
        trial, (keep, *others) = Trial(self._document), self._present(frame, elements, "merge")
        if not others:
            raise EditError("Choose two different elements to merge.")
        if _is_overlap(frames):
            from swarmcore.correction.overlaps import while_together

            overlap = while_together(trial.clip(control), frame, [keep, *others])
            spanning.merge(trial, keep, others, overlap)
            for other in others:
                spanning.absorb(trial, keep, other, frame)
        else:
            spanning.merge(trial, keep, others, self._numbers(frames))
        return Correction(trial, f"Merge {_listed(others)} into {keep}", (keep, *others))

    def split(
        self,
        frame: int,
        element: int,
        points: Points,
        by: Literal["line", "seeds"] = "line",
        frames: Extent = "overlap",
        control: Control | None = None,
    ) -> Correction:
        """Split an element in ``frame``, and on both sides of it while the pieces are one outline."""
        trial = Trial(self._document)
        span = trial.state.analysed_frames
        pieces = split_masks(self._document, frame, element, points, by)
        if not _is_overlap(frames):
            runs = [run for run in runs_of(_frames(frames), self._document.frame_count) if frame in run]
            if not runs:
                raise EditError(f"The split is drawn in frame {frame}, outside the chosen frames.")
            span = range(max(runs[0].start, span.start), min(runs[0].stop, span.stop))
        spanning.draw(trial, {frame: pieces})
        notes = []
        for onward in (range(frame - 1, span.start - 1, -1), range(frame + 1, span.stop)):
            # Carrying back may have given the pieces the identities that they had before.
            now = set(pieces.counterparts(trial.state.masks(frame), 0.5).values())
            notes.append(spanning.carry(trial, frame, onward, now, control)[1])
        return Correction(trial, f"Split {element}", sorted(now), " ".join(notes).strip())

    def delete(
        self, frame: int, elements: Iterable[int], frames: Extent = "overlap", control: Control | None = None
    ) -> Correction:
        """Remove elements of ``frame``. The overlap of each is for as long as it clings to another."""
        trial, chosen = Trial(self._document), self._present(frame, elements, "delete")
        doomed = {}
        for element in chosen:
            if _is_overlap(frames):
                from swarmcore.correction.overlaps import while_touching

                if not (numbers := list(while_touching(trial.clip(control), frame, element))):
                    raise EditError(f"Element {element} touches no other here. Mark a range instead.")
            else:
                numbers = self._numbers(frames)
            if len(held := np.intersect1d(trial.state.frames_of(element), numbers)):
                doomed[element] = held
        spanning.remove(trial, doomed)
        return Correction(trial, f"Delete {_listed(chosen)}", chosen)

    def delete_tracks(self, elements: Iterable[int]) -> Correction:
        trial, chosen = Trial(self._document), list(dict.fromkeys(map(int, elements)))
        if not chosen:
            raise EditError("Choose at least one track to delete.")
        spanning.remove(trial, {element: life_of(trial.state, element) for element in chosen})
        return Correction(trial, f"Delete track{'s' * (len(chosen) > 1)} {_listed(chosen)}", chosen)

    def lookalikes(self, elements: Iterable[int]) -> list["Lookalike"]:
        """The tracks of their kind, by size, motion, life and brightness; then some near misses."""
        from swarmcore.correction.lookalikes import lookalikes

        snapshot, chosen = self._document.snapshot, list(map(int, elements))
        if not chosen:
            raise EditError("Choose at least one track as an example.")
        for element in chosen:
            life_of(snapshot.state, element)
        return lookalikes(snapshot.results, chosen)

    def _present(self, frame: int, elements: Iterable[int], verb: str) -> list[int]:
        chosen = list(dict.fromkeys(map(int, elements)))
        if not chosen:
            raise EditError(f"Choose at least one element to {verb}.")
        masks_with(self._document, frame, *chosen)
        for element in set(chosen) - set(self._document.state.masks(frame).ids.tolist()):
            life_of(self._document.state, element, range(frame, frame + 1))  # says that it is only drafted
        return chosen

    def _numbers(self, frames: Extent) -> list[int]:
        return [number for run in runs_of(_frames(frames), self._document.frame_count) for number in run]


def _is_overlap(frames: Extent) -> bool:
    return isinstance(frames, str) and frames == "overlap"


def _frames(frames: Extent) -> FrameChoice:
    if isinstance(frames, str):
        raise EditError(f'frames must be frame numbers or "overlap", not {frames!r}.')
    return frames


def _listed(elements: list[int]) -> str:
    more = f" and {len(elements) - 3} more" if len(elements) > 3 else ""
    return ", ".join(map(str, elements[:3])) + more
