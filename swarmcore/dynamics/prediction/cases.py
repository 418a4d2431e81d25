"""Stretches of track to hide, and who stood next to each element when it was last seen."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarmcore.core.records import Array
from swarmcore.dynamics.prediction.excerpt import Excerpt

_MOST_FRAMES = 300  # whose edges are read for one set of cases


@dataclass(frozen=True, eq=False)
class Company:
    """The neighbours of some cases, one entry for each."""

    case: Array
    track: Array
    weight: Array
    edited: Array
    agreement: Array  # the correlation of the two elements' swerves before the case, at the best delay
    delay: Array  # frames by which the hidden element has followed this neighbour


@dataclass(frozen=True, eq=False)
class Cases:
    """Each element is last seen in its ``frame``, and hidden for the next ``length``.

    With ``both_ends`` it is seen again after those, as across a gap; otherwise it is forecast.
    """

    excerpt: Excerpt
    track: Array
    frame: Array
    length: int
    both_ends: bool

    @classmethod
    def sample(cls, excerpt: Excerpt, length: int, both_ends: bool, track: int | None = None) -> "Cases":
        """Stretches whose truth is known, spread evenly over the excerpt: of every element, or of one."""
        frames, reach = excerpt.frames, length + both_ends
        rows = (excerpt.frame >= frames.start) & (excerpt.frame < frames.stop)
        if track is not None:
            rows &= excerpt.track == track
        tracks, frame = excerpt.track[rows], excerpt.frame[rows]
        whole = np.ones(len(frame), bool)
        for offset in range(-1, reach + 1):
            whole &= np.isfinite(excerpt.place(tracks, frame + offset))
        tracks, frame = tracks[whole], frame[whole]
        starts = np.unique(frame)
        kept = np.flatnonzero(np.isin(frame, starts[:: len(starts) // _MOST_FRAMES + 1]))
        if len(kept) > excerpt.tuning.most_cases:
            kept = np.sort(np.random.default_rng(0).choice(kept, excerpt.tuning.most_cases, replace=False))
        return cls(excerpt, tracks[kept], frame[kept], length, both_ends)

    def __len__(self) -> int:
        return len(self.track)

    @property
    def steps(self) -> Array:
        return np.arange(1, self.length + 1)

    @cached_property
    def truth(self) -> Array:
        """(n, length) where each element really was."""
        return self.excerpt.place(self.track[:, None], self.frame[:, None] + self.steps)

    @cached_property
    def start(self) -> Array:
        return self.excerpt.place(self.track, self.frame)[:, None]

    @cached_property
    def baseline(self) -> Array:
        """(n, length) the straight line between both ends, or else the place where it was last seen."""
        return self.start + self._chord * self.steps

    @cached_property
    def inputs(self) -> Array:
        """(n, k) how its velocity outside the hidden frames differs from the baseline's."""
        sides = [self.excerpt.velocities(self.track, self.frame)]
        if self.both_ends:
            sides.append(self.excerpt.velocities(self.track, self.frame + self.length + 1, 1))
        return np.nan_to_num(np.hstack(sides) - self._chord)

    @cached_property
    def company(self) -> Company:
        """Read from the last frame in which each is seen: later edges would give its place away."""
        parts = [(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0, bool))]
        for frame in np.unique(self.frame).tolist():
            pairs, weights, edited = self.excerpt.edges(frame)
            case_of, here = np.full(len(self.excerpt.elements), -1), np.flatnonzero(self.frame == frame)
            case_of[self.track[here]] = here
            kept = case_of[pairs[:, 0]] >= 0
            parts.append((case_of[pairs[kept, 0]], pairs[kept, 1], weights[kept], edited[kept]))
        case, track, weight, edited = map(np.concatenate, zip(*parts, strict=True))
        return Company(case, track, weight, edited, *self._agreement(case, track))

    @cached_property
    def neighbours(self) -> "Cases":
        """The same frames of each entry of ``company``."""
        return replace(self, track=self.company.track, frame=self.frame[self.company.case])

    @cached_property
    def leaders(self) -> "Cases":
        """The same, but earlier by each neighbour's delay."""
        return replace(self.neighbours, frame=self.neighbours.frame - self.company.delay)

    @cached_property
    def _chord(self) -> Array:
        if not self.both_ends:
            return np.zeros((len(self), 1))
        end = self.excerpt.place(self.track, self.frame + self.length + 1)[:, None]
        return (end - self.start) / (self.length + 1)

    def _agreement(self, case: Array, other: Array) -> tuple[Array, Array]:
        memory, longest = self.excerpt.tuning.memory, self.excerpt.tuning.longest_delay
        back = np.arange(memory + longest)
        own = self.excerpt.swerves(self.track[:, None], self.frame[:, None] - back[:memory])[case]
        theirs = self.excerpt.swerves(other[:, None], self.frame[case, None] - back)
        shared = np.count_nonzero((own != 0) & (theirs[:, :memory] != 0), axis=1)
        own = np.where(theirs[:, :memory] != 0, own, 0).view(np.float32)
        theirs = theirs.view(np.float32)
        correlations = np.empty((len(case), longest + 1))
        power, seen = np.einsum("ew,ew->e", own, own), own != 0
        for delay in range(longest + 1):
            earlier = theirs[:, 2 * delay : 2 * (delay + memory)] * seen
            size = np.sqrt(power * np.einsum("ew,ew->e", earlier, earlier))
            correlations[:, delay] = np.einsum("ew,ew->e", own, earlier) / (size + 1e-9)
        # A delay must beat moving together by more than chance would.
        correlations[:, 1:] -= 1 / np.sqrt(shared + 1)[:, None]
        best = np.maximum(correlations.max(axis=1), 0)
        return best * shared / (shared + self.excerpt.tuning.doubt), correlations.argmax(axis=1)
