"""Whether values fall into two heaps, and how often one behaviour would look as much like two.

One behaviour is taken to give a log-concave spread, such as a normal, an even or an exponential one. A
valley's score is the deviance by which its floor lies beneath the log-linear slope between its two sides.
"""

from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np

from swarmcore.analysis.groups.tuning import TUNING, GroupTuning
from swarmcore.core.records import Array

_BINS = 32
_SIDES = (1, 2, 4, 7)  # the widths of a valley's sides, in bins
_OUTLIERS = 0.005  # the share at each end that is left out


@dataclass(frozen=True, eq=False)
class Points:
    """Values taken along tracks, in track order."""

    values: Array
    element: Array
    moment: Array  # the same for those taken at about one time
    circular: bool = False  # directions, which one behaviour can spread evenly all round
    tuning: GroupTuning = TUNING

    def trimmed(self) -> "Points":
        low, high = np.sort(self.values)[[ends := int(_OUTLIERS * len(self.values)), -1 - ends]]
        kept = (low <= self.values) & (self.values <= high)
        return Points(self.values[kept], self.element[kept], self.moment[kept], self.circular, self.tuning)


@dataclass(frozen=True)
class Valley:
    score: float
    cut: float


def deepest_valley(points: Points) -> Valley | None:
    """None if there is none that is deep and wide enough to part two behaviours."""
    low, extent = float(points.values.min()), float(np.ptp(points.values))
    counts = _histograms(points.values[None])
    scores = _scores(counts, extent, points.tuning)[0]
    if scores.max() <= 0:
        return None
    start, stop = _layouts()[:2, scores.argmax()]
    # The cut goes as near the middle as it can without climbing a heap that lies in the valley.
    density = np.convolve(counts[0], [1, 2, 1], "same")
    floor, rim = density[start:stop], min(density[:start].max(), density[stop:].max())
    raised = floor > floor.min() + max(rim - floor.min(), 0) / 4
    place = start + np.lexsort((np.abs(np.arange(start, stop) - (start + stop - 1) / 2), raised))[0]
    return Valley(float(scores.max()), float(low + extent * (place + 0.5) / _BINS))


def chance_of(score: float, points: Points) -> float:
    """How often surrogate tracks with one behaviour have a valley with that score.

    They are sampled as the real ones are, and vary as much between elements, together in time, and from one
    point to the next. Their spread is that of the real values with every valley filled in.
    """
    surrogates = _surrogates(points)
    extents = np.ptp(surrogates, axis=1) / surrogates.std(axis=1) * points.values.std()
    best = _scores(_histograms(surrogates), extents[:, None], points.tuning).max(axis=1)
    if (reached := int((best >= score).sum())) >= 10:
        return reached / len(best)
    # Past the last few, the tail of a greatest deviance is exponential.
    tail = np.sort(best)[-len(best) // 10 :]
    scale = max(float((tail - tail[0]).mean()), 2.0)
    return max(reached / len(best), float(0.1 * np.exp(-(score - tail[0]) / scale)))


def best_cut(values: Array) -> tuple[float, float]:
    """The sum of squares that the best division in two explains, and where it lies (Otsu's method)."""
    ordered, below = np.sort(values).astype(float), np.arange(1, len(values))
    explained = np.cumsum(ordered - ordered.mean())[:-1] ** 2 * len(values) / (below * below[::-1])
    best = int(explained.argmax())
    return float(explained[best]), float(ordered[best : best + 2].mean())


@cache
def _layouts() -> Array:
    """(3, n) the first bin of a valley's floor, the first bin after it, and the width of its sides."""
    return np.array(
        [
            (start, stop, side)
            for side in _SIDES
            for start in range(side, _BINS)
            for stop in range(start + side, _BINS - side + 1)
        ]
    ).T


def _histograms(values: Array) -> Array:
    """(sets, bins) counts of (sets, n) values, each set over its own range."""
    shares = (values - values.min(axis=1, keepdims=True)) / (np.ptp(values, axis=1, keepdims=True) + 1e-12)
    cells = np.minimum((shares * _BINS).astype(int), _BINS - 1) + _BINS * np.arange(len(values))[:, None]
    return np.bincount(cells.ravel(), minlength=_BINS * len(values)).reshape(-1, _BINS)


def _scores(counts: Array, extent: Array | float, tuning: GroupTuning) -> Array:
    """(sets, layouts) deviances; 0 where there is no valley."""
    start, stop, side = _layouts()
    sums, total = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0))).astype(np.float32), counts[0].sum()
    below, above = sums[:, start], sums[:, stop]
    left, floor, right = below - sums[:, start - side], above - below, sums[:, stop + side] - above
    widths = ((stop - start) / side).astype(np.float32)
    valley = (
        (floor < tuning.deepest_valley * widths * np.minimum(left, right))
        & (np.minimum(below, total - above) >= max(tuning.least_share * total, 2))
        & ((stop - start + side) * extent / _BINS >= tuning.least_gap)
    )
    seen, width = np.array([left[valley], floor[valley], right[valley]], float), widths[valley.nonzero()[1]]
    # The log-linear fit expects 1 / slope, width and slope, in proportion.
    lean = (seen[2] - seen[0]) / seen.sum(axis=0)
    slope = (lean * width + np.sqrt((lean * width) ** 2 + 4 * (1 - lean**2))) / (2 * (1 - lean))
    expected = np.array([1 / slope, width, slope])
    expected *= seen.sum(axis=0) / expected.sum(axis=0)
    scores = np.zeros(valley.shape)
    scores[valley] = 2 * (seen * np.log(np.maximum(seen, 1e-9) / expected)).sum(axis=0)
    return scores


def _surrogates(points: Points) -> Array:
    """(surrogates, n)."""
    values, random = points.values.astype(float), np.random.default_rng(0)
    element, moment = (np.unique(key, return_inverse=True)[1] for key in (points.element, points.moment))
    ranks = values.argsort().argsort().astype(float)
    # The greater of two estimates errs towards fewer independent points.
    own, shared, next_on = np.max([_correlations(v, element, moment) for v in (values, ranks)], axis=0)
    shared = min(shared, 1 - own)
    memory = float(np.clip((next_on - own) / (1 - own), 0, 0.98))
    together = np.sqrt(shared / (1 - own))
    draw = partial(_autoregressive, count=points.tuning.surrogates, random=random)
    wander = together * draw(moment.max() + 1, memory)[moment]
    wander += np.sqrt(max(1 - together**2, 0)) * draw(len(values), memory)
    normal = np.sqrt(own) * draw(element.max() + 1, 0)[element] + np.sqrt(1 - own) * wander
    shares = (1 + np.tanh(0.85 * normal.T)) / 2  # evenly spread, to within 1%
    if points.circular:
        return shares
    below = np.append(0, np.cumsum(_filled_in(_histograms(values[None])[0])))
    return np.interp(shares, below / below[-1], np.arange(_BINS + 1))


def _filled_in(counts: Array) -> Array:
    """The least log-concave histogram above ``counts``. It keeps their tails, however soft or hard."""
    logs, (left, middle, right) = np.log(counts + 0.5), np.ogrid[:_BINS, :_BINS, :_BINS]
    chords = logs[left] + (logs[right] - logs[left]) * (middle - left) / np.maximum(right - left, 1)
    return np.exp(np.where((left <= middle) & (middle <= right), chords, -np.inf).max(axis=(0, 2)))


def _correlations(values: Array, element: Array, moment: Array) -> Array:
    """Between two points of one element, two of one moment, and two that follow each other."""
    scores = (values - values.mean()) / values.std()
    found = []
    for key in (element, moment):
        sizes = np.bincount(key)
        within = ((scores - (np.bincount(key, scores) / sizes)[key]) ** 2).sum()
        spare = len(scores) - len(sizes)
        found.append(1 - within / spare * (len(scores) - 1) / len(scores) if spare else 0.0)
    steps = np.diff(scores)[np.diff(element) == 0]
    return np.clip([*found, 1 - (steps**2).mean() / 2 if len(steps) else 0.0], 0, 0.9999)


def _autoregressive(length: int, memory: float, count: int, random: np.random.Generator) -> Array:
    """(length, count) with unit variance."""
    series = random.standard_normal((length, count), np.float32)
    if memory:
        series[1:] *= np.sqrt(1 - memory**2)
        for before, now in pairwise(series):
            now += memory * before
    return series
