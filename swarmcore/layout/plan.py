"""The last pass: all that was decided, as a plan that turns any frame's provisional masks into final ones."""

from dataclasses import dataclass

import numpy as np

from swarmcore.layout.follower import Paths, occupied_bodies
from swarmcore.layout.mixture import share_runs
from swarmcore.layout.shapes import from_runs
from swarmcore.masks import FrameMasks
from swarmcore.records import Array


@dataclass(frozen=True, eq=False)
class Plan:
    counts: Array  # (tracklets,) how many elements each holds
    attached: Array  # (tracklets,) see ``occupied_bodies``
    lone_ids: Array  # (tracklets,) the final id of those that hold one
    frame: Array  # (m,) ascending, for each element in a shared body
    tracklet: Array  # (m,)
    ids: Array  # (m,)
    ellipses: Array  # (m, 6)

    @classmethod
    def empty(cls, counts: Array) -> "Plan":
        """For tracklets none of which holds an element."""
        none = np.empty(0, np.int32)
        return cls(counts, counts > 0, counts, none, none, none, np.empty((0, 6)))

    @classmethod
    def from_paths(cls, paths: Paths, ids: Array, counts: Array, attached: Array) -> "Plan":
        lone_ids, shared = np.zeros(len(counts), np.int32), paths.shared
        lone_ids[paths.tracklet[~shared]] = ids[~shared]
        members = paths.frame[shared], paths.tracklet[shared], ids[shared], paths.members
        return cls(counts, attached, lone_ids, *members)

    def apply(self, frame: int, provisional: FrameMasks, size: float) -> FrameMasks:
        """The final masks, by ascending id. An element that is wholly hidden by others has none."""
        bodies = occupied_bodies(provisional, self.counts, self.attached, size)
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
        ids, runs[:, 0] = np.unique(runs[:, 0], return_inverse=True)
        return from_runs(bodies.shape, ids, runs)
