"""The masks of one frame, as runs of pixels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from swarmcore.core.errors import LimitError
from swarmcore.core.records import GEOMETRY, Array

MOST_ELEMENTS = 50_000  # in one frame
MIDLINE_POINTS = 17  # evenly spaced along a body
MIDLINE_STEPS = 32  # to a pixel: midlines are rounded to these, which are stored in a quarter of the space


@dataclass(frozen=True, eq=False)
class FrameMasks:
    """What is seen of each element, and what is known of its body.

    The ``runs`` never overlap, except in ``whole``. Every slot has at least one pixel, and ids are unique but
    in any order. A mask that is redrawn loses its centre, its hidden part and its midline.
    """

    shape: tuple[int, int]  # height, width
    ids: Array  # (n,) int32
    runs: Array  # (r, 4) int32 slot, row, first column, length; ordered by slot, row and column
    centres: Array | None = None  # (n, 2) float32 x, y that stand in for the centroids; NaN where none does
    hidden: Array | None = None  # (h, 4) as ``runs``: the parts of bodies that lie under others
    midlines: Array | None = None  # (n, MIDLINE_POINTS, 2) float32 x, y from the head; NaN for none
    head_unknown: Array | None = None  # (n,) bool: nothing has told the two ends of this midline apart
    keypoints: Array | None = None  # (n,) records of a pose tracker's x, y by body part; NaN for those unseen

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
        """(n,) of GEOMETRY, of the whole bodies."""
        if self.whole is not self:
            return self.whole.geometry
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

    @cached_property
    def visible_areas(self) -> Array:
        """(n,) how many pixels of each are seen."""
        return np.bincount(self.runs[:, 0], self.runs[:, 3], len(self)).astype(np.int32)

    @property
    def whole(self) -> "FrameMasks":
        """The same slots with their hidden parts, so that they may overlap."""
        return self if self.hidden is None else self._with_hidden_shown

    @cached_property
    def _with_hidden_shown(self) -> "FrameMasks":
        assert self.hidden is not None
        return replace(self, runs=joined_runs(np.concatenate([self.runs, self.hidden])), hidden=None)

    @cached_property
    def touching(self) -> Array:
        """(n,) bool: whether each body lies beside another, on one or under one."""
        return touching_in([self])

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
        """A slot's visible pixels within its box, and the (top, left) of that box."""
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
        union = self.visible_areas[own] + np.append(other.visible_areas, 0)[theirs] - shared
        kept = (theirs >= 0) & (shared > overlap * union)
        return dict(zip(self.ids[own[kept]].tolist(), other.ids[theirs[kept]].tolist(), strict=True))

    def with_ids(self, ids: Array) -> "FrameMasks":
        """The same masks under other ids, one per slot."""
        return replace(self, ids=np.asarray(ids, np.int32))

    def with_centres(self, centres: Array) -> "FrameMasks":
        """The same masks at positions known better than their centroids."""
        return replace(self, centres=np.asarray(centres, np.float32).reshape(-1, 2))

    def with_hidden(self, runs: Array) -> "FrameMasks":
        """The same masks with these hidden parts, as runs in any order."""
        return replace(self, hidden=joined_runs(runs) if len(runs) else None)

    def with_midlines(self, midlines: Array, head_unknown: Array | None = None) -> "FrameMasks":
        """The same masks with a midline for each slot, head first unless ``head_unknown`` says otherwise."""
        lines = np.asarray(midlines, np.float32).reshape(len(self), MIDLINE_POINTS, 2)
        traced = np.asarray(np.isfinite(lines).all(axis=(1, 2)))
        if not traced.any():
            return replace(self, midlines=None, head_unknown=None)
        lines = np.where(traced[:, None, None], np.rint(lines * MIDLINE_STEPS) / MIDLINE_STEPS, np.nan)
        unknown = traced & (False if head_unknown is None else head_unknown)
        return replace(self, midlines=lines, head_unknown=unknown if unknown.any() else None)

    def with_bodies_of(self, other: "FrameMasks") -> "FrameMasks":
        """With the hidden parts, midlines and keypoints that ``other`` has for the same ids, and no more."""
        other = other.only(self.ids.tolist())
        order = np.argsort(self.ids)
        slots = order[np.searchsorted(self.ids, other.ids, sorter=order)]
        postures: dict[str, Any] = dict.fromkeys(_POSTURE)
        hidden = other.hidden_runs.copy()
        hidden[:, 0] = slots[hidden[:, 0]]
        for name in _POSTURE:
            if (values := getattr(other, name)) is not None:
                postures[name] = _blank_like(values, len(self))
                postures[name][slots] = values
        return replace(self.with_hidden(hidden), **postures)

    @property
    def headed(self) -> Array:
        """(n,) bool: whether each has a midline whose first point is known to be the head."""
        traced = np.isfinite(self.all_midlines[:, 0, 0])
        return traced if self.head_unknown is None else traced & ~self.head_unknown

    @property
    def hidden_runs(self) -> Array:
        """``hidden``, also when there is none."""
        return self.runs[:0] if self.hidden is None else self.hidden

    @property
    def all_midlines(self) -> Array:
        """``midlines``, also when there are none."""
        if self.midlines is None:
            return np.full((len(self), MIDLINE_POINTS, 2), np.nan, np.float32)
        return self.midlines

    def by_id(self) -> "FrameMasks":
        """The same masks in the order of their ids."""
        order = np.argsort(self.ids)
        if (np.diff(order) > 0).all():
            return self
        runs = self.runs.copy()
        runs[:, 0] = np.argsort(order)[runs[:, 0]]
        centres = None if self.centres is None else self.centres[order]
        masks = FrameMasks(self.shape, self.ids[order], runs[np.argsort(runs[:, 0], kind="stable")], centres)
        return masks.with_bodies_of(self)

    def only(self, elements: Iterable[int]) -> "FrameMasks":
        return self._keep(np.isin(self.ids, list(elements)))

    def without(self, elements: Iterable[int]) -> "FrameMasks":
        return self._keep(~np.isin(self.ids, list(elements)))

    def plus(self, other: "FrameMasks") -> "FrameMasks":
        """These masks followed by others that share no pixel and no id with them."""
        later = np.array([len(self), 0, 0, 0], np.int32)
        both = FrameMasks(
            self.shape, np.concatenate([self.ids, other.ids]), np.concatenate([self.runs, other.runs + later])
        )
        if self.hidden is not None or other.hidden is not None:
            both = both.with_hidden(np.concatenate([self.hidden_runs, other.hidden_runs + later]))
        joined: dict[str, Any] = {}
        for name in _BY_SLOT:
            own, theirs = getattr(self, name), getattr(other, name)
            if own is not None or theirs is not None:
                own = _blank_like(theirs, len(self)) if own is None else own
                joined[name] = np.concatenate(
                    [own, _blank_like(own, len(other)) if theirs is None else theirs]
                )
        return replace(both, **joined)

    def _keep(self, kept: Array) -> "FrameMasks":
        def renumbered(runs: Array) -> Array:
            runs = runs[kept[runs[:, 0]]]
            runs[:, 0] = (np.cumsum(kept) - 1)[runs[:, 0]]
            return runs

        by_slot = {name: values[kept] for name in _BY_SLOT if (values := getattr(self, name)) is not None}
        masks = FrameMasks(self.shape, self.ids[kept], renumbered(self.runs), **by_slot)
        if self.hidden is not None:
            masks = masks.with_hidden(renumbered(self.hidden))
        if masks.midlines is not None and np.isnan(masks.midlines[:, 0, 0]).all():
            masks = replace(masks, midlines=None, head_unknown=None)
        return masks


_POSTURE = ("midlines", "head_unknown", "keypoints")
_BY_SLOT = ("centres", *_POSTURE)


def _blank_like(values: Array, count: int) -> Array:
    """``count`` rows that say nothing: NaN, or False."""
    return np.full((count, *values.shape[1:]), False if values.dtype == bool else np.nan, values.dtype)


def joined_runs(runs: Array) -> Array:
    """Runs in order, with those of one slot that meet or overlap made one."""
    slot, row, column, length = runs[np.lexsort(runs.T[2::-1])].T.astype(np.int64)
    line = (slot << 40) + (row << 20)
    reach = np.maximum.accumulate(line + column + length)
    first = np.flatnonzero(line + column > np.append(-1, reach[:-1]))
    ends = np.maximum.reduceat(column + length, first)
    return np.column_stack([slot[first], row[first], column[first], ends - column[first]]).astype(np.int32)


def touching_in(frames: Sequence[FrameMasks]) -> Array:
    """``FrameMasks.touching`` for the slots of several frames, end to end, and quicker than one by one."""
    firsts = np.cumsum([0, *map(len, frames)])
    touching = np.zeros(firsts[-1], bool)
    touching[touching_pairs(frames)] = True
    for masks, first in zip(frames, firsts, strict=False):
        touching[first + masks.hidden_runs[:, 0]] = True
    return touching


def touching_pairs(frames: Sequence[FrameMasks]) -> Array:
    """(2, pairs) the slots that touch, numbered through several frames. A pair may be listed many times."""
    firsts, pairs = np.cumsum([0, *map(len, frames)]), [np.empty((2, 0), np.intp)]
    if not firsts[-1]:
        return pairs[0]
    height = frames[0].shape[0] + 1  # the frames lie one below another, a row apart
    shifts = [np.array([first, place * height, 0, 0]) for place, first in enumerate(firsts[:-1])]
    seen = np.concatenate([masks.runs + shift for masks, shift in zip(frames, shifts, strict=True)])
    hidden = np.concatenate([masks.hidden_runs + shift for masks, shift in zip(frames, shifts, strict=True)])
    seen = seen[np.argsort((seen[:, 1] << 20) + seen[:, 2])]
    starts = (seen[:, 1] << 20) + seen[:, 2]
    for runs, down in ((seen, 0), (seen, 1), (hidden, 0)):
        left = ((runs[:, 1] + down) << 20) + runs[:, 2]
        low = np.searchsorted(starts + seen[:, 3], left)
        counts = np.searchsorted(starts, left + runs[:, 3], side="right") - low
        met = np.arange(counts.sum()) + np.repeat(low - (np.cumsum(counts) - counts), counts)
        one, other = np.repeat(runs[:, 0], counts), seen[met, 0]
        pairs.append(np.stack([one, other])[:, one != other])
    return np.hstack(pairs)


def within_limit(masks: FrameMasks, frame: int) -> FrameMasks:
    """The masks, unless they are more than a frame may hold."""
    if len(masks) > MOST_ELEMENTS:
        raise LimitError(
            f"Frame {frame} has {len(masks):,} elements, and the limit is {MOST_ELEMENTS:,}. If they are "
            "specks of noise, raise threshold or element_size, or remove them from the imported masks."
        )
    return masks
