"""What a kind's ``compute`` is given: a snapshot to work on, and the way to keep its answer."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from swarmcore.core.masked_pixels import PixelSpool
from swarmcore.project.document import Document
from swarmcore.project.state.frames import Held
from swarmcore.project.state.kinds import Kind
from swarmcore.project.state.snapshot import Snapshot
from swarmcore.project.state.state import State
from swarmcore.project.store.stacks import bytes_in
from swarmcore.runtime.control import Control

# Small enough that a write keeps the window from reading for only a few milliseconds.
BYTES_PER_WRITE, FRAMES_PER_WRITE = 4 * 2**20, 2048

Computed = tuple[int, dict[str, Any]]  # a frame's number, and its new values by kind


@dataclass(frozen=True)
class Job:
    """It works on ``state`` outside the lock, so editing goes on meanwhile."""

    document: Document
    state: State
    control: Control
    whole: bool = False  # what all frames share is to be learned again too
    spool: PixelSpool | None = None  # the pixels under the masks, while they are at hand

    @cached_property
    def snapshot(self) -> Snapshot:
        return self.document.snapshot_of(self.state)

    def store(self, computed: Iterable[Computed], *kinds: Kind, announced: str = "fit") -> None:
        """Keep the values of frames whose masks are still the same. Those untouched since are now current."""
        before, met = self.state, sum(kind.bit for kind in kinds)
        for batch in _batches(computed):
            with self.document.transition(announced) as transition:
                state = transition.state
                for number, values in batch.items():
                    if state.remasked[number] != before.remasked[number]:
                        continue
                    if values and state.frames.counts[number]:
                        frame, held = state.frames[number], {name: Held(v) for name, v in values.items()}
                        state.frames[number] = replace(frame, derived={**frame.derived, **held})
                    if state.marked[number] == before.marked[number]:
                        state.frames.needs[number] &= ~met
                transition.frames = range(min(batch), max(batch) + 1)


def _batches(computed: Iterable[Computed]) -> Iterator[dict[int, dict[str, Any]]]:
    batch, size = {}, 0
    for number, values in computed:
        batch[number] = values
        size += sum(map(bytes_in, values.values()))
        if size >= BYTES_PER_WRITE or len(batch) >= FRAMES_PER_WRITE:
            yield batch
            batch, size = {}, 0
    if batch:
        yield batch
