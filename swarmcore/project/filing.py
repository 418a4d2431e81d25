"""Where a project and the files that it needs are: naming it, saving a copy, and relinking."""

from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from swarmcore import media
from swarmcore.errors import InputError
from swarmcore.folders import user_folder
from swarmcore.project import linked_files
from swarmcore.project.document import Document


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
