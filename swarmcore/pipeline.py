"""The stages as plain functions: layout, measuring, dynamics and groups. Each can be cancelled.

A stage's modules are imported when it runs, since they are slow to load and the window must open at once.
"""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import groupby, repeat
from pathlib import Path
from typing import Any

import numpy as np

from swarmcore.core.masked_pixels import MaskedPixels, PixelSpool
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, FrameFit, Grouping, Model, Neighbours, Observed
from swarmcore.media import Footage
from swarmcore.posture import find_postures
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.runtime.processes import keep_freed_memory
from swarmcore.runtime.workers import work_ahead
from swarmcore.segmentation.classical.sampling import sampled_frames
from swarmcore.segmentation.registry import fit_segmenter
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from swarmcore.tracking.draft import Draft, LayoutReport, Scratch
from swarmcore.world.floor import Floor
from swarmcore.world.rois import Roi
from swarmcore.world.walls import Walls, arenas_at, following, walled_neighbours, walls_in


def arenas(footage: Footage, settings: Settings, drawn: tuple[Roi, ...], control: Control) -> tuple[Roi, ...]:
    """Those that are drawn, or else those that are found if the settings ask for it."""
    if drawn or settings.arenas != "find":
        return drawn
    from swarmcore.world.finding import find_arenas

    return find_arenas(footage, settings.frame_range(len(footage)), control)


def lay_out(
    footage: Footage,
    settings: Settings,
    draft: Draft,
    control: Control,
    hints: Hints,
    masks: Path | None = None,
    on_linked: Callable[[range, Callable[[int], FrameMasks], LayoutReport], None] | None = None,
) -> LayoutReport:
    """Find every element's mask, or take another tool's ``masks``, and follow it.

    ``on_linked`` is given the frames, their masks and a report before contacts and posture are worked out.
    """
    keep_freed_memory()
    frames = settings.frame_range(len(footage))
    frames = frames[min(max(footage.first_frame - frames.start, 0), len(frames) - 1) :]
    settings = settings.changed({"first_frame": frames.start})
    if masks is None and "swarmcore.tracking.tracker" not in sys.modules:  # the first analysis
        sampled_frames(footage, frames, hints.tuning.sampling, control, meanwhile=_load_libraries)
    if masks is not None:
        from swarmcore.exchange.imports import open_masks_for

        hints = replace(hints, masks=open_masks_for(masks, footage, settings))
    segmenter = fit_segmenter(footage, settings, hints, control)
    names = getattr(hints.masks, "names", {}) if segmenter.identified else {}
    report = partial(LayoutReport, names=names, warnings=tuple(getattr(hints.masks, "warnings", ())))
    untouched = segmenter.identified and not hints.regions and hints.arenas is None
    untouched &= footage.blank or settings.centre != "brightness"
    if untouched and (as_numbers := getattr(hints.masks, "as_numbers", None)):
        for number, bodies, geometry in as_numbers(frames):
            draft.put_points(number, bodies, geometry)
            control.progress("Reading tracks", number + 1 - frames.start, len(frames))
        return report(
            dict(segmenter.estimates), [], segmenter.camera(), segmenter.advice, dict(segmenter.parents)
        )
    from swarmcore.tracking.tracker import Tracked, keep_ids, track

    def report_on(found: Tracked) -> LayoutReport:
        return report(
            dict(segmenter.estimates), found.doubts, segmenter.camera(), segmenter.advice, found.parents
        )

    # Walls that follow the camera need its motion first, which can cost another reading of the footage.
    followed = hints.arenas is not None and settings.camera_motion != "off"
    walls = following(hints.arenas, segmenter.camera() if followed else None)
    if segmenter.identified:
        identified = partial(segmenter.identified_masks, footage)
        tracked = keep_ids(footage, settings, identified, segmenter.parents, control, walls)
    else:
        show = (lambda found: on_linked(frames, found.masks, report_on(found))) if on_linked else None
        tracked = track(footage, settings, segmenter, draft.scratch, control, walls, on_linked=show)
    whole = report_on(tracked)
    pixels_of = partial(_pixels_under, footage, draft.scratch)
    with (
        find_postures(frames, tracked.masks, pixels_of, Floor.of(whole.camera).shifts(footage.shape), control)
        if getattr(hints.masks, "outlined", True)
        else nullcontext(tracked.masks)  # discs at another tracker's points have its posture, or none
    ) as posed:
        for done, number in enumerate(frames):
            draft.put(number, posed(number))
            control.progress(
                "Reading masks" if segmenter.identified else "Naming elements", done + 1, len(frames)
            )
    if hints.masks is not None:
        return whole
    from swarmcore.segmentation.signs import picture_signs

    return replace(whole, signs=picture_signs(footage, settings, hints, segmenter, tracked.masks, control))


def _pixels_under(footage: Footage, scratch: Scratch, number: int, masks: FrameMasks) -> MaskedPixels:
    """Those that finding kept, or else decoded now and kept for measuring."""
    if (pixels := scratch.pixels(number)) is None:
        scratch.keep_pixels(number, pixels := MaskedPixels.of(masks, footage.frame(number)))
    return pixels


def _load_libraries() -> None:
    import_module("swarmcore.tracking.tracker")
    import_module("swarmcore.segmentation.classical.choice")
    from swarmcore.tracking.shapes import pixel_sums

    pixel_sums(FrameMasks.empty((1, 1)))  # numba sets itself up for its first kernel


def fit(
    observed: Sequence[Observed],
    rows: int,
    settings: Settings,
    control: Control,
    start: tuple[Model, Sequence[FrameFit]] | None = None,
) -> tuple[Model | None, Iterable[FrameFit | None]]:
    """The full ICM over ``rows`` element-frames; there is no model of none. Read the fits once."""
    if not rows:
        return None, [None] * len(observed)
    from swarmcore.dynamics.fit import fit_in_order

    return fit_in_order(observed, settings, control, start)


def group(
    results: Results, control: Control, previous: Grouping | None, shared: str = ""
) -> tuple[Grouping | None, dict[str, Any]]:
    """The motion groups, and what the settings left on "auto" came to. ``shared`` is a study's model."""
    if results.model is None or not len(results.tracks):
        return None, {}
    from swarmcore.analysis.groups import GroupModel, find_groups, group_estimates

    if not results.outlined:  # discs have no shape to change
        motion = "auto" if results.settings.motion == "auto" else "travel"
        results = replace(
            results, settings=results.settings.changed({"motion": motion, "comparison": "rates"})
        )
    model, units = GroupModel.from_json(shared) if shared else None, results.units
    if model and (model.scale.length_unit, model.scale.time_unit) != (units.length, units.time):
        control.warn(
            "The study's motion groups were learned in other units, so the study must learn them again."
        )
        return None, {}
    grouping = find_groups(results, control, previous, model)
    return grouping, group_estimates(grouping)


Measured = tuple[int, Array | None, Neighbours]
_POINTS_AT_ONCE = 8192
_SHORT_RUN = 8  # frames: fewer come through the cache, where the window has just left them
_COST_OF_PIXEL = 8  # in a mask, against one of a frame in which elements are found


def measure(
    open_footage: Callable[[], Footage],
    masks_of: Callable[[int], FrameMasks],
    wanted: Mapping[int, bool],
    settings: Settings,
    control: Control,
    walls: Walls | None = None,
    spool: PixelSpool | None = None,
    stored_as: Callable[[Array], Array] | None = None,
    floor: Floor | None = None,
) -> Iterator[Measured]:
    """For each wanted frame in order: its number, its features if ``wanted`` says so, and its neighbours.

    A frame is decoded only if the ``spool`` lacks its pixels. ``stored_as`` is applied to the features.
    """
    value_range = open_footage().value_range if any(wanted.values()) else (0.0, 1.0)
    view = floor if floor and floor.distorts else Floor()  # each worker is sent a copy
    work = partial(_measure_frame, value_range, settings, walls, view, stored_as)
    middle = masks_of(sorted(wanted)[len(wanted) // 2])
    pixels = min(_COST_OF_PIXEL * int(middle.runs[:, 3].sum()), math.prod(middle.shape))
    tasks = _tasks(open_footage, masks_of, wanted, spool)
    with closing(work_ahead(work, tasks, len(wanted), pixels, stateless=True)) as measured:
        for done, result in enumerate(measured):
            control.progress("Measuring shapes", done, len(wanted))
            yield result


def measure_points(results: Results, frames: Sequence[int], control: Control) -> Iterator[Measured]:
    """As ``measure``, for tracks alone: they have no features, and their positions give their neighbours."""
    from swarmcore.dynamics.point_neighbours import point_neighbours

    tracks, numbers, corner, shape = results.tracks, np.asarray(frames), np.zeros(2), results.shape
    if results.floor.distorts:
        tracks = results.floor_tracks
        corner, far = results.floor.bounds(shape, tracks.xy)
        shape = math.ceil(far[1] - corner[1]) + 1, math.ceil(far[0] - corner[0]) + 1
    cuts = np.flatnonzero(np.diff(np.cumsum(tracks.counts[numbers]) // _POINTS_AT_ONCE)) + 1
    for batch in np.split(numbers, cuts):
        control.progress("Finding neighbours", int(np.searchsorted(numbers, batch[0])), len(numbers))
        offsets = np.append(0, np.cumsum(tracks.counts[batch]))
        rows = np.arange(offsets[-1]) + np.repeat(tracks.offsets[batch] - offsets[:-1], tracks.counts[batch])
        radii, homes = np.sqrt(tracks.area[rows] / np.pi), results.row_arenas[rows]
        edges = point_neighbours(tracks.xy[rows] - corner, radii, offsets, homes, shape)
        yield from zip(batch.tolist(), repeat(None), edges)


def _measure_frame(
    value_range: tuple[float, float],
    settings: Settings,
    walls: Walls | None,
    floor: Floor,
    stored_as: Callable[[Array], Array] | None,
    number: int,
    masks: FrameMasks,
    pixels: MaskedPixels | None,
) -> Measured:
    from swarmcore.dynamics.features import polar_features
    from swarmcore.dynamics.neighbourhoods import voronoi_neighbours

    homes = None if walls is None else arenas_at(walls_in(walls, number), masks.geometry)
    neighbours = walled_neighbours(voronoi_neighbours, floor.masks(masks, number), homes)
    if pixels is None:
        return number, None, neighbours
    features = polar_features(masks, pixels, value_range, settings)
    return number, stored_as(features) if stored_as else features, neighbours


def _tasks(
    open_footage: Callable[[], Footage],
    masks_of: Callable[[int], FrameMasks],
    wanted: Mapping[int, bool],
    spool: PixelSpool | None,
) -> Iterator[tuple[int, FrameMasks, MaskedPixels | None]]:
    def run_of(entry: tuple[int, int]) -> tuple[int, bool]:
        place, number = entry
        return number - place, wanted[number] and not (spool and number in spool)

    for (_, to_decode), entries in groupby(enumerate(sorted(wanted)), run_of):
        numbers = [number for _, number in entries]
        streamed = to_decode and len(numbers) >= _SHORT_RUN
        images = open_footage().frames(numbers[0], numbers[-1] + 1) if streamed else None
        for number in numbers:
            masks = masks_of(number)
            pixels = spool.get(number) if spool and wanted[number] and not to_decode else None
            # An edit, or a gap that was filled, may reach beyond the detections.
            if wanted[number] and not (pixels and pixels.covers(masks)):
                pixels = MaskedPixels.of(masks, next(images) if images else open_footage().frame(number))
            yield number, masks, pixels
