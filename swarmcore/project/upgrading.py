"""Reading format 1, which had a row for each frame where there is now one for each block."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmcore.project.blocks import EMPTY, PARTS, Frame, FrameBlock, in_blocks
from swarmcore.project.database import FRAME_TABLES, Database, Row
from swarmcore.project.frame_rows import block_rows
from swarmcore.project.stored import Stored


def upgrade(database: Database, frame_count: int) -> None:
    """Convert the working copy, a block at a time. Every value comes through exactly as it was."""
    if database.file_format == 1:
        database.convert(_rows(database, frame_count))


def _rows(database: Database, frame_count: int) -> Iterator[Row]:
    keys = {table: database.keys(table) for table in FRAME_TABLES}

    def frame(number: int) -> Frame:
        if number not in keys["identities"]:
            return EMPTY
        ids, needs = database.unpack(database.read("identities", number))
        geometry = database.unpack(database.read("geometry", number)) if len(ids) else EMPTY.geometry
        parts = (
            Stored[Any](None, (database, name, number)) if number in keys[name] else None for name in PARTS
        )
        masks, features, neighbours, fits = parts
        return Frame(ids, geometry, masks, features, neighbours, fits, needs)

    start = 0
    for run in in_blocks(map(frame, range(frame_count))):
        block, numbers = FrameBlock.of(run), range(start, start + len(run))
        yield from ((table, number, None) for table in FRAME_TABLES for number in numbers)
        yield from block_rows(start, block, np.array([each.needs for each in run], np.uint8))
        start = numbers.stop
