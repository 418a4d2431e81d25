"""Whole layouts, with no settings, of films that each once called for a mechanism of its own."""

import cv2
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from swarmcore import pipeline
from swarmcore.media.footage import ArrayFootage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.classical.segmenter import ClassicalSegmenter
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from tests.segmentation.helpers import Scene
from tests.tracking.drafts import MemoryDraft
from tests.tracking.zoo import ZOO


def identity_score(film):
    """IDF1: the share of true and found centres that agree under the best pairing of their ids."""
    draft = MemoryDraft()
    pipeline.lay_out(ArrayFootage(film.images), Settings(), draft, Control(), Hints())
    agree = np.zeros((int(film.truth[:, 1].max()) + 1, 1000))
    for frame, masks in draft.masks.items():
        _, ids, x, y, *_ = film.truth[film.truth[:, 0] == frame].T
        gaps = np.hypot(x[:, None] - masks.geometry["x"], y[:, None] - masks.geometry["y"])
        agree[np.ix_(ids.astype(int), masks.ids)] += gaps < film.radius
    matched = agree[linear_sum_assignment(agree, maximize=True)].sum()
    return 2 * matched / (len(film.truth) + sum(map(len, draft.masks.values())))


@pytest.mark.parametrize(
    ("name", "frames", "least"),
    [
        ("rings", 12, 0.95),  # holes are filled where hollow elements touch
        ("haloed cells", 40, 0.95),  # a median that holds only smears is no background
        ("nuclei", 12, 0.88),  # dim ones count, though their grains pass the threshold
        ("huddling mice", 120, 0.99),  # one never moves, on rough ground
        ("resting ants", 30, 0.99),  # a waist is not the gap between two
        ("shadowed fish", 30, 0.95),  # a shadow apart is no faint element
    ],
)
def test_elements_keep_their_ids(name, frames, least):
    assert identity_score(ZOO[name](frames=frames)) >= least


@pytest.mark.parametrize(("name", "size"), [("crowded nuclei", 33), ("crowded haloed cells", 28)])
def test_a_slow_crowd_is_neither_scenery_nor_one_element(name, size):
    foreground = ClassicalSegmenter.fit(ArrayFootage(ZOO[name]().images), Settings(), Hints(), Control())
    assert foreground.estimates["foreground"] == "space"
    assert foreground.element_size == pytest.approx(size, rel=0.2)


def test_bright_lettering_does_not_set_the_threshold():
    images = ZOO["nuclei"](frames=9).images
    lettered = [cv2.putText(image // 2, f"t={n}", (5, 25), 0, 1, 255, 2) for n, image in enumerate(images)]
    with_it, without = (
        Scene(shown, []).learn().estimates["threshold"]
        for shown in (lettered, [image // 2 for image in images])
    )
    assert with_it == pytest.approx(without, rel=0.3)
