"""The small typed records that pass between stages.

Frames count from 0 and ids from 1. Positions are (x, y) in pixels of the upright picture, with pixel
centres at whole numbers. Within a frame, every per-element array follows one order, that of the frame's
``ids``; a place in that order is a *slot*. Records are never changed in place.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")


Array = NDArray[Any]

# The box runs from left and top up to, and not including, right and bottom.
GEOMETRY = np.dtype(
    [("x", "<f4"), ("y", "<f4"), ("area", "<i4")]
    + [(side, "<i4") for side in ("left", "top", "right", "bottom")]
)


@dataclass(frozen=True, eq=False)
class Tracks:
    """One row per element and frame, ordered by frame and then by slot."""

    offsets: Array  # (frames + 1,) the first row of each frame
    id: Array  # (rows,)
    geometry: Array  # (rows,) of GEOMETRY

    @classmethod
    def from_frames(cls, ids: list[Array], geometry: list[Array]) -> "Tracks":
        offsets = np.cumsum([0, *map(len, ids)])
        # Joining bytes is many times faster than concatenating structured arrays.
        rows = np.frombuffer(b"".join(part.tobytes() for part in geometry), GEOMETRY)
        return cls(offsets, np.concatenate([np.empty(0, np.int32), *ids]), rows)

    def __len__(self) -> int:
        return len(self.id)

    @cached_property
    def counts(self) -> Array:
        """The number of elements in each frame."""
        return np.diff(self.offsets)

    @cached_property
    def frame(self) -> Array:
        return np.repeat(np.arange(len(self.counts), dtype=np.int32), self.counts)

    @cached_property
    def xy(self) -> Array:
        return np.column_stack([self.geometry["x"], self.geometry["y"]])

    @property
    def area(self) -> Array:
        return self.geometry["area"]

    @cached_property
    def by_track(self) -> Array:
        """Row numbers ordered by id and then by frame."""
        narrow = self.id.astype(np.uint16) if self.id.max(initial=0) < 2**16 else self.id  # radix sort
        return np.argsort(narrow, kind="stable")

    @cached_property
    def track_offsets(self) -> Array:
        """(elements + 1,) where each of ``elements`` begins in ``by_track``."""
        starts = np.flatnonzero(np.diff(self.id[self.by_track], prepend=-1))
        return np.append(starts, len(self))

    @cached_property
    def elements(self) -> Array:
        """Every id, ascending."""
        return self.id[self.by_track[self.track_offsets[:-1]]]

    def rows_in(self, frame: int) -> slice:
        return slice(int(self.offsets[frame]), int(self.offsets[frame + 1]))

    def rows_of(self, element: int) -> Array:
        """The element's rows in frame order; none if there is no such element."""
        place = int(np.searchsorted(self.elements, element))
        if place == len(self.elements) or self.elements[place] != element:
            return np.empty(0, np.intp)
        return self.by_track[self.track_offsets[place] : self.track_offsets[place + 1]]

    def row(self, element: int, frame: int) -> int | None:
        rows = self.rows_in(frame)
        slots = np.flatnonzero(self.id[rows] == element)
        return rows.start + int(slots[0]) if len(slots) else None

    def sightings(self, rows: Array) -> Array:
        """(n, 3) float32 frame, x and y, by which ``rows_at`` finds rows again under other ids."""
        return np.column_stack([self.frame[rows], self.xy[rows]]).astype(np.float32)

    def rows_at(self, sightings: Array) -> Array:
        """The row at each sighting, or the nearest within half its own size if it was redrawn; else -1."""

        def keys(frame: Array, xy: Array) -> Array:
            bits = np.ascontiguousarray(xy, np.float32).view(np.uint32)
            return frame.astype(np.int64) << 32 | (bits[:, 0] * np.uint32(2654435761) ^ bits[:, 1])

        known, wanted = keys(self.frame, self.xy), keys(sightings[:, 0], sightings[:, 1:])
        order = np.argsort(known, kind="stable")
        rows = order[np.searchsorted(known, wanted, sorter=order).clip(0, len(self) - 1)]
        for n in np.flatnonzero(known[rows] != wanted).tolist():
            there = self.rows_in(int(sightings[n, 0]))
            away = np.hypot(*(self.xy[there] - sightings[n, 1:]).T) / np.sqrt(self.area[there])
            rows[n] = there.start + away.argmin() if away.min(initial=1) < 0.5 else -1
        return rows


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The weighted edges of one frame, each listed once."""

    pairs: Array  # (edges, 2) slots, the lower first
    weights: Array  # (edges,) float32; an edge cut by hand stays, with weight 0
    edited: Array  # (edges,) bool


@dataclass(frozen=True, eq=False)
class Observed:
    """All that the model sees of one frame."""

    ids: Array  # (n,)
    geometry: Array  # (n,) of GEOMETRY, with centres and areas on the floor
    features: Array  # (n, channels, bins), float16 or float32, before any common scaling
    neighbours: Neighbours
    time: float  # seconds


@dataclass(frozen=True, eq=False)
class FrameFit:
    """The transformations from one frame to the next, by slot of the first."""

    valid: Array  # (n,) bool: the element is in the next frame too; other rows are zero
    shape: Array  # circulant model: (n, harmonics) complex64 gains of B = A - I; dense: (n, d, d) A
    travel: Array  # (n, 2) float32, body lengths per frame
    residuals: Array  # (n, 3) float32: reconstruction, spatial, temporal; NaN where not defined


@dataclass(frozen=True, eq=False)
class Model:
    """What a fit shares across all frames, and how it converged."""

    kind: str  # "circulant" or "dense"
    parameters: dict[str, Array]  # AR coefficients, variances and scales, named by ``dynamics``
    energy: Array  # (sweeps,)
    change: Array  # (sweeps,) relative change of the transformations
    converged: bool


@dataclass(frozen=True, eq=False)
class Grouping:
    """Motion groups of whole tracks, or of the windows that tile them."""

    spans: Array  # (w, 3) id, first frame, and one past the last frame
    labels: Array  # (w,) group numbers from 1; 0 where a span is too short to tell
    landmarks: Array  # (l,) the spans that all others were compared with: all of them, if they are few
    distances: Array  # (w, l) float32 DTW distances; NaN for spans that are too short
    embedding: Array  # (w, 3) float32 MDS; NaN for spans that are too short
    cache: dict[str, Array] = field(default_factory=dict)  # lets the next grouping reuse distances


@dataclass(frozen=True)
class Doubt:
    """A place that may be wrong."""

    kind: str
    frame: int
    elements: tuple[int, ...]  # the main one first; none for a wrong count
    score: float  # 0 to 1; higher is likelier to be wrong
    reason: str  # one sentence for the user, naming no ids, since ids change


@dataclass(frozen=True)
class Region:
    """A polygon that limits where elements are looked for."""

    points: tuple[tuple[float, float], ...]
    include: bool


@dataclass(frozen=True)
class Scribble:
    """A stroke that teaches the pixel classifier."""

    frame: int
    points: tuple[tuple[float, float], ...]
    radius: float
    element: bool  # False for background


@dataclass(frozen=True)
class Example:
    """A mark that teaches the network. ``x`` and ``y`` are its centre.

    A ``point`` is a click with a circle about as wide as an element, a ``box`` bounds one, and a ``mask``
    gives its outline. A ``reject`` is no element. In an ``area`` all are marked, so the rest is background.
    """

    frame: int
    kind: str
    x: float
    y: float
    width: float
    height: float
    outline: tuple[tuple[float, float], ...] = ()  # of a mask

    @property
    def is_element(self) -> bool:
        return self.kind in ("point", "box", "mask")


@dataclass(frozen=True, eq=False)
class TaughtNetwork:
    """All that was learned from examples. It serves any footage that was filmed alike."""

    weights: dict[str, Array]
    zoom: float  # working pixels to a pixel of the footage
    width: float  # of a typical mark, in working pixels
    element_size: float  # the square root of a typical element's area, in pixels of the footage
    boxes: bool  # it was shown boxes, and predicts their size
    colour: bool
    spread: float  # the contrast that its inputs count as 1
    examples: tuple[Example, ...] = ()  # what it has seen
    steps: int = 0
    strong_peak: float = 0.45  # the height in its heat map that scores a half
    classical: dict[str, Any] | None = None  # the classical candidate to use instead, if the marks prefer one
    fused: bool = False  # classical blobs lend their outlines where they agree with it


class OnDemand(Sequence[T]):
    """A sequence whose items are made when they are asked for."""

    def __init__(self, length: int, make: Callable[[int], T]) -> None:
        self._numbers, self._make = range(length), make

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._numbers[index]
        return [self._make(n) for n in chosen] if isinstance(chosen, range) else self._make(chosen)
