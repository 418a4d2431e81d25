"""States to the file and back. A save writes only what differs from the state before it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmcore.core.colours import IdentityColours
from swarmcore.core.errors import SettingsError
from swarmcore.core.records import Array
from swarmcore.project.state.frames import (
    EMPTY,
    Frame,
    FrameBlock,
    Frames,
    empty_blocks,
    in_blocks,
    part_bits,
)
from swarmcore.project.state.kinds import bits
from swarmcore.project.state.notes import Notes
from swarmcore.project.state.state import State, Step
from swarmcore.project.store.codec import pack
from swarmcore.project.store.database import FORMAT_1_FRAME_TABLES, Database, Row, Stored

_FACTS = ("source", "status", "findings", "model", "colours")
_LARGE_FACTS = ("doubts", "clues", "grouping", "group_sightings", "labelling")


Replacement = tuple[str, Any, Stored[Any] | None, Stored[Any] | None]  # table, key, before, after


def load_frames(database: Database, count: int) -> Frames:
    """Frames that no row covers have never held anything."""
    blocks: list[FrameBlock] = []
    needs, end = np.zeros(count, np.int32), 0
    geometry, keys = database.read_all("geometry"), {name: database.keys(name) for name in part_bits()}
    for start, data in sorted(database.read_all("identities").items()):
        (counts, flags, present), ids = database.unpack(data)
        if not end <= start <= count - len(counts):
            raise database.damaged("its frames overlap")
        stacks = {name: Stored[Any](None, (database, name, start)) for name in keys if start in keys[name]}
        offsets = np.concatenate([[0], np.cumsum(counts)])
        block = FrameBlock(offsets, ids, database.unpack(geometry.pop(start)), present, stacks)
        blocks += [*empty_blocks(start - end), block]
        end = start + len(block)
        needs[start:end] = flags & bits()
    return Frames(blocks + empty_blocks(count - end), needs)


def block_rows(start: int, block: FrameBlock, needs: Array) -> Iterator[Row]:
    """Every row of a block."""
    yield "identities", start, _identities(block, needs)
    yield "geometry", start, pack(block.geometry, deflate=True)
    yield from ((name, start, stack.data()) for name, stack in block.stacks.items())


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
        was, now = (block.stacks if block else {} for block in (a, b))
        parts += [(n, start, was.get(n), now.get(n)) for n in {**was, **now} if was.get(n) is not now.get(n)]
    return rows, parts


def _identities(block: FrameBlock, needs: Array) -> bytes:
    by_frame = np.array([np.diff(block.offsets), needs, block.present], np.int32)
    return pack((by_frame, block.ids), deflate=True)


def load_state(database: Database) -> State:
    try:
        return _load(database)
    except (KeyError, TypeError, SettingsError) as error:
        raise database.damaged(f"part of it is missing or wrong ({error})") from error


def _load(database: Database) -> State:
    def values(table: str) -> dict[Any, Any]:
        return {key: database.unpack(data) for key, data in database.read_all(table).items()}

    def handles(table: str) -> dict[Any, Stored[Any]]:
        return {key: Stored(None, (database, table, key)) for key in database.keys(table)}

    stored = handles("facts")
    facts = {name: stored[name].get() for name in _FACTS if name in stored}
    facts |= {name: stored[name] for name in _LARGE_FACTS if name in stored}
    upgrade(database, len(facts["source"].times))
    frames = load_frames(database, len(facts["source"].times))
    sections: dict[str, dict[Any, Any]] = {}
    for section, key, value in values("notes").values():
        sections.setdefault(section, {})[key] = value
    notes = Notes(sections)
    notes.settings  # noqa: B018 - fail now, not at first use
    summaries, edits, changes = values("history"), handles("edits"), handles("changes")
    history = tuple(Step(summaries[n], edits[n], changes.get(n)) for n in range(len(summaries)))
    if "colours" not in facts:  # format 1
        facts["colours"] = IdentityColours().including(frames.tracks)
    return State(frames=frames, notes=notes, history=history, **facts)


def note_rows(notes: Notes) -> dict[str, Any]:
    """The rows of the notes table."""
    return {
        _note_key(section, key): (section, key, value)
        for section, entries in notes.sections.items()
        for key, value in entries.items()
    }


def save_state(database: Database, old: State, new: State, also: list[Row]) -> None:
    """Write the difference, and the rows of ``also``, in one transaction."""
    rows, moved = changed_rows(old.frames, new.frames)
    rows = [*also, *rows, *_plain_rows(old, new)]
    moved += [entry for entry in _stored_pairs(old, new) if entry[2] is not entry[3]]
    for table, key, before, after in moved:
        if before:
            before.detach()
        rows.append((table, key, after.data() if after else None))
    database.write(rows)
    for table, key, _, after in moved:
        if after:
            after.saved_at(database, table, key)


def _changed_steps(old: State, new: State) -> Iterator[tuple[int, Step | None, Step | None]]:
    for number in range(max(len(old.history), len(new.history))):
        before, after = (s.history[number] if number < len(s.history) else None for s in (old, new))
        if before is not after:
            yield number, before, after


def _plain_rows(old: State, new: State) -> Iterator[Row]:
    for name in _FACTS:
        if (value := getattr(new, name)) is not getattr(old, name):
            yield "facts", name, None if value is None else pack(value)
    for section in old.notes.sections.keys() | new.notes.sections.keys():
        was, now = old.notes.section(section), new.notes.section(section)
        for key in () if was is now else was.keys() | now.keys():
            if was.get(key) is not now.get(key):
                yield "notes", _note_key(section, key), pack((section, key, now[key])) if key in now else None
    for number, _, step in _changed_steps(old, new):
        yield "history", number, pack(step.summary) if step else None


def _stored_pairs(old: State, new: State) -> Iterator[Replacement]:
    for name in _LARGE_FACTS:
        yield "facts", name, getattr(old, name), getattr(new, name)
    for number, was, now in _changed_steps(old, new):
        for table, part in (("edits", "edit"), ("changes", "changes")):
            yield table, number, getattr(was, part, None), getattr(now, part, None)


def _note_key(section: str, key: Any) -> str:
    return f"{section}/{key!a}"


def upgrade(database: Database, frame_count: int) -> None:
    """Convert the working copy, a block at a time. Every value comes through exactly as it was."""
    database.convert(_rows(database, frame_count) if database.file_format == 1 else ())


def _rows(database: Database, frame_count: int) -> Iterator[Row]:
    keys = {table: database.keys(table) for table in FORMAT_1_FRAME_TABLES}

    def frame(number: int) -> Frame:
        if number not in keys["identities"]:
            return EMPTY
        ids, needs = database.unpack(database.read("identities", number))
        geometry = database.unpack(database.read("geometry", number)) if len(ids) else EMPTY.geometry
        parts = {
            name: Stored[Any](None, (database, name, number))
            for name in FORMAT_1_FRAME_TABLES[2:]
            if number in keys[name]
        }
        return Frame(ids, geometry, parts.pop("masks", None), parts, needs)

    start = 0
    for run in in_blocks(map(frame, range(frame_count))):
        block, numbers = FrameBlock.of(run), range(start, start + len(run))
        yield from ((table, number, None) for table in FORMAT_1_FRAME_TABLES for number in numbers)
        yield from block_rows(start, block, np.array([each.needs for each in run]))
        start = numbers.stop
