"""The polar features of each element: its shape and brightness in sectors round its centroid."""

import numpy as np

from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmcore.settings import Settings

KURTOSIS, SKEW, BOUNDARY, INTENSITY, HEIGHT, WIDTH = range(6)
POLAR_CHANNELS = 4

# What a disc measures, and so what an empty sector stands at.
_DISC_KURTOSIS, _DISC_SKEW = 2.4, -0.566
# A stray pixel far from the rest of its sector would otherwise outweigh the whole element.
_MAX_KURTOSIS, _MAX_SKEW = 6.0, 2.0
# A sector that holds less than this, in pixels, fades into an empty one.
_FULL_SECTOR = 0.25
_PIXEL_VARIANCE = 1 / 12


def channel_count(settings: Settings) -> int:
    return POLAR_CHANNELS + 2 * settings.box_features


def polar_features(
    masks: FrameMasks, image: Array | None, value_range: tuple[float, float], settings: Settings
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
    from swarmcore.dynamics.sectors import add_sector_sums  # numba is slow to import

    box = masks.geometry
    sums = np.zeros((len(masks), settings.bins, 6))
    add_sector_sums(
        np.array(masks.runs, np.int32, order="C"),  # a read-only array would be compiled for anew
        np.column_stack([box["x"], box["y"]]),
        _intensities(masks, image, value_range),
        sums,
    )
    sums = np.moveaxis(sums, 2, 0).copy()
    mass = sums[0]
    mean, second, third, fourth, intensity = sums[1:] / np.maximum(mass, 1e-12)
    square = mean * mean
    variance = np.maximum(second - square, 0)
    blurred = variance + _PIXEL_VARIANCE
    skew = (third - mean * (3 * second - 2 * square)) / (blurred * np.sqrt(blurred))
    kurtosis = (fourth - 4 * mean * third + square * (6 * second - 3 * square)) / (blurred * blurred)
    filled = np.minimum(mass / _FULL_SECTOR, 1)
    overall_intensity = sums[5].sum(axis=1, keepdims=True) / mass.sum(axis=1, keepdims=True)

    features[:, KURTOSIS] = _DISC_KURTOSIS + filled * (np.clip(kurtosis, 0, _MAX_KURTOSIS) - _DISC_KURTOSIS)
    features[:, SKEW] = _DISC_SKEW + filled * (np.clip(skew, -_MAX_SKEW, _MAX_SKEW) - _DISC_SKEW)
    # Exact for a filled sector and for a thin arc, and far steadier than the outermost pixels.
    features[:, BOUNDARY] = filled * (mean + np.sqrt(2 * variance))
    features[:, INTENSITY] = overall_intensity + filled * (intensity - overall_intensity)
    if settings.box_features:
        features[:, HEIGHT] = (box["bottom"] - box["top"])[:, None]
        features[:, WIDTH] = (box["right"] - box["left"])[:, None]
    return features


def _intensities(masks: FrameMasks, image: Array | None, value_range: tuple[float, float]) -> Array:
    """The grey level of every masked pixel, in the order of the runs."""
    if image is None:
        return np.zeros(masks.runs[:, 3].sum(), np.float32)
    _, places = masks.pixels()
    colours = image.reshape(image.shape[0] * image.shape[1], -1).take(places, axis=0).astype(np.float32)
    grey = colours @ np.full(colours.shape[1], 1 / colours.shape[1], np.float32)
    low, high = value_range
    grey = (grey - np.float32(low)) / np.float32(high - low or 1)
    if image.dtype.kind == "f":
        grey = np.nan_to_num(grey, nan=0, posinf=1, neginf=0)
    # The range is only an estimate, and features may be stored as float16.
    return np.clip(grey, -100, 100, out=grey)
