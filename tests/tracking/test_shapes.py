import numpy as np
import pytest

from swarmcore.tracking.shapes import rim_gap


@pytest.mark.parametrize(("offset", "gap"), [((100, 0), 20), ((0, 20), 12), ((-18, 18), 14.2)])
def test_the_gap_between_rims_of_long_ellipses(offset, gap):
    one, other = (np.array([500.0, x, y, 20**2, 0, 2**2]) for x, y in ((0, 0), offset))  # half axes 40 and 4
    assert rim_gap(one, other) == pytest.approx(gap, abs=0.1)
