"""A recording in several files, and one that does not say how fast it was filmed."""

import numpy as np
import pytest
from PIL import Image

from swarmcore.core.errors import InputError
from swarmcore.media import fingerprint, open_footage
from tests.media.helpers import assert_seeking_is_playing, numbers_in, picture, write_video


def write_parts(folder, names, length=6):
    for part, name in enumerate(names):
        write_video(folder / name, [picture(part * length + n) for n in range(length)], rate=20)


@pytest.mark.parametrize(
    "names", [["a_9.mp4", "a_10.mp4", "a_11.mp4"], ["GOPR0042.MP4", "GP010042.MP4", "GP020042.MP4"]]
)
def test_consecutive_files_are_one_recording(tmp_path, names):
    write_parts(tmp_path, names)
    before = fingerprint(tmp_path)
    Image.fromarray(picture(0)).save(tmp_path / "background.png")
    footage = open_footage(tmp_path)
    assert numbers_in(footage) == list(range(18)) and not footage.warnings
    assert footage.timed and footage.times == pytest.approx(np.arange(18) / 20)
    assert_seeking_is_playing(open_footage, tmp_path)
    assert fingerprint(tmp_path) == before


def test_a_missing_part_is_noticed(tmp_path):
    write_parts(tmp_path, ["1.mp4", "2.mp4", "4.mp4"])
    assert "skip after 2.mp4" in open_footage(tmp_path).warnings[0]


@pytest.mark.parametrize("continues", [True, False])
def test_separate_trials_with_consecutive_names_are_noticed(tmp_path, continues):
    def scene(time):
        image = np.full((48, 96), 200, np.uint8)
        image[10:22, time : time + 12] = image[30:42, 80 - time : 92 - time] = 30
        return image

    for part, start in enumerate((0, 8 if continues else 50)):
        write_video(tmp_path / f"trial{part}.mp4", [scene(start + n) for n in range(8)])
    footage = open_footage(tmp_path)
    assert len(list(footage.frames())) == 16
    assert ["jumps where trial1.mp4 begins" in warning for warning in footage.warnings] == [True] * (
        not continues
    )


def test_unlike_files_are_not_joined(tmp_path):
    write_parts(tmp_path, ["control.mp4", "treated.mp4"])
    with pytest.raises(InputError, match=r"control\.mp4 and treated\.mp4"):
        open_footage(tmp_path)
    (tmp_path / "treated.mp4").unlink()
    (tmp_path / "control.mp4").rename(tmp_path / "1.mp4")
    write_video(tmp_path / "2.mp4", [picture(0, 32, 32)])
    with pytest.raises(InputError, match=r"2\.mp4 is 32 × 32"):
        open_footage(tmp_path)


def test_a_bare_stream_has_a_rate_only_if_its_codec_states_one(tmp_path):
    stated = write_video(tmp_path / "stated.h264", 12, rate=40)
    assert open_footage(stated).times[4] == pytest.approx(0.1)
    options = {"x265-params": "vui-timing-info=0:log-level=none"}
    footage = open_footage(write_video(tmp_path / "silent.hevc", 12, "libx265", options=options, rate=40))
    assert not footage.timed and footage.times.tolist() == numbers_in(footage) == list(range(12))


def test_parts_of_another_bit_depth_are_refused(tmp_path):
    for name, dtype, layout in (("1.mkv", np.uint8, "gray"), ("2.mkv", np.uint16, "gray16le")):
        write_video(tmp_path / name, [np.ones((20, 30), dtype)] * 3, "ffv1", layout)
    with pytest.raises(InputError, match=r"16 bits, but 1\.mkv is .* 8 bits"):
        open_footage(tmp_path)
