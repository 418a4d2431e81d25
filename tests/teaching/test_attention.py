"""Leaving out unchanged scenery, with a network that is built by hand to find bright spots."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from swarmcore import Control, Example, Settings
from swarmcore.core.records import TaughtNetwork
from swarmcore.media.footage import ArrayFootage
from swarmcore.segmentation.segmenter import Hints
from swarmcore.segmentation.taught import decoding
from swarmcore.segmentation.taught.network import initial_weights
from swarmcore.segmentation.taught.segmenter import TaughtSegmenter

SHAPE, FRAMES = (125, 203), 160


def spot_finder():
    weights = {name: np.zeros_like(value) for name, value in initial_weights(4).items()}
    weights["stem"][::4, 0] = weights["fine"][:, :, 0, 0] = weights["fine_out"][:, :, 0, 0] = 0.15
    weights["head"][0, [0, 3, 4, 5, 6]], weights["head.bias"][[0, 3, 4, 5, 6]] = 5, -4
    return TaughtNetwork(weights, 1.0, 10, 8, False, False, 30.0, (Example(0, "point", 0, 0, 10, 10),))


def film(places):
    random, images = np.random.default_rng(0), []
    for frame in range(FRAMES):
        image = random.integers(48, 53, SHAPE, np.uint8)
        for place in places(frame):
            cv2.circle(image, place, 4, 220, -1)
        images.append(image)
    return ArrayFootage(images)


def looked_at(monkeypatch, footage, frames):
    """The share of the picture that the network was shown, once its masks are known to be the same."""
    whole, attentive = (
        TaughtSegmenter.fit(footage, Settings(), Hints(network=network), Control())
        for network in (replace(spot_finder(), examples=()), spot_finder())
    )
    shown, inputs = [], decoding.network_inputs
    monkeypatch.setattr(
        decoding, "network_inputs", lambda x, *a: shown.append(x[..., 0].size) or inputs(x, *a)
    )
    counts = []
    for frame in frames:
        expected = whole.detect(frame, footage.frame(frame))
        shown.pop()
        found = attentive.detect(frame, footage.frame(frame))
        assert np.array_equal(found.segments.runs, expected.segments.runs)
        assert found.scores == pytest.approx(expected.scores, abs=1e-4)
        counts.append(len(found.scores))
    return counts, np.mean(shown) / np.prod(SHAPE)


def test_movers_are_found_as_before_in_a_part_of_the_picture(monkeypatch):
    # One runs into the corner, and a visitor comes for a single frame that is in no sample.
    footage = film(lambda n: [(40 + n, 42 + n // 2)] * (n != 30) + [(20, 100)] * (n == 9))
    counts, share = looked_at(monkeypatch, footage, [0, 9, 30, 77, 159])
    assert counts == [1, 2, 0, 1, 1] and share < 0.3


def test_an_element_that_rests_makes_it_look_everywhere(monkeypatch):
    footage = film(lambda n: [(20 + n, 20), (10 + n, 34), (15 + n, 48), (100, 100)])
    assert looked_at(monkeypatch, footage, [0, 77]) == ([4, 4], 1)
