"""Where tracks lie on footage: the units and pixel shapes that they may be in, and which of those fits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from swarmcore.core.records import Array
from swarmcore.exchange.tracks.track_file import TrackFile
from swarmcore.media import Footage
from swarmcore.media.calibration import METRES, Length, in_unit


@dataclass(frozen=True)
class PlacingTuning:
    """A fit is the chance that a point stands out more than a place nearby: a half for unrelated points."""

    frames: int = 12
    pixels: int = 250_000  # of the pictures that are compared
    on_elements: float = 0.7
    convincing: float = 0.85  # for a reading that the file does not name
    of_misfit: float = 0.5  # the most that such a reading may leave of what the named one misses


PLACING = PlacingTuning()


class Reading(NamedTuple):
    """A way to turn a file's positions into pixels of the footage."""

    words: str  # that follow "read as"; none for the way that the file names
    scale: tuple[float, float]
    shift: tuple[float, float] = (0.0, 0.0)
    swapped: bool = False  # x counts rows

    def places(self, xy: Array) -> Array:
        return (xy[..., ::-1] if self.swapped else xy) * self.scale + self.shift

    def of(self, tracks: TrackFile) -> TrackFile:
        if self.swapped:
            tracks = replace(
                tracks,
                points=tracks.points[:, [0, 1, 3, 2]],
                poses=tracks.poses and replace(tracks.poses, places=tracks.poses.places[..., ::-1]),
                facing=None if tracks.facing is None else 90 - tracks.facing,
            )
        said = f"The positions in {tracks.path.name} fit only if read as {self.words}, so they are."
        return tracks.moved(self.scale, self.shift).warned(*[said] * bool(self.words))


def readings(
    tracks: TrackFile, shape: tuple[int, int], pixel_size: Length | None, aspect: float = 1.0
) -> Iterator[Reading]:
    """First the file's own, if it can be used. ``aspect`` is a stored pixel's width over its height."""

    def resized(words: str, across: float, down: float) -> Reading:
        return Reading(words, (across, down), ((across - 1) / 2, (down - 1) / 2))

    if tracks.unit is None or tracks.pixel_size or pixel_size:
        scale = tracks.pixels_per_unit(pixel_size)
        yield Reading("", (scale, scale))
        yield Reading("counting y upwards", (scale, -scale), (0, shape[0] - 1))
        yield Reading("row and column", (scale, scale), swapped=True)
    if tracks.unit is not None:
        yield Reading("pixels", (1, 1))
    if aspect != 1:
        yield resized("the footage's stored pixels, which are not square", aspect, 1)
    if tracks.unit is None and tracks.shape not in (None, shape):
        height, width = tracks.shape or shape
        yield resized(f"pixels of a picture of {width} × {height}", shape[1] / width, shape[0] / height)
    for factor, words in ((2, "half"), (0.5, "twice")) if tracks.unit is None else ():
        yield resized(f"pixels of a picture of {words} the size", factor, factor)
    for unit in METRES if pixel_size else ():
        scale = 1 / in_unit(pixel_size or (1, unit), unit)
        if scale != 1 and (tracks.unit is None or unit != tracks.unit[1]):
            yield Reading(unit, (scale, scale))


def placed_on(
    tracks: TrackFile, footage: Footage, pixel_size: Length | None, tuning: PlacingTuning = PLACING
) -> TrackFile:
    """The tracks in pixels, by the reading that puts them on what stands out in some frames.

    If none does, they are read as the file says, with a warning.
    """
    points = tracks.points[tracks.points[:, 0] < len(footage)]
    frames = np.unique(points[:, 0]).astype(int)
    frames = (
        np.unique(frames[np.linspace(0, len(frames) - 1, tuning.frames).astype(int)])
        if len(frames)
        else frames
    )
    step = int(np.ceil(np.sqrt(footage.shape[0] * footage.shape[1] / tuning.pixels)))
    contrasts = _contrasts(footage, frames.tolist(), step) if len(frames) else []
    places = [points[points[:, 0] == frame, 2:] for frame in frames]
    fits = {
        reading: max(
            (_fit(maps, [reading.places(xy) / step for xy in places]) for maps in contrasts), default=1
        )
        for reading in readings(tracks, footage.shape, pixel_size, footage.aspect)
    }
    named, best = (
        next((reading for reading in fits if not reading.words), None),
        max(fits, key=fits.__getitem__),
    )
    missed = 1 - (fits[named] if named else 0.5)
    if contrasts and fits[best] >= tuning.convincing and 1 - fits[best] < tuning.of_misfit * missed - 0.02:
        return best.of(tracks)
    tracks.pixels_per_unit(pixel_size)  # raises if there is no named reading
    assert named is not None
    said = (
        f"The points in {tracks.path.name} do not seem to lie on anything in {footage.path.name}. Look at "
        "them on the footage: they may be for another video, a cropped one, or in other units."
    )
    return named.of(tracks).warned(*[said] * (fits[named] < tuning.on_elements))


def _contrasts(footage: Footage, frames: list[int], step: int) -> list[Array]:
    """(frames, h, w) twice: how far each pixel is from its usual value, and from its ground."""
    import cv2  # slow to import

    size = tuple(max(side // step, 1) for side in footage.shape[::-1])
    small = (cv2.resize(footage.frame(frame), size, interpolation=cv2.INTER_AREA) for frame in frames)
    pictures = np.array([np.atleast_3d(picture).mean(axis=2, dtype=np.float32) for picture in small])
    grounds = np.array([cv2.blur(picture, (min(size) // 4 | 1,) * 2) for picture in pictures])
    return [
        np.array([cv2.blur(np.abs(gap), (3, 3)) for gap in pictures - usual])
        for usual in (np.median(pictures, axis=0), grounds)
    ]


def _fit(contrasts: Array, places: list[Array]) -> float:
    """The mean rank of the points among the pixels of their part of the picture; 0 for any outside."""
    size, ranks = np.array(contrasts.shape[:0:-1]), []
    every = np.concatenate(places)
    low = np.clip(every.min(axis=0) - size / 8, 0, size - 1).astype(int)
    high = np.clip(every.max(axis=0) + size / 8, low + 1, size).astype(int)
    for contrast, xy in zip(contrasts, places, strict=True):
        around = contrast[low[1] : high[1], low[0] : high[0]].ravel()
        around = np.sort(around[:: len(around) // 4000 + 1])
        x, y = np.clip(np.rint(xy), 0, size - 1).astype(int).T
        rank = sum(np.searchsorted(around, contrast[y, x], side) for side in ("left", "right")) / (
            2 * len(around)
        )
        ranks.append(rank * ((xy > -1) & (xy < size)).all(axis=1))
    return float(np.concatenate(ranks).mean())
