"""Corrections that reach over many frames. Each is worked out first, and made by its ``apply``."""

import operator
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.masks import FrameMasks
from swarmcore.correction import retouch
from swarmcore.correction.tuning import LikenessTuning
from swarmcore.project.document import Document, Operations
from swarmcore.project.operations import corrections
from swarmcore.project.operations.corrections import Correction, Trial
from swarmcore.project.operations.outlining import Segmenting
from swarmcore.project.state.anchors import life_of
from swarmcore.project.state.state import State
from swarmcore.runtime.control import Control
from swarmcore.world.walls import arena_labels, arenas_at

if TYPE_CHECKING:
    from swarmcore.correction.lookalikes import Lookalike


FrameChoice = Iterable[int] | slice | int | None


def runs_of(frames: FrameChoice, frame_count: int) -> list[range]:
    """Unbroken runs, in order. None is every frame; frames that the footage lacks are left out."""
    if frames is None:
        return [range(frame_count)]
    if isinstance(frames, tuple) and len(frames) == 2:
        raise EditError(f"frames={frames} could be two frames or a span. Give a list or a range.")
    if isinstance(frames, slice):
        frames = range(frame_count)[frames]
    if isinstance(frames, range):  # which may be far longer than the footage
        numbers = [number for number in range(frame_count) if number in frames]
    else:
        try:
            given = set(map(operator.index, frames if isinstance(frames, Iterable) else [frames]))
        except TypeError:
            raise EditError("frames must be whole numbers, as a range or a list.") from None
        numbers = sorted(number for number in given if 0 <= number < frame_count)
    if not numbers:
        raise EditError(f"frames holds none of the frames 0 to {frame_count - 1}.")
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return [range(run[0], run[-1] + 1) for run in runs]


Points = Sequence[tuple[float, float]]


def masks_with(document: Document, frame: int, *elements: int) -> FrameMasks:
    """A frame's masks, which must include these."""
    masks = document.masks(frame)
    for element in elements:
        if element not in masks.ids:
            raise EditError(f"There is no element {element} in frame {frame}.")
    return masks


def split_masks(document: Document, frame: int, element: int, points: Points, by: str) -> FrameMasks:
    """The pieces of an element that is cut ``by`` a "line" or "seeds", under the ids that suit them."""
    if by not in ("line", "seeds"):
        raise EditError(f'An element is split by "line" or by "seeds", not by {by!r}.')
    masks = masks_with(document, frame, element)
    divide = retouch.cut_along if by == "line" else retouch.grow_from
    pieces = FrameMasks.from_labels(divide(masks.to_labels() == element, points))
    state, others = document.state, set(masks.ids.tolist()) - {element}
    beside = [state.masks(n) for n in (frame - 1, frame + 1) if 0 <= n < document.frame_count]
    spare = [*_missing_ids(state, frame, element), *range(document.new_id(), document.new_id() + len(pieces))]
    return pieces.with_ids(np.array(retouch.name_pieces(pieces.geometry, element, beside, others, spare)))


def _missing_ids(state: State, frame: int, element: int) -> list[int]:
    """The ids by which a frame falls short of ``count`` in an element's arena; the nearest first."""
    count, tracks = state.notes.settings.count, state.tracks
    if count is None or (row := tracks.row(element, frame)) is None:
        return []
    nearest = [
        rows[np.abs(tracks.frame[rows] - frame).argmin()] for rows in map(tracks.rows_of, tracks.elements)
    ]
    rows = np.array(nearest)
    arenas = arenas_at(arena_labels(state.findings.arenas, state.source.shape), tracks.geometry[[row, *rows]])
    rows = rows[arenas[1:] == arenas[0]]
    absent = rows[tracks.frame[rows] != frame]
    ids = tracks.id[absent[np.argsort(np.hypot(*(tracks.xy[absent] - tracks.xy[row]).T))]].tolist()
    # One that was merged in all of its frames has left only its number unused.
    ids += np.setdiff1d(np.arange(1, tracks.elements.max() + 2), tracks.elements).tolist()
    return ids[: max(count - len(rows) + len(absent), 0)]


def corrected_with(state: State, frame: int, elements: set[int]) -> set[int]:
    """The elements of the last edit of these in this frame: the pieces of a split are one correction."""
    for step in reversed(state.history[: state.done]):
        named = set(step.summary.elements)
        if (step.summary.start, step.summary.stop) == (frame, frame + 1) and named & elements:
            return set() if step.summary.relabellings else named & set(state.masks(frame).ids.tolist())
    return set()


# Frames, of which None is all; or "overlap", for as long as the elements lie together.
Extent = FrameChoice | Literal["overlap"]


class Planning(Operations):
    """These can be slow: call them from a worker."""

    def carry(
        self, frame: int, elements: Iterable[int], backwards: bool = False, control: Control | None = None
    ) -> Correction:
        """Follow ``elements`` from ``frame`` on, or ``backwards``, while that is safe; under ``control``."""
        trial, chosen = Trial(self._document), set(self._present(frame, elements, "carry"))
        chosen |= corrected_with(trial.state, frame, chosen)
        analysed = trial.state.analysed_frames
        frames = range(frame - 1, analysed.start - 1, -1) if backwards else range(frame + 1, analysed.stop)
        label = "Carry back" if backwards else "Carry forward"
        side = range(analysed.start, frame + 1) if backwards else range(frame, analysed.stop)
        follower = Segmenting(self).follower(chosen)
        # Bodies can be solved only where all of them are found, which after a split they are not yet.
        found = frames and not follower and chosen <= set(trial.state.frames[frames[0]].ids.tolist())
        if found and (solved := corrections.solve_contact(trial, frame, sorted(chosen), side, control)):
            return Correction(trial, label, sorted(solved[0]), solved[1])
        reach = frames[: Segmenting.tuning.most_frames] if follower else frames
        chosen, note = corrections.carry(trial, frame, reach, chosen, control, follower)
        if trial.edits and not follower:
            corrections.solve_contact(trial, frame, sorted(chosen), side, control)
        if not note and len(reach) < len(frames):
            note = f"It goes {len(reach)} frames at a time. Carry it on from frame {reach[-1]}."
        return Correction(trial, label, sorted(chosen), note)

    def bodies_fit(self) -> bool:
        """Whether one flexible body explains this footage's lone masks, as ``drag`` needs."""
        return corrections.body_model(self._document) is not None

    def drag(
        self,
        frame: int,
        element: int,
        part: Literal["head", "middle", "tail"],
        to: tuple[float, float],
        after: Correction | None = None,
        control: Control | None = None,
    ) -> Correction:
        """Move a ``part`` of ``element`` in ``frame`` ``to`` (x, y), and solve its contact again round it.

        Frames that were drawn or dragged before stay as they are. ``after`` is a correction that has not been
        applied yet, which this one includes. ``control`` can cancel it.
        """
        from swarmcore.correction.dragging import PARTS, Drag

        if part not in PARTS:
            raise EditError(f'The part to drag is "head", "middle" or "tail", not {part!r}.')
        if np.shape(to) != (2,) or not np.isfinite(to).all():
            raise EditError(f"A {part} is dragged to a point (x, y), not to {to!r}.")
        trial = Trial(self._document, after)
        life_of(trial.state, element, range(self._document.checked_frame(frame), frame + 1))
        if not self.bodies_fit():
            raise EditError("These elements are not all of one slender shape. Use the brush or a split.")
        elements = sorted({element, trial.state.masks(frame).id_at(round(to[0]), round(to[1]))} - {0})
        drag, frames = Drag(element, part, complex(*to)), trial.state.analysed_frames
        if not (solved := corrections.solve_contact(trial, frame, elements, frames, control, drag)):
            raise EditError(f"Element {element} touches no other in frame {frame}. Use the brush.")
        return Correction(
            trial, f"Move the {part} of {element}", [element, *sorted(solved[0] - {element})], solved[1]
        )

    def merge(
        self, frame: int, elements: Iterable[int], frames: Extent = "overlap", control: Control | None = None
    ) -> Correction:
        """Join ``elements`` of ``frame`` to the first, in ``frames`` or while together; under ``control``."""
        alone = isinstance(frames, int) and frames == frame
        trial, (keep, *others) = Trial(self._document), self._present(frame, elements, "merge", drafted=alone)
        if not others:
            raise EditError("Choose two different elements to merge.")
        if alone:
            from swarmcore.correction.proximity import united

            corrections.draw(trial, {frame: united(self._document.masks(frame).only([keep, *others]), keep)})
        elif _is_overlap(frames):
            from swarmcore.correction.clip import while_together

            overlap = while_together(trial.clip(control), frame, [keep, *others])
            corrections.merge(trial, keep, others, overlap)
            for other in others:
                corrections.absorb(trial, keep, other, frame)
        else:
            corrections.merge(trial, keep, others, self._numbers(frames))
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
        """Split ``element`` in ``frame`` at ``points``, ``by`` a line or seeds; under ``control``.

        The split is carried both ways through ``frames``, or while the pieces are one outline.
        """
        trial = Trial(self._document)
        span = trial.state.analysed_frames
        pieces = split_masks(self._document, frame, element, points, by)
        if not _is_overlap(frames):
            runs = [run for run in runs_of(_frames(frames), self._document.frame_count) if frame in run]
            if not runs:
                raise EditError(f"The split is drawn in frame {frame}, outside the chosen frames.")
            span = range(max(runs[0].start, span.start), min(runs[0].stop, span.stop))
        corrections.draw(trial, {frame: pieces})
        notes = []
        for onward in (range(frame - 1, span.start - 1, -1), range(frame + 1, span.stop)):
            # Carrying back may have given the pieces the identities that they had before.
            now = pieces.counterparts(trial.state.masks(frame), 0.5)
            notes += (
                [corrections.carry(trial, frame, onward, set(now.values()), control)[1]] if onward else []
            )
        elements = [now[piece] for piece in pieces.ids.tolist() if piece in now]
        if len(span) > 1:
            corrections.solve_contact(trial, frame, elements, span, control)
        return Correction(trial, f"Split {element}", elements, " ".join(notes).strip())

    def delete(
        self, frame: int, elements: Iterable[int], frames: Extent = "overlap", control: Control | None = None
    ) -> Correction:
        """Remove ``elements`` of ``frame``, in ``frames`` or while each clings on; under ``control``."""
        trial, chosen = Trial(self._document), self._present(frame, elements, "delete")
        doomed = {}
        for element in chosen:
            if _is_overlap(frames):
                from swarmcore.correction.clip import while_touching

                if not (numbers := list(while_touching(trial.clip(control), frame, element))):
                    raise EditError(f"Element {element} touches no other here. Mark a range instead.")
            else:
                numbers = self._numbers(frames)
            if len(held := np.intersect1d(trial.state.frames_of(element), numbers)):
                doomed[element] = held
        corrections.remove(trial, doomed)
        return Correction(trial, f"Delete {_listed(chosen)}", chosen)

    def delete_tracks(self, elements: Iterable[int]) -> Correction:
        """Remove ``elements`` from every frame."""
        trial, chosen = Trial(self._document), list(dict.fromkeys(map(int, elements)))
        if not chosen:
            raise EditError("Choose at least one track to delete.")
        corrections.remove(trial, {element: life_of(trial.state, element) for element in chosen})
        return Correction(trial, f"Delete track{'s' * (len(chosen) > 1)} {_listed(chosen)}", chosen)

    def lookalikes(self, elements: Iterable[int]) -> list["Lookalike"]:
        """The tracks that are like ``elements`` in size, motion, life and brightness; then near misses."""
        from swarmcore.correction.lookalikes import lookalikes

        snapshot, chosen = self._document.snapshot, list(map(int, elements))
        if not chosen:
            raise EditError("Choose at least one track as an example.")
        for element in chosen:
            life_of(snapshot.state, element)
        return lookalikes(snapshot.results, chosen, LikenessTuning())

    def _present(self, frame: int, elements: Iterable[int], verb: str, drafted: bool = False) -> list[int]:
        chosen = list(dict.fromkeys(map(int, elements)))
        if not chosen:
            raise EditError(f"Choose at least one element to {verb}.")
        masks_with(self._document, frame, *chosen)
        for element in () if drafted else set(chosen) - set(self._document.state.masks(frame).ids.tolist()):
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
