"""The footage and the tracks, as a correction reads them, and for how long elements lie together."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Tracks
from swarmcore.correction import proximity
from swarmcore.correction.contacts import Members, turning_freedom
from swarmcore.correction.evidence import Looks, TrackEvidence
from swarmcore.correction.proximity import ellipses_of
from swarmcore.correction.tuning import CarryTuning, EvidenceTuning
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.tracking.shapes import pixel_sums, to_ellipses


@dataclass(frozen=True, eq=False)
class Clip:
    tracks: Tracks
    masks: Callable[[int], FrameMasks]
    open_footage: Callable[[], Footage]
    camera: Array | None
    looks: Looks
    control: Control
    tuning: CarryTuning = field(default_factory=CarryTuning)
    evidence_tuning: EvidenceTuning = field(default_factory=EvidenceTuning)
    # From a frame and a mask in it, what finds that element in each next frame; by default a rigid template.
    follower: Callable[[Array, Array], Callable[[Array], Array | None]] | None = None

    @property
    def footage(self) -> Footage:
        return self.open_footage()

    def members(self, frame: int, elements: list[int], direction: int) -> Members:
        """The elements in a frame, moving as they did on their way there: forwards (1) or backwards (-1)."""
        tracks, steps = self.tracks, np.zeros((len(elements), 2))
        for place, element in enumerate(elements):
            own = self._own_rows(element, frame, -direction, self.evidence_tuning.velocity_frames)
            if len(own) > 1:
                steps[place] = (tracks.xy[own[0]] - tracks.xy[own[-1]]) / (len(own) - 1)
        return Members(ellipses_of(self.masks(frame), elements), steps)

    def turning(self, frame: int) -> float:
        """How freely the elements of this footage turn."""
        held = np.flatnonzero(self.tracks.counts)
        sample = {frame, *held[:: len(held) // 8 + 1].tolist()}
        return turning_freedom(np.vstack([to_ellipses(pixel_sums(self.masks(number))) for number in sample]))

    def log_odds(self, frame: int, elements: list[int], other_frame: int, others: list[int]) -> Array:
        """(elements, others) that one in ``frame`` is the other in ``other_frame``, by motion and look."""
        if other_frame < frame:
            return self.log_odds(other_frame, others, frame, elements).T
        span, tracks = round(2 * self.evidence_tuning.look_frames), self.tracks
        around = range(max(frame - span, 0), min(other_frame + span + 1, len(tracks.counts)))
        seen = [number for number in around if not frame < number < other_frame]
        self.looks.read(self.footage, self.masks, tracks, seen, self.control)
        # Each side goes under an id of its own, for as long as its mask is of that element alone.
        offsets = np.clip(tracks.offsets, tracks.offsets[around.start], tracks.offsets[around.stop])
        ids = tracks.id[offsets[0] : offsets[-1]].copy()
        sides = [(e, frame, -1) for e in elements] + [(e, other_frame, 1) for e in others]
        rows = [self._own_rows(*side, span) - offsets[0] for side in sides]
        for new, own in enumerate(rows, int(ids.max()) + 1):
            ids[own] = new
        near = Tracks(offsets - offsets[0], ids, tracks.geometry[offsets[0] : offsets[-1]])
        evidence = TrackEvidence(near, self.footage.shape, self.camera, self.evidence_tuning)
        evidence.see(self.looks)
        places = evidence.paths.places[[own[0] for own in rows]]
        ends, starts = np.meshgrid(places[: len(elements)], places[len(elements) :], indexing="ij")
        return evidence.log_odds(ends.ravel(), starts.ravel(), 1.0).reshape(ends.shape)

    def _own_rows(self, element: int, frame: int, direction: int, most: int) -> Array:
        """Its rows from a frame outwards, until it is missing or its mask plainly holds more or less."""
        tracks, rows = self.tracks, list[int]()
        for number in range(frame, frame + direction * (most + 1), direction):
            row = tracks.row(element, number) if 0 <= number < len(tracks.counts) else None
            if row is None or (
                rows and abs(np.log(tracks.area[row] / tracks.area[rows[-1]])) > np.log(self.tuning.most_area)
            ):
                break
            rows.append(row)
        return np.array(rows)


def while_together(clip: Clip, frame: int, elements: list[int]) -> range:
    """The frames round ``frame`` until the elements part. Frames with only one of them do not end it."""
    parting = proximity.parting_gap(clip.masks(frame).only(elements), clip.tuning.parting)
    frames, counts = np.unique(clip.tracks.frame[np.isin(clip.tracks.id, elements)], return_counts=True)
    return _around(
        clip, frame, frames[counts > 1].tolist(), lambda m: proximity.widest_gap(m.only(elements)) <= parting
    )


def while_touching(clip: Clip, frame: int, element: int) -> range:
    """The frames round ``frame`` in which an element stays with those that it touches there."""
    neighbours = proximity.touching(clip.masks(frame), [element])
    stretches = [while_together(clip, frame, [element, other]) for other in neighbours]
    return range(min(s.start for s in stretches), max(s.stop for s in stretches)) if stretches else range(0)


def _around(clip: Clip, frame: int, frames: list[int], holds: Callable[[FrameMasks], bool]) -> range:
    ends = [frame, frame]
    for side, onward in enumerate(([n for n in frames[::-1] if n < frame], [n for n in frames if n > frame])):
        for done, number in enumerate(onward):
            clip.control.progress("Following the overlap", done, len(onward))
            if not holds(clip.masks(number)):
                break
            ends[side] = number
    return range(ends[0], ends[1] + 1)
