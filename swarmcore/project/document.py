"""The open project: its current state, the one way to change it, and who is told."""

import logging
import operator
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from swarmcore import media
from swarmcore.core.errors import EditError, InputError, ProjectError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.media.fingerprints import change_stamp
from swarmcore.project.edits import Edit, history
from swarmcore.project.state.changes import AnyChange, Relabelling, Remasking, Turning
from swarmcore.project.state.draft import StoredDraft
from swarmcore.project.state.saving import load_state, save_state
from swarmcore.project.state.snapshot import Snapshot
from swarmcore.project.state.state import State, Summary
from swarmcore.project.store import linked_files
from swarmcore.project.store.database import Database, Row
from swarmcore.runtime.control import Control
from swarmcore.runtime.memo import Memo
from swarmcore.settings import Settings

_NOTE_KINDS = {
    "weight": "weights", "setting": "settings", "input": "settings", "region": "settings",
    "scribble": "settings", "pin": "groups", "merge": "groups", "group_name": "groups",
    "group_colour": "groups", "roi": "settings", "behaviour": "groups", "label": "groups",
    "borrowed": "groups", "sorting": "groups",
}  # fmt: skip


@dataclass(frozen=True)
class Change:
    """What subscribers are told.

    The kinds are masks, identities, weights, notes, settings, fit, groups, draft, history, display, network.
    """

    kinds: frozenset[str]
    frames: range


@dataclass
class Transition:
    """The next state, while it is being made."""

    state: State
    kinds: set[str] = field(default_factory=set)
    frames: range | None = None  # None is all of them
    also: list[Row] = field(default_factory=list)
    abandoned: bool = False

    def describe(self, changes: list[AnyChange]) -> None:
        """Fill in ``kinds`` and ``frames`` from an edit's changes."""
        self.kinds.add("history")
        bounds = []
        for change in changes:
            if isinstance(change, Remasking):
                self.kinds.add("masks")
                bounds += [change.frame, change.frame + 1]
            elif isinstance(change, Turning):
                self.kinds.add("masks")
                bounds += [int(change.frames.min()), int(change.frames.max()) + 1]
            elif isinstance(change, Relabelling):
                self.kinds.add("identities")
                bounds += [change.start, change.stop]
            else:
                self.kinds |= {"notes", _NOTE_KINDS.get(change.section, "notes")}
                bounds += [0, len(self.state.frames)]
        self.frames = range(min(bounds, default=0), max(bounds, default=0))


class _ThreadState(threading.local):
    in_job = False
    untold: list[Change] | None = None  # while it holds the lock for changing


class Document:
    """Readers take ``state`` without a lock, since a committed state never changes."""

    def __init__(self, database: Database, footage: media.Footage | None = None) -> None:
        self.database = database
        self.snapshot = Snapshot(load_state(database), self.open_footage)
        self._changing, self._working, self._opening = threading.RLock(), threading.Lock(), threading.Lock()
        self._here = _ThreadState()
        self._footage = {self.state.notes.settings.channel: footage} if footage else {}
        self.draft: StoredDraft | None = None
        self.subscribers: list[Callable[[Change], None]] = []
        self.learning, self.describing = threading.Lock(), threading.Lock()
        self.previewed, self.body_model = Memo[Any](), Memo[Any]()
        self.described: Any = None  # the clip as the behaviours' classifier last saw it
        self.warned_of_weights = False

    @property
    def path(self) -> Path:
        return self.database.path

    @property
    def frame_count(self) -> int:
        return len(self.state.frames)

    @property
    def shape(self) -> tuple[int, int]:
        """The height and width of a frame."""
        return self.state.source.shape

    @property
    def footage(self) -> media.Footage:
        """The frames. Raises InputError if the footage has moved; see ``relink``."""
        return self.open_footage()

    def masks(self, frame: int) -> FrameMasks:
        """A frame's masks as runs of pixels. During a first analysis, those found so far."""
        state, draft = self.state, self.draft
        own = state.masks(self.checked_frame(frame))
        waiting = "layout" not in state.status.used or (
            state.status.partial and frame not in state.analysed_frames
        )
        found = draft.peek(frame) if draft and waiting else None
        if found is None or not len(own):
            return own if found is None else found
        labels = found.without(own.ids).to_labels()
        slots, places = own.pixels()
        labels.ravel()[places] = own.ids[slots]
        return FrameMasks.from_labels(labels)

    def labels(self, frame: int) -> Array:
        """(height, width) ids; 0 is background."""
        return self.masks(frame).to_labels()

    def new_id(self) -> int:
        """An id that no element has, and that no edit has named."""
        state = self.state
        named = [element for step in state.history for element in step.summary.elements]
        # While a first analysis runs, it is still handing out ids of its own.
        drafted = 10_000 if self.draft and "layout" not in state.status.used else 0
        return max(state.unused_id() - 1, drafted, *named) + 1

    @property
    def state(self) -> State:
        return self.snapshot.state

    def snapshot_of(self, state: State) -> Snapshot:
        current = self.snapshot
        return current if current.state is state else Snapshot(state, self.open_footage)

    def open_footage(self) -> media.Footage:
        channel, source = self.state.notes.settings.channel, self.state.source
        with self._opening:
            if channel not in self._footage:
                from swarmcore.exchange.inputs import reopen_input

                opened = reopen_input(
                    self._find_footage(), self.state.notes.settings, source.shape, len(source.times)
                )
                self._footage = {**self._footage, channel: opened}
            return self._footage[channel]

    def check_channel(self, settings: Settings) -> None:
        """Raise if new settings choose a channel that the footage lacks."""
        from swarmcore.exchange.inputs import open_input

        if settings.channel != self.state.notes.settings.channel:
            open_input(self.footage.path, settings).close()

    def close_footage(self, unless_at: Path | None = None) -> None:
        with self._opening:
            kept = unless_at and unless_at.resolve()
            left = [clip for clip in self._footage.values() if clip.path.resolve() != kept]
            if kept:
                self._footage = {channel: clip for channel, clip in self._footage.items() if clip not in left}
        for clip in left:
            clip.close()

    @property
    def warnings(self) -> list[str]:
        """What was wrong with the footage."""
        met = [warning for footage in self._footage.values() for warning in footage.warnings]
        return list(dict.fromkeys([*self.state.findings.warnings, *met]))

    def locate_footage(self) -> Path:
        """Raises InputError if it is nowhere to be found."""
        for footage in self._footage.values():
            return footage.path
        return self._find_footage()

    def locate_masks(self, state: State) -> Path | None:
        """The imported masks, if any are in use. Raises InputError if they are nowhere to be found."""
        if (link := state.notes.masks_link) is None:
            return None
        with suppress(InputError):
            return linked_files.locate(
                self.path, **link | state.notes.section("place").get(link["fingerprint"], {})
            )
        return linked_files.locate(self.path, **link)

    @contextmanager
    def reading_inputs(self, masks: Path | None, spoilt: Callable[[], None]) -> Iterator[None]:
        """Raises if the footage or these imported masks are not what they were, before or after the block.

        What was made of them meanwhile is mixed, so ``spoilt`` is called to drop it.
        """
        link = self.state.notes.masks_link
        inputs = {self.footage.path: self.state.source.fingerprint}
        inputs |= {masks: link["fingerprint"]} if masks and link else {}

        def check() -> None:
            for path, recorded in inputs.items():
                # One that has been moved can still be read where it is open.
                if path.exists() and not (change_stamp(path) == stamps[path] or _holds(path, recorded)):
                    spoilt()
                    self.close_footage()
                    raise InputError(
                        f"{path} has changed since {self.path.name} was made from it, so the analysis has "
                        "stopped. Put it back, or analyse it afresh once it is no longer being written."
                    )

        stamps = dict.fromkeys(inputs, "")
        check()
        stamps = {path: change_stamp(path) for path in inputs}
        try:
            yield
        finally:
            check()  # also after an error, of which this would be the cause

    def _find_footage(self) -> Path:
        source = self.state.source
        return linked_files.locate(self.path, source.relative, source.absolute, source.fingerprint)

    def checked_frame(self, frame: int) -> int:
        if not 0 <= operator.index(frame) < self.frame_count:
            raise EditError(f"There is no frame {frame}: the footage has frames 0 to {self.frame_count - 1}.")
        return int(frame)

    def require_writable(self) -> None:
        if self.database.read_only:
            raise ProjectError(f"{self.path} is open for reading only. Save a copy to change it.")

    def notify(self, kinds: set[str], frames: range | None = None) -> None:
        self._tell(Change(frozenset(kinds), range(self.frame_count) if frames is None else frames))

    def _tell(self, change: Change) -> None:
        if self._here.untold is not None:
            self._here.untold.append(change)
            return
        for callback in tuple(self.subscribers):
            try:
                callback(change)
            except Exception:  # the change is made, so whoever made it must not be told that it failed
                logging.getLogger("swarmcore").exception("A subscriber failed on a change of %s.", self.path)

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Keeps other threads from changing the state. Subscribers are told only once it has been let go."""
        outermost, untold = self._here.untold is None, list[Change]()
        try:
            with self._changing:
                self._here.untold = untold if outermost else self._here.untold
                yield
        finally:
            if outermost:
                self._here.untold = None
                for change in untold:
                    self._tell(change)

    @property
    def in_job(self) -> bool:
        """Whether the calling thread is running a job."""
        return self._here.in_job

    @contextmanager
    def working(self, control: Control) -> Iterator[None]:
        """One job at a time."""
        with control.holding(self._working):
            self._here.in_job = True
            try:
                yield
            finally:
                self._here.in_job = False

    @contextmanager
    def transition(self, *kinds: str) -> Iterator[Transition]:
        """A copy of the state that becomes current once it is on disk. After an error, nothing has changed.

        A project opened for reading can still recompute, in its working copy alone.
        """
        with self.changing():
            transition = Transition(self.state.copy(), set(kinds))
            yield transition
            if transition.abandoned:
                return
            transition.state.frames.seal()
            save_state(self.database, self.state, transition.state, transition.also)
            self.snapshot = self.snapshot_of(transition.state)
        if transition.kinds:
            self.notify(transition.kinds, transition.frames)

    def edit(self, edit: Edit, label: str, frames: range = range(0), elements: tuple[int, ...] = ()) -> None:
        """Carry out an edit. Hold ``changing`` from before reading the state that the edit was made from."""
        self.require_writable()
        with self.transition() as transition:
            summary = Summary(label, frames.start, frames.stop, tuple(map(int, elements)))
            changes = history.perform(transition.state, edit, summary)
            for number in _first_sightings(changes):
                transition.state.colour_newcomers(number)
            transition.describe(changes)
            transition.abandoned = not changes


class Operations:
    """A family of operations on an open project. ``Project`` inherits those that are public."""

    def __init__(self, project: "Operations") -> None:
        self._document: Document = project._document


def _holds(path: Path, fingerprint: str) -> bool:
    try:
        return media.has_fingerprint(path, fingerprint)
    except (OSError, InputError):  # as when it has been emptied
        return False


def _first_sightings(changes: list[AnyChange]) -> set[int]:
    """For each id that the changes give out, the first frame in which they do."""
    first: dict[int, int] = {}
    for change in reversed(changes):
        if isinstance(change, Remasking):
            first |= dict.fromkeys(change.after.ids.tolist(), change.frame)
        elif isinstance(change, Relabelling) and change.start < change.stop:
            first |= dict.fromkeys(change.mapping.values(), change.start)
    return set(first.values())
