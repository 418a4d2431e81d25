"""A state as the ``Results`` that analyses, figures and exports read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import PurePosixPath
from typing import Any, TypeVar

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Doubt, FrameFit, Neighbours, Observed, OnDemand
from swarmcore.media import Footage
from swarmcore.media.display import Level, Levels, usual_levels
from swarmcore.project.state.answers import certainty_in
from swarmcore.project.state.behaviours import behaviours_of
from swarmcore.project.state.changes import Remasking
from swarmcore.project.state.frames import Frame
from swarmcore.project.state.groups import with_user_choices
from swarmcore.project.state.kinds import KINDS
from swarmcore.project.state.lineage import Parents
from swarmcore.project.state.notes import Notes
from swarmcore.project.state.rounding import restored
from swarmcore.project.state.state import Relabelling, Source, State
from swarmcore.project.state.weights import apply_rules
from swarmcore.project.store.stacks import Stack
from swarmcore.results import Results, Units
from swarmcore.settings import SPECS, Settings
from swarmcore.world.drift import mean_drift
from swarmcore.world.floor import Floor, floor_of
from swarmcore.world.rois import placed

T = TypeVar("T")


class _Observations(OnDemand[Observed]):
    """``counts`` are known without reading a frame, and ``features`` reads those of a block at a time."""

    def __init__(self, reader: "_FrameReader") -> None:
        frames = reader.state.frames
        super().__init__(len(frames), reader.observed)
        self._reader, self._frames, self.counts = reader, frames, frames.counts

    def features(self, frames: range) -> Array:
        stored, parts = self._frames, []
        for place in range(stored.block_of(frames[0]), stored.block_of(frames[-1]) + 1):
            block, start = stored.blocks[place], stored.starts[place]
            first, stop = max(frames.start - start, 0), min(frames.stop - start, len(block))
            if stack := block.whole_stack("features"):
                rows = slice(block.offsets[first], block.offsets[stop])
                numbers = np.arange(start + first, start + stop).repeat(
                    self.counts[start + first : start + stop]
                )
                parts.append(self._reader.on_floor(stack.joined[rows], block.geometry[rows], numbers))
            else:
                parts += [self[n].features for n in range(start + first, start + stop) if self.counts[n]]
        return np.concatenate(parts)


class _Derived(OnDemand[Any]):
    """Each frame's value of one kind. ``chunks`` is the quicker way through all rows: a block at a time."""

    def __init__(self, reader: "_FrameReader", name: str) -> None:
        frames, of_frame = reader.state.frames, partial(reader.value, name)

        def joined(place: int) -> Any:
            block, numbers = frames.blocks[place], range(*frames.starts[place : place + 2])
            stack = block.whole_stack(name) or Stack.of(dict(enumerate(map(of_frame, numbers))), len(block))
            return stack.joined

        super().__init__(len(frames), of_frame)
        self.chunks = OnDemand(len(frames.blocks), joined)


class _FrameReader:
    """Apart from ``Snapshot`` so that no reference cycle keeps an old revision's tables in memory."""

    def __init__(self, state: State) -> None:
        self.state = state

    @cached_property
    def settings(self) -> Settings:
        """The settings that the results were made with, and today's units."""
        stages = map(self.state.used, self.state.status.used)
        used = {name: value for inputs in stages if inputs for name, value in inputs.items()}
        return Settings.stored(
            self.state.notes.section("setting")
            | {name: value for name, value in used.items() if name in SPECS and SPECS[name].stage != "units"}
        )

    @cached_property
    def times(self) -> Array:
        rate = self.settings.frame_rate
        return np.arange(len(self.state.frames)) / rate if rate else self.state.source.times

    @cached_property
    def floor(self) -> Floor:
        camera, chosen = self.state.findings.camera, self.settings.camera_motion
        if chosen != "auto":
            camera = mean_drift(self.state.tracks) if chosen == "drift" else None
        return floor_of(self.settings, camera)

    def value(self, name: str, number: int, frame: Frame | None = None) -> Any:
        frame = frame or self.state.frames[number]
        part = frame.derived.get(name)
        return part.get() if part else KINDS[name].blank(self.settings, len(frame.ids))

    def neighbours(self, number: int, frame: Frame | None = None) -> Neighbours:
        frame = frame or self.state.frames[number]
        return apply_rules(self.value("neighbours", number, frame), self._rules, number, frame.ids)

    @cached_property
    def _rules(self) -> tuple[Any, ...]:
        return self.state.notes.listed("weight")

    def observed(self, number: int) -> Observed:
        frame = self.state.frames[number]
        features = self.on_floor(self.value("features", number, frame), frame.geometry, number)
        geometry, edges = self.floor.geometry(frame.geometry, number), self.neighbours(number, frame)
        return Observed(frame.ids, geometry, features, edges, float(self.times[number]))

    def on_floor(self, stored: Array, geometry: Array, numbers: int | Array) -> Array:
        """Features are stored as the picture shows them, so that a new calibration reads no footage."""
        if self.floor.is_picture or not len(geometry):
            return restored(stored)
        from swarmcore.dynamics.features import stretched

        xy = np.column_stack([geometry["x"], geometry["y"]])
        return stretched(restored(stored), self.floor.stretches(xy, numbers))


class Snapshot:
    """Each part is worked out when first needed, so a small refit never pays for the whole clip."""

    def __init__(self, state: State, open_footage: Callable[[], Footage]) -> None:
        self.state, self._open_footage = state, open_footage
        self._reader = _FrameReader(state)
        self.neighbours = self._reader.neighbours
        self.levels = partial(_levels, state.notes, open_footage)
        self.observed: Sequence[Observed] = _Observations(self._reader)
        self.derived = {name: _Derived(self._reader, name) for name in KINDS}
        self.fits: Sequence[FrameFit] = self.derived["fits"]

    @property
    def settings(self) -> Settings:
        return self._reader.settings

    @property
    def floor(self) -> Floor:
        return self._reader.floor

    @cached_property
    def results(self) -> Results:
        state, settings, notes = self.state, self.settings, self.state.notes
        results = Results(
            settings=settings,
            shape=state.source.shape,
            times=self._reader.times,
            frames=state.analysed_frames,
            tracks=state.tracks,
            masks=OnDemand[FrameMasks](len(state.frames), state.masks),
            observed=self.observed,
            fits=self.fits,
            derived=self.derived,
            model=state.model,
            grouping=with_user_choices(state.grouping.get(), notes) if state.grouping else None,
            camera=self.floor.shifts(state.source.shape),
            motions=self.floor.camera,
            signs=state.findings.signs,
            doubts=_CurrentDoubts(state),
            units=_units(state.source, settings, self.floor),
            names=notes.section("name"),
            outlined=state.outlined,
            posed=state.outlined or any("masks" in block.stacks for block in state.frames.blocks),
            filmed=not state.source.blank,
            matches=notes.section("match"),
            group_names=notes.section("group_name"),
            group_colours=notes.section("group_colour"),
            source_name=PurePosixPath(state.source.absolute).name,
            fingerprint=state.source.fingerprint,
            revision=state.revision,
            open_footage=self._open_footage,
            levels=self.levels,
            colours=state.colours,
            parents=Parents(state.tracks, state.findings.descent, *notes.listed("descent")),
            drawn=partial(_drawn, state),
            assess=partial(certainty_in, state),
            arenas=state.arenas,
            zones=placed(notes.section("roi").get("zones", ()), state.arenas),
            behaviours=behaviours_of(state),
        )
        return results if notes.section("sorting") else results.by_behaviour


def _units(source: Source, settings: Settings, floor: Floor) -> Units:
    size, unit = source.pixel_size or (1.0, "px")
    if settings.pixel_size is not None:
        size, unit = settings.pixel_size, settings.length_unit
    (x, y), step = source.corner, source.file_step
    size *= step or 1
    origin, given = (x * size, y * size), (x * step, y * step) if step else (0.0, 0.0)
    if floor.per_pixel:
        size, unit, origin = floor.per_pixel, settings.length_unit, (0.0, 0.0)
    return Units(unit, size, source.timed or settings.frame_rate is not None, origin, step or 1.0, given)


def _levels(notes: Notes, open_footage: Callable[[], Footage]) -> Levels:
    if chosen := notes.section("display").get(notes.settings.channel):
        return tuple(Level(*level) for level in chosen)
    return usual_levels(open_footage(), notes.listed("region"))


def _drawn(state: State) -> dict[int, set[int]]:
    """By frame, the present ids of the masks that the edits in force have made."""
    drawn: dict[int, set[int]] = {}
    for step in state.history[: state.done]:
        for change in step.changes.get() if step.changes else ():
            if isinstance(change, Remasking):
                kept = drawn.get(change.frame, set()) - set(change.before.ids.tolist())
                drawn[change.frame] = kept | set(change.after.ids.tolist())
            elif isinstance(change, Relabelling):
                for frame in (frame for frame in drawn if change.start <= frame < change.stop):
                    drawn[frame] = {change.mapping.get(element, element) for element in drawn[frame]}
    return drawn


class _CurrentDoubts(Sequence[Doubt]):
    """The layout's doubts under the ids that the edits have given their elements."""

    def __init__(self, state: State) -> None:
        self._state = state

    @cached_property
    def _doubts(self) -> list[Doubt]:
        doubts = self._state.doubts.get() if self._state.doubts else []
        for step in self._state.history[: self._state.done]:
            for change in step.summary.relabellings:
                for place, doubt in enumerate(doubts):
                    if change.start <= doubt.frame < change.stop:
                        elements = tuple(change.mapping.get(e, e) for e in doubt.elements)
                        if elements != doubt.elements:
                            doubts[place] = replace(doubt, elements=elements)
        return doubts

    def __len__(self) -> int:
        return len(self._doubts)

    def __getitem__(self, index: Any) -> Any:
        return self._doubts[index]
