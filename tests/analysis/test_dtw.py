import numpy as np
import pytest
from dtaidistance import dtw_ndim
from hypothesis import given, strategies as st

from swarmcore.analysis.dtw import Series, dtw_distances
from swarmcore.analysis.groups.landmarks import embed
from swarmcore.core.errors import Cancelled
from swarmcore.runtime.control import Control

LENGTHS = st.lists(st.integers(1, 14), min_size=1, max_size=4)


def library(first, second):
    """dtaidistance gives the root of the summed squares along the best path."""
    return np.array([[dtw_ndim.distance(a, b) ** 2 / 2 / (len(a) + len(b)) for b in second] for a in first])


@given(LENGTHS, LENGTHS, st.integers(1, 5), st.integers(0, 99))
def test_agrees_with_dtaidistance(first_lengths, second_lengths, width, seed):
    random = np.random.default_rng(seed)
    first, second = (
        [random.normal(size=(n, width)) for n in side] for side in (first_lengths, second_lengths)
    )
    found = dtw_distances(Series.of(first), Series.of(second), Control())
    np.testing.assert_allclose(found, library(first, second), rtol=1e-4, atol=1e-5)


def test_many_blocks_agree_too_and_small_differences_survive_a_large_offset():
    random = np.random.default_rng(0)
    sequences = [1 + 1e-3 * random.normal(size=(n, 3)) for n in random.integers(1, 9, 300)]
    found = dtw_distances(Series.of(sequences), Series.of(sequences), Control())
    np.testing.assert_allclose(
        found[::13, 1::17], library(sequences[::13], sequences[1::17]), rtol=1e-2, atol=1e-10
    )


def test_a_step_between_unit_vectors_costs_one_minus_the_cosine():
    one, other = Series.of([np.array([[1.0, 0]])]), Series.of([np.array([[np.cos(1), np.sin(1)]])])
    assert dtw_distances(one, other, Control()).item() == pytest.approx((1 - np.cos(1)) / 2)


def test_can_be_cancelled():
    control, series = Control(), Series.of([np.ones((3, 1))])
    control.cancel()
    with pytest.raises(Cancelled):
        dtw_distances(series, series, control)


@pytest.mark.parametrize("landmarks", [60, 8])
def test_mds_recovers_points_in_three_dimensions(landmarks):
    def squares(points):
        return ((points[:, None] - points) ** 2).sum(axis=2)

    true = squares(np.random.default_rng(0).normal(size=(60, 3)))
    found = embed(true[:, :landmarks].astype(np.float32), np.arange(landmarks))
    np.testing.assert_allclose(squares(found), true, atol=1e-3)
