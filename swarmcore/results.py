"""A snapshot of a project, which is all that analyses, figures and exports read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from swarmcore.core.behaviours import NO_BEHAVIOUR, Behaviours
from swarmcore.core.colours import IdentityColours, palette_colour
from swarmcore.core.errors import ExportError, InputError, SwarmError
from swarmcore.core.identity import Certainty
from swarmcore.core.masks import FrameMasks, touching_in
from swarmcore.core.records import Array, Doubt, FrameFit, Grouping, Model, Observed, Tracks
from swarmcore.dynamics.transforms import frame_means
from swarmcore.media import Footage, has_fingerprint
from swarmcore.media.display import Levels, to_display, usual_levels
from swarmcore.settings import Settings
from swarmcore.world.floor import Floor, floor_of
from swarmcore.world.rois import Roi, zone_names
from swarmcore.world.walls import arena_labels, arenas_at

T = TypeVar("T")
_ROWS_AT_ONCE = 2**16  # so that a long clip needs no large temporary arrays
_FRAMES_AT_ONCE = 64


def in_chunks(by_frame: Sequence[T]) -> Sequence[T]:
    """``Results.fits``, or a kind of ``derived``, with many frames joined in each item."""
    return getattr(by_frame, "chunks", by_frame)


def features_in(observed: Sequence[Observed], frames: range) -> Array:
    """The features of all the rows of some frames, of which there must be some."""
    if quicker := getattr(observed, "features", None):
        return quicker(frames)
    return np.concatenate([observed[frame].features for frame in frames])


@dataclass(frozen=True)
class Units:
    """How floor pixels and seconds turn into real units."""

    length: str = "px"
    per_pixel: float = 1.0
    timed: bool = True  # False if the footage gives no frame rate: a "second" is then one frame
    # For tracks alone, whose picture is only a view of them: the place of its corner in real units, and
    # its pixel's size and its corner in the file's numbers, if those name no unit.
    origin: tuple[float, float] = (0.0, 0.0)
    file_step: float = 1.0
    file_origin: tuple[float, float] = (0.0, 0.0)

    def places(self, xy: Array) -> Array:
        """(n, 2) floor pixels in real units."""
        return np.asarray(xy, float) * self.per_pixel + self.origin

    def as_given(self, xy: Array) -> Array:
        """(n, 2) positions in the picture, as the input counts them."""
        return np.asarray(xy, float) * self.file_step + self.file_origin

    @property
    def given_digits(self) -> int:
        """The decimals that keep ``as_given`` to about a thousandth of a pixel."""
        return 3 + max(-int(np.log10(self.file_step)), 0)

    @property
    def calibrated(self) -> bool:
        return self.length != "px"

    @property
    def time(self) -> str:
        return "s" if self.timed else "frame"


@dataclass(frozen=True, eq=False)
class Results:
    """One revision of a project. Later edits do not change it, and any thread may read it.

    The per-frame sequences cover every frame of the footage and load on demand, so stream them.
    Frames outside ``frames`` have no elements. Entries that are not computed yet are zero or NaN.
    """

    settings: Settings
    shape: tuple[int, int]  # height, width
    times: Array  # (frames,) seconds
    frames: range  # the analysed frames
    tracks: Tracks
    masks: Sequence[FrameMasks]
    observed: Sequence[Observed]
    fits: Sequence[FrameFit]
    model: Model | None = None
    grouping: Grouping | None = (
        None  # the motion groups, with the user's merges and pins; see ``by_behaviour``
    )
    camera: Array | None = None  # (frames, 2) how far the middle of the view has moved; see ``floor``
    doubts: Sequence[Doubt] = ()  # the layout's own doubtful decisions
    units: Units = field(default_factory=Units)
    names: Mapping[int, str] = field(default_factory=dict)
    parents: Mapping[int, int] = field(default_factory=dict)  # by child, for elements born in a division
    group_names: Mapping[int, str] = field(default_factory=dict)
    group_colours: Mapping[int, str] = field(default_factory=dict)
    outlined: bool = True  # False if the masks are only discs at another tracker's points
    posed: bool = True  # False if they have no midlines or keypoints either
    filmed: bool = True  # False for tracks alone, which have no pixels and so no features
    source_name: str = ""  # the footage's file name
    fingerprint: str = ""
    revision: int = 0
    open_footage: Callable[[], Footage] | None = None
    arenas: tuple[Roi, ...] = ()
    zones: tuple[Roi, ...] = ()  # in the first view, with a copy in each arena of those that every arena has
    levels: Callable[[], Levels] | None = None  # how the footage is shown
    colours: IdentityColours = field(default_factory=IdentityColours)
    signs: Mapping[str, float] = field(default_factory=dict)  # for the verdict; none in old projects
    derived: Mapping[str, Sequence[Any]] = field(
        default_factory=dict
    )  # by kind, each frame's value as stored
    drawn: Callable[[], Mapping[int, set[int]]] = dict  # by frame, the elements whose masks were edited
    matches: Mapping[int, float] = field(default_factory=dict)  # by id, that it is so in another recording
    assess: Callable[["Results"], Certainty] | None = None
    motions: Array | None = None  # (frames, 2, 3) the whole of the camera's motion, as in ``Floor``
    behaviours: Behaviours | None = None
    set_aside: Mapping[str, Any] | None = (
        None  # the motion groups' fields, while behaviours stand in for them
    )

    @property
    def by_behaviour(self) -> "Results":
        """These results with the user's behaviours as their groups, if there are any.

        That is how one set of ethograms, tables, colours and figures serves both.
        """
        return self if self.behaviours is None or self.set_aside else self._sorted_otherwise

    @property
    def by_group(self) -> "Results":
        """These results with the automatic motion groups."""
        return self._sorted_otherwise if self.set_aside else self

    @cached_property
    def _sorted_otherwise(self) -> "Results":
        if self.set_aside:
            return replace(self, set_aside=None, **self.set_aside)
        behaviours = self.require_behaviours()
        taught_none = any(NO_BEHAVIOUR in clip.names for clip in behaviours.samples)
        rest = "None of these" if taught_none else "Unlabelled"
        return replace(
            self,
            grouping=behaviours.grouping,
            group_names={0: rest} | {number: one.name for number, one in behaviours.named.items()},
            group_colours={number: one.colour for number, one in behaviours.named.items()},
            set_aside={name: getattr(self, name) for name in ("grouping", "group_names", "group_colours")},
        )

    @cached_property
    def floor(self) -> Floor:
        """From the picture to the floor, where every measure is taken."""
        return floor_of(self.settings, self.camera if self.motions is None else self.motions)

    @cached_property
    def floor_tracks(self) -> Tracks:
        """``tracks`` with their centres and areas in floor pixels."""
        tracks = self.tracks
        if self.floor.is_picture:
            return tracks
        return replace(tracks, geometry=self.floor.geometry(tracks.geometry, tracks.frame))

    @property
    def floor_xy(self) -> Array:
        """(rows, 2) the centre of each row of ``tracks``, in floor pixels."""
        return self.floor_tracks.xy

    @cached_property
    def row_scales(self) -> Array:
        """For each row of ``tracks``, the floor pixels to a pixel of the picture."""
        return self.floor.scales(self.tracks.xy, self.tracks.frame)

    @cached_property
    def floor_arenas(self) -> tuple[Roi, ...]:
        return tuple(map(self.floor.outline, self.arenas))

    @cached_property
    def floor_zones(self) -> tuple[Roi, ...]:
        return tuple(map(self.floor.outline, self.zones))

    @property
    def footage(self) -> Footage:
        if self.open_footage is None:
            raise InputError("These results have no footage.")
        return self.open_footage()

    def to_display(self, image: Array) -> Array:
        """A frame of the footage, or a part of one, as uint8 with the user's brightness and contrast."""
        return to_display(image, self.levels() if self.levels else usual_levels(self.footage))

    def spare_footage(self, path: str | Path) -> None:
        """Raise if ``path``, which is about to be written, holds the footage. Not even ``overwrite`` may."""
        file = Path(path)
        if file.is_file() and file.stat().st_size and has_fingerprint(file, self.fingerprint):
            raise ExportError(f"{path} is the project's footage, which an export never replaces.")

    def require_model(self) -> Model:
        if self.model is None:
            raise SwarmError("No motion has been fitted: analyse footage that has elements in it first.")
        return self.model

    def require_behaviours(self) -> Behaviours:
        if self.behaviours is None:
            raise SwarmError("There are no behaviours: name one, and label a few of its bouts.")
        return self.behaviours

    def require_grouping(self) -> Grouping:
        if self.set_aside and not self.groups:
            raise SwarmError("No bout of a behaviour has been labelled yet.")
        if self.grouping is None or not self.groups:
            raise SwarmError("There are no motion groups: no element has been followed for long enough.")
        return self.grouping

    @cached_property
    def groups(self) -> list[int]:
        """The numbers of the motion groups that have members."""
        return [] if self.grouping is None else [int(g) for g in np.unique(self.grouping.labels) if g]

    @cached_property
    def row_spans(self) -> Array:
        """For each row of ``tracks``, its place in ``grouping.spans``, or -1."""
        return _spans_at(self.grouping, self.tracks.id, self.tracks.frame)

    @cached_property
    def compared(self) -> Grouping | None:
        """The spans that have distances. While behaviours stand in, each has the one at its middle."""
        if not self.set_aside or (found := self.by_group.grouping) is None:
            return self.by_group.grouping
        element, start, stop = found.spans.T
        labels = np.append(self.require_behaviours().grouping.labels, 0).astype(np.int32)
        return replace(found, labels=labels[_spans_at(self.grouping, element, (start + stop) // 2)])

    def require_compared(self) -> Grouping:
        return self.compared if self.set_aside and self.compared else self.by_group.require_grouping()

    @cached_property
    def row_groups(self) -> Array:
        """For each row of ``tracks``, its motion group, or 0."""
        labels = np.empty(0, np.int32) if self.grouping is None else self.grouping.labels
        return np.append(labels, 0).astype(np.int32)[self.row_spans]

    @cached_property
    def row_residuals(self) -> Array:
        """(rows, 3) the reconstruction, spatial and temporal residual of each row of ``tracks``."""
        if not self.filmed:  # they are errors in shape
            return np.full((len(self.tracks), 3), np.nan, np.float32)
        return np.concatenate(
            [np.empty((0, 3), np.float32), *(fit.residuals for fit in in_chunks(self.fits))]
        )

    @cached_property
    def frame_residuals(self) -> Array:
        """(frames, 3) their means in each frame; NaN where no element has one."""
        return frame_means(self.row_residuals, self.tracks.counts)

    @cached_property
    def row_touching(self) -> Array:
        """For each row of ``tracks``, whether its body lies beside another, on one or under one."""
        shared = np.flatnonzero(self.tracks.counts > 1)
        touching = np.zeros(len(self.tracks), bool)
        if not self.outlined:
            return touching
        parts = np.split(shared, range(_FRAMES_AT_ONCE, len(shared), _FRAMES_AT_ONCE))
        found = [touching_in([self.masks[frame] for frame in part.tolist()]) for part in parts]
        touching[self.tracks.counts[self.tracks.frame] > 1] = np.concatenate(found)
        return touching

    @cached_property
    def row_at_edge(self) -> Array:
        """For each row of ``tracks``, whether it reaches the picture's border, and so may be cut off."""
        box, (height, width) = self.tracks.geometry, self.shape
        reaching = (
            (box["left"] <= 0) | (box["top"] <= 0) | (box["right"] >= width) | (box["bottom"] >= height)
        )
        return reaching & self.filmed

    @cached_property
    def row_edited(self) -> Array:
        """For each row of ``tracks``, whether an edit has drawn or changed its mask."""
        edited = np.zeros(len(self.tracks), bool)
        for frame, elements in self.drawn().items():
            rows = self.tracks.rows_in(frame)
            edited[rows] = np.isin(self.tracks.id[rows], list(elements))
        return edited

    @cached_property
    def certainty(self) -> Certainty:
        """How far the ids follow individuals: each row's confidence, and the exchanges to expect."""
        return self.assess(self) if self.assess else Certainty(np.ones(len(self.tracks), np.float32))

    @cached_property
    def row_arenas(self) -> Array:
        """For each row of ``tracks``, one more than its place in ``arenas``, or 0."""
        steady = Floor(self.floor.camera if self.arenas else None).geometry(
            self.tracks.geometry, self.tracks.frame
        )
        return arenas_at(arena_labels(self.arenas, self.shape), steady)

    @cached_property
    def row_arena_names(self) -> Array:
        return np.array(["", *(arena.name for arena in self.arenas)], object)[self.row_arenas]

    @cached_property
    def row_zone_names(self) -> Array:
        """For each row of ``tracks``, the smallest zone that holds it, or ""."""
        return zone_names(self.floor_zones, self.floor_xy)

    def name(self, element: int) -> str:
        return self.names.get(element, str(element))

    def colour(self, element: int) -> str:
        """The element's own colour; ``colours`` gives many at once."""
        return self.colours.of(np.array([element]))[0]

    @property
    def group_word(self) -> str:
        """What the groups are, for captions."""
        return "behaviour" if self.set_aside else "motion group"

    def group_name(self, group: int) -> str:
        return self.group_names.get(group, f"Group {group}" if group else "Ungrouped")

    def group_colour(self, group: int) -> str:
        return self.group_colours.get(group, palette_colour(group))


def _spans_at(grouping: Grouping | None, elements: Array, frames: Array) -> Array:
    """The place of the span that holds each element's frame, or -1."""
    if grouping is None or not len(grouping.spans):
        return np.full(len(elements), -1)
    element, start, stop = grouping.spans.T.astype(np.int64)
    keys = (element << 32) + start
    order = np.argsort(keys)
    keys, ends = keys[order], ((element << 32) + stop)[order]
    spans = np.empty(len(elements), np.int32)
    for first in range(0, len(spans), _ROWS_AT_ONCE):
        some = slice(first, first + _ROWS_AT_ONCE)
        rows = (elements[some].astype(np.int64) << 32) + frames[some]
        span = np.searchsorted(keys, rows, side="right") - 1
        spans[some] = np.where((keys[span] <= rows) & (rows < ends[span]), order[span], -1)
    return spans
