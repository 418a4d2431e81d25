"""The tracker's evidence of motion and look, applied to finished tracks."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import groupby

import numpy as np

from swarmcore.analysis.paths import Paths
from swarmcore.analysis.review.suspicions import meeting_boxes
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Tracks
from swarmcore.correction.tuning import EvidenceTuning
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.tracking.appearance import FEATURES, AppearanceModel, looks_of, within_covariance
from swarmcore.tracking.contacts.occlusion import Placements
from swarmcore.tracking.cues import ElementScale, extract_cues
from swarmcore.tracking.identity.fragments import Fragments, MotionPersistence, Sightings
from swarmcore.tracking.tuning import IdentityTuning


class Looks:
    """Remembers each frame until its masks change, so that a change of identity reads no footage."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[bytes, Array]] = {}

    def read(
        self,
        footage: Footage,
        masks_of: Callable[[int], FrameMasks],
        tracks: Tracks,
        frames: Iterable[int],
        control: Control,
    ) -> None:
        wanted = sorted(n for n in set(frames) if tracks.counts[n] and self._of(tracks, n) is None)
        if not wanted:
            return
        size = float(np.sqrt(np.median(tracks.area)))
        scale = ElementScale(size, footage.value_range)
        for _, entries in groupby(enumerate(wanted), lambda entry: entry[1] - entry[0]):
            run = [number for _, number in entries]
            for number, image in zip(run, footage.frames(run[0], run[-1] + 1), strict=True):
                control.check()
                masks = masks_of(number)
                slots = np.arange(len(masks))
                view = extract_cues(image, masks, slots, scale)
                # In pixels, so that looks which were read before and after an edit can be compared.
                looks = looks_of(view, slots, view.ellipses, 1.0)
                self._known[number] = _digest(tracks, number), looks

    def known(self, tracks: Tracks) -> tuple[Array, Array]:
        """The rows that have been read, and their (n, FEATURES) looks."""
        rows, looks = [np.empty(0, np.intp)], [np.empty((0, FEATURES))]
        for number in list(self._known):
            if (found := self._of(tracks, number)) is not None:
                rows.append(tracks.offsets[number] + np.arange(len(found)))
                looks.append(found)
        return np.concatenate(rows), np.concatenate(looks)

    def _of(self, tracks: Tracks, number: int) -> Array | None:
        digest, looks = self._known.get(number, (None, None))
        return looks if digest == _digest(tracks, number) else None


def _digest(tracks: Tracks, number: int) -> bytes:
    return tracks.geometry[tracks.rows_in(number)].tobytes()


class TrackEvidence:
    """Says whether one sighting continues another. A *place* is an index in track order; see ``Paths``."""

    def __init__(
        self, tracks: Tracks, shape: tuple[int, int], camera: Array | None, tuning: EvidenceTuning
    ) -> None:
        self.tracks, self.shape, self._tuning = tracks, shape, tuning
        self.paths = paths = Paths(tracks)
        self.size = float(np.sqrt(np.median(tracks.area)))
        self.xy = paths.ordered(tracks.xy) + (0 if camera is None else camera[paths.frame])
        self.first = tracks.track_offsets[paths.owner]  # by place, the two ends of its track
        self.last = tracks.track_offsets[paths.owner + 1] - 1
        self.usual_life = float(np.mean(self.last + 1 - self.first))  # frames
        self.meetings = paths.places[meeting_boxes(tracks, shape)]  # (2, pairs) places
        self.alone = np.bincount(self.meetings.ravel(), minlength=len(paths)) == 0
        self._weights = np.where(self.alone, 1, self._tuning.touching_weight)
        self._elapsed = np.append(0, np.cumsum(self._weights))
        self.see(Looks())

    def see(self, looks: Looks) -> None:
        """Judge by these looks too, and not by motion alone."""
        rows, seen = looks.known(self.tracks)
        order = np.argsort(self.paths.places[rows])
        self._seen, self._looks = self.paths.places[rows][order], seen[order]
        weighted = np.column_stack([np.ones(len(self._seen)), self._looks]) * self._weights[self._seen, None]
        self._sums = np.vstack([np.zeros(weighted.shape[1]), np.cumsum(weighted, axis=0)])
        self._likeness = self._learn_likeness()

    def log_odds(self, ends: Array, starts: Array, area: Array | float) -> Array:
        """That each start is its end moved on, and not another element from ``area`` square pixels."""
        before, after = self._sightings(ends, forwards=False), self._sightings(starts, forwards=True)
        (look, frames), (later_look, later_frames) = self._look(ends, False), self._look(starts, True)
        motion = self.persistence.log_odds(before, after, 1.0) + np.log(area)
        return motion + self._likeness.log_odds(look, later_look, frames, later_frames)

    def clear(self, places: Array, forwards: bool) -> Array:
        """The nearest place on one side at which the element touches no other, or else the same place."""
        alone = self._lone_places
        found = alone[np.searchsorted(alone, places, "left" if forwards else "right") - (not forwards)]
        own = (self.first[places] <= found) & (found <= self.last[places])
        return np.where(own & (np.abs(found - places) <= self._tuning.clear_within), found, places)

    def velocity(self, places: Array, forwards: bool) -> Array:
        """(n, 2) pixels a frame, over the next or the last few frames."""
        offsets = self.paths.run_offsets
        run = np.searchsorted(offsets, places, "right")
        span = self._tuning.velocity_frames * (1 if forwards else -1)
        other = np.clip(places + span, offsets[run - 1], offsets[run] - 1)
        return (self.xy[other] - self.xy[places]) / np.where(other == places, 1, other - places)[:, None]

    @cached_property
    def persistence(self) -> MotionPersistence:
        paths = self.paths
        run = np.cumsum(np.append(0, ~paths.continues[:-1]))
        # In a packed crowd nobody is ever alone, and motion is learned from everyone.
        shared = ~self.alone & (self.alone.mean() > 0.2)
        rows = Placements(
            paths.frame, run, run, self.xy, paths.ordered(self.tracks.area), shared, np.empty((0, 6))
        )
        clock = np.arange(len(self.tracks.counts), dtype=float)
        fragments = Fragments(
            rows, np.empty(0, np.intp), np.zeros((run[-1] + 1, 1)), clock, True, IdentityTuning()
        )
        return fragments.learn_persistence(self.size)

    @cached_property
    def _lone_places(self) -> Array:
        return np.concatenate([[-1], np.flatnonzero(self.alone), [len(self.alone)]])

    def _learn_likeness(self) -> AppearanceModel:
        """From stretches of track that are short enough to be of one element each."""
        clean = self.alone[self._seen] | (self.alone.mean() <= 0.2)
        places, looks = self._seen[clean], self._looks[clean]
        begins = np.diff(places, prepend=-2) > 1
        begins |= (places - self.first[places]) % round(2 * self._tuning.look_frames) == 0
        stretch = np.cumsum(begins) - 1
        lengths = np.bincount(stretch)
        means = np.add.reduceat(looks, np.flatnonzero(begins)) / lengths[:, None] if len(looks) else looks
        change = looks - means[stretch]
        return AppearanceModel.learn(
            within_covariance(change.T @ change, len(looks) - len(means)), means, lengths**2, IdentityTuning()
        )

    def _sightings(self, places: Array, forwards: bool) -> Sightings:
        clear = self.clear(places, forwards)
        seen, no_look = np.ones(len(places)), np.empty((len(places), 0))
        return Sightings(
            seen, no_look, self.paths.frame[clear], self.xy[clear], self.velocity(clear, forwards)
        )

    def _look(self, places: Array, forwards: bool) -> tuple[Array, Array]:
        """The mean look on one side of each place, and for how many frames it was seen."""
        elapsed, enough = self._elapsed, self._tuning.look_frames
        if forwards:
            low = places
            high = np.minimum(np.searchsorted(elapsed, elapsed[places] + enough), self.last[places] + 1)
        else:
            low = np.maximum(np.searchsorted(elapsed, elapsed[places + 1] - enough), self.first[places])
            high = places + 1
        sums = self._sums[np.searchsorted(self._seen, high)] - self._sums[np.searchsorted(self._seen, low)]
        return sums[:, 1:] / np.maximum(sums[:, :1], 1e-9), sums[:, 0]
