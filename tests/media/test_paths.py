import codecs
import shutil
import socket
import struct
import time
import tracemalloc
import wave
import zlib

import numpy as np
import pytest
import tifffile
from hypothesis import given, strategies as st
from PIL import Image

from swarmcore.core.errors import InputError, LimitError
from swarmcore.media import fingerprint, fingerprints, has_fingerprint, open_footage
from swarmcore.runtime.files import read_text, writing
from tests.media.helpers import numbers_in, overwrite, picture, write_video


@pytest.mark.parametrize(
    "name", ["Vögel 鳥 пчёлы.mp4", "100%d %03d.mp4", "-i [a]#&'.mp4", "wrong.tif", "bare"]
)
def test_any_name_will_do(tmp_path, monkeypatch, name):
    write_video(tmp_path / "v.mp4", 5).rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert numbers_in(open_footage(name)) == list(range(5))


def test_a_name_is_never_a_pattern(tmp_path):
    for name in ("f%d.png", "f1.png", "f2.png"):
        Image.fromarray(picture(7)).save(tmp_path / name)
    assert numbers_in(open_footage(tmp_path / "f%d.png")) == [7]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html><html>Sign in</html>", "web page"),
        (b"\0\0\0\x10ftypisom\0\0\0\0\0\0\0\0mdat" + bytes(500), "never finished"),
        (b"Field notes\n" * 400, "not a video"),
        (b"II*\0" + bytes(4), "damaged"),
    ],
)
@pytest.mark.parametrize("name", ["v.mp4", "v.txt"])
def test_a_refusal_names_the_file_and_the_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        open_footage(tmp_path / name)


def test_sound_alone_a_missing_file_and_an_empty_folder(tmp_path):
    with wave.open(str(tmp_path / "song.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(8000))
    for name, cause in (("song.wav", "no picture"), ("gone.mp4", "no file"), ("", "no images")):
        with pytest.raises(InputError, match=cause):
            open_footage(tmp_path / name)


def hls(target):
    return f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{target}\n#EXT-X-ENDLIST\n"


@pytest.mark.parametrize("name", ["list.m3u8", "list.ffconcat", "list.mp4"])
@pytest.mark.parametrize("text", [hls("other.ts"), "ffconcat version 1.0\nfile other.ts\n"])
def test_a_playlist_does_not_reach_another_file(tmp_path, monkeypatch, name, text):
    write_video(tmp_path / "other.ts", 5)
    (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="playlist"):
        open_footage(tmp_path / name)


def test_no_connection_is_made(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/v.ts"
        (tmp_path / "list.m3u8").write_text(hls(url))
        for path, cause in ((url, "URL"), (tmp_path / "list.m3u8", "playlist")):
            with pytest.raises(InputError, match=cause):
                open_footage(path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def huge_png(folder, side):
    Image.new("L", (8, 8)).save(folder / "huge.png")
    header = b"IHDR" + struct.pack(">II5B", side, side, 8, 0, 0, 0, 0)
    overwrite(folder / "huge.png", 12, header + struct.pack(">I", zlib.crc32(header)))
    return folder


def huge_tiff(folder, side):
    tifffile.imwrite(folder / "huge.tif", np.zeros((8, 8), np.uint8), metadata=None)
    with tifffile.TiffFile(folder / "huge.tif", mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength"):
            file.pages.first.tags[tag].overwrite(side)
    return folder / "huge.tif"


def huge_video(folder, side):
    (folder / "huge.y4m").write_bytes(f"YUV4MPEG2 W{side} H{side} F25:1 Cmono\nFRAME\n".encode() + bytes(99))
    return folder / "huge.y4m"


def huge_avi(folder, side):
    path = write_video(folder / "huge.avi", 2, "rawvideo", "bgr24")
    overwrite(path, path.read_bytes().index(b"strf") + 12, struct.pack("<II", side, side))
    return path


@pytest.mark.parametrize(
    ("make", "side"),
    [(make, side) for make in (huge_png, huge_tiff, huge_avi) for side in (10_000, 60_000)]
    + [(huge_video, 10_000)],
)
def test_huge_frames_are_refused_before_they_are_allocated(tmp_path, make, side):
    path = make(tmp_path, side)
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match=r"huge.*limit"):
            open_footage(path)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_fingerprint_follows_the_content_and_not_the_name(tmp_path):
    folder = tmp_path / "frames"
    folder.mkdir()
    for number in range(3):
        Image.fromarray(picture(number)).save(folder / f"f{number}.bmp")
    before, single = fingerprint(folder), fingerprint(folder / "f1.bmp")
    moved = shutil.move(folder, tmp_path / "moved")
    (moved / "Thumbs.db").write_bytes(b"litter")
    assert fingerprint(moved) == before
    assert fingerprint(shutil.copy(moved / "f1.bmp", tmp_path / "copy")) == single
    Image.fromarray(picture(9)).save(moved / "f1.bmp")
    assert fingerprint(moved) != before and fingerprint(moved / "f1.bmp") != single


@pytest.mark.parametrize("as_folder", [False, True])
def test_a_fingerprint_notices_one_pixel_of_any_frame(tmp_path, monkeypatch, as_folder):
    monkeypatch.setattr(fingerprints, "_SETTLED", -1)  # so that digests are remembered
    files = [tmp_path / f"mask{number}.tif" for number in range(40 if as_folder else 1)]
    for file in files:
        file.write_bytes(bytes(1000 if as_folder else 40 * 200_000))
    path = tmp_path if as_folder else files[0]
    for frame in (1, 9, 17, 30):
        before, stamp = fingerprint(path), fingerprints.change_stamp(path)
        assert has_fingerprint(path, before) and has_fingerprint(path, before[:32])
        time.sleep(0.02)  # the file system's clock
        with files[frame * as_folder].open("r+b") as file:
            file.seek(500 if as_folder else frame * 200_000 + 500)
            file.write(b"\1")
        assert not has_fingerprint(path, before) and fingerprints.change_stamp(path) != stamp


def test_a_file_is_written_through_a_folder_with_the_usual_rights(tmp_path):
    (tmp_path / "usual").mkdir()
    with writing(tmp_path / "a.txt") as draft:
        draft.touch()
        assert draft.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.txt", "usual"]


ENCODINGS = [("utf-8", b""), ("utf-8", codecs.BOM_UTF8), ("cp1252", b""), ("utf-32-le", codecs.BOM_UTF32_LE)]
ENCODINGS += [
    (f"utf-16-{end}", mark) for end in ("le", "be") for mark in (b"", "\ufeff".encode(f"utf-16-{end}"))
]


@given(
    lines=st.lists(st.text('abc =,;"0.9µé', min_size=1), min_size=1),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(ENCODINGS),
)
def test_text_is_the_same_however_it_was_saved(tmp_path_factory, lines, ending, encoding):
    path = tmp_path_factory.getbasetemp() / "text.txt"
    path.write_bytes(encoding[1] + ending.join(lines).encode(encoding[0]))
    assert read_text(path) == "\n".join(lines)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"PK\3\4...", "workbook"), (b"\x89PNG\0\0\0\rIHDR", "not a text")]
)
def test_what_is_not_text_is_named(tmp_path, content, cause):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"t\.csv.*{cause}"):
        read_text(tmp_path / "t.csv")
