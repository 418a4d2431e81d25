"""All that is drawn for one frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from swarmcore.core import Array, FrameMasks
from swarmscope.canvas.viewport import Viewport

_MOST_CELLS = 600_000
_CELL_ON_SCREEN = 2.2  # device pixels: finer steps in a line would hardly show


@dataclass(frozen=True, eq=False)
class Territories:
    owners: Array  # uint16, the same throughout each region and different from its neighbours'
    step: int  # pixels of the picture across a cell


def territory_step(view: Viewport) -> int:
    least = math.ceil(math.sqrt(view.shape[0] * view.shape[1] / _MOST_CELLS))
    return max(least, round(_CELL_ON_SCREEN / (view.zoom * view.ratio)))


def find_territories(masks: FrameMasks, step: int) -> Territories:
    """Every cell that a mask touches counts as its own, so that no small element is missed."""
    from swarmscope.canvas.kernels import nearest_owners  # numba is slow to load

    height, width = (-(-side // step) for side in masks.shape)
    return Territories(nearest_owners(np.array(masks.runs, np.int32, order="C"), height, width, step), step)


@dataclass(frozen=True, eq=False)
class Edges:
    """A frame's neighbour edges by id, so that they outlive a change of slots."""

    ids: Array = field(default_factory=lambda: np.empty((0, 2), np.int32))
    weights: Array = field(default_factory=lambda: np.empty(0, np.float32))
    edited: Array = field(default_factory=lambda: np.empty(0, bool))

    @cached_property
    def typical_weight(self) -> float:
        found = self.weights[~self.edited & (self.weights > 0)]
        return float(np.median(found)) if len(found) else 1.0

    def weight(self, a: int, b: int) -> float | None:
        places = np.flatnonzero(np.isin(self.ids, (a, b)).all(axis=1))
        return float(self.weights[places[0]]) if len(places) else None


@dataclass(frozen=True, eq=False)
class Scene:
    frame: int
    picture: Array | None  # grey or RGB bytes; None if the footage cannot be read
    masks: FrameMasks
    edges: Edges = field(default_factory=Edges)
    voronoi: Territories | None = None
    ghost: FrameMasks | None = None  # the frame before
    problem: str = ""  # why there is no picture
    prepared: dict[Any, Any] = field(default_factory=dict, init=False)  # backdrops, by their look

    def slots(self, ids: Array) -> Array:
        """The slot of each id; -1 for those that are not in this frame."""
        known, slots = self._by_id
        places = np.searchsorted(known[:-1], ids)
        return np.where(known[places] == ids, slots[places], -1)

    def centres(self, ids: Array) -> Array:
        """(..., 2) the centroids of elements; NaN for those that are not in this frame."""
        return self._centres[self.slots(ids)]

    @cached_property
    def _centres(self) -> Array:
        geometry = self.masks.geometry
        return np.vstack([np.column_stack([geometry["x"], geometry["y"]]), [np.nan, np.nan]])

    @cached_property
    def _by_id(self) -> tuple[Array, Array]:
        """The ids in rising order and their slots, each closed by a -1."""
        order = np.argsort(self.masks.ids)
        return np.append(self.masks.ids[order], -1), np.append(order, -1)
