"""From examples to all that a taught analysis needs. The marks judge the classical segmenters too."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from swarmcore.core.records import Example, TaughtNetwork
from swarmcore.core.regions import allowed_pixels
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.classical.choice import likely_elements, survey_of
from swarmcore.segmentation.classical.plausibility import plausibility
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.segmentation.taught.fusion import blobs_fit_better
from swarmcore.segmentation.taught.marks import implied_areas
from swarmcore.segmentation.taught.segmenter import TaughtSegmenter, untaught, working_frames
from swarmcore.segmentation.taught.training import train, untrained
from swarmcore.segmentation.tuning import Tuning
from swarmcore.settings import Settings

_SAME_SCALE = 1.5  # a network does not learn on from marks of quite another size


def better_classical(
    footage: Footage,
    settings: Settings,
    hints: Hints,
    taught: Segmenter,
    examples: Sequence[Example],
    control: Control,
) -> dict[str, Any] | None:
    """The settings of the classical choice, if it gets every mark right and is clearly more plausible.

    The network has seen the marks, so they cannot judge it; its plausibility elsewhere in the clip does.
    """
    # A rejection or a drawn outline says that what the classical segmenter gave was not good enough.
    if any(example.kind in ("reject", "mask") for example in examples):
        return None
    tuning, survey = hints.tuning.teaching, survey_of(footage, settings, hints, control)
    classical = untaught(footage, settings, hints, control)
    if agreement(classical, footage, examples, hints.tuning) < tuning.classical_agreement:
        return None
    # Masks of another size, or lighter where the rest are darker, are what teaching is meant to leave out.
    signs = survey.signs_of(classical)
    if not signs or signs["size_spread"] > tuning.classical_spread or signs["minority"] > 0.1:
        return None
    if signs["largest"] > tuning.classical_largest:
        return None
    better = plausibility(signs) > tuning.classical_gain * plausibility(survey.signs_of(taught))
    return {"foreground": "auto"} if better else None


def agreement(segmenter: Segmenter, footage: Footage, examples: Sequence[Example], tuning: Tuning) -> float:
    """The F1 score of a segmenter against the marks, within the marked areas."""
    from scipy.optimize import linear_sum_assignment

    areas = [example for example in (*examples, *implied_areas(examples)) if example.kind == "area"]
    matched = total = 0
    for frame in {area.frame for area in areas}:
        box = likely_elements(segmenter, frame, footage.frame(frame), tuning.choice).geometry
        found = np.column_stack([box["x"], box["y"]])
        marks = np.array(
            [(e.x, e.y, e.width, e.height) for e in examples if e.frame == frame and e.is_element]
        ).reshape(-1, 4)
        gaps = np.linalg.norm((found[:, None] - marks[:, :2]) / marks[:, 2:], axis=2)
        rows, columns = linear_sum_assignment(np.minimum(gaps, 1))
        hits = rows[gaps[rows, columns] < 0.5]
        counted = np.any(
            [
                (np.abs(found - (a.x, a.y)) <= (a.width / 2, a.height / 2)).all(axis=1)
                for a in areas
                if a.frame == frame
            ],
            axis=0,
        )
        counted[hits] = True
        matched, total = matched + len(hits), total + len(marks) + int(counted.sum())
    return 2 * matched / max(total, 1)


def learn(
    footage: Footage,
    settings: Settings,
    hints: Hints,
    examples: Sequence[Example],
    control: Control,
    on_preview: Callable[[TaughtNetwork], None] | None = None,
) -> TaughtNetwork:
    """Learn on from ``hints.network``, if there is one. At least one example must be an element.

    ``on_preview`` gets the network so far every few seconds; learning can go on from any of those.
    """
    network, last = untrained(footage, examples, hints.tuning.teaching), hints.network
    if last and last.boxes == network.boxes and 1 / _SAME_SCALE < last.zoom / network.zoom < _SAME_SCALE:
        network = last
    frames = working_frames(footage, settings, hints, network, control)
    network = train(network, frames, examples, control, on_preview)
    taught = TaughtSegmenter(network, frames, allowed_pixels(hints.regions, footage.shape))
    if network.boxes and not any(example.kind == "mask" for example in examples):
        # A network that was shown boxes draws the roughest outlines, unless the user has drawn better ones.
        classical = untaught(footage, settings, hints, control)
        images = ((n, footage.frame(n)) for n in sorted({e.frame for e in examples if e.is_element}))
        both = ((image, taught.detect(n, image), classical.detect(n, image).blobs) for n, image in images)
        network = replace(network, fused=blobs_fit_better(both, network.element_size, frames.tuning))
    return replace(network, classical=better_classical(footage, settings, hints, taught, examples, control))
