"""Detections to tracks: the stages in order, with progress, checkpoints and resuming."""

import math
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from swarmcore.core.detections import Detector
from swarmcore.core.errors import Cancelled
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Doubt
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.runtime.workers import work_ahead
from swarmcore.settings import Settings
from swarmcore.tracking.centroids import brightness_centres
from swarmcore.tracking.contacts.bodies import learn_bodies
from swarmcore.tracking.contacts.contact import Contacts
from swarmcore.tracking.contacts.occlusion import OcclusionSolver, Placements
from swarmcore.tracking.contacts.solving import ContactSolver
from swarmcore.tracking.cues import Cues, ElementScale, detect_cues
from swarmcore.tracking.draft import Scratch
from swarmcore.tracking.filling import GapFiller
from swarmcore.tracking.identity.identities import settle_identities
from swarmcore.tracking.labelling import Labelling, Occupancy
from swarmcore.tracking.lineage.doorways import find_doorways, in_doorway
from swarmcore.tracking.linking.closed_arenas import steady_counts
from swarmcore.tracking.linking.components import ShapePrior, learn_shape_prior
from swarmcore.tracking.linking.flow import ElementFlow, one_each, solve_flow
from swarmcore.tracking.linking.linker import Linker
from swarmcore.tracking.linking.motion import frame_clock
from swarmcore.tracking.linking.tracklets import Tracklets
from swarmcore.tracking.tuning import TrackerTuning
from swarmcore.tracking.walls import ids_by_arena
from swarmcore.world.walls import Walls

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
    arenas: Walls | None = None,
    tuning: TrackerTuning | None = None,
    on_linked: Callable[[Tracked], None] | None = None,
) -> Tracked:
    """Follow the detections. Goes on from the checkpoint in ``scratch`` if it has one, to the same result.

    ``arenas`` is a label image: no identity passes from one label to another, and none is kept on 0.
    ``on_linked`` is given the tracks before their contacts are solved, if any is in doubt.
    """
    tracker = _Tracker(footage, settings, detector, scratch, control, arenas, tuning or TrackerTuning())
    linked = tracker.linked()
    if on_linked and linked.doubts:
        on_linked(_centred(linked, footage, settings))
    return _centred(tracker.with_bodies(linked), footage, settings)


def keep_ids(
    footage: Footage,
    settings: Settings,
    masks: Callable[[int], FrameMasks],
    parents: Mapping[int, int],
    control: Control,
    arenas: Walls | None = None,
) -> Tracked:
    """Masks whose ids already follow the elements."""
    if arenas is not None:
        masks = ids_by_arena(masks, settings.frame_range(len(footage)), arenas, control)
    return _centred(Tracked(masks, [], dict(parents)), footage, settings)


def _centred(tracked: Tracked, footage: Footage, settings: Settings) -> Tracked:
    def masks(number: int) -> FrameMasks:
        found = tracked.masks(number)
        return found.with_centres(brightness_centres(found, footage.frame(number)))

    return replace(tracked, masks=masks) if settings.centre == "brightness" else tracked


class _Tracker:
    def __init__(
        self,
        footage: Footage,
        settings: Settings,
        detector: Detector,
        scratch: Scratch,
        control: Control,
        arenas: Walls | None,
        tuning: TrackerTuning,
    ) -> None:
        self._tuning, self._arenas = tuning, arenas
        self._footage, self._settings, self._detector = footage, settings, detector
        self._scratch, self._control = scratch, control
        self._scale = ElementScale(detector.element_size, footage.value_range)
        self._frames = settings.frame_range(len(footage))
        self._clock = frame_clock(footage.times, tuning.motion)
        self._features = partial(detect_cues, detector, self._scale, arenas)
        self._state = scratch.state or {}
        self._done = self._state.get("done", 0)  # frames linked
        self._prior = ShapePrior(*self._state["prior"]) if self._state.get("prior") else None
        self._next_checkpoint = time.monotonic() + CHECKPOINT_SECONDS

    def linked(self) -> Tracked:
        if "doubts" not in self._state:
            self._state = self._decide(self._link())
            self._save(**self._state)
        if self._state["labelling"] is None:
            return Tracked(lambda _: FrameMasks.empty(self._footage.shape), [])
        labelling = Labelling(**self._state["labelling"])
        occupancy = Occupancy(
            labelling.counts,
            labelling.linked,
            labelling.arenas,
            self._scale.size,
            self._prior,
            self._tuning.components,
        )

        def masks(frame: int) -> FrameMasks:
            return labelling.apply(frame, occupancy.bodies(self._scratch.get(frame)))

        doubts = [Doubt(*doubt) for doubt in self._state["doubts"]]
        filled = GapFiller(masks, self._scratch.get, labelling.gaps, self._clock, self._tuning)
        return Tracked(filled, doubts, self._state["parents"])

    def with_bodies(self, tracked: Tracked) -> Tracked:
        """With its contacts solved as whole bodies, if those fit this footage."""
        labelling = self._state["labelling"]
        # A segmenter that tells touching elements apart has seen borders that a silhouette lacks.
        if self._detector.instances or labelling is None or not len(labelling["frame"]):
            return tracked
        frames, tuning = self._frames, self._tuning.bodies
        if (model := learn_bodies(tracked.masks, frames, self._clock, tuning)) is None:
            return tracked
        contacts = Contacts(tracked.masks, frames, self._clock, model, tuning, self._arenas)
        done, state = self._state.get("contacts", (0, None))
        solver = ContactSolver(contacts, {*tracked.parents, *tracked.parents.values()}, tuning, state)
        while done < len(frames) and not solver.failing:
            try:
                solver.add(frames[done], frames.stop, self._control.check)
                done += 1
                self._control.progress("Solving contacts", done, len(frames))
            except Cancelled:
                self._save(**self._state | {"contacts": (done, solver.state())})
                raise
            if time.monotonic() >= self._next_checkpoint:
                self._save(**self._state | {"contacts": (done, solver.state())})
        if solver.failing:
            return tracked
        solved = solver.result()
        return replace(
            tracked,
            masks=lambda frame: solved.apply(frame, tracked.masks(frame)),
            doubts=solved.doubts(tracked.doubts),
        )

    def _link(self) -> Linker:
        # After an interruption the last frame that was done is read again, for the next one to link to.
        left = self._frames[max(self._done - 1, 0) :]
        with closing(self._views(left)) as views:
            if self._state:
                linker, pilot = (
                    Linker(self._scale, self._prior, self._settings, self._clock, self._tuning),
                    [],
                )
                linker.resume(self._state["linker"], next(views))
            else:
                pilot = list(islice(views, self._tuning.linking.pilot_frames))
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

    def _views(self, frames: range) -> Generator[Cues, None, None]:
        tasks = zip(frames, self._footage.frames(frames.start, frames.stop), strict=True)
        pixels, stateless = self._detector.effort * math.prod(self._footage.shape), self._detector.stateless
        with closing(work_ahead(self._features, tasks, len(frames), pixels, stateless)) as found:
            for frame, (view, masked) in zip(frames, found, strict=True):
                self._scratch.keep_pixels(frame, masked)
                yield view

    def _warm_up(self, pilot: list[Cues]) -> Linker:
        """Link the first frames twice, only to learn their motion."""
        if not self._detector.instances:
            self._prior = learn_shape_prior(
                chain(pilot, self._later_features()), self._scale.size, self._tuning.components
            )
        linker = Linker(self._scale, self._prior, self._settings, self._clock, self._tuning)
        for _ in range(2):
            for frame, view in zip(self._frames, pilot, strict=False):
                linker.add(frame, view)
                self._control.check()
            linker.restart()
        return linker

    def _later_features(self) -> Iterator[Cues]:
        """A few from all over the footage, in case it opens on an empty scene or a fade."""
        later = self._frames[self._tuning.linking.pilot_frames :]
        for frame in later[:: len(later) // self._tuning.linking.pilot_frames + 1]:
            self._control.check()
            yield self._features(frame, self._footage.frame(frame))[0]

    def _decide(self, linker: Linker) -> dict[str, Any]:
        """The labelling, the doubts and the parents, as a checkpoint holds them."""
        tuning = self._tuning
        tracklets, doorways = linker.tracklets, np.empty((0, 2))
        fallible = self._detector.instances and self._detector.droppable
        # Doorways show only in finished tracks, and then change how many each body holds.
        for _ in range(2):
            flow = self._count(tracklets, doorways)
            if not flow.counts.any():
                return {"labelling": None, "doubts": []}
            occupancy = Occupancy(
                flow.counts,
                tracklets.linked(),
                tracklets["arena"],
                self._scale.size,
                self._prior,
                tuning.components,
            )
            placed = self._place(tracklets, flow, occupancy)
            settled = settle_identities(placed, linker, flow, self._footage.shape, doorways, fallible, tuning)
            if flow.known or len(doorways):
                break
            if not len(
                doorways := find_doorways(
                    placed, settled.ids, self._footage.shape, self._scale.size, tuning.doorway
                )
            ):
                break
        labelling = Labelling.of(placed, settled.ids, occupancy, tuning.scores.longest_merge * fallible)
        doubts = [astuple(doubt) for doubt in settled.doubts]
        return {"labelling": vars(labelling), "doubts": doubts, "parents": settled.parents}

    def _place(self, tracklets: Tracklets, flow: ElementFlow, occupancy: Occupancy) -> Placements:
        solver = OcclusionSolver(
            tracklets, flow, self._clock, self._settings.dynamics_feedback, self._tuning.occlusion
        )
        for done, frame in enumerate(self._frames):
            solver.add(frame, occupancy.bodies(self._scratch.get(frame)))
            self._control.progress("Separating elements", done + 1, len(self._frames))
        return solver.placements()

    def _count(self, tracklets: Tracklets, doorways: Array) -> ElementFlow:
        """The flow, held to the number of elements wherever that is known or seen never to change."""
        count, detector, shape = self._settings.count, self._detector, self._footage.shape
        fixed = not len(tracklets) or (detector.instances and not detector.droppable)
        at_doorway = partial(
            in_doorway, doorways=doorways, size=self._scale.size, tuning=self._tuning.doorway
        )

        def solve(known: dict[int, int]) -> ElementFlow:
            if fixed:
                return one_each(tracklets, known)
            about = tracklets, self._frames, shape, detector.instances
            return solve_flow(*about, known, at_doorway, self._control.check, self._tuning)

        if count is not None:
            return solve(dict.fromkeys(np.unique(tracklets["arena"]).tolist(), count))
        flow = solve({})
        # A shorter longest gap than usual is the user's word that what is long out of sight is another.
        patient = self._settings.longest_gap >= Settings().longest_gap and not len(doorways)
        known = (
            steady_counts(tracklets, flow, self._frames, shape, self._scale.size, self._tuning.closed)
            if patient
            else {}
        )
        return solve(known) if known else flow

    def _save(self, **state: Any) -> None:
        began = time.monotonic()
        self._scratch.checkpoint({"done": self._done, "prior": self._prior and astuple(self._prior), **state})
        # The state grows with the footage; spacing the checkpoints by their cost keeps the total linear.
        now = time.monotonic()
        self._next_checkpoint = now + CHECKPOINT_SECONDS * max(1, 10 * (now - began))
