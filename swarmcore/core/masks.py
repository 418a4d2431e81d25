"""The masks of one frame, as runs of pixels."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmcore.core.errors import LimitError
from swarmcore.core.records import GEOMETRY, Array

MOST_ELEMENTS = 50_000  # in one frame


@dataclass(frozen=True, eq=False)
class FrameMasks:
    """Masks that never overlap. Every slot has at least one pixel, and ids are unique but in any order."""

    shape: tuple[int, int]  # height, width
    ids: Array  # (n,) int32
    runs: Array  # (r, 4) int32 slot, row, first column, length; ordered by slot, row and column
    centres: Array | None = None  # (n, 2) float32 x, y that stand in for the centroids; NaN where none does

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "FrameMasks":
        return cls(shape, np.empty(0, np.int32), np.empty((0, 4), np.int32))

    @classmethod
    def from_labels(
        cls, labels: Array, shape: tuple[int, int] | None = None, corner: tuple[int, int] = (0, 0)
    ) -> "FrameMasks":
        """From a label image, or a part of one with its (top, left) at ``corner`` of a larger ``shape``."""
        height, width = labels.shape
        flat = labels.ravel()
        begins = np.ones(flat.size, bool)
        np.not_equal(flat[1:], flat[:-1], out=begins[1:])
        begins[:: max(width, 1)] = True
        starts = np.flatnonzero(begins)
        lengths = np.diff(starts, append=flat.size)
        kept = flat[starts] != 0
        starts, lengths = starts[kept], lengths[kept]
        ids, slots = np.unique(flat[starts], return_inverse=True)
        rows, columns = np.divmod(starts, max(width, 1))
        runs = np.column_stack([slots, rows + corner[0], columns + corner[1], lengths]).astype(np.int32)
        return cls(shape or (height, width), ids.astype(np.int32), runs[np.argsort(slots, kind="stable")])

    @classmethod
    def from_pixels(cls, labels: Array, places: Array, shape: tuple[int, int]) -> "FrameMasks":
        """From the label and the flat index of each masked pixel."""
        order = np.lexsort((places, labels))
        labels, places = labels[order], places[order]
        begins = (
            (np.diff(labels, prepend=0) != 0) | (np.diff(places, prepend=-2) != 1) | (places % shape[1] == 0)
        )
        starts = np.flatnonzero(begins)
        ids, slots = np.unique(labels[starts], return_inverse=True)
        runs = np.column_stack(
            [slots, *np.divmod(places[starts], shape[1]), np.diff(starts, append=len(places))]
        )
        return cls(shape, ids.astype(np.int32), runs.astype(np.int32))

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def run_offsets(self) -> Array:
        """(n + 1,) the first run of each slot."""
        return np.searchsorted(self.runs[:, 0], np.arange(len(self) + 1))

    @cached_property
    def geometry(self) -> Array:
        """(n,) of GEOMETRY."""
        table = np.zeros(len(self), GEOMETRY)
        if len(self):
            _, row, column, length = self.runs.T.astype(np.int64)
            first = self.run_offsets[:-1]
            table["area"] = area = np.add.reduceat(length, first)
            table["x"] = np.add.reduceat(length * (column + (length - 1) / 2), first) / area
            table["y"] = np.add.reduceat(length * row, first) / area
            table["left"] = np.minimum.reduceat(column, first)
            table["right"] = np.maximum.reduceat(column + length, first)
            table["top"] = row[first]
            table["bottom"] = row[self.run_offsets[1:] - 1] + 1
        if self.centres is not None:
            given = np.isfinite(self.centres[:, 0])
            table["x"][given], table["y"][given] = self.centres[given].T
        return table

    def pixels(self) -> tuple[Array, Array]:
        """The slot and the flat index of every masked pixel, ordered by slot."""
        slot, row, column, length = self.runs.T
        starts = row.astype(np.intp) * self.shape[1] + column - (np.cumsum(length) - length)
        return np.repeat(slot, length), np.repeat(starts, length) + np.arange(length.sum())

    def to_labels(self) -> Array:
        """(height, width) int32 ids; 0 is background."""
        labels = np.zeros(self.shape, np.int32)
        slots, places = self.pixels()
        labels.ravel()[places] = self.ids[slots]
        return labels

    def slot(self, element: int) -> int | None:
        slots = np.flatnonzero(self.ids == element)
        return int(slots[0]) if len(slots) else None

    def id_at(self, x: int, y: int) -> int:
        """The element that covers a pixel, or 0."""
        slot, row, column, length = self.runs.T
        hits = slot[(row == y) & (column <= x) & (x < column + length)]
        return int(self.ids[hits[0]]) if len(hits) else 0

    def ids_at(self, places: Array) -> Array:
        """``id_at`` for each of (n, 2) whole x, y."""
        if not len(self):
            return np.zeros(len(places), np.int32)
        slot, row, column, length = self.runs[np.lexsort(self.runs.T[2:0:-1])].T.astype(np.int64)
        x, y = places.T
        run = np.searchsorted(row * self.shape[1] + column, y * self.shape[1] + x, side="right") - 1
        return np.where(
            (row[run] == y) & (column[run] <= x) & (x < (column + length)[run]), self.ids[slot[run]], 0
        )

    def crop(self, slot: int) -> tuple[Array, tuple[int, int]]:
        """A slot's boolean mask within its box, and the (top, left) of that box."""
        left, top, right, bottom = self.geometry[slot].item()[3:]
        mask = np.zeros((bottom - top, right - left), bool)
        for _, row, column, length in self.runs[self.run_offsets[slot] : self.run_offsets[slot + 1]].tolist():
            mask[row - top, column - left : column - left + length] = True
        return mask, (top, left)

    def counterparts(self, other: "FrameMasks", overlap: float) -> dict[int, int]:
        """For each id, the one in ``other`` with an intersection over union above ``overlap`` (≥ 0.5)."""
        slots, places = self.pixels()
        beneath = other.with_ids(np.arange(1, len(other) + 1)).to_labels().ravel()[places] - 1
        (own, theirs), shared = np.unique([slots, beneath], axis=1, return_counts=True)
        union = self.geometry["area"][own] + np.append(other.geometry["area"], 0)[theirs] - shared
        kept = (theirs >= 0) & (shared > overlap * union)
        return dict(zip(self.ids[own[kept]].tolist(), other.ids[theirs[kept]].tolist(), strict=True))

    def with_ids(self, ids: Array) -> "FrameMasks":
        """The same masks under other ids, one per slot."""
        return FrameMasks(self.shape, np.asarray(ids, np.int32), self.runs, self.centres)

    def with_centres(self, centres: Array) -> "FrameMasks":
        """The same masks at positions known better than their centroids. A redrawn mask loses its own."""
        return FrameMasks(self.shape, self.ids, self.runs, np.asarray(centres, np.float32).reshape(-1, 2))

    def only(self, elements: Iterable[int]) -> "FrameMasks":
        return self._keep(np.isin(self.ids, list(elements)))

    def without(self, elements: Iterable[int]) -> "FrameMasks":
        return self._keep(~np.isin(self.ids, list(elements)))

    def plus(self, other: "FrameMasks") -> "FrameMasks":
        """These masks followed by others that share no pixel and no id with them."""
        later = other.runs + np.array([len(self), 0, 0, 0], np.int32)
        both = FrameMasks(
            self.shape, np.concatenate([self.ids, other.ids]), np.concatenate([self.runs, later])
        )
        if self.centres is None and other.centres is None:
            return both
        centres = [np.full((len(m), 2), np.nan) if m.centres is None else m.centres for m in (self, other)]
        return both.with_centres(np.concatenate(centres))

    def _keep(self, kept: Array) -> "FrameMasks":
        runs = self.runs[kept[self.runs[:, 0]]]
        runs[:, 0] = (np.cumsum(kept) - 1)[runs[:, 0]]
        return FrameMasks(
            self.shape, self.ids[kept], runs, None if self.centres is None else self.centres[kept]
        )


def within_limit(masks: FrameMasks, frame: int) -> FrameMasks:
    """The masks, unless they are more than a frame may hold."""
    if len(masks) > MOST_ELEMENTS:
        raise LimitError(
            f"Frame {frame} has {len(masks):,} elements, and the limit is {MOST_ELEMENTS:,}. If they are "
            "specks of noise, raise threshold or element_size, or remove them from the imported masks."
        )
    return masks
