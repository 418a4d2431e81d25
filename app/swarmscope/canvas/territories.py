"""The Voronoi regions of a frame's masks, on a grid that is just fine enough for the screen."""

import math
from dataclasses import dataclass

import cv2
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
    grid = np.zeros([-(-side // step) for side in masks.shape], np.uint16)
    slot, row, column, length = masks.runs.T
    count = (column + length - 1) // step - column // step + 1
    starts = row // step * grid.shape[1] + column // step - (np.cumsum(count) - count)
    grid.ravel()[np.repeat(starts, count) + np.arange(count.sum())] = np.repeat(slot + 1, count)
    ground = grid == 0
    _, nearest = cv2.distanceTransformWithLabels(
        ground.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5, labelType=cv2.DIST_LABEL_PIXEL
    )
    # OpenCV numbers the masks' cells from 1, in reading order.
    return Territories(np.append(np.uint16(0), grid[~ground]).take(nearest), step)
