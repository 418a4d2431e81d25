"""The frames that everything is learned from."""

from dataclasses import dataclass

import numpy as np

from swarmcore.control import Control
from swarmcore.errors import InputError
from swarmcore.media.footage import Footage, value_range
from swarmcore.records import Array, Region
from swarmcore.regions import allowed_pixels
from swarmcore.segmentation.classical.images import WorkingScale, step_for
from swarmcore.segmentation.classical.tuning import SAMPLING
from swarmcore.segmentation.memo import Memo

STAGE = "Learning the background"
_LEAST_SIDE = 5


@dataclass(frozen=True, eq=False)
class FrameSample:
    span: range  # the frames to analyse
    numbers: list[int]  # spread evenly
    excerpts: list[range]  # short runs, each from one of ``numbers``
    frames: dict[int, Array]  # all of those
    scale: WorkingScale  # a modest one, for a first look

    @property
    def images(self) -> list[Array]:
        return [self.frames[number] for number in self.numbers]


_last_sample = Memo[FrameSample]()


def sample_of(footage: Footage, span: range, regions: tuple[Region, ...], control: Control) -> FrameSample:
    if min(footage.shape) < _LEAST_SIDE:
        height, width = footage.shape
        raise InputError(f"{footage.path.name} is {width} × {height} pixels, too small to find elements in.")
    return _last_sample.get((footage, span, regions), lambda: _take_sample(footage, span, regions, control))


def _take_sample(footage: Footage, span: range, regions: tuple[Region, ...], control: Control) -> FrameSample:
    count = int(np.clip(SAMPLING.memory // footage.frame(span[0]).nbytes, *SAMPLING.frames))
    numbers = [
        span[place] for place in np.linspace(0, len(span) - 1, min(count, len(span))).round().astype(int)
    ]
    places = (np.arange(SAMPLING.excerpts) + 0.5) * len(numbers) / SAMPLING.excerpts
    starts = sorted({max(span.start, min(numbers[int(place)], span.stop - 3)) for place in places})
    excerpts = [range(start, min(start + 3, span.stop)) for start in starts]
    wanted, frames = sorted(set(numbers).union(*excerpts)), {}
    for done, number in enumerate(wanted):
        control.progress(STAGE, done, len(wanted))
        frames[number] = footage.frame(number)
    # A bright patch that the user has ruled out must not make the rest look black.
    values = value_range([frames[number] for number in numbers], allowed_pixels(regions, footage.shape))
    scale = WorkingScale(footage.shape, values, step_for(footage.shape, SAMPLING.survey_pixels))
    return FrameSample(span, numbers, excerpts, frames, scale)
