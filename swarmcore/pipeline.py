"""The stages before and after ``measuring``: layout, dynamics and groups. Each can be cancelled.

A stage's modules are imported when it runs, since they are slow to load and the window must open at once.
"""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from swarmcore.arenas.rois import Roi
from swarmcore.control import Control
from swarmcore.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.processes import keep_freed_memory
from swarmcore.records import FrameFit, Grouping, Model, Observed
from swarmcore.results import Results
from swarmcore.segmentation.registry import fit_segmenter
from swarmcore.segmentation.sampling import sampled_frames
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from swarmcore.tracking.draft import Draft, LayoutReport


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
    keep_freed_memory()
    frames = settings.frame_range(len(footage))
    if masks is None and "swarmcore.tracking.tracker" not in sys.modules:  # the first analysis
        sampled_frames(footage, frames, control, meanwhile=_load_libraries)
    from swarmcore.tracking.tracker import keep_ids, track

    if masks is not None:
        from swarmcore.exchange.imports import open_masks_for

        hints = replace(hints, masks=open_masks_for(masks, footage, settings))
    segmenter = fit_segmenter(footage, settings, hints, control)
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

    if not results.outlined:
        results = replace(results, settings=results.settings.changed({"motion": "travel"}))
    model, units = GroupModel.from_json(shared) if shared else None, results.units
    if model and (model.scale.length_unit, model.scale.time_unit) != (units.length, units.time):
        control.warn(
            "The study's motion groups were learned in other units, so the study must learn them again."
        )
        return None, {}
    grouping = find_groups(results, control, previous, model)
    return grouping, group_estimates(grouping)
