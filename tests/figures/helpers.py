"""Results with known contents, made without running the analysis."""

from itertools import combinations
from unittest import mock

import cv2
import numpy as np
from matplotlib.text import Text

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import FrameFit, Grouping, Model, Observed, Tracks
from swarmcore.dynamics.neighbourhoods import voronoi_neighbours
from swarmcore.dynamics.transforms import blank_fit
from swarmcore.figures import kinds
from swarmcore.figures.catalogue import interactions
from swarmcore.figures.recipe import make_recipe
from swarmcore.media.footage import ArrayFootage
from swarmcore.results import Results, Units
from swarmcore.settings import Settings

FRAMES, ELEMENTS, WINDOW = 12, 4, 6
# Interactions need a longer clip than these, and have tests of their own.
LONG_KINDS = [*interactions.KINDS, "prediction"]
KINDS = [kind for kind in kinds.KINDS if kind not in LONG_KINDS]
SCORES = {
    "classes": ["walk", "run", "jump"],
    "accuracy_by_training_size": {"1": 0.7, "2": 0.85, "3": 0.9},
    "spread_by_training_size": {"1": 0.1, "2": 0.05, "3": 0.02},
    "confusion": [[1, 0, 0], [0.25, 0.75, 0], [0, 0.1, 0.9]],
    "no_model": {"accuracy_by_training_size": {"1": 0.6, "2": 0.7, "3": 0.8}},
}


def centre(element, frame):
    """All travel right, by 2 px a frame."""
    return 20 + 50 * ((element - 1) % 2) + 2 * frame, 20 + 35 * ((element - 1) // 2)


def make_results(shape=(90, 140), elements=ELEMENTS, frames=FRAMES, **changes):
    """Discs, the odd ones in group 1 and the even in group 2. Frame t has residuals t/100, t/50, t/25."""
    settings, images, masks, observed, fits = Settings(), [], [], [], []
    for frame in range(frames):
        labels = np.zeros(shape, np.int32)
        for element in range(1, elements + 1):
            cv2.circle(labels, centre(element, frame), 7, element, -1)
        images.append(np.where(labels, 220, 40).astype(np.uint8))
        masks.append(here := FrameMasks.from_labels(labels))
        features = np.zeros((elements, 4, settings.bins), np.float32)
        observed.append(Observed(here.ids, here.geometry, features, voronoi_neighbours(here), frame / 25))
        fit = blank_fit(elements, settings)
        if frame < frames - 1:
            residuals = np.tile(np.float32([1, 2, 4]) * frame / 100, (elements, 1))
            fit = FrameFit(~fit.valid, fit.shape + np.complex64(0.1j), fit.travel, residuals)
        fits.append(fit)
    footage = ArrayFootage(images)
    fields = {
        "settings": settings,
        "shape": shape,
        "times": footage.times,
        "frames": range(frames),
        "tracks": Tracks.from_frames([m.ids for m in masks], [m.geometry for m in masks]),
        "masks": masks,
        "observed": observed,
        "fits": fits,
        "model": Model("circulant", {"bins": np.array([settings.bins])}, np.ones(1), np.ones(1), True)
        if elements
        else None,
        "grouping": _grouping(elements, frames) if elements else None,
        "units": Units("mm", 0.5),
        "open_footage": lambda: footage,
    }
    return Results(**fields | changes)


def _grouping(elements, frames):
    spans = np.array(
        [(e, t, min(t + WINDOW, frames)) for e in range(1, elements + 1) for t in range(0, frames, WINDOW)]
    )
    labels = 2 - spans[:, 0] % 2
    points = np.random.default_rng(0).normal(0, 0.1, (len(spans), 3)) + labels[:, None] * (1, 0, 0)
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    return Grouping(
        spans, labels, np.arange(len(spans)), squares.astype(np.float32), points.astype(np.float32)
    )


def shown_texts(figure):
    """Every text that drawing the figure puts on the page, with its box in pixels."""
    seen, original = [], Text.draw

    def draw(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text():
            seen.append((text, Text.get_window_extent(text, renderer)))

    with mock.patch.object(Text, "draw", draw):
        figure.draw_without_rendering()
    return seen


def layout_faults(figure, least_pt):
    """Text that is off the page, too small, or on top of other text."""
    texts, faults = shown_texts(figure), []
    for text, box in texts:
        if not (figure.bbox.padded(0.5).contains(*box.min) and figure.bbox.padded(0.5).contains(*box.max)):
            faults.append(f"{text.get_text()!r} is clipped")
        if text.get_fontsize() < least_pt:
            faults.append(f"{text.get_text()!r} is too small")
    upright = [(text, box.padded(-0.5)) for text, box in texts if text.get_rotation() % 90 == 0]
    for (one, box), (other, other_box) in combinations(upright, 2):
        if box.overlaps(other_box):
            faults.append(f"{one.get_text()!r} overlaps {other.get_text()!r}")
    return faults


def recipe_of(kinds, style="nature", **options):
    """A recipe, with a recognition result if it needs one."""
    needs = "recognition" in str(kinds) or "confusion" in str(kinds)
    return make_recipe(kinds, style, **({"recognition": SCORES} if needs else {}) | options)
