"""The Voronoi regions of a frame's masks, on a grid that is just fine enough for the screen."""

import math
from dataclasses import dataclass

import numpy as np

from swarmcore.masks import FrameMasks
from swarmcore.records import Array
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
