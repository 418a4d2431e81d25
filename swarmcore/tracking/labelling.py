"""All that was decided, as a labelling that turns any frame's provisional masks into final ones."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.tracking.contacts.mixture import share_runs
from swarmcore.tracking.contacts.occlusion import Placements
from swarmcore.tracking.linking.components import ShapePrior, absorb_scraps
from swarmcore.tracking.shapes import from_runs, pixel_sums, regroup
from swarmcore.tracking.tuning import ComponentTuning


@dataclass(frozen=True, eq=False)
class Occupancy:
    counts: Array  # (tracklets,) how many elements each holds
    linked: Array  # (tracklets,) whether it has any link, and so may be a piece of another
    arenas: Array  # (tracklets,)
    size: float  # of an element
    prior: ShapePrior | None
    tuning: ComponentTuning

    def bodies(self, provisional: FrameMasks) -> FrameMasks:
        """A frame's masks, with each body that holds no element dropped or joined to its owner."""
        empty = self.counts[provisional.ids - 1] == 0
        if not empty.any():
            return provisional
        if self.prior is None:
            return provisional.without(provisional.ids[empty])
        kept, scraps = np.flatnonzero(~empty), np.flatnonzero(empty & self.linked[provisional.ids - 1])
        arena = self.arenas[provisional.ids - 1]
        slots = absorb_scraps(
            pixel_sums(provisional), kept, scraps, arena, self.size, self.prior, self.tuning
        )
        return regroup(provisional, slots, provisional.ids[kept])


@dataclass(frozen=True, eq=False)
class Labelling:
    counts: Array  # these three as in ``Occupancy``
    linked: Array
    arenas: Array
    stints: Array  # (s,) ascending: a lone tracklet << 32 | a frame from which it has an id
    lone_ids: Array  # (s,) that id, or 0
    gaps: Array  # (g, 3) to fill, in time order: an id, and the frames on either side
    frame: Array  # (m,) ascending, for each element in a shared body
    tracklet: Array  # (m,)
    ids: Array  # (m,)
    ellipses: Array  # (m, 6)

    @classmethod
    def of(cls, placed: Placements, ids: Array, occupancy: Occupancy, longest_gap: int) -> "Labelling":
        shared = placed.shared
        rows = np.argsort(placed.tracklet, kind="stable")
        rows = rows[~shared[rows]]
        rows = rows[(np.diff(placed.tracklet[rows], prepend=-1) | np.diff(ids[rows], prepend=-1)) != 0]
        stints = np.append(-1, placed.tracklet[rows].astype(np.int64) << 32 | placed.frame[rows])
        members = placed.frame[shared], placed.tracklet[shared], ids[shared], placed.members
        tracklets = occupancy.counts, occupancy.linked, occupancy.arenas
        return cls(*tracklets, stints, np.append(0, ids[rows]), _gaps(placed, ids, longest_gap), *members)

    def apply(self, frame: int, bodies: FrameMasks) -> FrameMasks:
        """The final masks of ``Occupancy.bodies``, by ascending id. A wholly hidden element has none."""
        numbers = bodies.ids.astype(np.int64) - 1
        lone = self.counts[numbers] == 1
        lone_ids = self.lone_ids[np.searchsorted(self.stints, numbers << 32 | frame, "right") - 1] * lone
        runs = bodies.runs.copy()
        runs[:, 0] = lone_ids[runs[:, 0]]
        parts = [runs]
        first, stop = np.searchsorted(self.frame, np.array([frame, frame + 1], self.frame.dtype))
        for slot in np.flatnonzero(~lone):
            members = first + np.flatnonzero(self.tracklet[first:stop] == numbers[slot])
            body = runs[bodies.run_offsets[slot] : bodies.run_offsets[slot + 1]]
            shares = share_runs(body, self.ellipses[members].astype(np.float64))
            shares[:, 0] = self.ids[members][shares[:, 0]]
            parts.append(shares)
        runs = np.concatenate(parts)
        runs = runs[runs[:, 0] > 0]
        ids, runs[:, 0] = np.unique(runs[:, 0], return_inverse=True)
        masks = from_runs(bodies.shape, ids, runs)
        if bodies.centres is None or not lone.all():
            return masks
        return masks.with_centres(bodies.centres[np.argsort(lone_ids)[len(lone_ids) - len(ids) :]])


def _gaps(placed: Placements, ids: Array, longest: int) -> Array:
    rows = np.argsort(ids, kind="stable") if longest else ids[:0]
    element, frame = ids[rows], placed.frame[rows]
    missed = np.diff(frame) - 1
    at = np.flatnonzero((np.diff(element) == 0) & (element[1:] > 0) & (missed > 0) & (missed <= longest))
    at = at[np.argsort(frame[at], kind="stable")]
    return np.column_stack([element[at], frame[at], frame[at + 1]])
