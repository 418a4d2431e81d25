"""What each element looks like, as a fixed list of numbers that is averaged over short stretches of track."""

from collections.abc import Iterable

import numpy as np

from swarmcore.core.identity import Looks
from swarmcore.core.masked_pixels import MaskedPixels
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Tracks
from swarmcore.runtime.compiling import compiled, inner
from swarmcore.tracking.tuning import RecognitionTuning

_ALONG, _ACROSS, _BANDS = 12, 4, 4  # cells along a body, from its middle line to its side, and down it
_MOST_PIXELS = 1000  # of one body; a larger one is read at every second or third row and column
LOOK_LENGTH = _ALONG * _ACROSS + _ALONG + 3 * _ALONG // 2 + 3 * _BANDS + 9 + 3
_OPPONENT = np.array([[1 / 3, 1, 0.5], [1 / 3, -1, 0.5], [1 / 3, 0, -1]])


def gather_looks(
    tracks: Tracks,
    fragment: Array,
    seen: Iterable[tuple[int, FrameMasks, MaskedPixels]],
    value_range: tuple[float, float],
    tuning: RecognitionTuning,
) -> Looks:
    """Describe the frames ``seen``, which come in order. No stretch leaves its ``fragment``, given by row."""
    rows, counts, means = [], [], []
    scatter = np.zeros((LOOK_LENGTH, LOOK_LENGTH))
    unfinished: dict[int, list[tuple[int, Array]]] = {}  # by fragment

    def finish(key: int) -> None:
        own, looks = zip(*unfinished.pop(key), strict=True)
        mean = np.mean(looks, axis=0)
        scatter[:] += (looks - mean).T @ (looks - mean)
        rows.append(own[len(own) // 2])
        counts.append(len(own))
        means.append(mean.astype(np.float32))

    for frame, masks, pixels in seen:
        box, (height, width) = masks.geometry, masks.shape
        inside = (box["left"] > 0) & (box["top"] > 0) & (box["right"] < width) & (box["bottom"] < height)
        slots = np.flatnonzero(inside & ~masks.touching)
        clear = tracks.offsets[frame] + slots
        for key in sorted(unfinished.keys() - set(fragment[tracks.rows_in(frame)].tolist())):
            finish(key)
        looks = describe(masks, pixels, value_range)[slots]
        for row, key, look in zip(clear.tolist(), fragment[clear].tolist(), looks, strict=True):
            unfinished.setdefault(key, []).append((row, look))
            if len(unfinished[key]) == tuning.stretch:
                finish(key)
    for key in list(unfinished):
        finish(key)
    table = np.array(means, np.float32).reshape(-1, LOOK_LENGTH)
    return Looks(tracks.sightings(np.array(rows, np.intp)), np.array(counts, np.int32), table, scatter)


def describe(masks: FrameMasks, pixels: MaskedPixels, value_range: tuple[float, float]) -> Array:
    """(n, LOOK_LENGTH) each mask's size, and its pattern, width, colour and grain along its straight body.

    Brightness is logarithmic and taken from the body's mean, so that a change of light moves few numbers.
    Left and right are folded together, and the heavier end comes first.
    """
    low, high = value_range
    scaled = (pixels.values.astype(np.float32) - np.float32(low)) / np.float32(high - low)
    logs = np.log(np.fmin(np.fmax(scaled, 0), 1) + np.float32(0.05))
    colours = logs @ (
        _OPPONENT if logs.shape[1] == 3 else np.tile([1 / logs.shape[1], 0, 0], (logs.shape[1], 1))
    )
    return _described(masks.runs, masks.run_offsets, pixels.firsts(masks), colours)


@compiled
def _described(runs: Array, offsets: Array, firsts: Array, colours: Array) -> Array:
    looks = np.zeros((len(offsets) - 1, LOOK_LENGTH))
    for slot in range(len(looks)):
        area = 0
        for run in range(offsets[slot], offsets[slot + 1]):
            area += runs[run, 3]
        step, top = int(np.sqrt(area / _MOST_PIXELS)) + 1, runs[offsets[slot], 1]
        points, count = np.empty((area, 6)), 0  # x, y, three colours, and the grain
        for run in range(offsets[slot], offsets[slot + 1]):
            for along in range(0, runs[run, 3] if (runs[run, 1] - top) % step == 0 else 0, step):
                at = firsts[run] + along
                points[count, 0], points[count, 1] = runs[run, 2] + along, runs[run, 1]
                for channel in range(3):
                    points[count, 2 + channel] = colours[at, channel]
                inside = 0 < along < runs[run, 3] - 1
                points[count, 5] = (
                    abs(colours[at - 1, 0] + colours[at + 1, 0] - 2 * colours[at, 0]) if inside else 0
                )
                count += 1
        _summarise(points[:count], looks[slot])
        looks[slot, -1] = np.log(area)
    return looks


@inner
def _summarise(points: Array, look: Array) -> None:
    count, moments = len(points), np.zeros((3, 5))
    for point in points:
        for column in range(5):
            moments[0, column] += point[column] / count
    for point in points:
        for column in range(5):
            point[column] -= moments[0, column]
            moments[1, column] += point[column] ** 2 / count
            moments[2, column] += point[column] ** 3 / count
    body, length, width = _straightened(points)
    cells, bands = np.zeros((_ALONG, _ACROSS, 2)), np.zeros((_BANDS, 4))
    rings = np.zeros((_ALONG // 2, 4))
    for n in range(count):
        along = min(max((body[n, 0] / length + 2.1) / 4.6 * (_ALONG - 1), 0), _ALONG - 1.001)
        across = min(abs(body[n, 1]) / width / 3 * (_ACROSS - 1), _ACROSS - 1.001)
        for row in range(int(along), int(along) + 2):
            for column in range(int(across), int(across) + 2):
                share = (1 - abs(along - row)) * (1 - abs(across - column)) / count
                cells[row, column, 0] += share
                cells[row, column, 1] += share * points[n, 2]
                rings[row // 2, 3] += share
                for kind in range(3):
                    rings[row // 2, kind] += share * points[n, 3 + kind]
        # Those who stand upright, as people do, are better read from the top of the picture down.
        band = int(min(max(points[n, 1] / np.sqrt(moments[1, 1] + 0.1) + _BANDS / 2, 0), _BANDS - 1))
        bands[band, 3] += 1 / count
        for channel in range(3):
            bands[band, channel] += points[n, 2 + channel] / count
    at = 0
    for row in range(_ALONG):
        for column in range(_ACROSS):
            look[at + column] = cells[row, column, 1] / (cells[row, column, 0] + 0.01)
            look[at + _ACROSS] += cells[row, column, 0] * _ALONG / 4
        at += _ACROSS + 1
    for table in (rings, bands):
        for row in range(len(table)):
            for column in range(3):
                look[at], at = table[row, column] / (table[row, 3] + 0.03), at + 1
    for column in range(2, 5):
        look[at], look[at + 1] = moments[0, column], np.sqrt(moments[1, column])
        look[at + 2], at = moments[2, column] / (moments[1, column] + 1e-3), at + 3
    look[at], look[at + 1] = np.log(length), np.log(width)


@inner
def _straightened(points: Array) -> tuple[Array, float, float]:
    """(n, 2) centred points along and across a cubic through the body, and the deviation of each."""
    count, xx, xy, yy = len(points), 0.0, 0.0, 0.0
    for point in points:
        xx, xy, yy = xx + point[0] ** 2, xy + point[0] * point[1], yy + point[1] ** 2
    angle = np.arctan2(2 * xy, xx - yy) / 2
    spread = np.sqrt(((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)) / count + 0.1)
    cos, sin = np.cos(angle), np.sin(angle)
    body, normal = np.empty((count, 2)), np.zeros((4, 5))  # the equations of least squares
    for n in range(count):
        body[n, 0] = t = (points[n, 0] * cos + points[n, 1] * sin) / spread
        body[n, 1] = points[n, 1] * cos - points[n, 0] * sin
        terms = (1.0, t, t * t, t * t * t, body[n, 1])
        for row in range(4):
            for column in range(5):
                normal[row, column] += terms[row] * terms[column] + 0.01 * (row == column)
    forwards = 1.0 if normal[0, 3] >= 0 else -1.0  # by the third moment
    for pivot in range(4):
        for row in range(4):
            factor = normal[row, pivot] / normal[pivot, pivot] * (row != pivot)
            for column in range(5):
                normal[row, column] -= factor * normal[pivot, column]
    a, b = normal[0, 4] / normal[0, 0], normal[1, 4] / normal[1, 1]
    c, d = normal[2, 4] / normal[2, 2], normal[3, 4] / normal[3, 3]
    middle = along = across = 0.0
    for n in range(count):
        t = body[n, 0]
        slope, off = (b + t * (2 * c + 3 * d * t)) / spread, body[n, 1] - a - t * (b + t * (c + d * t))
        halfway, stretch = (b + t * (c + 0.75 * d * t)) / spread, np.sqrt(1 + slope**2)
        arc = t * spread * (np.sqrt(1 + (b / spread) ** 2) + 4 * np.sqrt(1 + halfway**2) + stretch) / 6
        body[n, 0], body[n, 1] = forwards * (arc + off * slope / stretch), off / stretch
        middle += body[n, 0] / count
    for n in range(count):
        body[n, 0] -= middle
        along, across = along + body[n, 0] ** 2 / count, across + body[n, 1] ** 2 / count
    return body, np.sqrt(along + 0.1), np.sqrt(across + 0.1)
