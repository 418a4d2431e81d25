"""Times and rates in words."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from swarmcore.core.wording import duration, number, parse_duration, suited_unit, time_stamp


@pytest.mark.parametrize(
    ("interval", "frames", "frame", "expected"),
    [
        (0.04, 500, 81, "3.24 s"),
        (0.001, 100, 7, "7 ms"),
        (0.04, 90_001, 88_551, "0 h 59 min 2.04 s"),
        (599.88, 92, 90, "15 h 0 min"),
        (30, 20, 19, "9 min 30 s"),
        (7200, 50, 49, "98 h"),
    ],
)
def test_a_time_suits_the_footage(interval, frames, frame, expected):
    assert time_stamp(np.arange(frames) * interval, frame) == expected


@given(st.floats(1e-4, 1e4), st.integers(2, 300))
def test_no_two_frames_have_the_same_time(interval, frames):
    times = np.arange(frames) * interval
    assert len({time_stamp(times, frame) for frame in range(frames)}) == frames


@given(st.floats(1e-6, 1e7))
def test_a_duration_reads_back(seconds):
    assert parse_duration(duration(seconds)) == pytest.approx(seconds, rel=0.006)


def test_durations_are_read_as_people_write_them():
    assert [parse_duration(text) for text in ("10 min", "Every 2h", "1 min 30 s", "1,5 s")] == [
        600,
        7200,
        90,
        1.5,
    ]
    for text in ("10", "min", "3 parsecs", "-1 s", ""):
        with pytest.raises(ValueError, match="is not a"):
            parse_duration(text)


def test_rates_of_a_time_lapse_are_by_the_hour():
    lapse, video = np.arange(9) * 600.0, np.arange(9) / 25
    unit, factor = suited_unit("°/s", lapse)
    assert (number(5.7e-5 * factor), unit) == ("0.205", "°/h")
    assert suited_unit("µm/s²", lapse) == ("µm/h²", 3600**2)
    assert suited_unit("Hz", lapse) == ("1/h", 3600)
    assert suited_unit("s", lapse) == ("h", 1 / 3600)
    assert suited_unit("body lengths", lapse) == ("body lengths", 1)
    assert suited_unit("°/s", video) == ("°/s", 1)
