"""What every reader of tracks gives."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.exchange.delimited import repeated_row
from swarmcore.media.calibration import Length, in_unit, length

_PIXELS = ("", "px", "pixel", "pixels", "none")
LARGEST_ID = 2**31 - 2


def number_names(sightings: Sequence[tuple[Hashable, str]]) -> tuple[dict[str, int], dict[int, str]]:
    """From (frame, name) pairs: the id of each spelling, from 1 in the order met, and the name of each id.

    Spellings that differ only in case, spacing or Unicode form are one track, under the commonest of them,
    unless two of them share a frame.
    """
    uses = Counter(name for _, name in sightings)
    alike: dict[str, list[str]] = defaultdict(list)
    for name in uses:
        alike[_folded(name)].append(name)
    frames: dict[str, set[Hashable]] = {n: set() for group in alike.values() if len(group) > 1 for n in group}
    for frame, name in sightings if frames else ():
        if name in frames:
            frames[name].add(frame)
    usual = {name: name for name in uses}
    for group in alike.values():
        seen = [frames.get(name, set()) for name in group]
        if sum(map(len, seen)) == len(set().union(*seen)):
            usual |= dict.fromkeys(group, max(group, key=uses.__getitem__))
    numbers = {name: number for number, name in enumerate(dict.fromkeys(usual.values()), 1)}
    names = {number: unicodedata.normalize("NFC", name) for name, number in numbers.items()}
    return {name: numbers[usual[name]] for name in uses}, names


def unguarded(cell: str) -> str:
    """Without the apostrophe that our exports put before what a spreadsheet would run."""
    return re.sub(r"^'(?=[=+\-@])", "", cell)


def _folded(name: str) -> str:
    visible = "".join(sign for sign in name if unicodedata.category(sign) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", visible).casefold()).split())


class NoPoints(InputError):
    """A sound file with nothing in it."""


@dataclass(frozen=True, eq=False)
class Poses:
    """The body parts that a pose tracker found."""

    parts: tuple[str, ...]
    places: Array  # (n, parts, 2) by row of the points, and in their unit; NaN where a part was not found
    used: tuple[str, ...]  # those whose centre is the position
    landmarks: tuple[str, ...] = ()  # those that never move, and so are no part of an animal


@dataclass(frozen=True, eq=False)
class TrackFile:
    path: Path
    format_name: str
    points: Array  # (n, 4) frame from 0, id from 1, x, y
    unit: Length | None = None  # what 1 means in x and y; None for a pixel
    names: dict[int, str] = field(default_factory=dict)
    parents: dict[int, int] = field(default_factory=dict)  # by daughter
    radius: float | None = None  # of a typical element, in the unit of x and y
    warnings: tuple[str, ...] = ()
    # By row of the points, if the file has them.
    poses: Poses | None = None
    facing: Array | None = None  # degrees from the x axis towards the y axis; NaN where unknown
    body_length: Array | None = None  # in the unit of x and y
    # What the file says of its footage.
    listed: range | None = None  # the frames that it has rows for, if some rows may be empty
    shape: tuple[int, int] | None = None
    pixel_size: Length | None = None
    clock: Array | None = None  # (m, 2) rising frames, and their times in seconds

    def __post_init__(self) -> None:
        if not len(self.points):
            raise NoPoints(f"{self.path} holds no points.")
        counters = self.points[:, :2]
        if not ((counters == np.rint(counters)) & (counters >= (0, 1)) & (counters <= LARGEST_ID)).all():
            raise InputError(f"The frames and ids in {self.path} must be whole numbers from 0.")
        if (row := repeated_row(*counters.T)) is not None:
            raise InputError(f"A track in {self.path} has two points in frame {counters[row, 0]:.0f}.")

    @property
    def frames(self) -> range:
        """From the first to the last."""
        return self.listed or range(int(self.points[:, 0].min()), int(self.points[:, 0].max()) + 1)

    @property
    def interval(self) -> float | None:
        """The mean seconds from one frame to the next."""
        if self.clock is None:
            return None
        frames, seconds = self.clock[-1] - self.clock[0]
        return float(seconds / frames)

    def only(self, rows: Array) -> "TrackFile":
        """With these rows of the points, and of all that goes by row."""
        return replace(
            self,
            points=self.points[rows],
            poses=self.poses and replace(self.poses, places=self.poses.places[rows]),
            facing=None if self.facing is None else self.facing[rows],
            body_length=None if self.body_length is None else self.body_length[rows],
        )

    def moved(self, scale: ArrayLike, shift: ArrayLike = 0.0) -> "TrackFile":
        """With every position multiplied by ``scale``, which may differ for x and y, and then shifted."""
        across, down = np.broadcast_to(np.asarray(scale, float), 2)
        turn = np.radians(np.nan if self.facing is None else self.facing)
        axis = across * np.cos(turn) + 1j * down * np.sin(turn)
        stretch = np.where(np.isfinite(turn), np.abs(axis), abs(down))
        return replace(
            self,
            points=np.hstack([self.points[:, :2], self.points[:, 2:] * (across, down) + shift]),
            radius=self.radius and self.radius * abs(down),
            poses=self.poses and replace(self.poses, places=self.poses.places * (across, down) + shift),
            facing=None if self.facing is None else np.degrees(np.angle(axis)),
            body_length=None if self.body_length is None else self.body_length * stretch,
        )

    def warned(self, *warnings: str) -> "TrackFile":
        return replace(self, warnings=(*self.warnings, *warnings))

    def pixels_per_unit(self, pixel_size: Length | None) -> float:
        """By the file's own pixel size, or else by the footage's."""
        if self.unit is None:
            return 1.0
        if (size := self.pixel_size or pixel_size) is None:
            raise InputError(
                f"The positions in {self.path} are in {self.unit[1]}, but the footage has no scale. "
                "Set pixel_size and length_unit to those that the tracker used."
            )
        return in_unit(self.unit, size[1]) / size[0]


def unit_called(path: Path, name: object) -> Length | None:
    spelling = str(name).strip("()[] ").lower()
    if spelling in _PIXELS:
        return None
    if (unit := (25.4, "mm") if spelling in ("inch", "inches") else length(1, spelling)) is None:
        raise InputError(f"The positions in {path} are in {spelling!r}, which is no known unit of length.")
    return unit


def clock_of(frames: Array, seconds: Array) -> Array | None:
    """A ``TrackFile.clock``, unless the times are too few or do not rise."""
    known = np.isfinite(frames) & np.isfinite(seconds)
    numbers, first = np.unique(frames[known], return_index=True)
    times = seconds[known][first]
    rising = len(times) > 1 and times[-1] > times[0] and (np.diff(times) >= 0).all()
    return np.column_stack([numbers, times]) if rising else None


def steady_clock(interval: float | None) -> Array | None:
    return np.array([[0, 0], [1, interval]]) if interval and 0 < interval < np.inf else None


def points_of(places: Array, frames: Array | None = None, ids: Array | None = None) -> Array:
    """From (frames, tracks, 2) positions that are not finite where a track is absent."""
    rows, slots = np.nonzero(np.isfinite(places).all(axis=2))
    counters = rows if frames is None else frames[rows], slots + 1 if ids is None else ids[slots]
    return np.column_stack([*counters, places[rows, slots]]).astype(float)


def depth_warning(path: Path, depths: Array) -> tuple[str, ...]:
    varies = len(np.unique(depths[np.isfinite(depths)])) > 1
    return (f"The tracks in {path.name} are three-dimensional; z is left out.",) * varies
