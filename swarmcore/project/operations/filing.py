"""Where a project and its footage are, and stepping through its history."""

from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from swarmcore import media
from swarmcore.core.errors import InputError
from swarmcore.project.document import Document
from swarmcore.project.edits import history
from swarmcore.project.edits.history import Entry
from swarmcore.project.store import linked_files
from swarmcore.runtime.folders import user_folder


class Filing:
    def __init__(self, document: Document) -> None:
        self._document = document

    @property
    def untitled(self) -> bool:
        return self._document.path.parent.resolve() == user_folder("untitled", make=False).resolve()

    @property
    def format_version(self) -> int:
        """Of the file, which stays in an earlier format until something is changed."""
        return self._document.database.file_format

    def save_as(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Carry on in a copy at ``path``. An untitled project moves there."""
        document, new = self._document, Path(path).absolute()
        old, moving = document.path, self.untitled and not document.database.read_only
        if new.resolve() == old.resolve():
            document.require_writable()
            document.database.check_unchanged()
            return
        with document.changing:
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
        try:
            self._document.open_footage()
        except InputError:
            return False
        return True

    def relink(self, footage: str | PathLike[str]) -> None:
        """Say where the footage is now. It must have the same content."""
        document, footage = self._document, Path(footage)
        fingerprint, masks = media.fingerprint(footage), document.state.notes.masks_link
        if fingerprint != document.state.source.fingerprint:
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


class Undoing:
    def __init__(self, document: Document) -> None:
        self._document = document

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
        state = self._document.state
        return state.history[state.done - 1].summary.label if state.done else None

    @property
    def redo_label(self) -> str | None:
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
                transition.describe((history.redo if forward else history.undo)(transition.state))
        return not transition.abandoned
