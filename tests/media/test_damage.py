import numpy as np
import pytest
import tifffile
from hypothesis import given, settings, strategies as st
from PIL import Image

from swarmcore.core.errors import SwarmError
from swarmcore.media import cache, open_footage
from tests.media.helpers import (
    assert_seeking_is_playing,
    cut,
    numbers_in,
    overwrite,
    packet_spans,
    picture,
    write_video,
)

MJPEG = ("mjpeg", "yuvj420p", {"qmax": "3"})
H264 = ("libx264", "yuv420p", {"x264-params": "bframes=2:b-adapt=0:scenecut=0"})
MPEG2 = ("mpeg2video", "yuv420p", {"qmax": "3", "bf": "2"})


@pytest.fixture(autouse=True)
def small_cache(monkeypatch):
    monkeypatch.setattr(cache, "CACHE_BYTES", 20_000)


@pytest.mark.parametrize("damaged", [0, 13, 29])
def test_a_damaged_frame_keeps_its_number(tmp_path, damaged):
    path = write_video(tmp_path / "v.avi", 30, *MJPEG)
    start, size = packet_spans(path)[damaged]
    overwrite(path, start, bytes(size))
    footage = open_footage(path)
    found = numbers_in(footage)
    assert found.pop(damaged) == abs(damaged - 1)
    assert found == [number for number in range(30) if number != damaged]
    assert len(footage.warnings) == 1 and f"Frame {damaged} of v.avi" in footage.warnings[0]
    assert_seeking_is_playing(open_footage, path)


@pytest.mark.parametrize("place", [0, 10, 11, 12])
@pytest.mark.parametrize("part", ["all", "tail"])
def test_frames_after_damage_to_predicted_video_are_right_and_repeatable(tmp_path, place, part):
    path = write_video(tmp_path / "v.mp4", 40, *H264)
    start, size = packet_spans(path)[place]
    spared = 0 if part == "all" else size * 2 // 3
    overwrite(path, start + spared, b"\xff" * (size - spared))
    footage = open_footage(path)
    assert numbers_in(footage)[20:] == list(range(20, 40))
    assert footage.warnings or part == "tail"  # a decoder cannot notice every change
    assert_seeking_is_playing(open_footage, path)


@pytest.mark.parametrize("name", ["v.avi", "v.mkv"])
def test_damage_to_the_container_does_not_renumber_later_frames(tmp_path, name):
    path = write_video(tmp_path / name, 60, *MJPEG, muxing={"cluster_time_limit": "100"})
    overwrite(path, packet_spans(path)[25][0] - 20, bytes(300))
    footage = open_footage(path)
    found = numbers_in(footage)
    assert found[:24] + found[32:] == [*range(24), *range(32, 60)]
    assert "damaged" in " ".join(footage.warnings)
    assert_seeking_is_playing(open_footage, path)


def test_packets_lost_from_a_transport_stream_leave_later_frames_in_place(tmp_path):
    path = write_video(tmp_path / "v.ts", 60, *H264)
    spans, data = packet_spans(path), path.read_bytes()
    path.write_bytes(data[: spans[22][0]] + data[spans[24][0] :])
    footage = open_footage(path)
    assert numbers_in(footage)[30:] == list(range(30, 60))
    assert "damaged" in " ".join(footage.warnings)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("v.avi", MJPEG), ("v.avi", ("mpeg4", "yuv420p", {"qmax": "3"})), ("v.mp4", H264), ("v.mkv", H264),
        ("v.flv", H264), ("v.ts", H264), ("v.ts", MPEG2), ("v.gif", ("gif", "rgb8", {})),
    ],
)  # fmt: skip
@pytest.mark.parametrize("last", [24, 25, 26])
def test_a_cut_off_video_gives_what_it_holds(tmp_path, name, kind, last):
    path = write_video(tmp_path / name, 40, *kind, muxing={"moov_size": "4000"})  # an MP4's index comes first
    start, size = packet_spans(path)[last]
    cut(path, start + size // 2)
    footage = open_footage(path)
    assert last - 4 <= len(footage) <= last
    assert numbers_in(footage) == list(range(len(footage)))
    assert "cut off" in footage.warnings[0]


def test_a_stream_that_begins_between_key_frames_starts_at_the_next(tmp_path):
    path = write_video(tmp_path / "v.ts", 40, *MPEG2)
    data = path.read_bytes()
    path.write_bytes(data[: 188 * 3] + data[packet_spans(path)[4][0] :])
    footage = open_footage(path)
    assert numbers_in(footage) == list(range(12, 40))


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for name, kind in (("v.mp4", H264), ("v.mkv", H264), ("v.avi", MJPEG), ("v.ts", MPEG2)):
        write_video(folder / name, 14, *kind)
    stack = np.array([picture(number, 12, 16)[..., 0] for number in range(6)])
    tifffile.imwrite(folder / "plain.tif", stack, compression="lzw", metadata=None)
    tifffile.imwrite(folder / "shaped.tif", stack)
    tifffile.imwrite(folder / "imagej.tif", stack, imagej=True, metadata={"axes": "TYX", "finterval": 2})
    tifffile.imwrite(folder / "v.ome.tif", stack, metadata={"axes": "TYX", "UUID": "urn:uuid:0"})
    Image.fromarray(stack[0]).save(folder / "f.png")
    Image.fromarray(stack[0]).save(folder / "f.jpg")
    return {file.name: file.read_bytes() for file in sorted(folder.iterdir())}


@settings(max_examples=300)
@given(data=st.data())
def test_any_damaged_file_gives_sound_frames_or_a_message_that_names_it(originals, tmp_path_factory, data):
    name = data.draw(st.sampled_from(list(originals)))
    content = bytearray(originals[name])
    places = st.integers(0, len(content) - 1)
    for place, patch in data.draw(st.lists(st.tuples(places, st.binary(min_size=1, max_size=8)), max_size=4)):
        content[place : place + len(patch)] = patch
    path = tmp_path_factory.mktemp("damaged") / name
    path.write_bytes(content[: data.draw(st.none() | places)])
    try:
        footage = open_footage(path.parent if name.startswith("f.") else path)
    except SwarmError as error:
        assert name in str(error)
        return
    assert footage.times[0] == 0 and (np.diff(footage.times) > 0).all()
    for image in [*footage.frames(0, min(len(footage), 20)), footage.frame(len(footage) - 1)]:
        assert image.shape[:2] == footage.shape and image.dtype in (np.uint8, np.uint16, np.float32)
    footage.close()
