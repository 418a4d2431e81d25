"""What every reader of tracks gives."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from swarmcore.errors import InputError
from swarmcore.exchange.delimited import repeated_row
from swarmcore.media.calibration import Length, in_unit, length
from swarmcore.records import Array

_PIXELS = ("", "px", "pixel", "pixels", "none")
_LARGEST = 2**31 - 2


class NoPoints(InputError):
    """A sound file with nothing in it."""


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
    # What the file says of its footage.
    listed: range | None = None  # the frames that it has rows for, if some rows may be empty
    shape: tuple[int, int] | None = None
    pixel_size: Length | None = None
    clock: Array | None = None  # (m, 2) rising frames, and their times in seconds

    def __post_init__(self) -> None:
        if not len(self.points):
            raise NoPoints(f"{self.path} holds no points.")
        counters = self.points[:, :2]
        if not ((counters == np.rint(counters)) & (counters >= (0, 1)) & (counters <= _LARGEST)).all():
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
