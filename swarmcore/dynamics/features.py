"""The polar features of each element: its shape and brightness in sectors round its centroid."""

import numpy as np

from swarmcore.core.masked_pixels import MaskedPixels
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.settings import Settings

KURTOSIS, SKEW, BOUNDARY, INTENSITY, HEIGHT, WIDTH = range(6)
POLAR_CHANNELS = 4

_PIXEL_TYPES = (np.uint8, np.uint16, np.float32)
_NO_VALUES = np.zeros((0, 1), np.uint8)


def channel_count(settings: Settings) -> int:
    return POLAR_CHANNELS + 2 * settings.box_features


def polar_features(
    masks: FrameMasks,
    image: Array | MaskedPixels | None,
    value_range: tuple[float, float],
    settings: Settings,
) -> Array:
    """(n, channels, bins) float32 features, each element's from its own pixels alone. Any thread may call.

    Bin b is centred b / bins of a turn clockwise from the right. The channels are the kurtosis and skew
    of the pixels' distances from the centroid, the distance of the boundary in pixels, and the mean
    intensity, with ``value_range`` as 0 to 1 (0 without an image). With ``box_features`` the height and
    the width follow, the same in every bin.
    """
    features = np.empty((len(masks), channel_count(settings), settings.bins), np.float32)
    if not len(masks):
        return features
    from swarmcore.dynamics.sectors import describe_sectors, sector_sums  # numba is slow to import

    box, (low, high) = masks.geometry, value_range
    if isinstance(image, np.ndarray):
        image = MaskedPixels.of(masks, image)
    masks = masks.whole  # so that a crossing is no deformation
    values, firsts = (image.values, image.firsts(masks)) if image else (_NO_VALUES, np.empty(0, np.int64))
    # Arrays that differ only in being read-only or in their layout would each be compiled for anew.
    values = np.require(values, values.dtype if values.dtype in _PIXEL_TYPES else np.float32, ["C", "W"])
    runs, centres = np.array(masks.runs, np.int32, order="C"), np.column_stack([box["x"], box["y"]])
    sums = sector_sums(runs, centres, values, firsts, float(low), float(high - low or 1), settings.bins)
    describe_sectors(sums, features)
    if settings.box_features:
        features[:, HEIGHT] = (box["bottom"] - box["top"])[:, None]
        features[:, WIDTH] = (box["right"] - box["left"])[:, None]
    return features


def stretched(features: Array, stretches: Array) -> Array:
    """The features of the elements under (n, 2, 2) matrices, such as those from the picture to the floor."""
    if np.allclose(stretches, np.eye(2), atol=1e-3):
        return features
    bins = features.shape[2]
    angles = 2 * np.pi * np.arange(bins) / bins
    x, y = np.moveaxis(np.linalg.inv(stretches) @ [np.cos(angles), np.sin(angles)], 1, 0)
    before, share = np.divmod(np.arctan2(y, x)[:, None] * bins / (2 * np.pi), 1)
    low, high = (np.take_along_axis(features, (before.astype(int) + n) % bins, axis=2) for n in (0, 1))
    new = (low + share * (high - low)).astype(np.float32)
    new[:, BOUNDARY] /= np.hypot(x, y)
    if features.shape[1] > POLAR_CHANNELS:
        new[:, [WIDTH, HEIGHT]] *= np.linalg.norm(stretches, axis=1)[..., None]
    return new
