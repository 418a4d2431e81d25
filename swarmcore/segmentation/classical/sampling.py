"""Which frames everything is learned from, and reading them. It loads neither numba nor SciPy."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.core.regions import allowed_pixels
from swarmcore.media.footage import Footage, value_range
from swarmcore.runtime.control import Control
from swarmcore.runtime.memo import Memo
from swarmcore.runtime.processes import can_fork, in_processes
from swarmcore.runtime.workers import usable_processes
from swarmcore.segmentation.segmenter import Hints
from swarmcore.segmentation.tuning import SamplingTuning

if TYPE_CHECKING:
    from swarmcore.segmentation.classical.images import WorkingScale

STAGE = "Learning the background"
_LEAST_SIDE = 5


@dataclass(frozen=True, eq=False)
class SampledFrames:
    span: range  # the frames to analyse
    numbers: list[int]  # spread evenly
    excerpts: list[range]  # short runs, each from one of ``numbers``
    frames: dict[int, Array]  # all of those

    @property
    def images(self) -> list[Array]:
        return [self.frames[number] for number in self.numbers]


_last_frames = Memo[SampledFrames]()


def sampled_frames(
    footage: Footage,
    span: range,
    tuning: SamplingTuning,
    control: Control,
    meanwhile: Callable[[], None] | None = None,
) -> SampledFrames:
    """If other processes can do the decoding, ``meanwhile`` is called while they do."""
    return _last_frames.get((footage, span, tuning), lambda: _read(footage, span, tuning, control, meanwhile))


def _read(
    footage: Footage,
    span: range,
    tuning: SamplingTuning,
    control: Control,
    meanwhile: Callable[[], None] | None,
) -> SampledFrames:
    first = footage.frame(span[0])
    count = int(np.clip(tuning.memory // first.nbytes, *tuning.frames))
    runs, fewest = tuning.excerpts, tuning.frames[0]
    if large := first.shape[0] * first.shape[1] > tuning.large_frame:  # learning must not outlast analysing
        count = min(count, max(len(span) // 4, fewest))
        runs = min(runs, max(len(span) // 20, tuning.fewest_excerpts))
    numbers = [
        span[place] for place in np.linspace(0, len(span) - 1, min(count, len(span))).round().astype(int)
    ]
    places = (np.arange(runs) + 0.5) * len(numbers) / runs
    starts = sorted({max(span.start, min(numbers[int(place)], span.stop - 3)) for place in places})
    excerpts = [range(start, min(start + 3, span.stop)) for start in starts]
    wanted, frames = sorted(set(numbers).union(*excerpts)), {}
    images: Iterator[Array] = map(footage.frame, wanted)
    with ExitStack() as stack:
        workers = 0 if large else usable_processes() // 2  # a large frame is slower to send than to decode
        if meanwhile and workers and can_fork() and (twin := footage.twin()):
            tasks, share = zip(wanted), -(-len(wanted) // workers)
            images = stack.enter_context(in_processes(twin.frame, tasks, workers, share, fork=True))
            meanwhile()
        for done, number in enumerate(wanted):
            control.progress(STAGE, done, len(wanted))
            frames[number] = next(images)
    return SampledFrames(span, numbers, excerpts, frames)


@dataclass(frozen=True, eq=False)
class FrameSample(SampledFrames):
    scale: "WorkingScale"  # a modest one


def sample_of(footage: Footage, span: range, hints: Hints, control: Control) -> FrameSample:
    from swarmcore.segmentation.classical.images import WorkingScale, step_for

    if min(footage.shape) < _LEAST_SIDE:
        height, width = footage.shape
        raise InputError(f"{footage.path.name} is {width} × {height} pixels, too small to find elements in.")
    sampled = sampled_frames(footage, span, hints.tuning.sampling, control)
    # A bright patch that the user has ruled out must not make the rest look black.
    values = value_range(sampled.images, allowed_pixels(hints.regions, footage.shape))
    scale = WorkingScale(footage.shape, values, step_for(footage.shape, hints.tuning.sampling.survey_pixels))
    return FrameSample(**vars(sampled), scale=scale)
