"""The stages in order: layout, measuring, dynamics, groups. Each reports progress and can be cancelled.

A stage's modules are imported when it runs, since they are slow to load and the window must open at once.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from swarmcore.arenas.rois import Roi
from swarmcore.arenas.walls import walled_neighbours
from swarmcore.control import Control
from swarmcore.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.records import Array, FrameFit, Grouping, Model, Neighbours, Observed
from swarmcore.results import Results
from swarmcore.segmentation.registry import fit_segmenter
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from swarmcore.threads import work_ahead
from swarmcore.tracking.draft import Draft, LayoutReport

Measured = tuple[int, Array | None, Neighbours]
SHORT_RUN = 8  # frames: fewer come through the cache, where the window has just left them


def arenas(footage: Footage, settings: Settings, drawn: tuple[Roi, ...], control: Control) -> tuple[Roi, ...]:
    """Those that are drawn, or else those that are found if the settings ask for it."""
    if drawn or settings.arenas != "find":
        return drawn
    from swarmcore.arenas.finding import find_arenas

    return find_arenas(footage, settings.frame_range(len(footage)), control)


def lay_out(
    footage: Footage,
    settings: Settings,
    draft: Draft,
    control: Control,
    hints: Hints,
    masks: Path | None = None,
) -> LayoutReport:
    """Find every element's mask, or take another tool's ``masks``, and follow it."""
    from swarmcore.tracking.tracker import keep_ids, track

    if masks is not None:
        from swarmcore.exchange.imports import open_masks_for

        hints = replace(hints, masks=open_masks_for(masks, footage, settings))
    segmenter, frames = fit_segmenter(footage, settings, hints, control), settings.frame_range(len(footage))
    if segmenter.identified:
        identified = partial(segmenter.identified_masks, footage)
        tracked = keep_ids(footage, settings, identified, segmenter.parents, control, hints.arenas)
    else:
        tracked = track(footage, settings, segmenter, draft.scratch, control, hints.arenas)
    for done, number in enumerate(frames):
        draft.put(number, tracked.masks(number))
        control.progress(
            "Reading masks" if segmenter.identified else "Naming elements", done + 1, len(frames)
        )
    estimates = dict(segmenter.estimates)
    names = getattr(hints.masks, "names", {}) if segmenter.identified else {}
    camera, signs = segmenter.camera(), {}
    if hints.masks is None:
        from swarmcore.segmentation.signs import picture_signs

        signs = picture_signs(footage, settings, hints, segmenter, tracked.masks, control)
    return LayoutReport(estimates, tracked.doubts, camera, segmenter.advice, tracked.parents, names, signs)


def measure(
    open_footage: Callable[[], Footage],
    masks_of: Callable[[int], FrameMasks],
    wanted: Mapping[int, bool],
    settings: Settings,
    control: Control,
    arena_labels: Array | None = None,
) -> Iterator[Measured]:
    """For each wanted frame in order: its number, its features if ``wanted`` says so, and its neighbours."""
    from swarmcore.dynamics.features import polar_features
    from swarmcore.dynamics.neighbourhoods import voronoi_neighbours

    def one_frame(number: int, image: Array | None, masks: FrameMasks) -> Measured:
        features = None if image is None else polar_features(masks, image, value_range, settings)
        return number, features, walled_neighbours(voronoi_neighbours, masks, arena_labels)

    numbers = sorted(wanted)
    value_range = open_footage().value_range if any(wanted.values()) else (0.0, 1.0)
    images, shape = _images(open_footage, wanted), masks_of(numbers[0]).shape
    with closing(work_ahead(numbers, images, one_frame, shape, all(wanted.values()), masks_of)) as measured:
        for done, result in enumerate(measured):
            control.progress("Measuring shapes", done, len(numbers))
            yield result


def _images(open_footage: Callable[[], Footage], wanted: Mapping[int, bool]) -> Iterator[Array | None]:
    runs = groupby(enumerate(sorted(wanted)), lambda entry: (entry[1] - entry[0], wanted[entry[1]]))
    for (_, with_image), entries in runs:
        numbers = [number for _, number in entries]
        if not with_image:
            yield from [None] * len(numbers)
        elif len(numbers) < SHORT_RUN:
            yield from map(open_footage().frame, numbers)
        else:
            yield from open_footage().frames(numbers[0], numbers[-1] + 1)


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

    if not results.outlined:
        results = replace(results, settings=results.settings.changed({"motion": "travel"}))
    grouping = find_groups(results, control, previous, GroupModel.from_json(shared) if shared else None)
    return grouping, group_estimates(grouping)
