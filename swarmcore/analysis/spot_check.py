"""A result's accuracy, measured on a random sample of places and crossings that the user judges.

No sign in a result can prove it right. Places are drawn with equal chances from a grid over all the analysed
frames, so the counts in them estimate the whole clip's recall and precision.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from swarmcore.core.records import Array, Tracks
from swarmcore.core.wording import counted

CONFIDENCE = 0.95
Point = tuple[float, float]


@dataclass(frozen=True)
class CheckTuning:
    places: int = 24  # at about four seconds each
    elements: float = 5  # in a place, on average, unless the whole frame holds fewer
    least_side: float = 4  # element sizes across a place
    crossings: int = 8
    pause: int = 10  # frames apart, after which two that meet again cross anew
    longest: int = 100  # frames: two that touch for longer lie together, and cannot be followed by eye
    margin: int = 3  # frames that are shown before and after a crossing


@dataclass(frozen=True)
class Place:
    """Part of a frame. An element is in it if its middle is."""

    frame: int
    box: tuple[float, float, float, float]  # left, top, right, bottom
    found: tuple[int, ...]  # the ids of the masks in it
    false: tuple[int, ...] = ()  # those of them that are on no element, or on one that has another mask too
    missed: tuple[Point, ...] = ()  # elements with no mask of their own, such as the second in one mask

    def holds(self, x: Any, y: Any) -> Any:
        left, top, right, bottom = self.box
        return (left <= x) & (x < right) & (top <= y) & (y < bottom)


@dataclass(frozen=True)
class Crossing:
    """Two tracks that touch and part, between two frames in which both are seen."""

    first: int
    last: int
    elements: tuple[int, int]
    exchanged: bool | None = None  # None if the user cannot tell


@dataclass(frozen=True)
class Share:
    """``count`` out of ``total``, with a 95% confidence interval for that share in the whole clip."""

    count: int
    total: int
    low: float
    high: float

    @property
    def value(self) -> float:
        return self.count / self.total

    def __str__(self) -> str:
        return f"{self.value:.0%} ({math.floor(100 * self.low)} to {math.ceil(100 * self.high)}%)"


@dataclass(frozen=True)
class ResultCheck:
    """A sample, with or without the user's answers."""

    places: tuple[Place, ...]
    crossings: tuple[Crossing, ...]
    all_crossings: int  # in the clip
    tracks: int  # the ``digest`` of what was sampled
    analysis: int = 0  # a digest of the analysis that it came from

    @property
    def recall(self) -> Share | None:
        """The share of the elements that have a mask of their own."""
        return _share([(len(p.found) - len(p.false), len(p.missed)) for p in self.places])

    @property
    def precision(self) -> Share | None:
        """The share of the masks that are an element."""
        return _share([(len(p.found) - len(p.false), len(p.false)) for p in self.places])

    @property
    def exchanged(self) -> Share | None:
        """The share of the crossings after which the identities are wrong."""
        judged = [each.exchanged for each in self.crossings if each.exchanged is not None]
        if not judged:
            return None
        count, total = sum(judged), len(judged)
        low, high = _exact_interval(count / total, total)
        # Those that were seen are known, which is all of them in a short clip.
        clip = self.all_crossings
        return Share(count, total, max(low, count / clip), min(high, 1 - (total - count) / clip))


@dataclass(frozen=True)
class MeasuredAccuracy:
    """What a check found. Each share is None if the sample held nothing to judge it by."""

    recall: Share | None
    precision: Share | None
    exchanged: Share | None
    places: int
    crossings: int  # in the clip
    state: str  # "current", "corrected since" or, after a new analysis, "out of date"

    def as_json(self) -> dict[str, Any]:
        shares = {name: getattr(self, name) for name in ("recall", "precision", "exchanged")}
        shares = {name: share and {"value": share.value, **asdict(share)} for name, share in shares.items()}
        return asdict(self) | shares | {"text": str(self)}

    def __str__(self) -> str:
        parts = [f"{name} {share}" for name in ("recall", "precision") if (share := getattr(self, name))]
        text = f"{' and '.join(parts) or 'no element'} in {counted(self.places, 'random place')}"
        if wrong := self.exchanged:
            low, high = (
                math.floor(wrong.low * self.crossings + 1e-9),
                math.ceil(wrong.high * self.crossings - 1e-9),
            )
            text += f"; identities exchanged in {wrong.count} of {counted(wrong.total, 'crossing')} seen"
            text += f" ({low} to {high} of all {self.crossings})" * (wrong.total < self.crossings)
        return text + f"; {self.state}" * (self.state != "current")


def digest(tracks: Tracks) -> int:
    """The same for the same tracks in any order of a frame's slots, which an undo may change."""
    rows = (
        np.column_stack([tracks.frame, tracks.id, tracks.area, np.rint(16 * tracks.xy)])
        .astype(int)
        .view(np.uint64)
    )
    mixed = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        mixed = (mixed ^ mixed >> 29 ^ column) * np.uint64(0x9E3779B97F4A7C15)
    return int((mixed >> 32).sum())


def draw_sample(
    tracks: Tracks, frames: range, shape: tuple[int, int], seed: int | None, tuning: CheckTuning
) -> ResultCheck:
    """Places and crossings in random order, so that a check which is cut short is still a fair one."""
    random, (height, width) = np.random.default_rng(seed), shape
    size = float(np.sqrt(np.median(tracks.area))) if len(tracks) else 0
    share = tuning.elements * len(frames) / max(len(tracks), 1)
    side = max(math.sqrt(share * height * width), tuning.least_side * size)
    rows, columns = (max(1, round(length / side)) for length in shape)
    if share > 0.6:
        rows = columns = 1
    cells, places = len(frames) * rows * columns, []
    for cell in random.choice(cells, min(tuning.places, cells), replace=False).tolist():
        number, row, column = map(int, np.unravel_index(cell, (len(frames), rows, columns)))
        left, right = (step * width / columns - 0.5 for step in (column, column + 1))
        top, bottom = (step * height / rows - 0.5 for step in (row, row + 1))
        own, place = tracks.rows_in(frames[number]), Place(frames[number], (left, top, right, bottom), ())
        found = tracks.id[own][place.holds(*tracks.xy[own].T)]
        places.append(Place(place.frame, place.box, tuple(found.tolist())))
    meetings = _meetings(tracks, tuning)
    chosen = random.permutation(len(meetings))[: tuning.crossings]
    crossings = tuple(_crossing(tracks, tuning.margin, *meetings[n].tolist()) for n in chosen)
    return ResultCheck(tuple(places), crossings, len(meetings), digest(tracks))


def _meetings(tracks: Tracks, tuning: CheckTuning) -> Array:
    """(n, 4) two ids, and the first and last frame in which their boxes touch; both live before and after."""
    from scipy.spatial import cKDTree

    if not len(tracks):
        return np.empty((0, 4), int)
    boxes, frame = tracks.geometry, tracks.frame
    reach = (
        float(np.percentile(np.hypot(boxes["right"] - boxes["left"], boxes["bottom"] - boxes["top"]), 90)) + 2
    )
    places = np.column_stack([tracks.xy, 2 * reach * frame])
    one, other = cKDTree(places).query_pairs(reach, output_type="ndarray").T
    touch = np.ones(len(one), bool)
    for low, high in (("left", "right"), ("top", "bottom")):
        touch &= (boxes[low][one] <= boxes[high][other]) & (boxes[low][other] <= boxes[high][one])
    pairs = np.sort(tracks.id[np.column_stack([one, other])[touch]], axis=1)
    if not len(touching := np.unique(np.column_stack([pairs, frame[one[touch]]]), axis=0)):
        return np.empty((0, 4), int)
    steps = np.diff(touching, axis=0)
    starts = np.flatnonzero(np.r_[True, steps[:, :2].any(axis=1) | (steps[:, 2] > tuning.pause)])
    meetings = np.column_stack([touching[starts], touching[np.r_[starts[1:], len(touching)] - 1, 2]])
    track = np.searchsorted(tracks.elements, meetings[:, :2])
    born, gone = (frame[tracks.by_track[tracks.track_offsets[track + end] - end]] for end in (0, 1))
    whole = (born.max(axis=1) < meetings[:, 2]) & (meetings[:, 3] < gone.min(axis=1))
    return meetings[whole & (meetings[:, 3] - meetings[:, 2] < tuning.longest)]


def _crossing(tracks: Tracks, margin: int, one: int, other: int, first: int, last: int) -> Crossing:
    both = np.intersect1d(tracks.frame[tracks.rows_of(one)], tracks.frame[tracks.rows_of(other)])
    before, after = both[both < first][-margin:], both[both > last][:margin]
    return Crossing(int(before.min(initial=first)), int(after.max(initial=last)), (one, other))


def _share(counts: Sequence[tuple[int, int]]) -> Share | None:
    """From each place's right and wrong ones.

    Errors come in clusters, so the exact interval is taken at the number of independent elements that would
    vary as little, as Korn and Graubard (1998) do for surveys.
    """
    from scipy.special import stdtrit

    right, totals = np.array([(good, good + bad) for good, bad in counts if good + bad]).reshape(-1, 2).T
    if not (places := len(totals)):
        return None
    total, value = int(totals.sum()), right.sum() / totals.sum()
    if places == 1:
        return Share(int(right.sum()), total, *_exact_interval(value, 1))
    variance = places / (places - 1) * np.sum((right - value * totals) ** 2) / total**2
    effective = min(total, value * (1 - value) / variance) if variance else total
    effective *= (stdtrit(total - 1, (1 + CONFIDENCE) / 2) / stdtrit(places - 1, (1 + CONFIDENCE) / 2)) ** 2
    return Share(int(right.sum()), total, *_exact_interval(value, effective))


def _exact_interval(share: float, total: float) -> tuple[float, float]:
    """Clopper and Pearson's."""
    from scipy.special import betaincinv

    count, tail = share * total, (1 - CONFIDENCE) / 2
    low = betaincinv(count, total - count + 1, tail) if share > 0 else 0
    return float(low), float(betaincinv(count + 1, total - count, 1 - tail) if share < 1 else 1)
