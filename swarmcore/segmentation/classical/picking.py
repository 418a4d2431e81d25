"""The low-level segment under a click."""

import cv2
import numpy as np

from swarmcore.records import Array
from swarmcore.segmentation.classical.images import edge_strength, shrink, stretch
from swarmcore.segmentation.classical.watershed import Watershed

_REACH = 1.5  # element sizes
_WIDEST = 160  # pixels in which the watershed runs


def segment_at(image: Array, x: int, y: int, element_size: float) -> Array:
    """(height, width) bool: the even patch of a frame round (x, y), on foreground or not.

    It is a basin of the picture's edges, and reaches at most one and a half element sizes from the click.
    A click outside the frame gives no pixels. Any thread may call.
    """
    height, width = image.shape[:2]
    mask = np.zeros((height, width), bool)
    if not (0 <= y < height and 0 <= x < width):
        return mask
    reach = max(6, round(_REACH * element_size))
    top, left = max(0, y - reach), max(0, x - reach)
    window = np.s_[top : y + reach + 1, left : x + reach + 1]
    patch = np.nan_to_num(image[window].astype(np.float32))
    step = max(1, min(patch.shape[:2]) // _WIDEST)
    edges = cv2.GaussianBlur(edge_strength(cv2.GaussianBlur(shrink(patch, step), (3, 3), 0)), (3, 3), 0)
    hills = Watershed.of(np.arange(edges.size), (edges.max() - edges).ravel(), edges.shape)
    leaders = hills.joined(
        1.0, margin=0.12 * float(edges.max()), least_area=0.04 * (element_size / step) ** 2
    )
    ranges = leaders[hills.of_pixel].reshape(edges.shape)
    row, column = np.minimum([(y - top) // step, (x - left) // step], np.array(edges.shape) - 1)
    rows, columns = np.ogrid[: patch.shape[0], : patch.shape[1]]
    near = np.hypot(rows + top - y, columns + left - x) <= reach
    mask[window] = near & (stretch((ranges == ranges[row, column]).astype(np.float32), patch.shape) >= 0.5)
    mask[y, x] = True
    return mask
