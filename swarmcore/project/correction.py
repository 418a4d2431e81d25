"""An edit that has been worked out but not made, so that the user can see its reach first."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from swarmcore.control import Control
from swarmcore.correction.questions import same_tracks
from swarmcore.errors import EditError
from swarmcore.masks import FrameMasks
from swarmcore.project.changes import Remasking, Work
from swarmcore.project.document import Document
from swarmcore.project.edits import Edit, Together

if TYPE_CHECKING:
    from swarmcore.correction.clip import Clip


class Trial:
    """Edits carried out on a copy of the project, each seeing what those before it did."""

    def __init__(self, document: Document) -> None:
        self.document, self.before = document, document.state
        self.work, self.edits = Work(self.before.copy()), list[Edit]()
        self.state = self.work.state

    def add(self, edit: Edit) -> None:
        edit.carry_out(self.work)
        self.edits.append(edit)

    def clip(self, control: Control | None) -> "Clip":
        from swarmcore.correction.clip import Clip
        from swarmcore.correction.looks import Looks

        state, open_footage = self.state, self.document.open_footage
        return Clip(
            state.tracks, state.masks, open_footage, state.findings.camera, Looks(), control or Control()
        )


class Correction:
    """Nothing changes until ``apply``, which is one step of the history, made whole or not at all."""

    def __init__(self, trial: Trial, label: str, elements: Iterable[int], note: str = "") -> None:
        self.label, self.elements = label, tuple(elements)
        self.note = note  # why it stops where it does
        self._trial = trial

    @property
    def frames(self) -> range:
        """From the first frame whose masks it changes to the last."""
        changed = self._remasked()
        return range(min(changed), max(changed) + 1) if changed else range(0)

    @property
    def relabelled(self) -> list[tuple[int, range]]:
        """The tracks that get another identity, and where."""
        old, new = self._trial.before.tracks, self._trial.state.tracks
        # Where the masks stay as they are, so does their order.
        was, now = (~np.isin(tracks.frame, self._remasked()) for tracks in (old, new))
        differs = old.id[was] != new.id[now]
        ids, frames = old.id[was][differs], old.frame[was][differs]
        lives = ((element, frames[ids == element].tolist()) for element in np.unique(ids).tolist())
        return [(element, range(life[0], life[-1] + 1)) for element, life in lives]

    @property
    def reach(self) -> list[tuple[int, range]]:
        """Each element that it changes, with the frames, as ``Project.reach`` gives them."""
        frames: dict[int, list[int]] = {}
        for change in self._trial.work.changes:
            if isinstance(change, Remasking):
                for element in {*change.before.ids.tolist(), *change.after.ids.tolist()}:
                    frames.setdefault(element, []).append(change.frame)
        return [(e, range(min(each), max(each) + 1)) for e, each in sorted(frames.items())] + self.relabelled

    @property
    def outdated(self) -> bool:
        """Whether masks or identities have changed since it was worked out, so that it would be refused."""
        return not same_tracks(self._trial.document.state.tracks, self._trial.before.tracks)

    def masks(self, frame: int) -> FrameMasks:
        """A frame's masks as they would be."""
        return self._trial.state.masks(self._trial.document.checked_frame(frame))

    def apply(self) -> None:
        with self._trial.document.changing:
            if self.outdated:
                raise EditError("Masks or identities have changed in the meantime. Ask for the edit again.")
            frames = self.frames or next((frames for _, frames in self.relabelled), range(0))
            self._trial.document.edit(Together(tuple(self._trial.edits)), self.label, frames, self.elements)

    def _remasked(self) -> list[int]:
        return [change.frame for change in self._trial.work.changes if isinstance(change, Remasking)]
