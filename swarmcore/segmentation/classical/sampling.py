"""Which frames everything is learned from, and reading them. It needs neither numba nor SciPy."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.media.footage import Footage
from swarmcore.runtime.control import Control
from swarmcore.runtime.memo import Memo
from swarmcore.runtime.processes import can_fork, in_processes
from swarmcore.runtime.workers import usable_processes
from swarmcore.segmentation.classical.tuning import SAMPLING

STAGE = "Learning the background"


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
    footage: Footage, span: range, control: Control, meanwhile: Callable[[], None] | None = None
) -> SampledFrames:
    """If other processes can do the decoding, ``meanwhile`` is called while they do."""
    return _last_frames.get((footage, span), lambda: _read(footage, span, control, meanwhile))


def _read(
    footage: Footage, span: range, control: Control, meanwhile: Callable[[], None] | None
) -> SampledFrames:
    count = int(np.clip(SAMPLING.memory // footage.frame(span[0]).nbytes, *SAMPLING.frames))
    numbers = [
        span[place] for place in np.linspace(0, len(span) - 1, min(count, len(span))).round().astype(int)
    ]
    places = (np.arange(SAMPLING.excerpts) + 0.5) * len(numbers) / SAMPLING.excerpts
    starts = sorted({max(span.start, min(numbers[int(place)], span.stop - 3)) for place in places})
    excerpts = [range(start, min(start + 3, span.stop)) for start in starts]
    wanted, frames = sorted(set(numbers).union(*excerpts)), {}
    images: Iterator[Array] = map(footage.frame, wanted)
    with ExitStack() as stack:
        if meanwhile and can_fork() and (twin := footage.twin()) and (workers := usable_processes() // 2):
            tasks, share = zip(wanted), -(-len(wanted) // workers)
            images = stack.enter_context(in_processes(twin.frame, tasks, workers, share, fork=True))
            meanwhile()
        for done, number in enumerate(wanted):
            control.progress(STAGE, done, len(wanted))
            frames[number] = next(images)
    return SampledFrames(span, numbers, excerpts, frames)
