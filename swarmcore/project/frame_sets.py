"""The frames that an edit of weights or pins holds for."""

import operator
from collections.abc import Iterable

import numpy as np

from swarmcore.errors import EditError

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
