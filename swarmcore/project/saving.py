"""States to the file and back. A save writes only what differs from the state before it."""

from collections.abc import Iterator
from typing import Any

from swarmcore.colours import IdentityColours
from swarmcore.errors import SettingsError
from swarmcore.project.codec import pack
from swarmcore.project.database import Database, Row
from swarmcore.project.frame_rows import Replacement, changed_rows, load_frames
from swarmcore.project.notes import Notes
from swarmcore.project.state import State, Step
from swarmcore.project.stored import Stored
from swarmcore.project.upgrading import upgrade

_FACTS = ("source", "status", "findings", "model", "colours")
_LARGE_FACTS = ("doubts", "grouping", "group_sightings")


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
