"""Blocks of frames as rows of the file, each keyed by the block's first frame."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmcore.project.blocks import PARTS, FrameBlock
from swarmcore.project.codec import pack
from swarmcore.project.database import Database, Row
from swarmcore.project.frames import Frames, empty_blocks
from swarmcore.project.stored import Stored
from swarmcore.records import Array

Replacement = tuple[str, Any, Stored[Any] | None, Stored[Any] | None]  # table, key, before, after


def load_frames(database: Database, count: int) -> Frames:
    """Frames that no row covers have never held anything."""
    blocks: list[FrameBlock] = []
    needs, end = np.zeros(count, np.uint8), 0
    geometry, keys = database.read_all("geometry"), {name: database.keys(name) for name in PARTS}
    for start, data in sorted(database.read_all("identities").items()):
        (counts, flags, present), ids = database.unpack(data)
        if not end <= start <= count - len(counts):
            raise database.damaged("its frames overlap")
        stacks = tuple(
            Stored[Any](None, (database, name, start)) if start in keys[name] else None for name in PARTS
        )
        offsets = np.concatenate([[0], np.cumsum(counts)])
        block = FrameBlock(
            offsets, ids, database.unpack(geometry.pop(start)), present.astype(np.uint8), stacks
        )
        blocks += [*empty_blocks(start - end), block]
        end = start + len(block)
        needs[start:end] = flags
    return Frames(blocks + empty_blocks(count - end), needs)


def block_rows(start: int, block: FrameBlock, needs: Array) -> Iterator[Row]:
    """Every row of a block."""
    yield "identities", start, _identities(block, needs)
    yield "geometry", start, pack(block.geometry, deflate=True)
    yield from ((name, start, stack.data()) for name, stack in zip(PARTS, block.stacks, strict=True) if stack)


def changed_rows(old: Frames, new: Frames) -> tuple[list[Row], list[Replacement]]:
    """What differs: the rows of what is kept in memory, and the parts."""
    rows: list[Row] = []
    changed: dict[int, tuple[FrameBlock | None, FrameBlock | None]]
    if old.starts == new.starts:
        marked = np.logical_or.reduceat(old.needs != new.needs, new.starts[:-1]).tolist()
        pairs = zip(new.starts, old.blocks, new.blocks, marked, strict=False)
        changed = {start: (a, b) for start, a, b, is_marked in pairs if a is not b or is_marked}
    else:  # a new layout
        before, after = (dict(zip(each.starts, each.blocks, strict=False)) for each in (old, new))
        changed = {start: (before.get(start), after.get(start)) for start in sorted(before | after)}
    parts: list[Replacement] = []
    for start, (a, b) in changed.items():
        rows.append(("identities", start, _identities(b, new.needs[start : start + len(b)]) if b else None))
        if not (a and b and a.geometry is b.geometry and len(a.ids)):  # an empty one may have no row yet
            rows.append(("geometry", start, pack(b.geometry, deflate=True) if b else None))
        was, now = (block.stacks if block else [None] * len(PARTS) for block in (a, b))
        parts += [(name, start, x, y) for name, x, y in zip(PARTS, was, now, strict=True) if x is not y]
    return rows, parts


def _identities(block: FrameBlock, needs: Array) -> bytes:
    by_frame = np.array([np.diff(block.offsets), needs, block.present], np.int32)
    return pack((by_frame, block.ids), deflate=True)
