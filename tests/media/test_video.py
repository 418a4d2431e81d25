from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import av
import numpy as np
import pytest

from swarmcore.core.errors import SettingsError
from swarmcore.media import cache, open_footage, video_memo, video_packets
from swarmcore.media.container import VideoFile
from swarmcore.media.display import to_display, usual_levels
from swarmcore.runtime.folders import user_folder
from tests.media.helpers import assert_seeking_is_playing, number_in, numbers_in, picture, write_video

B_FRAMES = {"x264-params": "bframes=3:b-adapt=0:scenecut=0"}
OPEN_GOP = {"x264-params": "bframes=3:b-adapt=0:scenecut=0:open-gop=1"}
HEVC = {"x265-params": "log-level=none:pools=none:frame-threads=1", "preset": "ultrafast"}
FINE = {"qmax": "3"}
KINDS = {
    "b-frames.mp4": ("libx264", "yuv420p", B_FRAMES),
    "open-gop.mp4": ("libx264", "yuv420p", OPEN_GOP),
    "open-gop.mkv": ("libx264", "yuv420p", OPEN_GOP),
    "intra-refresh.mkv": ("libx264", "yuv420p", {"x264-params": "intra-refresh=1:bframes=0"}),
    "interlaced.mts": ("libx264", "yuv420p", {"x264-params": "interlaced=1"}),
    "rare-colours.mp4": ("libx264", "yuv420p", {"x264-params": "colormatrix=bt2020c"}),
    "b-frames.ts": ("libx264", "yuv420p", B_FRAMES),
    "b-frames.flv": ("libx264", "yuv420p", B_FRAMES),
    "no-timestamps.avi": ("libx264", "yuv420p", B_FRAMES),
    "bare.h264": ("libx264", "yuv420p", B_FRAMES),
    "bare.hevc": ("libx265", "yuv420p", HEVC),
    "ten-bit.mp4": ("libx265", "yuv420p10le", HEVC),
    "xvid.avi": ("mpeg4", "yuv420p", FINE | {"bf": "2"}),
    "program.mpg": ("mpeg2video", "yuv420p", FINE | {"bf": "2"}),
    "transport.ts": ("mpeg2video", "yuv420p", FINE | {"bf": "2"}),
    "bare.m2v": ("mpeg2video", "yuv420p", FINE | {"bf": "2"}),
    "vp8.webm": ("libvpx", "yuv420p", {}),
    "vp9.webm": ("libvpx-vp9", "yuv420p", {"cpu-used": "8"}),
    "windows.wmv": ("wmv2", "yuv420p", FINE),
    "camera.avi": ("mjpeg", "yuvj422p", FINE),
    "raw.avi": ("rawvideo", "bgr24", {}),
    "lossless.mkv": ("ffv1", "gray", {}),
    "prores.mov": ("prores", "yuv422p10le", {}),
    "raw.y4m": ("rawvideo", "yuv420p", {}),
    "animated.gif": ("gif", "rgb8", {}),
    "animated.apng": ("apng", "rgb24", {}),
}


@pytest.fixture(autouse=True)
def small_cache(monkeypatch):
    """So that frames are really sought, and not just remembered."""
    monkeypatch.setattr(cache, "CACHE_BYTES", 20_000)


@pytest.mark.parametrize("name", KINDS)
def test_every_frame_comes_once_in_order_and_alike_by_seeking(tmp_path, name):
    path = write_video(tmp_path / name, 34, *KINDS[name])
    footage = open_footage(path)
    assert numbers_in(footage) == list(range(34))
    assert footage.shape == (48, 64) and footage.timed and footage.warnings == []
    np.testing.assert_allclose(footage.times, np.arange(34) / 25, atol=1e-9)
    assert_seeking_is_playing(open_footage, path)


@pytest.fixture
def decoded(monkeypatch):
    """Grows by one for each packet that is decoded."""
    calls, decode = [], VideoFile.decode
    monkeypatch.setattr(VideoFile, "decode", lambda file, packet: calls.append(1) or decode(file, packet))
    return calls


@pytest.mark.parametrize("name", [name for name in KINDS if not name.startswith(("animated", "intra"))])
def test_a_jump_decodes_only_from_a_key_frame_nearby(tmp_path, decoded, name):
    footage = open_footage(write_video(tmp_path / name, 70, *KINDS[name]))
    decoded.clear()
    assert number_in(footage.frame(64)) == 64 and len(decoded) < 35


def test_a_slow_index_is_remembered_until_the_file_changes(tmp_path, monkeypatch):
    path = write_video(tmp_path / "v.mkv", 20, options=B_FRAMES)
    monkeypatch.setattr(video_memo, "SLOW", -1)
    open_footage(path)
    with monkeypatch.context() as patch:
        patch.setattr(video_memo, "index_video", None)
        assert numbers_in(open_footage(path)) == list(range(20))
    (memo,) = user_folder("indexes").iterdir()
    memo.write_bytes(memo.read_bytes()[:300])
    assert len(open_footage(path)) == 20
    assert len(open_footage(write_video(path, 25))) == 25


@pytest.mark.parametrize("name", ["b-frames.mp4", "open-gop.mp4", "prores.mov", "raw.avi", "camera.avi"])
def test_a_large_file_opens_from_its_header_without_being_read(tmp_path, monkeypatch, name):
    path = write_video(tmp_path / name, 120, *KINDS[name])
    monkeypatch.setattr(video_packets, "LARGE_FILE", 0)
    monkeypatch.setattr("swarmcore.media.video_index.list_packets", None)
    footage = open_footage(path)
    assert numbers_in(footage) == list(range(120))
    np.testing.assert_allclose(footage.times, np.arange(120) / 25)
    assert_seeking_is_playing(open_footage, path)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("name", ["phone.mp4", "screen.mkv"])
def test_a_variable_rate_gives_real_times(tmp_path, monkeypatch, name, large):
    monkeypatch.setattr(video_packets, "LARGE_FILE", 0 if large else 1 << 30)
    times = np.cumsum(np.random.default_rng(1).choice([20, 40, 130], 90))
    path = write_video(tmp_path / name, 90, options=B_FRAMES, milliseconds=(times - times[0]).tolist())
    footage = open_footage(path)
    np.testing.assert_allclose(footage.times, (times - times[0]) / 1000, atol=1e-9)
    assert numbers_in(footage) == list(range(90)) and footage.warnings == []


def test_times_rounded_to_milliseconds_are_made_even(tmp_path):
    footage = open_footage(write_video(tmp_path / "fast.mkv", 60, rate=240))
    np.testing.assert_allclose(np.diff(footage.times), 1 / 240, rtol=0.003)


def test_repeated_timestamps_are_mended_with_a_warning(tmp_path):
    def stall(packet):
        packet.pts = packet.dts = 11 if packet.pts == 12 else packet.pts

    footage = open_footage(write_video(tmp_path / "stall.mkv", 30, "mjpeg", "yuvj420p", FINE, retime=stall))
    assert numbers_in(footage) == list(range(30))
    np.testing.assert_allclose(footage.times, np.arange(30) / 25, atol=1e-9)
    assert "times" in footage.warnings[0]


def test_joined_recordings_whose_clock_starts_again_keep_their_order(tmp_path):
    parts = [[picture(number) for number in range(start, start + 20)] for start in (0, 20)]
    joined = tmp_path / "joined.ts"
    joined.write_bytes(
        b"".join(write_video(tmp_path / "p.ts", p, options=B_FRAMES).read_bytes() for p in parts)
    )
    footage = open_footage(joined)
    assert numbers_in(footage) == list(range(40))
    np.testing.assert_allclose(footage.times, np.arange(40) / 25, atol=1e-9)
    assert_seeking_is_playing(open_footage, joined)


@pytest.mark.parametrize("hidden", [3, 14])
def test_an_edit_list_hides_the_trimmed_frames(tmp_path, hidden):
    def trim(packet):
        packet.pts, packet.dts = packet.pts - hidden, packet.dts - hidden

    path = write_video(tmp_path / "trimmed.mp4", 40, options=B_FRAMES, retime=trim)
    footage = open_footage(path)
    assert numbers_in(footage) == list(range(hidden, 40))
    assert footage.times[0] == 0 and footage.warnings == []
    assert_seeking_is_playing(open_footage, path)


def test_a_fragmented_mp4_has_no_frame_count(tmp_path):
    muxing = {"movflags": "frag_keyframe+empty_moov"}
    path = write_video(tmp_path / "live.mp4", 30, options=B_FRAMES, muxing=muxing)
    footage = open_footage(path)
    assert numbers_in(footage) == list(range(30)) and footage.warnings == []
    assert_seeking_is_playing(open_footage, path)


@pytest.mark.parametrize("claimed", [0, 7, 9000])
def test_a_wrong_frame_count_is_ignored(tmp_path, claimed):
    path = write_video(tmp_path / "liar.avi", 20, "mjpeg", "yuvj420p", FINE)
    data = bytearray(path.read_bytes())
    for place in (data.index(b"avih") + 24, data.index(b"strh") + 40):
        data[place : place + 4] = claimed.to_bytes(4, "little")
    path.write_bytes(data)
    assert numbers_in(open_footage(path)) == list(range(20))


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("quarters", range(4))
def test_rotation_and_mirroring_are_applied(tmp_path, quarters, mirrored):
    def mark(stream):
        stream.set_display_rotation(90 * quarters, hflip=mirrored)

    stored = picture(5)
    footage = open_footage(write_video(tmp_path / "phone.mov", [stored] * 2, "png", "rgb24", prepare=mark))
    expected = np.rot90(stored, quarters)[:, :: -1 if mirrored else 1]
    assert footage.shape == expected.shape[:2]
    np.testing.assert_array_equal(footage.frame(1), expected)


@pytest.mark.parametrize(("aspect", "width"), [(Fraction(2), 128), (Fraction(3, 4), 48)])
def test_pixels_are_made_square(tmp_path, aspect, width):
    def mark(stream):
        stream.codec_context.sample_aspect_ratio = aspect

    footage = open_footage(write_video(tmp_path / "wide.mp4", 9, prepare=mark))
    assert footage.shape == footage.frame(0).shape[:2] == (48, width)
    assert numbers_in(footage) == list(range(9))


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv444p", "yuv420p10le"])
def test_odd_sizes(tmp_path, pix_fmt):
    images = [picture(number, 47, 65) for number in range(4)]
    footage = open_footage(write_video(tmp_path / "odd.mkv", images, "ffv1", pix_fmt))
    assert footage.shape == (47, 65)
    found = footage.frame(3) / np.iinfo(footage.frame(3).dtype).max * 255
    np.testing.assert_allclose(found, images[3], atol=4)


def test_sixteen_bits_are_kept_exactly(tmp_path):
    images = list(np.random.default_rng(0).integers(33000, 33200, (3, 48, 64), np.uint16))
    footage = open_footage(write_video(tmp_path / "thermal.mkv", images, "ffv1", "gray16le"))
    np.testing.assert_array_equal(list(footage.frames()), images)
    shown = to_display(footage.frame(0), usual_levels(footage))
    assert shown.min() < 5 and shown.max() > 250


@pytest.mark.parametrize("changes", [False, True])
def test_a_palette_survives_seeking(tmp_path, changes):
    with av.open(str(tmp_path / "imagej.avi"), "w") as output:
        stream = output.add_stream("rawvideo", 25)
        stream.height, stream.width, stream.pix_fmt = 48, 64, "pal8"
        for number in range(30):
            key = 77 if changes and number >= 15 else 255
            palette = np.column_stack([np.full(256, 255), *[np.arange(256) ^ key] * 3]).astype(np.uint8)
            output.mux(
                stream.encode(av.VideoFrame.from_ndarray((picture(number)[..., 0] ^ key, palette), "pal8"))
            )
    assert numbers_in(open_footage(tmp_path / "imagej.avi")) == list(range(30))
    assert_seeking_is_playing(open_footage, tmp_path / "imagej.avi")


def test_a_channel_can_be_chosen(tmp_path):
    image = np.random.default_rng(0).integers(0, 256, (48, 64, 3), np.uint8)
    path = write_video(tmp_path / "colour.mov", [image], "png", "rgb24")
    np.testing.assert_array_equal(open_footage(path, channel=2).frame(0), image[..., 2])
    with pytest.raises(SettingsError, match=r"channel is 3.*2 \(blue\)"):
        open_footage(path, channel=3)


def test_black_elements_on_transparent_black_can_be_seen(tmp_path):
    image = np.zeros((48, 64, 4), np.uint8)
    image[10:20, 10:20, 3] = 255
    frame = open_footage(write_video(tmp_path / "alpha.mov", [image], "png", "rgba")).frame(0)
    np.testing.assert_array_equal(frame[..., 0], 255 - image[..., 3])


def test_bare_pictures_have_no_times(tmp_path):
    footage = open_footage(write_video(tmp_path / "camera.mjpeg", 5, "mjpeg", "yuvj420p", FINE))
    assert not footage.timed and footage.times.tolist() == [0, 1, 2, 3, 4]


def test_a_size_that_changes_is_scaled_with_a_warning(tmp_path):
    parts = [[picture(n) for n in range(10)], [picture(n, 96, 128) for n in range(10, 20)]]
    joined = tmp_path / "joined.h264"
    joined.write_bytes(b"".join(write_video(tmp_path / "p.h264", part).read_bytes() for part in parts))
    footage = open_footage(joined)
    assert numbers_in(footage) == list(range(20)) and footage.frame(15).shape == (48, 64, 3)
    assert "changes size" in footage.warnings[-1]


def test_sound_before_the_picture_is_passed_over(tmp_path):
    with av.open(str(tmp_path / "talk.mkv"), "w") as output:
        sound, video = output.add_stream("pcm_s16le", 8000, layout="mono"), output.add_stream("ffv1", 25)
        video.height, video.width = 48, 64
        samples = av.AudioFrame.from_ndarray(np.zeros((1, 16000), np.int16), "s16", "mono")
        samples.sample_rate, samples.pts = 8000, 0
        output.mux(sound.encode(samples))
        for number in range(10):
            output.mux(video.encode(av.VideoFrame.from_ndarray(picture(number), "rgb24")))
    footage = open_footage(tmp_path / "talk.mkv")
    assert numbers_in(footage) == list(range(10)) and footage.warnings == []


def test_stepping_back_through_a_long_group_decodes_it_about_once(tmp_path, monkeypatch, decoded):
    monkeypatch.setattr(cache, "CACHE_BYTES", 1 << 20)
    footage = open_footage(write_video(tmp_path / "v.mp4", 60, options={"g": "100"} | B_FRAMES))
    decoded.clear()
    assert [number_in(footage.frame(n)) for n in range(59, -1, -1)] == list(range(59, -1, -1))
    assert len(decoded) <= 2 * 62


def test_the_cache_is_bounded_and_drops_the_least_recently_used():
    frames = cache.FrameCache(frame_bytes=cache.CACHE_BYTES // 3)
    for number in (0, 1, 2):
        frames.put(number, number)
    frames.get(0)
    frames.put(3, 3)
    assert [frames.get(number) for number in range(4)] == [0, None, 2, 3]


def test_threads_do_not_disturb_each_other(tmp_path):
    footage = open_footage(write_video(tmp_path / "v.mp4", 40, options=B_FRAMES))
    wanted = np.random.default_rng(0).integers(0, 40, 150).tolist()
    with ThreadPoolExecutor(4) as pool:
        played = pool.submit(numbers_in, footage)
        assert list(pool.map(lambda number: number_in(footage.frame(number)), wanted)) == wanted
    assert played.result() == list(range(40))
    with pytest.raises(IndexError):
        footage.frame(40)
