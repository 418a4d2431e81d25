"""The whole stretch of frames over which elements lie together."""

from collections.abc import Callable

import numpy as np

from swarmcore.correction import proximity
from swarmcore.correction.clip import Clip
from swarmcore.masks import FrameMasks


def while_together(clip: Clip, frame: int, elements: list[int]) -> range:
    """The frames round ``frame`` until the elements part. Frames with only one of them do not end it."""
    parting = proximity.parting_gap(clip.masks(frame).only(elements))
    frames, counts = np.unique(clip.tracks.frame[np.isin(clip.tracks.id, elements)], return_counts=True)
    return _around(
        clip, frame, frames[counts > 1].tolist(), lambda m: proximity.widest_gap(m.only(elements)) <= parting
    )


def while_touching(clip: Clip, frame: int, element: int) -> range:
    """The frames round ``frame`` in which an element stays with those that it touches there."""
    neighbours = proximity.touching(clip.masks(frame), [element])
    stretches = [while_together(clip, frame, [element, other]) for other in neighbours]
    return range(min(s.start for s in stretches), max(s.stop for s in stretches)) if stretches else range(0)


def _around(clip: Clip, frame: int, frames: list[int], holds: Callable[[FrameMasks], bool]) -> range:
    ends = [frame, frame]
    for side, onward in enumerate(([n for n in frames[::-1] if n < frame], [n for n in frames if n > frame])):
        for done, number in enumerate(onward):
            clip.control.progress("Following the overlap", done, len(onward))
            if not holds(clip.masks(number)):
                break
            ends[side] = number
    return range(ends[0], ends[1] + 1)
