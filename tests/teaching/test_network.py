"""The network gives the same answer in NumPy, where it is used, as in jax, where it is trained."""

import pickle
import subprocess
import sys

import cv2
import numpy as np
import pytest
from scipy.signal import correlate

from swarmcore import Control, Settings
from swarmcore.core.records import TaughtNetwork
from swarmcore.segmentation.segmenter import Hints
from swarmcore.segmentation.taught import network
from swarmcore.segmentation.taught.frames import averaged
from swarmcore.segmentation.taught.segmenter import TaughtSegmenter
from tests.teaching.helpers import scene


@pytest.mark.parametrize("shape", [(1, 1), (2, 7), (4, 3), (13, 8), (30, 5)])
@pytest.mark.parametrize("band", [1, 200, 10**6])
def test_the_convolution_is_the_plain_one(monkeypatch, shape, band):
    monkeypatch.setattr(network, "_BAND", band)
    random = np.random.default_rng(0)
    picture, kernel = (random.standard_normal(size, np.float32) for size in ((*shape, 3), (3, 3, 3, 2)))
    padded = np.pad(picture, ((1, 1), (1, 1), (0, 0)))
    expected = np.dstack([correlate(padded, kernel[..., n], "valid", "direct") for n in range(2)])
    assert network.convolve(picture, kernel) == pytest.approx(expected, abs=1e-4)


def test_a_prediction_is_what_training_sees():
    from swarmcore.segmentation.taught.training import predict_in_training

    random = np.random.default_rng(0)
    weights = {
        name: (value + random.normal(0, 0.05, value.shape)).astype(np.float32)
        for name, value in network.initial_weights(4).items()
    }
    weights["head.bias"][0] = 0
    inputs = random.standard_normal((21, 43, 4), np.float32)
    for found, trained in zip(
        *(f(weights, inputs) for f in (network.predict, predict_in_training)), strict=True
    ):
        assert np.ptp(found) > 0.1 and found == pytest.approx(trained, abs=2e-4)


def test_another_process_can_use_a_taught_segmenter_without_jax():
    weights = network.initial_weights(4)
    weights["head.bias"][[0, 3, 4, 5, 6]] = 0
    taught = TaughtNetwork(weights, 1.0, 12, 9, False, False, 30.0)
    segmenter = TaughtSegmenter.fit(scene().footage, Settings(), Hints(network=taught), Control())
    script = (
        "import pickle, sys; segmenter, image = pickle.load(sys.stdin.buffer); "
        "print(len(segmenter.detect(0, image).segments.runs), 'jax' in sys.modules)"
    )
    given = pickle.dumps((segmenter, scene().images[0]))
    said = subprocess.run([sys.executable, "-c", script], input=given, capture_output=True, check=True).stdout
    runs = len(segmenter.detect(0, scene().images[0]).segments.runs)
    assert segmenter.stateless and runs and said.decode().split() == [str(runs), "False"]


@pytest.mark.parametrize("seed", range(20))
def test_a_picture_is_reduced_as_opencv_would(seed):
    random = np.random.default_rng(seed)
    sides = random.integers(7, 200, 2)
    picture = random.integers(0, 256, (*sides, 3) if seed % 2 else sides, np.uint8)
    shape = tuple(np.maximum(2, np.rint(sides * random.uniform(0.15, 0.66))).astype(int).tolist())
    gaps = cv2.absdiff(
        averaged(picture, shape), cv2.resize(picture, shape[::-1], interpolation=cv2.INTER_AREA)
    )
    assert gaps.max() <= 1 and gaps.mean() < 0.02  # OpenCV rounds otherwise on some processors
