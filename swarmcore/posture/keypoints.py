"""A pose tracker's body parts as the posture: kept as they are, with a midline through those on the spine."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from swarmcore.core.masks import MIDLINE_POINTS, FrameMasks
from swarmcore.core.records import Array
from swarmcore.posture.midlines import NO_POINT, as_lines, as_points, resampled

# The usual names of the two ends, the best first. A mouse's body ends at the base of its tail.
_HEADS = ("nose|snout|rostrum|beak|bill|mouth", "head", "neck")
_TAILS = ("tail_?(base|start|root)|tti", "tail_?(tip|end)", "tail|caudal", "abdomen|gaster|rump|hip")
_SIDED = re.compile(r"left|right|wing|leg|paw|foot|eye|ear(?![a-z])|antenn|(?<![a-z])[lr](?![a-z])")
_ON_SPINE = 0.06  # body lengths by which a part may usually lie to one side
_MOST_POSES = 2000  # from which the spine is learned


@dataclass(frozen=True)
class Spine:
    """Which of a pose tracker's parts lie along the body."""

    parts: tuple[str, ...]
    order: tuple[int, ...]  # places in ``parts``, from head to tail; none if no two are seen together
    named_ends: bool  # a name told head from tail

    @classmethod
    def of(cls, parts: Sequence[str], poses: Array) -> "Spine":
        """From the parts' names, and (n, parts, 2) poses that are NaN where a part was not seen.

        An end that no name gives is the part farthest from the other end. Between the ends come the parts
        that usually lie on the line from one to the other, in the order in which they do.
        """
        unique = tuple(f"{p}_{n}" if not p or p in parts[:n] else p for n, p in enumerate(parts))
        points = as_lines(poses[:: len(poses) // _MOST_POSES + 1])
        central = [n for n, part in enumerate(parts) if not _SIDED.search(_words(part))]
        central = [n for n in central if np.isfinite(points[:, n]).any()]
        apart = {(a, b): _median(np.abs(points[:, a] - points[:, b])) for a in central for b in central}
        words = {n: _words(parts[n]) for n in central}
        # A numbered tail with no named base is a fish's, and is followed to its end.
        head, tail = _named(words, _HEADS), _named(dict(reversed(words.items())), _TAILS)
        pairs = [
            (a, b) for (a, b), far in apart.items() if far > 0 and head in (a, None) and tail in (b, None)
        ]
        if not pairs:
            return cls(unique, (), False)
        named, (head, tail) = head is not None or tail is not None, max(pairs, key=apart.__getitem__)
        with np.errstate(invalid="ignore", divide="ignore"):
            places = (points - points[:, [head]]) / (points[:, [tail]] - points[:, [head]])
        along = {
            n: _median(places[:, n].real) for n in central if abs(_median(places[:, n].imag)) <= _ON_SPINE
        }
        between = sorted((n for n in along if 0.02 < along[n] < 0.98), key=along.__getitem__)
        return cls(unique, (head, *between, tail), named)

    def posed(self, masks: FrameMasks, poses: Array) -> FrameMasks:
        """The masks with (n, parts, 2) ``poses`` in pixels, and a midline for each that shows both ends.

        The head comes first, and the other parts keep their order.
        """
        kept = sorted(range(len(self.parts)), key=lambda place: (place,) != self.order[:1])
        record = np.dtype([(self.parts[place], "<f4", 2) for place in kept])
        keypoints = (
            np.ascontiguousarray(poses[:, kept], "<f4")
            .reshape(len(masks), 2 * len(self.parts))
            .view(record)[:, 0]
        )
        lines = np.full((len(masks), MIDLINE_POINTS), NO_POINT)
        if self.order:
            chain = as_lines(poses)[:, self.order]
            for place in range(1, len(self.order) - 1):  # an unseen part adds no corner
                chain[:, place] = np.where(np.isfinite(chain[:, place]), chain[:, place], chain[:, place - 1])
            lines = np.where((chain[:, 0] != chain[:, -1])[:, None], resampled(chain), NO_POINT)
        unknown = np.full(len(masks), not self.named_ends)
        return replace(masks.with_midlines(as_points(lines), unknown), keypoints=keypoints)


def keypoints_of(masks: FrameMasks) -> tuple[tuple[str, ...], Array]:
    """The names of the parts, and their (n, parts, 2) x, y; no parts if the masks have no keypoints."""
    if masks.keypoints is None:
        return (), np.empty((len(masks), 0, 2), np.float32)
    parts = masks.keypoints.dtype.names or ()
    return parts, np.ascontiguousarray(masks.keypoints).view("<f4").reshape(len(masks), len(parts), 2)


def _words(part: str) -> str:
    """In lower case, with "_" between words however they were set apart."""
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", part)).lower()


def _named(words: dict[int, str], patterns: Sequence[str]) -> int | None:
    """The part that the earliest pattern finds. Of several, the first."""
    return next((n for pattern in patterns for n, word in words.items() if re.search(pattern, word)), None)


def _median(values: Array) -> float:
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) else np.nan
