"""Compiled measures of single masks against the picture, and against the frames around."""

import numpy as np
from numba import njit

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array

_SIZE_CHANGE = 0.5  # of log area, between frames, at which a match counts 1/e


def continuity_of(before: FrameMasks, now: FrameMasks, after: FrameMasks) -> float:
    """The sum over masks of how well, from 0 to 1, each lies between two like it in the frames around."""
    if not (len(before) and len(now) and len(after)):
        return 0.0
    tables = (
        np.column_stack([m.geometry[name] for name in ("x", "y", "area")]).astype(float)
        for m in (before, now, after)
    )
    return _best_matches(*tables)


@njit(cache=True, nogil=True)
def _best_matches(before: Array, now: Array, after: Array) -> float:
    total, stride = 0.0, len(now) // 300 + 1
    for x, y, area in now[::stride]:
        best = np.inf
        later = np.argsort((after[:, 0] - x) ** 2 + (after[:, 1] - y) ** 2)[:3]
        for a in np.argsort((before[:, 0] - x) ** 2 + (before[:, 1] - y) ** 2)[:3]:
            for b in later:
                swerve = (before[a, 0] + after[b, 0] - 2 * x) ** 2 + (before[a, 1] + after[b, 1] - 2 * y) ** 2
                growth = (
                    np.log((before[a, 2] + 4) / (area + 4)) ** 2 + np.log((after[b, 2] + 4) / (area + 4)) ** 2
                )
                best = min(best, swerve / (np.sqrt(area) + 2) ** 2 + growth / _SIZE_CHANGE**2)
        total += np.exp(-best)
    return total * len(now) / len(now[::stride])


@njit(cache=True, nogil=True)
def mask_signs(labels: Array, light: Array, later: Array, edges: Array, change: Array, count: int) -> Array:
    """(masks, 7) liveliness, compactness, sharpness, evenness, contrast, polarity, and length over width.

    Polarity is 1 for a mask that is clearly lighter than its surroundings, -1 if darker, and else 0.
    """
    height, width = labels.shape
    inside, rim, core, ring = (
        np.zeros((count, 9)),
        np.zeros((count, 2)),
        np.zeros((count, 2)),
        np.zeros((count, 2)),
    )
    inside_later, ring_later = np.zeros(count), np.zeros(count)
    for y in range(height):
        for x in range(width):
            n = labels[y, x] - 1
            if n < 0:
                continue
            value = np.float64(light[y, x])
            for k, term in enumerate(
                (
                    1.0,
                    value,
                    value**2,
                    np.float64(change[y, x]),
                    1.0 * x,
                    1.0 * y,
                    1.0 * x * x,
                    1.0 * y * y,
                    1.0 * x * y,
                )
            ):
                inside[n, k] += term
            inside_later[n] += later[y, x]
            on_rim = False
            for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                if 0 <= y + dy < height and 0 <= x + dx < width and labels[y + dy, x + dx] != n + 1:
                    on_rim = True
                    rim[n, 0] += 2
                    rim[n, 1] += edges[y, x] + edges[y + dy, x + dx]
                    row, column = y + 3 * dy, x + 3 * dx
                    if 0 <= row < height and 0 <= column < width and labels[row, column] == 0:
                        ring[n, 0] += 1
                        ring[n, 1] += light[row, column]
                        ring_later[n] += later[row, column]
            if not on_rim:
                core[n, 0] += 1
                core[n, 1] += edges[y, x]
    signs = np.zeros((count, 7))
    for n in range(count):
        area = max(inside[n, 0], 1)
        _, mean, squares, changed, mid_x, mid_y, xx, yy, xy = inside[n] / area
        outline = rim[n, 1] / max(rim[n, 0], 1)
        step = abs(mean - ring[n, 1] / ring[n, 0]) if ring[n, 0] else outline
        spread = np.sqrt(max(squares - mean**2, 0))
        contrast = np.hypot(step, 0.8 * spread)
        moments = (xx - mid_x**2 + 1 / 12) * (yy - mid_y**2 + 1 / 12) - (xy - mid_x * mid_y) ** 2
        signs[n, 0] = min(changed / (contrast + 3), 1)
        signs[n, 1] = min(area / (4 * np.pi * np.sqrt(max(moments, 1e-3))), 1)
        signs[n, 2] = outline / (outline + (core[n, 1] / core[n, 0] if core[n, 0] else outline) + 1e-3)
        signs[n, 3] = (step + 1) / (step + spread + 2)
        signs[n, 4] = contrast
        mean_variance = (xx - mid_x**2 + yy - mid_y**2) / 2 + 1 / 12
        signs[n, 6] = (mean_variance + np.sqrt(max(mean_variance**2 - moments, 0))) / np.sqrt(
            max(moments, 1e-3)
        )
        if ring[n, 0] and step > spread:
            signs[n, 5] = np.sign(mean - ring[n, 1] / ring[n, 0])
            # Scenery under a shaking camera changes too, but still stands out in the same place.
            remains = signs[n, 5] * (inside_later[n] / area - ring_later[n] / ring[n, 0]) / step
            signs[n, 0] = min(signs[n, 0], abs(1 - remains))
    return signs
