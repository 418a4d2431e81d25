"""The passes over the frames, in order, with progress, checkpoints and resuming."""

import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import astuple
from itertools import chain, islice
from typing import Any

import numpy as np

from swarmcore.control import Control
from swarmcore.errors import Cancelled
from swarmcore.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.records import Array, Doubt
from swarmcore.settings import Settings
from swarmcore.threads import work_ahead
from swarmcore.tracking.bodies import Build, learn_build
from swarmcore.tracking.census import one_each, take_census
from swarmcore.tracking.draft import Draft
from swarmcore.tracking.follower import Follower
from swarmcore.tracking.identities import lives_of, settle_identities
from swarmcore.tracking.linker import Linker
from swarmcore.tracking.plan import Occupancy, Plan
from swarmcore.tracking.views import Scale, View

CHECKPOINT_SECONDS = 4.0
_PILOT_FRAMES = 8
_PILOT_ROUNDS = 2
_LEAST_IN_VIEW = 0.25  # of an element's usual area, for it to have entered the picture


class Passes:
    """One layout in the making. ``view(number, image)`` is called from several threads.

    With ``whole``, each segment of a view is one element, and is never split, joined or dropped.
    """

    def __init__(
        self,
        footage: Footage,
        settings: Settings,
        draft: Draft,
        control: Control,
        scale: Scale,
        view: Callable[[int, Array], View],
        whole: bool = False,
    ) -> None:
        self._footage, self._settings, self._draft, self._control = footage, settings, draft, control
        self._scale, self._view, self._whole = scale, view, whole
        self._frames = settings.frame_range(len(footage))
        # Of each frame's provisional masks: these tell them from final ones after an interruption.
        self._checksums: list[int] = []
        self._build: Build | None = None
        self._next_checkpoint = time.monotonic() + CHECKPOINT_SECONDS

    def run(self) -> list[Doubt]:
        """Leave the final masks in the draft, and return the doubtful decisions."""
        state = self._draft.resumed_state() or {}
        self._checksums = np.asarray(state.get("checksums", [])).tolist()
        self._build = Build(*state["build"]) if state.get("build") else None
        if "doubts" in state:
            plan = Plan(**_part(state, "plan."))
            doubts = [Doubt(kind, at, tuple(ids), *rest) for kind, at, ids, *rest in state["doubts"]]
        else:
            linker = self._link(state)
            if not len(linker.tracklets):
                return []
            plan, doubts = self._decide(linker)
            self._save({"doubts": [astuple(doubt) for doubt in doubts], **_named("plan.", vars(plan))})
        occupancy = Occupancy(plan.counts, plan.linked, self._scale, self._build)
        for done, frame in enumerate(self._frames):
            masks = self._draft.get(frame)
            if _checksum(masks) == self._checksums[done]:
                self._draft.put(frame, plan.apply(frame, occupancy.bodies(masks)))
            self._control.progress("Naming elements", done + 1, len(self._frames))
        return doubts

    def _link(self, state: dict[str, Any]) -> Linker:
        # After an interruption the last frame that was done is viewed again, for the next one to link to.
        left = self._frames[max(len(self._checksums) - 1, 0) :]
        images = self._footage.frames(left.start, left.stop)
        with closing(work_ahead(left, images, self._view, self._footage.shape)) as views:
            if state:
                linker = Linker(self._scale, self._build, self._settings)
                linker.resume(_part(state, "linker."), next(views))
                pilot = []
            else:
                pilot = list(islice(views, _PILOT_FRAMES))
                linker = self._rehearse(pilot)
            for frame, view in zip(self._frames[len(self._checksums) :], chain(pilot, views), strict=True):
                masks = linker.add(frame, view)
                self._draft.put(frame, masks)
                self._checksums.append(_checksum(masks))
                if time.monotonic() >= self._next_checkpoint:
                    self._save_linker(linker)
                try:
                    self._control.progress("Finding elements", len(self._checksums), len(self._frames))
                except Cancelled:
                    self._save_linker(linker)
                    raise
        return linker

    def _rehearse(self, pilot: list[View]) -> Linker:
        """Alternate layout and dynamics on the first frames, so that those too are linked with a model."""
        self._build = None if self._whole else learn_build(chain(pilot, self._later_views()), self._scale)
        linker = Linker(self._scale, self._build, self._settings)
        for _ in range(_PILOT_ROUNDS):
            for frame, view in zip(self._frames, pilot, strict=False):
                linker.add(frame, view)
                self._control.check()
            linker.restart()
        return linker

    def _later_views(self) -> Iterator[View]:
        """A few from all over the footage, in case it opens on an empty scene or a fade."""
        later = self._frames[_PILOT_FRAMES:]
        for frame in later[:: len(later) // _PILOT_FRAMES + 1]:
            self._control.check()
            yield self._view(frame, self._footage.frame(frame))

    def _decide(self, linker: Linker) -> tuple[Plan, list[Doubt]]:
        tracklets, frames, shape = linker.tracklets, self._frames, self._footage.shape
        if self._whole:
            census = one_each(tracklets)
        else:
            census = take_census(tracklets, frames, shape, self._settings.count, self._control.check)
        occupancy = Occupancy(census.counts, tracklets.linked(), self._scale, self._build)
        if not census.counts.any():
            return Plan.empty(census.counts), []
        follower = Follower(tracklets, census, self._settings.dynamics_feedback)
        for done, frame in enumerate(frames):
            follower.add(frame, occupancy.bodies(self._draft.get(frame)))
            self._control.progress("Separating elements", done + 1, len(frames))
        paths = follower.paths()
        ids, doubts = settle_identities(paths, linker, census, frames, shape)
        trim = not self._whole and self._settings.count is None
        lives = lives_of(paths, ids, shape, _LEAST_IN_VIEW * trim)
        return Plan.from_paths(paths, ids, lives, occupancy), doubts

    def _save_linker(self, linker: Linker) -> None:
        self._save(_named("linker.", linker.state()))

    def _save(self, state: dict[str, Any]) -> None:
        began = time.monotonic()
        build = self._build and astuple(self._build)
        self._draft.checkpoint({"checksums": np.array(self._checksums, np.uint32), "build": build, **state})
        # The state grows with the footage; spacing the checkpoints by their cost keeps the total linear.
        now = time.monotonic()
        self._next_checkpoint = now + CHECKPOINT_SECONDS * max(1, 10 * (now - began))


def _checksum(masks: FrameMasks) -> int:
    return zlib.crc32(masks.runs.astype("<i4").tobytes(), zlib.crc32(masks.ids.astype("<i4").tobytes()))


def _named(prefix: str, state: dict[str, Any]) -> dict[str, Any]:
    return {prefix + name: value for name, value in state.items()}


def _part(state: dict[str, Any], prefix: str) -> dict[str, Any]:
    return {name.removeprefix(prefix): value for name, value in state.items() if name.startswith(prefix)}
