"""Edits of masks."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.posture import retraced
from swarmcore.project.state.anchors import Anchor
from swarmcore.project.state.changes import Remasking, Work
from swarmcore.project.state.state import State
from swarmcore.project.store.codec import storable

SAME_ELEMENT = 0.5  # intersection over union
NEAR_FRAMES = 5  # either side, in which a drawn body's head is looked for
SLIVER = 0.3  # what is left of a found mask that a drawn one has all but replaced


@storable("Drawn")
@dataclass(frozen=True, eq=False)
class Drawn:
    """How the user left part of one frame."""

    frame: int
    masks: FrameMasks  # whole masks of the elements that were worked on
    erased: FrameMasks  # pixels that must be background
    setting: int  # a digest of what the frame held, to tell whether it still does

    @classmethod
    def over(cls, state: State, frame: int, masks: FrameMasks, erased: FrameMasks | None = None) -> "Drawn":
        return cls(frame, masks, erased or FrameMasks.empty(masks.shape), _digest(state, frame))


@storable("Draw")
@dataclass(frozen=True, eq=False)
class Draw:
    frames: tuple[Drawn, ...]
    anchors: dict[int, Anchor | None]  # for each drawn id; None for a new element

    @classmethod
    def of(cls, state: State, frames: list[Drawn]) -> "Draw":
        elements = {element for drawn in frames for element in drawn.masks.ids.tolist()}
        return cls(tuple(frames), {element: _anchor(state, element, frames[0].frame) for element in elements})

    def carry_out(self, work: Work) -> None:
        analysed = work.state.analysed_frames
        inside = [drawn for drawn in self.frames if drawn.frame in analysed]
        if not inside:
            span = f"{analysed[0]} to {analysed[-1]}"
            raise EditError(f"Frame {self.frames[0].frame} is outside the analysed frames, {span}.")
        renamed = self._present_ids(work.state)
        for drawn in inside:
            masks = drawn.masks.with_ids(np.array([renamed[element] for element in drawn.masks.ids.tolist()]))
            _draw(work, drawn, masks)

    def _present_ids(self, state: State) -> dict[int, int]:
        first, renamed = self.frames[0], {}
        if first.setting != _digest(state, first.frame):
            # A rerun may have found by itself what the user had to draw.
            for element, found in first.masks.counterparts(state.masks(first.frame), SAME_ELEMENT).items():
                anchor = self.anchors[element]
                if anchor is None or anchor.frame == first.frame:
                    renamed[element] = found
        for element, anchor in sorted(self.anchors.items()):
            there = anchor.find(state) if anchor and element not in renamed else None
            if there and there not in renamed.values():
                renamed[element] = there
        for element in sorted(self.anchors.keys() - renamed.keys()):
            taken = len(state.frames_of(element)) or element in renamed.values()
            renamed[element] = (
                max([state.unused_id() - 1, *renamed.values(), *self.anchors]) + 1 if taken else element
            )
        return renamed


@storable("Remove")
@dataclass(frozen=True, eq=False)
class Remove:
    """Delete an element in every frame of its anchor."""

    anchor: Anchor

    def carry_out(self, work: Work) -> None:
        found = self.anchor.matches(work.state, covering=False)
        # Where nothing at all is found any more, the deletion has come true.
        if not any(found) and any(self.anchor.matches(work.state)):
            raise EditError(f"Nothing like element {self.anchor.element} is found there any more.")
        nothing = FrameMasks.empty(work.state.source.shape)
        for frame, element in zip(self.anchor.sightings[:, 0].astype(int).tolist(), found, strict=True):
            if element is not None:
                work.apply(Remasking(frame, work.state.masks(frame).only([element]), nothing))


def _anchor(state: State, element: int, frame: int) -> Anchor | None:
    if element in state.frames[frame].ids:
        return Anchor.at(state, element, [frame])
    frames = state.frames_of(element)
    return Anchor.at(state, element, [frames[np.argmin(np.abs(frames - frame))]]) if len(frames) else None


def _digest(state: State, frame: int) -> int:
    return zlib.crc32(b"".join(sorted(row.tobytes() for row in state.frames[frame].geometry)))


def _draw(work: Work, drawn: Drawn, masks: FrameMasks) -> None:
    old = work.state.masks(drawn.frame)
    labels = old.without(masks.ids).to_labels()
    slots, places = masks.pixels()
    erased = drawn.erased.pixels()[1]
    covered = np.unique(labels.ravel()[np.concatenate([places, erased])])
    touched = {*masks.ids.tolist(), *covered.tolist()} - {0}
    labels.ravel()[erased] = 0
    labels.ravel()[places] = masks.ids[slots]
    before, after = old.only(touched), FrameMasks.from_labels(labels).only(touched)
    if drawn.setting != _digest(work.state, drawn.frame):
        after = after.without(_slivers(before, after) - set(masks.ids.tolist()))
    # Those that only lose some pixels to the drawing are still the same bodies.
    after = after.with_bodies_of(before.without(masks.ids.tolist()).plus(masks))
    after = _with_midlines(work.state, drawn.frame, old, after)
    if not same_masks(before, after):
        work.apply(Remasking(drawn.frame, before, after))


def _with_midlines(state: State, frame: int, old: FrameMasks, drawn: FrameMasks) -> FrameMasks:
    """Traced again, for the elements that had one in this frame or have one near it in time."""
    if old.midlines is None and np.isin(drawn.ids, old.ids).all():
        return drawn
    near = (frame + way * step for step in range(1, NEAR_FRAMES + 1) for way in (-1, 1))
    return retraced(drawn, old, (state.masks(number) for number in near if 0 <= number < len(state.frames)))


def _slivers(before: FrameMasks, after: FrameMasks) -> set[int]:
    was = dict(zip(before.ids.tolist(), before.visible_areas.tolist(), strict=True))
    now = zip(after.ids.tolist(), after.visible_areas.tolist(), strict=True)
    return {element for element, area in now if area < SLIVER * was.get(element, 0)}


def same_masks(one: FrameMasks, other: FrameMasks) -> bool:
    def by_id(masks: FrameMasks) -> Iterator[Array]:
        for runs in (masks.runs, masks.hidden_runs):
            named = np.column_stack([masks.ids[runs[:, 0]], runs[:, 1:]])
            yield named[np.argsort(named[:, 0], kind="stable")]
        yield masks.all_midlines[np.argsort(masks.ids)]

    return all(np.array_equal(a, b, equal_nan=True) for a, b in zip(by_id(one), by_id(other), strict=True))
