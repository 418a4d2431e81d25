"""Comparing two conditions, with the video or the arena as the replicate."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from swarmcore.core.records import Array

LEAST_REPLICATES = 3  # in each condition; two say almost nothing of the spread
CONFIDENCE = 0.95


class Value(NamedTuple):
    """One replicate's measurement."""

    video: Hashable
    value: float


@dataclass(frozen=True)
class Difference:
    """A condition minus the reference. What cannot be given is NaN, and ``note`` says why."""

    n: int
    n_reference: int
    replicate: str  # "video" or "arena"
    difference: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan
    test: str = ""
    note: str = ""


def compare(values: Sequence[Value], reference: Sequence[Value], within_videos: bool) -> Difference:
    """Welch's test between videos or, if they hold both conditions, a t-test of the difference within each.

    Arenas of one video share whatever sets that video apart, and that can include how strongly it shows an
    effect. So they are averaged first, and are the evidence themselves only if there is just one video.
    """
    one, other = _by_video(values), _by_video(reference)
    if within_videos:
        blocks = [(one[video], other[video]) for video in one if video in other]
    else:
        blocks = [(np.array([v.mean() for v in one.values()]), np.array([v.mean() for v in other.values()]))]
    sizes = np.array([(len(a), len(b)) for a, b in blocks], int).reshape(-1, 2)
    n, n_reference = sizes.sum(axis=0).tolist()
    replicate = "arena" if within_videos else "video"
    if not n or not n_reference:
        return Difference(n, n_reference, replicate, note="Not defined in both conditions.")
    differences = np.array([a.mean() - b.mean() for a, b in blocks])
    difference = float(differences.mean())
    if min(n, n_reference) < LEAST_REPLICATES:
        note = f"Too few replicates: a test needs {LEAST_REPLICATES} {replicate}s in each condition."
        return Difference(n, n_reference, replicate, difference, note=note)
    if len(blocks) > 1:
        test, orders = "Paired t-test of videos", 2 ** len(blocks)
        variance, freedom = differences.var(ddof=1) / len(blocks), len(blocks) - 1.0
    else:
        test, orders = "Welch's t-test", math.comb(n + n_reference, n)
        variance, freedom = _welch(*blocks[0])
    rounding = 1e-9 * max(np.abs(np.concatenate(block)).max() for block in blocks)
    if math.sqrt(variance) <= rounding:
        if abs(difference) <= rounding:
            return Difference(n, n_reference, replicate, 0.0, note="The same in every replicate.")
        # Of all ways to deal out the conditions, only this and its mirror image part them so cleanly.
        p = min(1.0, 2 / orders)
        note = "No spread between the replicates, so there is no interval."
        return Difference(n, n_reference, replicate, difference, p=p, test="Permutation test", note=note)
    error = math.sqrt(variance)
    reach = float(stats.t.ppf((1 + CONFIDENCE) / 2, freedom)) * error
    p = float(2 * stats.t.sf(abs(difference) / error, freedom))
    note = ""
    if within_videos and len(blocks) == 1:
        note = "From one video, so it does not show whether others would agree."
    elif within_videos:
        note = f"From the differences within {len(blocks)} videos."
    low, high = difference - reach, difference + reach
    return Difference(n, n_reference, replicate, difference, low, high, p, test, note)


def _by_video(values: Sequence[Value]) -> dict[Hashable, Array]:
    """Without the values that are not defined."""
    lists: dict[Hashable, list[float]] = {}
    for video, value in values:
        if math.isfinite(value):
            lists.setdefault(video, []).append(value)
    return {video: np.array(found) for video, found in lists.items()}


def nan_mean(values: Sequence[Any] | Array) -> Any:
    """Along the first axis, of the values that are defined; NaN where none is."""
    array = np.asarray(values, float)
    known = np.isfinite(array)
    return np.where(known, array, 0).sum(axis=0) / np.where(known.any(axis=0), known.sum(axis=0), np.nan)


def _welch(one: Array, other: Array) -> tuple[float, float]:
    """The variance of the difference of the means, and Satterthwaite's degrees of freedom."""
    parts, freedoms = np.array([(side.var(ddof=1) / len(side), len(side) - 1) for side in (one, other)]).T
    variance = float(parts.sum())
    return variance, float(1 / ((parts / variance) ** 2 / freedoms).sum()) if variance > 0 else math.nan


def holm(p: Sequence[float]) -> Array:
    """Holm's step-down adjustment, which holds however the measures depend on each other. NaN stays."""
    values = np.array(p, float)
    order = np.argsort(values)[: np.isfinite(values).sum()]
    values[order] = np.minimum(np.maximum.accumulate(values[order] * np.arange(len(order), 0, -1)), 1)
    return values
