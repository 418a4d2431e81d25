"""A project: one clip, its results and every edit, in one file."""

import time
import uuid
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from swarmcore import media
from swarmcore.errors import InputError
from swarmcore.folders import user_folder
from swarmcore.project import history, linked_files
from swarmcore.project.database import Database
from swarmcore.project.history import Entry
from swarmcore.project.identity_editing import IdentityEditing
from swarmcore.project.measuring import Measuring
from swarmcore.project.model_editing import ModelEditing
from swarmcore.project.notes import Notes
from swarmcore.project.outputs import Outputs, Place
from swarmcore.project.saving import note_rows
from swarmcore.project.setup_editing import SetupEditing, describe_masks
from swarmcore.project.state import Source, Status
from swarmcore.records import Neighbours
from swarmcore.results import Results
from swarmcore.settings import Settings


class Project(IdentityEditing, ModelEditing, SetupEditing, Measuring, Outputs):
    """Make one with ``create`` or ``open``. Any thread may call any method.

    An edit is on disk when it returns, so there is nothing to save. One that raises has changed nothing.
    """

    @classmethod
    def create(
        cls,
        path: Place | None,
        footage: Place,
        settings: Settings | None = None,
        *,
        masks: Place | None = None,
        overwrite: bool = False,
    ) -> Self:
        """A project that is not analysed yet. With no ``path`` it is untitled."""
        settings = settings or Settings()
        clip = media.open_footage(Path(footage), settings.channel)
        try:
            settings.frame_range(len(clip))
            place = _untitled_path(clip.path.resolve()) if path is None else Path(path)
            link = linked_files.describe(Path(footage), place)
            source = Source(
                **link, shape=clip.shape, times=clip.times, timed=clip.timed, pixel_size=clip.pixel_size
            )
            chosen = {name: value for name, value in settings.as_dict().items() if value is not None}
            inputs = (
                {} if masks is None else {"masks": describe_masks(Path(masks), place, clip.shape, len(clip))}
            )
            notes = note_rows(Notes({"setting": chosen, "input": inputs}))
            rows = {"facts": {"source": source, "status": Status()}, "notes": notes}
            return cls(Database.create(place.absolute(), rows, overwrite), clip)
        except BaseException:
            clip.close()
            raise

    @classmethod
    def open(cls, path: Place, read_only: bool = False) -> Self:
        """Only one program at a time can have a project open for writing; any number can read."""
        database = Database(Path(path).absolute(), read_only)
        try:
            return cls(database)
        except BaseException:
            database.close()
            raise

    def close(self) -> None:
        """An untitled project that holds no work is removed."""
        with self._changing:
            self._database.close()
            if self.untitled and not (self.read_only or self._state.history or self._draft or self.analysed):
                self.path.unlink(missing_ok=True)
        for footage in self._footage.values():
            footage.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def untitled(self) -> bool:
        return self.path.parent.resolve() == user_folder("untitled", make=False).resolve()

    @property
    def read_only(self) -> bool:
        return self._database.read_only

    def save_as(self, path: Place, overwrite: bool = False) -> None:
        """Carry on in a copy at ``path``. An untitled project moves there."""
        old, new, untitled = self.path, Path(path).absolute(), self.untitled and not self.read_only
        if new.resolve() == old.resolve():
            return
        footage = self.footage_path
        with self._changing:
            was_read_only = self.read_only
            self._database.move_to_copy(new, overwrite)
            if was_read_only:
                self._reload()
            self._link(footage)
        if untitled:
            old.unlink()

    @property
    def footage_found(self) -> bool:
        try:
            self._open_footage()
        except InputError:
            return False
        return True

    def relink(self, footage: Place) -> None:
        """Say where the footage is now. It must have the same content."""
        footage = Path(footage)
        if media.fingerprint(footage) != self._state.source.fingerprint:
            raise InputError(f"{footage} is not the footage that {self.path.name} was made from.")
        with self._opening:  # what is open would go on looking in the old place
            left = [clip for clip in self._footage.values() if clip.path.resolve() != footage.resolve()]
            self._footage = {channel: clip for channel, clip in self._footage.items() if clip not in left}
        for clip in left:
            clip.close()
        self._link(footage)

    def _link(self, footage: Path) -> None:
        paths: dict[str, Any] = linked_files.paths_to(footage, self.path)
        with self._transition("settings") as transition:
            transition.state.source = replace(transition.state.source, **paths)

    @property
    def analysed(self) -> bool:
        """Whether the elements have been looked for."""
        return "layout" in self._state.status.used

    @property
    def finished(self) -> bool:
        """Whether an analysis has run to its end."""
        return self._state.status.finished

    def made_from(self, footage: Place, settings: Settings, masks: Place | None = None) -> bool:
        """Whether this project has just that footage, those settings and those imported masks."""
        link = self._state.notes.section("input").get("masks")
        return (
            self.settings == settings
            and self._state.source.fingerprint == media.fingerprint(Path(footage))
            and (link and link["fingerprint"]) == (masks and media.fingerprint(Path(masks)))
        )

    @property
    def estimates(self) -> dict[str, Any]:
        """What the settings left on "auto" came to."""
        return self._state.findings.estimates | self._state.status.group_estimates

    @property
    def advice(self) -> str:
        """If little or nothing was found: why, and what to try."""
        return self._state.findings.advice

    @property
    def warnings(self) -> list[str]:
        """What was wrong with the footage."""
        met = [warning for footage in self._footage.values() for warning in footage.warnings]
        return list(dict.fromkeys([*self._state.findings.warnings, *met]))

    def results(self) -> Results:
        """Everything as it is now; later edits do not change it. Use it before closing the project."""
        return self._snapshot.results

    def neighbours(self, frame: int) -> Neighbours:
        """A frame's edges, as pairs of places in ``masks(frame).ids``, with the user's weights applied."""
        return self._snapshot.neighbours(self._frame(frame))

    @property
    def history(self) -> list[Entry]:
        """Every edit, oldest first, those that can be redone included."""
        return history.entries(self._state)

    @property
    def lapsed_edits(self) -> list[Entry]:
        """The edits that a rerun could not keep, each with the reason."""
        return [entry for entry in self.history if entry.done and entry.problem]

    @property
    def undo_label(self) -> str | None:
        state = self._state
        return state.history[state.done - 1].summary.label if state.done else None

    @property
    def redo_label(self) -> str | None:
        state = self._state
        return state.history[state.done].summary.label if state.done < len(state.history) else None

    def undo(self) -> bool:
        """Take back the last edit; False if there is none."""
        return self._step_history(forward=False)

    def redo(self) -> bool:
        """Make the last undone edit again; False if there is none."""
        return self._step_history(forward=True)

    def _step_history(self, forward: bool) -> bool:
        self._require_writable()
        with self._transition() as transition:
            transition.abandoned = (self.redo_label if forward else self.undo_label) is None
            if not transition.abandoned:
                transition.describe((history.redo if forward else history.undo)(transition.state))
        return not transition.abandoned


def _untitled_path(footage: Path) -> Path:
    # Folders of images often share one name, such as "frames".
    name = f"{footage.parent.name} {footage.name}" if footage.is_dir() else footage.stem
    unique = f"{time.strftime('%Y-%m-%d %H.%M')} {uuid.uuid4().hex[:4]}"
    return user_folder("untitled") / f"{name[:60]} {unique}.swarm"
