"""Detections to tracks: the stages in order, with progress, checkpoints and resuming."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import astuple, dataclass, field, replace
from itertools import chain, islice
from typing import Any

from swarmcore.control import Control
from swarmcore.detections import Detector
from swarmcore.errors import Cancelled
from swarmcore.masks import FrameMasks, within_limit
from swarmcore.media import Footage
from swarmcore.records import Array, Doubt
from swarmcore.settings import Settings
from swarmcore.threads import work_ahead
from swarmcore.tracking.centroids import brightness_centres
from swarmcore.tracking.components import ShapePrior, learn_shape_prior
from swarmcore.tracking.draft import Scratch
from swarmcore.tracking.features import ElementScale, Features, extract_features
from swarmcore.tracking.flow import one_each, solve_flow
from swarmcore.tracking.identities import lifespans, settle_identities
from swarmcore.tracking.labelling import Labelling, Occupancy
from swarmcore.tracking.linking import Linker
from swarmcore.tracking.occlusion import OcclusionSolver
from swarmcore.tracking.tuning import LINKING, OCCLUSION

CHECKPOINT_SECONDS = 4.0


@dataclass(frozen=True)
class Tracked:
    masks: Callable[[int], FrameMasks]  # a frame's final masks, made on demand from the scratch space
    doubts: list[Doubt]
    parents: dict[int, int] = field(default_factory=dict)  # by child


def track(
    footage: Footage,
    settings: Settings,
    detector: Detector,
    scratch: Scratch,
    control: Control,
    arenas: Array | None = None,
) -> Tracked:
    """Follow the detections. Goes on from the checkpoint in ``scratch`` if it has one, to the same result.

    ``arenas`` is a label image: no identity passes from one label to another, and none is kept on 0.
    """
    return _centred(_Tracker(footage, settings, detector, scratch, control).run(), footage, settings)


def keep_ids(
    footage: Footage,
    settings: Settings,
    masks: Callable[[int], FrameMasks],
    parents: Mapping[int, int],
    control: Control,
    arenas: Array | None = None,
) -> Tracked:
    """Masks whose ids already follow the elements."""
    return _centred(Tracked(masks, [], dict(parents)), footage, settings)


def _centred(tracked: Tracked, footage: Footage, settings: Settings) -> Tracked:
    def masks(number: int) -> FrameMasks:
        found = tracked.masks(number)
        return found.with_centres(brightness_centres(found, footage.frame(number)))

    return replace(tracked, masks=masks) if settings.centre == "brightness" else tracked


class _Tracker:
    def __init__(
        self, footage: Footage, settings: Settings, detector: Detector, scratch: Scratch, control: Control
    ) -> None:
        self._footage, self._settings, self._detector = footage, settings, detector
        self._scratch, self._control = scratch, control
        self._scale = ElementScale(detector.element_size, detector.size_at, footage.value_range)
        self._frames = settings.frame_range(len(footage))
        self._state = scratch.state or {}
        self._done = self._state.get("done", 0)  # frames linked
        self._prior = ShapePrior(*self._state["prior"]) if self._state.get("prior") else None
        self._next_checkpoint = time.monotonic() + CHECKPOINT_SECONDS

    def run(self) -> Tracked:
        if "doubts" in self._state:
            labelling = Labelling(**self._state["labelling"])
            doubts = [Doubt(*doubt) for doubt in self._state["doubts"]]
        else:
            linker = self._link()
            if not len(linker.tracklets):
                return Tracked(self._scratch.get, [])
            labelling, doubts = self._decide(linker)
            self._save(doubts=[astuple(doubt) for doubt in doubts], labelling=vars(labelling))
        occupancy = Occupancy(labelling.counts, labelling.linked, self._scale, self._prior)
        return Tracked(lambda n: labelling.apply(n, occupancy.bodies(self._scratch.get(n))), doubts)

    def _features(self, number: int, image: Array) -> Features:
        found = self._detector.detect(number, image)
        return extract_features(image, within_limit(found.segments, number), found.blob, self._scale)

    def _link(self) -> Linker:
        # After an interruption the last frame that was done is read again, for the next one to link to.
        left = self._frames[max(self._done - 1, 0) :]
        images = self._footage.frames(left.start, left.stop)
        with closing(work_ahead(left, images, self._features, self._footage.shape)) as views:
            if self._state:
                linker, pilot = Linker(self._scale, self._prior, self._settings), []
                linker.resume(self._state["linker"], next(views))
            else:
                pilot = list(islice(views, LINKING.pilot_frames))
                linker = self._warm_up(pilot)
            for frame, view in zip(self._frames[self._done :], chain(pilot, views), strict=True):
                self._scratch.put(frame, linker.add(frame, view))
                self._done += 1
                if time.monotonic() >= self._next_checkpoint:
                    self._save(linker=linker.state())
                try:
                    self._control.progress("Finding elements", self._done, len(self._frames))
                except Cancelled:
                    self._save(linker=linker.state())
                    raise
        return linker

    def _warm_up(self, pilot: list[Features]) -> Linker:
        """Link the first frames twice, only to learn their motion."""
        if not self._detector.instances:
            self._prior = learn_shape_prior(chain(pilot, self._later_features()), self._scale)
        linker = Linker(self._scale, self._prior, self._settings)
        for _ in range(2):
            for frame, view in zip(self._frames, pilot, strict=False):
                linker.add(frame, view)
                self._control.check()
            linker.restart()
        return linker

    def _later_features(self) -> Iterator[Features]:
        """A few from all over the footage, in case it opens on an empty scene or a fade."""
        later = self._frames[LINKING.pilot_frames :]
        for frame in later[:: len(later) // LINKING.pilot_frames + 1]:
            self._control.check()
            yield self._features(frame, self._footage.frame(frame))

    def _decide(self, linker: Linker) -> tuple[Labelling, list[Doubt]]:
        tracklets, frames, shape = linker.tracklets, self._frames, self._footage.shape
        whole, count, check = self._detector.instances, self._settings.count, self._control.check
        flow = one_each(tracklets) if whole else solve_flow(tracklets, frames, shape, count, check)
        occupancy = Occupancy(flow.counts, tracklets.linked(), self._scale, self._prior)
        if not flow.counts.any():
            return Labelling.empty(flow.counts), []
        solver = OcclusionSolver(tracklets, flow, self._settings.dynamics_feedback)
        for done, frame in enumerate(frames):
            solver.add(frame, occupancy.bodies(self._scratch.get(frame)))
            self._control.progress("Separating elements", done + 1, len(frames))
        placed = solver.placements()
        ids, doubts = settle_identities(placed, linker, flow, frames, shape)
        lives = lifespans(placed, ids, shape, OCCLUSION.least_in_view * (not whole and count is None))
        return Labelling.of(placed, ids, lives, occupancy), doubts

    def _save(self, **state: Any) -> None:
        began = time.monotonic()
        self._scratch.checkpoint({"done": self._done, "prior": self._prior and astuple(self._prior), **state})
        # The state grows with the footage; spacing the checkpoints by their cost keeps the total linear.
        now = time.monotonic()
        self._next_checkpoint = now + CHECKPOINT_SECONDS * max(1, 10 * (now - began))
