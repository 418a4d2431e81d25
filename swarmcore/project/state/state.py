"""Everything in a project at one revision. A change makes a new state and shares what it did not touch."""

import zlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from swarmcore.core.behaviours import Labelling
from swarmcore.core.colours import IdentityColours
from swarmcore.core.discs import drawn_discs
from swarmcore.core.identity import Clues
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Doubt, Grouping, Model, Tracks
from swarmcore.project.state.frames import Frame, Frames
from swarmcore.project.state.kinds import KINDS, bits
from swarmcore.project.state.lineage import Descent
from swarmcore.project.state.notes import Notes
from swarmcore.project.store.codec import pack, storable
from swarmcore.project.store.database import Stored
from swarmcore.settings import Settings
from swarmcore.world.rois import Roi

_DEFAULTS = Settings()


@storable("Source")
@dataclass(frozen=True, eq=False)
class Source:
    """The footage, as far as it is known without opening it."""

    relative: str  # from the project's folder, with forward slashes
    absolute: str
    fingerprint: str
    shape: tuple[int, int]
    times: Array
    timed: bool
    pixel_size: tuple[float, str] | None
    # As in ``Footage``.
    aspect: float = 1.0
    blank: bool = False
    first_frame: int = 0
    corner: tuple[float, float] = (0.0, 0.0)
    file_step: float | None = 1.0


@storable("Findings")
@dataclass(frozen=True, eq=False)
class Findings:
    """What the layout reported."""

    estimates: dict[str, Any] = field(default_factory=dict)
    camera: Array | None = None
    advice: str = ""
    warnings: tuple[str, ...] = ()
    arenas: tuple[Roi, ...] = ()  # those that it ran with, drawn or found
    descent: Descent | None = None
    signs: dict[str, float] = field(default_factory=dict)  # for the verdict


@storable("Status")
@dataclass(frozen=True)
class Status:
    """How far the results match the settings and the edits."""

    # By stage, the inputs that it last ran with.
    used: dict[str, dict[str, Any]] = field(default_factory=dict)
    parameters_stale: bool = False
    fitted_rows: int = 0  # how many the shared parameters were learned from
    groups_stale: bool = False
    behaviours_stale: bool = False  # by a label; a change of the motion reaches them through the groups
    group_estimates: dict[str, Any] = field(default_factory=dict)  # what "auto" came to
    finished: bool = False  # an analysis has run to its end
    partial: bool = False  # an early layout: of the first frames, or before contacts and identities

    def having_used(self, stage: str, inputs: dict[str, Any]) -> "Status":
        return replace(self, used={**self.used, stage: inputs})


@storable("Relabelling")
@dataclass(frozen=True, eq=False)
class Relabelling:
    """Elements take other ids over a range of frames."""

    start: int
    stop: int
    mapping: dict[int, int]


@storable("Summary")
@dataclass(frozen=True, eq=False)
class Summary:
    """What the history shows of an edit."""

    label: str
    start: int = 0
    stop: int = 0
    elements: tuple[int, ...] = ()
    done: bool = True
    problem: str = ""
    relabellings: tuple[Relabelling, ...] = ()


@dataclass(frozen=True, eq=False)
class Step:
    """One edit in the history."""

    summary: Summary
    edit: Stored[Any]  # what the user meant, which can be carried out on any layout
    changes: Stored[list[Any]] | None  # what it did to this layout; None if it has not been tried on it


@dataclass(eq=False)
class State:
    """Changed only between ``copy`` and being committed; read-only from then on."""

    source: Source
    frames: Frames
    notes: Notes
    history: tuple[Step, ...] = ()
    status: Status = field(default_factory=Status)
    findings: Findings = field(default_factory=Findings)
    doubts: Stored[list[Doubt]] | None = None
    clues: Stored[Clues] | None = None  # of who is who; imported ids, early results and old files lack them
    model: Model | None = None
    grouping: Stored[Grouping] | None = None
    group_sightings: Stored[dict[int, Any]] | None = None  # see ``groups.Sightings``
    labelling: Stored[Labelling] | None = None  # what was learned of the user's behaviours
    colours: IdentityColours = field(default_factory=IdentityColours)
    revision: int = 0
    motion_revision: int = 0  # the revision that last made the groups stale
    # By frame, the revisions that last made it stale and last changed its masks. They tell a job whether
    # its answer still holds.
    marked: Array = field(default_factory=lambda: np.empty(0, np.int32))
    remasked: Array = field(default_factory=lambda: np.empty(0, np.int32))

    def __post_init__(self) -> None:
        if not len(self.marked):
            self.marked, self.remasked = np.zeros((2, len(self.frames)), np.int32)

    def copy(self) -> "State":
        frames, marked, remasked = self.frames.copy(), self.marked.copy(), self.remasked.copy()
        return replace(self, frames=frames, marked=marked, remasked=remasked, revision=self.revision + 1)

    @property
    def tracks(self) -> Tracks:
        return self.frames.tracks

    @property
    def done(self) -> int:
        """How many steps of the history are in force; the others can be redone."""
        return sum(step.summary.done for step in self.history)

    @property
    def analysed_frames(self) -> range:
        """The only frames that may hold elements: the layout's or, before there is one, the settings'."""
        chosen = self.status.used.get("layout") or self.notes.settings.as_dict()
        ends = Settings(first_frame=chosen["first_frame"], last_frame=chosen["last_frame"])
        frames = ends.frame_range(len(self.frames))
        return range(min(max(frames.start, self.source.first_frame), frames[-1]), frames.stop)

    @property
    def arenas(self) -> tuple[Roi, ...]:
        """Those that are drawn, or else those that were found."""
        return self.notes.arenas or (self.findings.arenas if self.notes.settings.arenas == "find" else ())

    @property
    def outlined(self) -> bool:
        """False if the elements are only another tracker's points."""
        return self.findings.estimates.get("outlines") != "none"

    def masks(self, number: int) -> FrameMasks:
        frame = self.frames[number]
        masks = (frame.masks.get() if frame.masks else FrameMasks.empty(self.source.shape)).with_ids(
            frame.ids
        )
        return drawn_discs(masks, frame.geometry) if len(masks) and not len(masks.runs) else masks

    def set_elements(self, number: int, frame: Frame) -> None:
        """Replace a frame by one with other ids or masks."""
        if frame.masks != self.frames[number].masks:
            self.remasked[number] = self.revision
        self.frames.set_elements(number, frame)

    def mark(self, numbers: int | Array, needs: int) -> None:
        """Make the kinds with these bits stale in some frames. Numbers beyond the ends are ignored."""
        chosen = np.atleast_1d(numbers)
        if needs and len(chosen := chosen[(chosen >= 0) & (chosen < len(self.frames))]):
            self.frames.needs[chosen] |= needs
            self.marked[chosen] = self.revision
            if needs & bits(lambda kind: kind.follows_tracks):
                self.motion_revision = self.revision
                if not (self.status.groups_stale and self.status.parameters_stale):
                    self.status = replace(self.status, groups_stale=True, parameters_stale=True)

    def colour_newcomers(self, number: int) -> None:
        """Give a colour to each of a frame's elements that has none."""
        frame = self.frames[number]
        self.colours = self.colours.including(Tracks.from_frames([frame.ids], [frame.geometry]))

    def needing(self, needs: int) -> list[int]:
        return np.flatnonzero(self.frames.needs & needs).tolist()

    @property
    def occupied(self) -> Array:
        """The frames that hold elements."""
        return np.flatnonzero(self.frames.counts)

    def frames_of(self, element: int) -> Array:
        return self.tracks.frame[self.tracks.id == element]

    def unused_id(self) -> int:
        return int(self.tracks.id.max(initial=0)) + 1

    def inputs(self, stage: Any) -> dict[str, Any]:
        """All that the user has set that bears on a stage."""
        inputs = self.notes.settings.as_dict(stage)
        for kind in KINDS.values():
            inputs |= kind.inputs(self) if kind.used_key == stage else {}
        if stage == "layout":
            hints = [self.notes.listed("region"), self.notes.listed("scribble")]
            hints += [self.notes.arenas] if self.notes.arenas else []
            walled = self.notes.arenas or self.notes.settings.arenas == "find"
            hints += [("walls stay",)] if walled and self.notes.settings.camera_motion == "off" else []
            masks = self.notes.masks_link
            inputs["hints"] = zlib.crc32(pack([*hints, masks and masks["fingerprint"]]))
            inputs |= self.notes.lessons.inputs
        return inputs

    def outdated(self, stage: str, apart_from: str = "") -> bool:
        """Whether the stage has never run, or ran with other inputs."""
        if stage == "layout" and self.status.partial and not apart_from:
            return True
        used, now = self.used(stage), self.inputs(stage)
        return used is None or any(used.get(name) != now[name] for name in now.keys() - {apart_from})

    def used(self, stage: Any) -> dict[str, Any] | None:
        """The inputs that a stage last ran with. Settings that did not exist then had their defaults."""
        used = self.status.used.get(stage)
        if used is None and stage == "neighbours" and "features" in self.status.used:
            used = {}  # formats 1 and 2 note nothing for them
        return None if used is None else _DEFAULTS.as_dict(stage) | used
