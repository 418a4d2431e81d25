"""Brightness, contrast and gamma: how a frame's values are shown. The analysis never sees them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from swarmcore.core.records import Array, Region
from swarmcore.media import Footage

_MOST_PIXELS = 1_000_000  # of a frame that are looked at
_FLOAT_STEPS = 4095  # fine enough for a gamma to bring up the shadows
_DWARFED = 4  # what moves would get less than a quarter of the greys, so something still is too bright
_HEADROOM = 1.2
_SATURATED = 0.001  # of the pixels at each end, in a stretch


class Level(NamedTuple):
    """The values that are shown as black and as white. A gamma above 1 lightens what lies between."""

    black: float
    white: float
    gamma: float = 1.0


Levels = tuple[Level, ...]  # one for all of the picture, or one each for red, green and blue

_usual: WeakKeyDictionary[Footage, tuple[Sequence[Region], Level]] = WeakKeyDictionary()


def to_display(image: Array, levels: Levels) -> Array:
    """A frame, or a part of one, as uint8. It may be ``image`` itself."""
    if image.ndim == 3 and len(set(levels)) > 1:
        return np.stack([_shown(image[..., plane], level) for plane, level in enumerate(levels)], axis=-1)
    return _shown(image, levels[0])


def usual_levels(footage: Footage, regions: Sequence[Region] = ()) -> Levels:
    """Bytes as they are. Deeper footage over its range, less any still patch that dwarfs what moves."""
    if (known := _usual.get(footage)) is None or known[0] != regions:
        known = _usual[footage] = regions, _usual_level(footage, regions)
    return (known[1],)


def stretched_levels(pixels: Array, usual: Level) -> Levels:
    """For each plane of ``pixels_of``, the range of nearly all values up to the usual white."""
    planes = (plane[plane <= max(usual.white, plane.min())] for plane in pixels.T)
    return tuple(_level(*np.quantile(plane, [_SATURATED, 1 - _SATURATED]).tolist()) for plane in planes)


def pixels_of(image: Array, regions: Sequence[Region] = ()) -> Array:
    """(n, planes) float32: an even sample of the pixels within the regions, or of all if none are."""
    from swarmcore.core.regions import allowed_pixels

    step = int(np.ceil(np.sqrt(image.shape[0] * image.shape[1] / _MOST_PIXELS)))
    sample = np.atleast_3d(image[::step, ::step]).astype(np.float32)
    allowed = allowed_pixels(regions, (sample.shape[0], sample.shape[1]), step)
    return (
        sample[allowed > 0] if allowed is not None and allowed.any() else sample.reshape(-1, sample.shape[2])
    )


def _usual_level(footage: Footage, regions: Sequence[Region]) -> Level:
    black, white = footage.value_range
    if footage.frame(0).dtype == np.uint8:
        return Level(0.0, 255.0)
    numbers = sorted({0, len(footage) // 2, len(footage) - 1})
    values = np.stack([pixels_of(footage.frame(number), regions) for number in numbers])
    least, most = values.min(axis=0), values.max(axis=0)
    if regions:
        black, white = max(black, float(least.min())), min(white, float(most.max()))
    moved = most[2 * (most - least) > most - black]  # by over half their height above black
    if len(moved) > 1:
        top = float(np.partition(moved, -2)[-2])  # not a lone flash
        if 0 < _DWARFED * (top - black) < white - black:
            white = black + _HEADROOM * (top - black)
    return _level(black, white)


def _level(black: float, white: float) -> Level:
    return Level(black, white if white > black else black + max(1.0, abs(black)))


def _shown(values: Array, level: Level) -> Array:
    if values.dtype == np.uint8 and level == (0, 255, 1):
        return values
    if values.dtype.kind == "u":
        return _table(level, np.iinfo(values.dtype).max).take(values)
    steps = (values - np.float32(level.black)) * (_FLOAT_STEPS / (level.white - level.black))
    table = _table(Level(0, _FLOAT_STEPS, level.gamma), _FLOAT_STEPS)
    return table.take(np.clip(steps, 0, _FLOAT_STEPS).astype(np.uint16))


@lru_cache(maxsize=8)
def _table(level: Level, top: int) -> Array:
    share = np.clip((np.arange(top + 1) - level.black) / (level.white - level.black), 0, 1)
    return np.rint(255 * share ** (1 / level.gamma)).astype(np.uint8)
