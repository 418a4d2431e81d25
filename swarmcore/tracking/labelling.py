"""All that was decided, as a labelling that turns any frame's provisional masks into final ones."""

from dataclasses import dataclass

import numpy as np

from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmcore.tracking.components import ShapePrior, absorb_scraps
from swarmcore.tracking.features import ElementScale
from swarmcore.tracking.mixture import share_runs
from swarmcore.tracking.occlusion import Placements
from swarmcore.tracking.shapes import from_runs, pixel_sums, regroup


@dataclass(frozen=True, eq=False)
class Occupancy:
    counts: Array  # (tracklets,) how many elements each holds
    linked: Array  # (tracklets,) whether it has any link, and so may be a piece of another
    scale: ElementScale
    prior: ShapePrior | None

    def bodies(self, provisional: FrameMasks) -> FrameMasks:
        """A frame's masks, with each body that holds no element dropped or joined to its owner."""
        empty = self.counts[provisional.ids - 1] == 0
        if self.prior is None or not empty.any():
            return provisional
        kept, scraps = np.flatnonzero(~empty), np.flatnonzero(empty & self.linked[provisional.ids - 1])
        slots = absorb_scraps(pixel_sums(provisional), kept, scraps, self.scale, self.prior)
        return regroup(provisional, slots, provisional.ids[kept])


@dataclass(frozen=True, eq=False)
class Labelling:
    counts: Array  # these two as in ``Occupancy``
    linked: Array
    lone_ids: Array  # (tracklets,) the final id of those that hold one
    lives: Array  # (ids + 1, 2) the first and the last frame in which each is reported
    frame: Array  # (m,) ascending, for each element in a shared body
    tracklet: Array  # (m,)
    ids: Array  # (m,)
    ellipses: Array  # (m, 6)

    @classmethod
    def empty(cls, counts: Array) -> "Labelling":
        """For tracklets none of which holds an element."""
        none = np.empty(0, np.int32)
        return cls(counts, counts > 0, counts, np.zeros((1, 2), int), none, none, none, np.empty((0, 6)))

    @classmethod
    def of(cls, placed: Placements, ids: Array, lives: Array, occupancy: Occupancy) -> "Labelling":
        lone_ids, shared = np.zeros(len(occupancy.counts), np.int32), placed.shared
        lone_ids[placed.tracklet[~shared]] = ids[~shared]
        members = placed.frame[shared], placed.tracklet[shared], ids[shared], placed.members
        return cls(occupancy.counts, occupancy.linked, lone_ids, lives, *members)

    def apply(self, frame: int, bodies: FrameMasks) -> FrameMasks:
        """The final masks of ``Occupancy.bodies``, by ascending id. A wholly hidden element has none."""
        runs = bodies.runs.copy()
        runs[:, 0] = self.lone_ids[bodies.ids - 1][runs[:, 0]]
        parts = [runs[runs[:, 0] > 0]]
        first, stop = np.searchsorted(self.frame, np.array([frame, frame + 1], self.frame.dtype))
        for slot in np.flatnonzero(self.counts[bodies.ids - 1] > 1):
            members = first + np.flatnonzero(self.tracklet[first:stop] == bodies.ids[slot] - 1)
            body = runs[bodies.run_offsets[slot] : bodies.run_offsets[slot + 1]]
            shares = share_runs(body, self.ellipses[members].astype(np.float64))
            shares[:, 0] = self.ids[members][shares[:, 0]]
            parts.append(shares)
        runs = np.concatenate(parts)
        first, last = self.lives[runs[:, 0]].T
        runs = runs[(first <= frame) & (frame <= last)]
        ids, runs[:, 0] = np.unique(runs[:, 0], return_inverse=True)
        return from_runs(bodies.shape, ids, runs)
