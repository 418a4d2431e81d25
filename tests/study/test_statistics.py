import math

import numpy as np
import pytest
from scipy import stats

from swarmcore.study.statistics import Value, compare, holm


def videos(values, prefix):
    return [Value(f"{prefix}{video}", x) for video, own in enumerate(values) for x in np.atleast_1d(own)]


def test_videos_are_compared_as_scipy_does():
    one, other = [3.1, 4.5, 2.2, 6.0, math.nan], [1.0, 1.4, 2.1]
    found = compare(videos(one, "a"), videos(other, "b"), within_videos=False)
    expected = stats.ttest_ind(one[:4], other, equal_var=False)
    assert (found.n, found.n_reference, found.p) == (4, 3, pytest.approx(expected.pvalue))
    assert (found.low, found.high) == pytest.approx(expected.confidence_interval())


def test_one_arena_of_each_in_each_video_is_a_paired_test():
    one, other = [3.1, 14.5, 22.2, 6.0], [2.0, 12.4, 21.1, 5.9]
    found = compare(videos(one, "v"), videos(other, "v"), within_videos=True)
    assert found.p == pytest.approx(stats.ttest_rel(one, other).pvalue)


@pytest.mark.parametrize("within", [False, True])
def test_differences_between_videos_make_no_false_findings(within):
    random, ours, pooled = np.random.default_rng(0), [], []
    for _ in range(1000):
        offsets = random.normal(0, 2, (2, 4, 1))
        one = [random.normal(offsets[0, k], 1, size) for k, size in enumerate((3, 3, 12, 12))]
        other = [random.normal(offsets[int(not within), k], 2, size) for k, size in enumerate((12, 12, 3, 3))]
        ours.append(compare(videos(one, "a"), videos(other, "a" if within else "b"), within).p)
        pooled.append([np.concatenate(one), np.concatenate(other)])
    assert 0.02 < np.mean(np.array(ours) < 0.05) < 0.08
    assert np.mean(stats.ttest_ind(*np.transpose(pooled, (1, 2, 0))).pvalue < 0.05) > 0.2


@pytest.mark.parametrize("count", [2, 4])
def test_an_effect_that_varies_between_videos_round_nothing_is_no_finding(count):
    random = np.random.default_rng(0)
    wells = random.normal(size=(800, 2, count, 12))
    wells[:, 0] += random.normal(size=(800, count, 1))
    found = [compare(videos(one, "v"), videos(other, "v"), True).p for one, other in wells]
    assert 0.03 < np.mean(np.array(found) < 0.05) < 0.07
    assert np.mean(stats.ttest_ind(*wells.reshape(800, 2, -1).swapaxes(0, 1), axis=1).pvalue < 0.05) > 0.3


def test_one_video_is_tested_by_its_arenas_and_says_so():
    one, other = [3.1, 4.5, 2.2, 6.0], [1.0, 1.4, 2.1]
    found = compare(videos([one], "v"), videos([other], "v"), within_videos=True)
    assert found.p == pytest.approx(stats.ttest_ind(one, other, equal_var=False).pvalue)
    assert "one video" in found.note


def test_too_few_videos_get_no_p_however_many_arenas_they_have():
    found = compare(
        videos([range(24), range(24)], "a"), videos([range(50, 74)] * 3, "b"), within_videos=False
    )
    assert (found.n, found.difference) == (2, -50) and math.isnan(found.p) and math.isnan(found.low)
    assert "Too few replicates" in found.note


def test_values_with_no_spread():
    assert math.isnan(compare(videos([0.1] * 3, "a"), videos([0.1] * 4, "b"), False).p)
    assert compare(videos([6] * 3, "a"), videos([8] * 3, "b"), False).p == pytest.approx(2 / 20)


def test_holm():
    np.testing.assert_allclose(holm([0.04, math.nan, 0.01, 0.03, 0.6]), [0.09, math.nan, 0.04, 0.09, 0.6])
