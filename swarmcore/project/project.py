"""A project: one clip, its results and every edit, in one file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from swarmcore import media
from swarmcore.analysis.quality import Quality, judge
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Neighbours
from swarmcore.project.document import Change
from swarmcore.project.operations.analyses import Measuring, Predicting
from swarmcore.project.operations.arenas import ArenaEditing
from swarmcore.project.operations.behaviours import BehaviourLabelling
from swarmcore.project.operations.checking import Checked
from swarmcore.project.operations.filing import Place, Undoing
from swarmcore.project.operations.heads import HeadEditing
from swarmcore.project.operations.identities import Importing
from swarmcore.project.operations.marking import CorrectionTeaching
from swarmcore.project.operations.masks import MaskEditing
from swarmcore.project.operations.model import ModelEditing
from swarmcore.project.operations.outlining import Outlining
from swarmcore.project.operations.outputs import Outputs
from swarmcore.project.operations.setup import SetupEditing, Viewing
from swarmcore.project.operations.synthesis import Synthesising
from swarmcore.project.operations.teaching import Teaching
from swarmcore.results import Results
from swarmcore.settings import Settings
from swarmcore.world.drift import describe_camera


class Project(
    Synthesising,
    Measuring,
    Predicting,
    Outputs,
    Outlining,
    Checked,
    MaskEditing,
    HeadEditing,
    ModelEditing,
    BehaviourLabelling,
    Importing,
    SetupEditing,
    ArenaEditing,
    Teaching,
    CorrectionTeaching,
    Viewing,
    Undoing,
):
    """One clip, its results and its edits. Make one with ``create`` or ``open``; any thread may use it.

    An edit is on disk when it returns, so there is nothing to save. One that raises has changed nothing.
    Frames count from 0 and ids from 1. Points are (x, y) in pixels, with pixel centres at whole numbers.
    """

    @property
    def frame_count(self) -> int:
        """The number of frames in the footage."""
        return self._document.frame_count

    @property
    def shape(self) -> tuple[int, int]:
        """The height and width of a frame, in pixels."""
        return self._document.shape

    @property
    def footage(self) -> media.Footage:
        """The frames. Raises InputError if the footage has moved; see ``relink``."""
        return self._document.footage

    @property
    def warnings(self) -> list[str]:
        """What was wrong with the footage, and what motion of the camera is taken out, as sentences."""
        state = self._document.state
        camera = state.findings.camera if state.notes.settings.camera_motion == "auto" else None
        return self._document.warnings + ([] if camera is None else describe_camera(camera, self.shape))

    def masks(self, frame: int) -> FrameMasks:
        """A ``frame``'s ``ids`` and ``geometry``, in pixels; in a first analysis, those found so far."""
        return self._document.masks(frame)

    def labels(self, frame: int) -> Array:
        """A ``frame`` as a (height, width) image of the visible ids; 0 is background."""
        return self._document.labels(frame)

    def new_id(self) -> int:
        """An id that no element has, and that no edit has named."""
        return self._document.new_id()

    def subscribe(self, callback: Callable[[Change], None]) -> None:
        """Call ``callback`` with the ``kinds`` and ``frames`` of every change, on the thread that made it.

        The edit is complete by then, and may be followed by another. An error of the callback's is logged.
        """
        self._document.subscribers.append(callback)

    @property
    def analysed(self) -> bool:
        """Whether the elements have been looked for."""
        return "layout" in self._document.state.status.used

    @property
    def finished(self) -> bool:
        """Whether an analysis has run to its end."""
        return self._document.state.status.finished

    def made_from(self, footage: Place, settings: Settings, masks: Place | None = None) -> bool:
        """Whether this project has just that ``footage``, those ``settings`` and those imported ``masks``."""
        link = self._document.state.notes.masks_link
        if link and link["fingerprint"] == self._document.state.source.fingerprint:
            masks = masks or footage
        return (
            self.settings == settings
            and media.has_fingerprint(Path(footage), self._document.state.source.fingerprint)
            and (
                media.has_fingerprint(Path(masks), link["fingerprint"])
                if link and masks
                else not (link or masks)
            )
        )

    @property
    def estimates(self) -> dict[str, Any]:
        """What the settings left on "auto" came to."""
        return self._document.state.findings.estimates | self._document.state.status.group_estimates

    @property
    def advice(self) -> str:
        """If little or nothing was found: why, and what to try."""
        return self._document.state.findings.advice

    @property
    def quality(self) -> Quality | None:
        """The verdict on the result as it now is; None before an analysis. Slow on a very long clip."""
        return judge(self.results()) if self.analysed else None

    def results(self) -> Results:
        """Everything as it is now; later edits do not change it. Use it before closing the project."""
        return self._document.snapshot.results

    def neighbours(self, frame: int) -> Neighbours:
        """The edges of a ``frame``, as pairs of places in its ``ids``, with the user's weights applied."""
        return self._document.snapshot.neighbours(self._document.checked_frame(frame))
