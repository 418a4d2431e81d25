"""The smooth ground of a single picture, as it would be with its compact things taken away."""

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import (
    edge_strength,
    like,
    points_in,
    square,
    stretch,
    strongest,
)
from swarmcore.segmentation.classical.tuning import RESTING


def spatial_background(picture: Array, window: float) -> Array:
    """A picture without whatever covers under half of a square ``window`` pixels wide.

    A wide median gives a first guess. The pixels that agree with it are then averaged more finely, which
    follows gradients to the picture's edge and is not pulled towards the elements where they crowd.
    """
    height, width = picture.shape[:2]
    step = max(1.0, window / RESTING.window_cells)
    points = points_in(cv2.medianBlur(picture, 3), max(1, round(height / step)), max(1, round(width / step)))
    rough = cv2.medianBlur(np.clip(points, 0, 255).astype(np.uint8), RESTING.window_cells)
    ground = _refined(cv2.blur(rough.astype(np.float32), (5, 5), borderType=cv2.BORDER_REPLICATE), points)
    gap = strongest(np.abs(points - ground))
    tolerance = 2 * float(np.percentile(gap, 30)) + 0.5
    if (explained := np.mean(gap < tolerance)) < RESTING.most_ground:
        # Where a crowd covers over half of the ground, the median lies in it. The commonest value does not.
        level = _refined(np.full_like(ground, _commonest(points)), points)
        if np.mean(strongest(np.abs(points - level)) < tolerance) > explained:
            ground = level
    return like(stretch(ground, picture.shape), picture)


def _commonest(points: Array) -> Array:
    """(channels,) the value that most points are near."""
    channels = np.clip(np.atleast_3d(points), 0, 255).astype(np.uint8).T
    counts = (np.bincount(channel.ravel(), minlength=256) for channel in channels)
    return np.array([np.convolve(count, (1, 2, 3, 2, 1), "same").argmax() for count in counts])


def _refined(ground: Array, points: Array) -> Array:
    """A float32 guess at the ground, drawn in place towards the points that nearly agree with it."""
    for reach in (RESTING.window_cells / 4, RESTING.window_cells / 8, RESTING.window_cells / 12):
        rest = points - ground
        gap = strongest(np.abs(rest))
        # On a steep gradient the guess is poor, above all at the picture's edge.
        strays = gap > 6 * float(np.percentile(gap, 30)) + 1 + edge_strength(ground)
        clear = 1 - cv2.dilate(strays.view(np.uint8), square(1))
        ground += weighted_blur(rest, clear.astype(np.float32), reach)
    return ground


def weighted_blur(values: Array, weights: Array, sigma: float) -> Array:
    """A Gaussian mean of the float32 values that have weight (h, w); it falls to zero far from any."""
    if values.ndim == 3:
        weights = cv2.merge([weights] * values.shape[2])
    return cv2.GaussianBlur(values * weights, (0, 0), sigma) / (
        cv2.GaussianBlur(weights, (0, 0), sigma) + 0.01
    )
