"""Opening and closing a project, where it and its footage are, and stepping through its history."""

import time
import uuid
from contextlib import suppress
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from swarmcore import media
from swarmcore.core.errors import InputError
from swarmcore.project.document import Document, Operations
from swarmcore.project.edits import history, reanalysis
from swarmcore.project.edits.history import Entry
from swarmcore.project.operations.setup import describe_masks
from swarmcore.project.state.frames import unpacked
from swarmcore.project.state.notes import Notes
from swarmcore.project.state.saving import note_rows
from swarmcore.project.state.state import Source, Status
from swarmcore.project.store import linked_files
from swarmcore.project.store.database import Database
from swarmcore.runtime.folders import user_folder
from swarmcore.runtime.memo import forget_all
from swarmcore.settings import Settings

Place = str | PathLike[str]
Opened = TypeVar("Opened", bound="Filing")  # Jedi takes ``Self`` for the class that declares the method


class Filing(Operations):
    def __init__(self, database: Database, footage: media.Footage | None = None) -> None:
        self._document = Document(database, footage)

    @classmethod
    def create(
        cls: type[Opened],
        path: Place | None,
        footage: Place,
        settings: Settings | None = None,
        *,
        masks: Place | None = None,
        overwrite: bool = False,
    ) -> Opened:
        """A project of ``footage`` at ``path``, not analysed yet; with None for a path it is untitled.

        ``settings`` default to automatic. ``masks`` are another tool's, to use instead of finding them. An
        existing project is replaced only with ``overwrite``.
        """
        from swarmcore.exchange.inputs import open_input

        settings = settings or Settings()
        clip = open_input(Path(footage), settings)
        masks = masks or (footage if clip.blank else None)  # tracks alone are their own masks
        try:
            settings.frame_range(len(clip))
            place = _untitled_path(clip.path.resolve()) if path is None else Path(path)
            link = linked_files.describe(Path(footage), place)
            known = [entry.name for entry in fields(Source) if entry.name not in link]
            facts: dict[str, Any] = {name: getattr(clip, name) for name in known}
            facts.update(link)
            source = Source(**facts)
            chosen = {name: value for name, value in settings.as_dict().items() if value is not None}
            inputs = {} if masks is None else {"masks": describe_masks(Path(masks), place, clip, settings)}
            notes = note_rows(Notes({"setting": chosen, "input": inputs}))
            rows = {"facts": {"source": source, "status": Status()}, "notes": notes}
            return cls(Database.create(place.absolute(), rows, overwrite), clip)
        except BaseException:
            clip.close()
            raise

    @classmethod
    def open(cls: type[Opened], path: Place, read_only: bool = False) -> Opened:
        """The project at ``path``. One program can write to it, and any number open it ``read_only``."""
        database = Database(Path(path).absolute(), read_only)
        try:
            return cls(database)
        except BaseException:
            database.close()
            raise

    def close(self) -> None:
        """An untitled project that holds no work is removed."""
        document = self._document
        with document.changing():
            if document.database.closed:
                return
            state, begun = document.state, document.draft or document.database.keys("draft")
            document.database.close()
            if self.untitled and not (
                self.read_only or state.history or begun or "layout" in state.status.used
            ):
                self.path.unlink(missing_ok=True)
        document.close_footage()
        forget_all()
        unpacked.clear()

    def __enter__(self: Opened) -> Opened:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def read_only(self) -> bool:
        """Whether it was opened only for reading."""
        return self._document.database.read_only

    @property
    def path(self) -> Path:
        """The project file."""
        return self._document.path

    @property
    def footage_path(self) -> Path:
        """Where the footage is, or where it was last seen."""
        try:
            return self._document.locate_footage()
        except InputError:
            # Callers look at the path, so one on an unknown server is given as if it lay beside the project.
            stored = Path(self._document.state.source.absolute)
            return stored if linked_files.may_touch(stored, self.path) else self.path.parent / stored.name

    @property
    def untitled(self) -> bool:
        """Whether it has yet to be given a place by ``save_as``."""
        return self._document.path.parent.resolve() == user_folder("untitled", make=False).resolve()

    @property
    def format_version(self) -> int:
        """Of the file, which stays in an earlier format until something is changed."""
        return self._document.database.file_format

    def save_as(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Carry on in a copy at ``path``, which is replaced only with ``overwrite``. Untitled, it moves."""
        document, new = self._document, Path(path).absolute()
        old, moving = document.path, self.untitled and not document.database.read_only
        if new.resolve() == old.resolve():
            document.require_writable()
            document.database.check_unchanged()
            return
        with document.changing():
            footage = masks = None
            with suppress(InputError):
                footage = document.locate_footage()
            with suppress(InputError):
                masks = document.locate_masks(document.state)
            document.database.move_to_copy(new, overwrite)
            self._link(footage, masks)
        if moving:
            old.unlink(missing_ok=True)

    @property
    def footage_found(self) -> bool:
        """Whether the footage can be opened; if not, see ``relink``."""
        try:
            self._document.open_footage()
        except InputError:
            return False
        return True

    def relink(self, footage: str | PathLike[str]) -> None:
        """Say where the ``footage`` is now. It must have the same content."""
        document, footage = self._document, Path(footage)
        fingerprint, masks = document.state.source.fingerprint, document.state.notes.masks_link
        if not media.has_fingerprint(footage, fingerprint):
            raise InputError(f"{footage} is not the footage that {document.path.name} was made from.")
        document.close_footage(unless_at=footage)  # or it would go on looking in the old place
        # Tracks alone are their own masks.
        self._link(footage, footage if masks and masks["fingerprint"] == fingerprint else None)

    def _link(self, footage: Path | None, masks: Path | None) -> None:
        """What was not found keeps the paths that it had."""
        with self._document.transition("settings") as transition:
            state, project = transition.state, self._document.path
            if footage:
                paths: dict[str, Any] = linked_files.paths_to(footage, project)
                state.source = replace(state.source, **paths)
            if masks and (link := state.notes.masks_link):
                # Apart from the link itself, which undo and reruns put back as it was made.
                paths = linked_files.paths_to(masks, project)
                state.notes = state.notes.with_value("place", link["fingerprint"], paths)


def _untitled_path(footage: Path) -> Path:
    # Folders of images often share one name, such as "frames".
    name = f"{footage.parent.name} {footage.name}" if footage.is_dir() else footage.stem
    unique = f"{time.strftime('%Y-%m-%d %H.%M')} {uuid.uuid4().hex[:4]}"
    return user_folder("untitled") / f"{name[:60]} {unique}.swarm"


class Undoing(Operations):
    @property
    def history(self) -> list[Entry]:
        """Every edit, oldest first, those that can be redone included."""
        return history.entries(self._document.state)

    @property
    def lapsed_edits(self) -> list[Entry]:
        """The edits that a rerun could not keep, each with the reason."""
        return [entry for entry in self.history if entry.done and entry.problem]

    @property
    def undo_label(self) -> str | None:
        """What ``undo`` would take back, or None."""
        state = self._document.state
        return state.history[state.done - 1].summary.label if state.done else None

    @property
    def redo_label(self) -> str | None:
        """What ``redo`` would make again, or None."""
        state = self._document.state
        return state.history[state.done].summary.label if state.done < len(state.history) else None

    def undo(self) -> bool:
        """Take back the last edit; False if there is none."""
        return self._step_history(forward=False)

    def redo(self) -> bool:
        """Make the last undone edit again; False if there is none."""
        return self._step_history(forward=True)

    def _step_history(self, forward: bool) -> bool:
        self._document.require_writable()
        with self._document.transition() as transition:
            transition.abandoned = (self.redo_label if forward else self.undo_label) is None
            if not transition.abandoned:
                state = transition.state
                transition.describe((history.redo if forward else history.undo)(state))
                if state.history[number := state.done - forward].summary.label == reanalysis.REANALYSIS:
                    reanalysis.exchange(state, number)
                    transition.kinds |= {"masks", "identities", "weights", "notes", "fit", "settings"}
                    transition.frames = None
        return not transition.abandoned
