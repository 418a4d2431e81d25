"""The frames that everything is learned from."""

from dataclasses import dataclass

import numpy as np

from swarmcore.control import Control
from swarmcore.media.footage import Footage
from swarmcore.records import Array

_MOST_FRAMES, _FEWEST_FRAMES = 21, 9
_BYTES = 400_000_000
_FOLLOWED = 5
STAGE = "Learning the background"


@dataclass(frozen=True, eq=False)
class FrameSample:
    span: range  # the frames to analyse
    numbers: list[int]
    images: list[Array]
    followers: dict[int, Array]  # for a few places in ``images``, the frame two later


def take_sample(footage: Footage, span: range, control: Control) -> FrameSample:
    """Evenly spread frames, read in order."""
    count = int(np.clip(_BYTES // footage.frame(span[0]).nbytes, _FEWEST_FRAMES, _MOST_FRAMES))
    places = np.linspace(0, len(span) - 1, min(count, len(span))).round().astype(int)
    numbers = [span[place] for place in places]
    followed = set(np.linspace(0, len(numbers) - 1, _FOLLOWED + 2)[1:-1].astype(int).tolist())
    wanted = sorted({*numbers, *(numbers[n] + 2 for n in followed if numbers[n] + 2 in span)})
    read = {}
    for done, number in enumerate(wanted):
        control.progress(STAGE, done, len(wanted))
        read[number] = footage.frame(number)
    followers = {n: read[numbers[n] + 2] for n in sorted(followed) if numbers[n] + 2 in span}
    return FrameSample(span, numbers, [read[number] for number in numbers], followers)
