"""Storing what a job has computed, in batches, and only for frames that have not been edited since."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from swarmcore.project.blocks import Held
from swarmcore.project.document import Document
from swarmcore.project.stacks import bytes_in
from swarmcore.project.state import Needs, State
from swarmcore.records import FrameFit

# Small enough that a write keeps the window from reading for only a few milliseconds.
BYTES_PER_WRITE, FRAMES_PER_WRITE = 4 * 2**20, 2048

Computed = tuple[int, dict[str, Any]]  # a frame's number, and its new parts by name


def store_fits(document: Document, before: State, fits: Iterable[tuple[int, FrameFit | None]]) -> None:
    parts = ((n, {"fits": fit} if fit and before.frames.counts[n] else {}) for n, fit in fits)
    store(document, before, parts, int(Needs.FIT), "fit")


def store(document: Document, before: State, parts: Iterator[Computed], met: int, kind: str) -> None:
    """Keep what was computed from ``before``, and clear the needs that it has ``met``."""
    for batch in _batches(parts):
        with document.transition(kind) as transition:
            state = transition.state
            for number, values in batch.items():
                if state.remasked[number] != before.remasked[number]:
                    continue
                if values:
                    held: dict[str, Any] = {name: Held(value) for name, value in values.items()}
                    state.frames[number] = replace(state.frames[number], **held)
                if state.marked[number] == before.marked[number]:
                    state.frames.needs[number] &= 0xFF ^ met
            transition.frames = range(min(batch), max(batch) + 1)


def _batches(parts: Iterator[Computed]) -> Iterator[dict[int, dict[str, Any]]]:
    batch, size = {}, 0
    for number, values in parts:
        batch[number] = values
        size += sum(map(bytes_in, values.values()))
        if size >= BYTES_PER_WRITE or len(batch) >= FRAMES_PER_WRITE:
            yield batch
            batch, size = {}, 0
    if batch:
        yield batch
