"""The swarm model's three kinds of data: features, neighbours and fits."""

import time
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from swarmcore import pipeline
from swarmcore.core.records import Array, FrameFit, Neighbours, OnDemand
from swarmcore.dynamics.crowd import HEADING_FRAMES
from swarmcore.dynamics.transforms import blank_fit
from swarmcore.project.jobs.job import Job
from swarmcore.project.state.kinds import Kind, bits, moved_rows, register
from swarmcore.project.state.rounding import restored, rounded
from swarmcore.project.state.state import State
from swarmcore.runtime.control import TimeLeft
from swarmcore.settings import Settings
from swarmcore.world.walls import arena_labels, following

NO_EDGES = Neighbours(np.empty((0, 2), np.int32), np.empty(0, np.float32), np.empty(0, bool))
_ROWS_AT_ONCE = 16_384


def _measure(job: Job) -> None:
    """Features and neighbours in one pass over the masks."""
    state, control = job.state, job.control
    needs = state.frames.needs
    wanted = {n: bool(needs[n] & FEATURES.bit) for n in state.needing(FEATURES.bit | NEIGHBOURS.bit)}
    control.time_left = control.time_left or TimeLeft([len(wanted)], time.monotonic())
    settings = job.snapshot.settings
    ruled = settings.neighbourhood != "voronoi"
    measured: Iterator[pipeline.Measured]
    if state.source.blank:
        measured = iter(()) if ruled else pipeline.measure_points(job.snapshot.results, list(wanted), control)
    else:
        shaped = {number: features for number, features in wanted.items() if features or not ruled}
        floor = job.snapshot.floor
        walls = following(arena_labels(state.findings.arenas, state.source.shape), floor.camera)
        measured = pipeline.measure(
            job.document.open_footage,
            state.masks,
            shaped,
            settings,
            control,
            walls,
            job.spool,
            rounded,
            floor,
        )
    if ruled:
        measured = _ruled(job, wanted, measured)
    computed = (
        (number, {"neighbours": edges} | ({} if features is None else {"features": features}))
        for number, features, edges in measured
    )

    def spoilt() -> None:
        with job.document.transition("fit") as transition:
            transition.state.mark(np.array(list(wanted)), bits(lambda kind: kind is FEATURES))

    with (
        job.document.reading_inputs(None, spoilt)
        if any(wanted.values()) and not state.source.blank
        else nullcontext()
    ):
        job.store(computed, FEATURES, NEIGHBOURS, announced="weights")


def _ruled(
    job: Job, wanted: dict[int, bool], shapes: Iterator[pipeline.Measured]
) -> Iterator[pipeline.Measured]:
    """Any other rule's edges come from the tracks, a run of frames at a time. Only features need masks."""
    from swarmcore.dynamics.rules import NeighbourRule, RuledFrames

    results, frames = job.snapshot.results, np.array(sorted(wanted))
    rule = NeighbourRule.of(results)
    breaks = (np.diff(frames) != 1) | (np.diff(results.tracks.offsets[frames] // _ROWS_AT_ONCE) != 0)
    for run in np.split(frames, np.flatnonzero(breaks) + 1):
        job.control.check()
        span = range(run[0], run[-1] + 1)
        edges = RuledFrames(results, span, rule.candidates).neighbours(rule)
        for number in span:
            features = next(shapes)[1] if wanted[number] and results.filmed else None
            yield number, features, edges[number - span.start]


def _heading_memory(settings: Settings) -> int:
    return HEADING_FRAMES[-1] if settings.neighbourhood in ("view", "learned") else 0


def _blank_features(settings: Settings, count: int) -> Array:
    from swarmcore.dynamics.features import channel_count

    return np.zeros((count, channel_count(settings), settings.bins), np.float32)


def _alike(features: list[Array]) -> list[Array]:
    """Those of a project of format 1 are not rounded."""
    return list(map(restored, features)) if len({each.dtype for each in features}) > 1 else features


def _moved_edges(edges: Neighbours, origin: Array) -> Neighbours:
    destination = np.full(max(edges.pairs.max(initial=0), origin.max(initial=0)) + 2, -1, edges.pairs.dtype)
    destination[origin] = np.arange(len(origin))
    pairs = np.sort(destination[edges.pairs], axis=1)
    kept = pairs[:, 0] >= 0
    return Neighbours(pairs[kept], edges.weights[kept], edges.edited[kept])


def _moved_fit(fit: FrameFit, origin: Array) -> FrameFit:
    moved = FrameFit(
        *(moved_rows(part, origin) for part in (fit.valid, fit.shape, fit.travel, fit.residuals))
    )
    moved.residuals[origin < 0] = np.nan
    return moved


def _forget_fit(state: State) -> None:
    state.frames.forget("fits")
    state.model = None


def _needs_parameters(state: State) -> bool:
    """Whether the model's shared parameters cannot be held."""
    if state.outdated("dynamics"):
        return True
    rows = int(state.frames.counts.sum())
    if state.model is None:
        return bool(rows or state.needing(FITS.bit))
    # Those learned from a few masks, as when a clip is drawn by hand, would not suit the rest.
    return rows > 2 * state.status.fitted_rows


def _fit_inputs(state: State) -> dict[str, object]:
    """Those that older projects lack are None by default."""
    settings = state.notes.settings
    camera = None if settings.camera_motion == "auto" else settings.camera_motion
    return {name: getattr(settings, name) for name in ("frame_rate", "floor", "lens")} | {"camera": camera}


def _neighbour_inputs(state: State) -> dict[str, object]:
    """Voronoi's weights are ratios, on which neither the clock nor the camera's motion bears."""
    inputs, voronoi = _fit_inputs(state), state.notes.settings.neighbourhood == "voronoi"
    return {name: inputs[name] for name in ("floor", "lens")} if voronoi else inputs


def _fit(job: Job) -> None:
    (_fit_all if job.whole or _needs_parameters(job.state) else _fit_stale)(job)


def _fit_all(job: Job) -> None:
    before, snapshot = job.state, job.snapshot
    # Tracks that begin at frame 300,000 must not cost as many frames.
    span = before.analysed_frames
    observed: Any = OnDemand(len(span), lambda place: snapshot.observed[span[place]])
    observed.counts = before.frames.counts[span.start : span.stop]
    earlier = OnDemand(len(span), lambda place: snapshot.fits[span[place]])
    warm = (before.model, earlier) if before.model and not before.outdated("dynamics") else None
    model, fits = pipeline.fit(observed, len(before.tracks), before.notes.settings, job.control, warm)
    if warm is None:
        with job.document.transition() as transition:  # so that no snapshot mixes two kinds of model
            _forget_fit(state := transition.state)
            state.status = state.status.having_used("dynamics", before.inputs("dynamics"))
    outside = [(number, None) for number in before.needing(FITS.bit) if number not in span]
    _store_fits(job, chain(enumerate(fits, span.start), outside))
    with job.document.transition("fit") as transition:
        state = transition.state
        edited = state.motion_revision != before.motion_revision
        state.model = model
        state.status = replace(
            state.status, parameters_stale=edited, fitted_rows=len(before.tracks), groups_stale=True
        )


def _fit_stale(job: Job) -> None:
    from swarmcore.dynamics.incremental import refit

    before, snapshot = job.state, job.snapshot
    assert before.model is not None
    stale = before.needing(FITS.bit)
    fits = refit(snapshot.observed, snapshot.fits, before.model, stale, snapshot.settings, job.control)
    # Stale frames go last, so that after a crash in mid-write the work is still marked as to do.
    order = sorted({*stale, *fits}, key=lambda number: (before.frames.needs[number] & FITS.bit, number))
    _store_fits(job, ((number, fits.get(number)) for number in order))


def _store_fits(job: Job, fits: Iterable[tuple[int, FrameFit | None]]) -> None:
    job.store(((number, {"fits": fit} if fit else {}) for number, fit in fits), FITS)


FEATURES = register(Kind("features", 0, _measure, _blank_features, restart=_forget_fit, stacked=_alike))
NEIGHBOURS = register(
    Kind(
        "neighbours",
        1,
        _measure,
        lambda *_: NO_EDGES,
        inputs=_neighbour_inputs,
        memory=_heading_memory,
        per_mask=False,
        moved=_moved_edges,
        deflate=True,
    )
)
FITS = register(
    Kind(
        "fits",
        2,
        _fit,
        lambda settings, count: blank_fit(count, settings),
        stage="dynamics",
        inputs=_fit_inputs,
        reads=("features", "neighbours"),
        reach=(-1, 0),
        per_mask=False,
        follows_tracks=True,
        moved=_moved_fit,
        due=_needs_parameters,
    )
)
