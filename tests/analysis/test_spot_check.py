"""Checking a result on a sample: the intervals, the crossings, and what the project keeps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

from swarmcore.analysis.spot_check import CheckTuning, Crossing, Place, ResultCheck, draw_sample
from swarmcore.core.records import GEOMETRY, Tracks

SHAPE = (400, 600)


def tracks_at(places):
    """From (frames, elements, 2), as squares of 10 pixels."""
    geometry = np.zeros(places.shape[:2], GEOMETRY)
    geometry["x"], geometry["y"], geometry["area"] = places[..., 0], places[..., 1], 100
    for side, axis, shift in (("left", 0, -5), ("right", 0, 5), ("top", 1, -5), ("bottom", 1, 5)):
        geometry[side] = places[..., axis] + shift
    return Tracks.from_frames([np.arange(1, places.shape[1] + 1)] * len(places), list(geometry))


def test_intervals_cover_the_truth_when_errors_come_in_clusters():
    random = np.random.default_rng(0)
    elements = random.uniform(0, SHAPE[::-1], (50, 60, 2))
    false = elements[..., 0] < 100  # all that is found at the left
    missed = [random.uniform((300, 0), (600, 200), (30 * (frame % 3 == 0), 2)) for frame in range(50)]
    right, tracks, covered, widths = (~false).sum(), tracks_at(elements), [], []
    for seed in range(100):
        sample = draw_sample(tracks, range(50), SHAPE, seed, CheckTuning(crossings=0))
        places = [
            replace(
                place,
                false=tuple(element for element in place.found if false[place.frame, element - 1]),
                missed=tuple(point for point in missed[place.frame] if place.holds(*point)),
            )
            for place in sample.places
        ]
        check = replace(sample, places=tuple(places))
        truths = (check.recall, right / (right + sum(map(len, missed)))), (check.precision, 1 - false.mean())
        covered.append([share.low <= truth <= share.high for share, truth in truths])
        widths.append(check.precision.high - check.precision.low)
    assert np.mean(covered, axis=0).min() >= 0.9 and np.median(widths) < 0.4


def test_lone_elements_and_crossings_get_the_exact_binomial_interval():
    places = tuple(Place(n, (0, 0, 1, 1), (1,)) for n in range(20))
    crossings = tuple(Crossing(0, 9, (1, 2), answer) for answer in (True, False, False, None, False))
    check = ResultCheck(places, crossings, 1000, 0)
    for share, count, total in ((check.recall, 20, 20), (check.exchanged, 1, 4)):
        assert (share.low, share.high) == pytest.approx(binomtest(count, total).proportion_ci())
    seen_all = replace(check, all_crossings=4).exchanged
    assert seen_all.low == seen_all.high == 0.25
    assert ResultCheck((Place(0, (0, 0, 1, 1), ()),), (), 0, 0).recall is None


def test_a_crossing_is_two_that_touch_and_part():
    frames = np.arange(40.0)
    across = [
        100 + 4 * frames,
        260 - 4 * frames,
        0 * frames + 400,
        0 * frames + 405,
    ]  # the last two never part
    tracks = tracks_at(np.stack([np.transpose(across), np.full((40, 4), 50)], axis=2))
    sample = draw_sample(tracks, range(40), SHAPE, 0, CheckTuning())
    assert sample.crossings == (Crossing(16, 24, (1, 2)),) and sample.all_crossings == 1
    assert len({place.frame for place in sample.places}) == 24 and sample.places[0].found == (1, 2, 3, 4)
