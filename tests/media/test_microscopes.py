import json
import pickle
import shutil
import sys
from contextlib import closing
from functools import partial

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image
from pylibCZIrw import czi

from swarmcore.core.errors import InputError, SettingsError
from swarmcore.exchange.inputs import reopen_input
from swarmcore.media import fingerprint, open_footage
from swarmcore.media.calibration import in_unit
from swarmcore.media.series import ImageSeries
from swarmcore.settings import Settings
from tests.media import microscope_files as files
from tests.media.helpers import cut, numbers_in, picture, write_video
from tests.media.microscope_files import MICRONS, PLANES, SECONDS

EVEN = [0, 2.25, 4.5]
WRITERS = {
    "nd2": (files.write_nd2, SECONDS),
    "czi": (files.write_czi, SECONDS),
    "lif": (files.write_lif, SECONDS),
    "ndtiff": (files.write_ndtiff, SECONDS),
    "ome": (files.write_ome, SECONDS),
    "ome set": (files.write_ome_set, EVEN),
    "zarr 2": (files.write_zarr, EVEN),
    "zarr 3": (partial(files.write_zarr, version=3), EVEN),
}


def assert_planes(path, positions=2):
    for position, channel in np.ndindex(positions, 2):
        footage = open_footage(path, channel, position)
        expected = PLANES[position, :, :, channel].max(axis=1)
        np.testing.assert_array_equal(list(footage.frames()), expected)
        footage.close()
        np.testing.assert_array_equal(footage.frame(1), expected[1])  # it opens again
        footage.close()
    return footage


@pytest.mark.parametrize("kind", WRITERS)
def test_each_plane_time_and_position_is_read_whatever_the_name(tmp_path, kind):
    write, times = WRITERS[kind]
    write(path := tmp_path / "recording")
    footage = assert_planes(path)
    assert footage.timed and footage.times == pytest.approx(times)
    assert in_unit(footage.pixel_size, "µm") == pytest.approx(MICRONS)
    assert (footage.series, len(footage.series_names)) == (1, 2)
    assert footage.warnings == ["The slices of each time point in recording are merged by maximum."]
    unchosen = open_footage(path)
    assert "holds 2 series" in unchosen.warnings[0]
    unchosen.close()
    with pytest.raises(SettingsError, match="series is 2"):
        open_footage(path, series=2)
    before = fingerprint(path)
    assert fingerprint(shutil.move(path, tmp_path / "moved")) == before


@pytest.mark.parametrize("kind", ["nd2", "czi", "lif"])
def test_a_cut_file_is_refused_by_name(tmp_path, kind):
    WRITERS[kind][0](path := tmp_path / f"short.{kind}")
    cut(path, 300)
    with pytest.raises(InputError, match=f"short.{kind}"):
        open_footage(path)


def write_sparse(path, kind, planes, times=4):
    """Two channels, with only these times and channels. A plane holds 10 * time + channel + 1."""
    if kind == "czi":
        with czi.create_czi(str(path)) as file:
            for t, c in planes:
                file.write(np.full((6, 10), 10 * t + c + 1, np.uint8), (0, 0), {"T": t, "C": c}, scene=0)
            file.write(np.ones((6, 10), np.uint8), (50, 0), {"T": times - 1, "C": 0}, scene=1)
        return
    described = {"multiscales": [{"axes": list("tcyx"), "datasets": [{"path": "0"}]}]}
    root = zarr.open_group(path, mode="w", attributes={"ome": described})
    array = root.create_array("0", shape=(times, 2, 6, 10), dtype="u1", chunks=(1, 1, 3, 5))
    for t, c in planes:
        array[t, c] = 10 * t + c + 1


@pytest.mark.parametrize("kind", ["czi", "zarr"])
@pytest.mark.parametrize(
    ("lacking", "shown", "said"),
    [
        ([(3, 0), (3, 1)], [2, 12, 22], "cut off"),
        ([(1, 1), (3, 1)], [2, 2, 22, 22], "lack a channel"),
        ([(2, 0), (2, 1)], [2, 12, 12, 32], "beginning with frame 2"),
    ],
)
def test_a_plane_that_was_never_taken_is_not_black(tmp_path, kind, lacking, shown, said):
    write_sparse(tmp_path / "a", kind, [plane for plane in np.ndindex(4, 2) if plane not in lacking])
    footage = open_footage(tmp_path / "a", channel=1, series=0)
    assert [frame.max() for frame in footage.frames()] == shown
    assert len(footage.warnings) == 1 and said in footage.warnings[0]


def test_an_empty_frame_of_zarr_labels_is_empty(tmp_path):
    write_sparse(tmp_path / "a", "zarr", [(0, 0), (2, 0)])
    series = ImageSeries(tmp_path / "a", labels=True)
    assert [series.read(n)[0].max() for n in range(len(series))] == [1, 0, 21, 0] and not series.warnings


def test_a_time_axis_may_start_anywhere(tmp_path):
    write_sparse(tmp_path / "a", "czi", [(t, c) for t in (5, 6, 7) for c in (0, 1)], times=8)
    footage = open_footage(tmp_path / "a", channel=0, series=0)
    assert [frame.max() for frame in footage.frames()] == [51, 61, 71] and not footage.warnings


def test_nd2_colour_and_a_frame_that_was_not_written(tmp_path):
    files.write_nd2(tmp_path / "red.nd2", colour=(200, 9, 0))
    with closing(open_footage(tmp_path / "red.nd2")) as footage:
        assert footage.frame(0)[0, 0].tolist() == [200, 9, 0]
    files.write_nd2(tmp_path / "gap.nd2", lacking=(4, 5))
    with closing(open_footage(tmp_path / "gap.nd2", 0, 0)) as footage:
        np.testing.assert_array_equal(list(footage.frames()), PLANES[0, [0, 0, 2], 1, 0])
    assert "beginning with frame 1" in footage.warnings[0] and footage.times == pytest.approx(SECONDS)


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        ([0, 1, 1, 3, 5], [0, 1, 2, 3, 5]),
        ([7, 8, 0, 10, 11], [0, 1, 2, 3, 4]),
        ([0, 2, 4, 0, 2], [0, 2, 4, 6, 8]),
        ([np.nan, 1, 2, 3.5, np.nan], [0, 1.25, 2.25, 3.75, 5]),
    ],
)
def test_one_bad_time_stamp_does_not_discard_the_rest(tmp_path, stamps, times):
    described = {"axes": "TYX", "Plane": {"DeltaT": stamps}}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.ones((5, 6, 10), np.uint8), metadata=described)
    footage = open_footage(tmp_path / "a.ome.tif")
    assert footage.times == pytest.approx(times) and "filled in" in footage.warnings[0]


@pytest.mark.parametrize("name", ["stack", "t{t}", "t{t}_c{c}"])
def test_micro_manager_pages_have_their_own_times(tmp_path, name):
    for t, c in np.ndindex(3, 1 + ("{c}" in name)):
        notes = {"ElapsedTime-ms": 0 if name == "stack" else 500 + 1000 * SECONDS[t]}
        notes["TimeReceivedByCore"] = f"2023-02-18 18:21:{10 + SECONDS[t]:.3f}"
        tags = [(51123, "s", 0, json.dumps(notes), True)]
        file = tmp_path / f"{name.format(t=t, c=c)}.tif"
        tifffile.imwrite(file, PLANES[0, t, 0, c], extratags=tags, metadata=None, append="force")
    footage = open_footage(file if name == "stack" else tmp_path)
    assert footage.timed and footage.times == pytest.approx(SECONDS)


def test_czi_is_refused_by_name_where_its_reader_cannot_be_installed(tmp_path, monkeypatch):
    files.write_czi(tmp_path / "a.czi")
    monkeypatch.setitem(sys.modules, "pylibCZIrw", None)
    with pytest.raises(InputError, match="Intel Macs"):
        open_footage(tmp_path / "a.czi")


def test_one_file_of_an_ome_set_gives_its_own_position_and_misses_the_others(tmp_path):
    files.write_ome_set(folder := tmp_path / "set")
    footage = open_footage(folder / "part3.ome.tif", channel=0)
    np.testing.assert_array_equal(list(footage.frames()), PLANES[1, :, 1, 0])
    footage.close()
    (folder / "part2.ome.tif").unlink()
    footage = open_footage(folder / "part3.ome.tif")
    assert len(footage) == 3 and any("part2.ome.tif" in warning for warning in footage.warnings)
    footage.close()
    (folder / "part0.ome.tif").unlink()
    with pytest.raises(InputError, match=r"part0\.ome\.tif"):
        open_footage(folder / "part3.ome.tif")


def test_a_stopped_acquisition_loses_only_its_unfinished_time_point(tmp_path):
    files.write_ndtiff(folder := tmp_path / "run")
    stack = folder / "a_NDTiffStack.tif"
    cut(stack, stack.stat().st_size - 200)
    footage = open_footage(stack, series=1)
    assert len(footage) == 2 and footage.channel_names == ("GFP", "DAPI")
    assert any("cut off" in warning for warning in footage.warnings)
    # An earlier release counted the frames that were never written, and its project still gets footage.
    longer = reopen_input(stack, Settings(series=1), footage.shape, 4)
    assert len(longer) == 4 and np.array_equal(longer.frame(3), footage.frame(1))


@pytest.mark.parametrize(
    "name",
    [
        "cells_s{p}_t{t:03}_z{z:03}_c{c:03}",
        "Pos{p}_C{c}_Z{z}_T{t}",
        "xy{p}t{t}z{z}c{c}",
        "img_channel{c:03}_position{p:03}_time{t:09}_z{z:03}",
        "exp2_w{c}{dye} 488_s{p}_t{t}_z{z}",
        "{row}3_{dye}_z{z}_{t:04}",
        "r01c0{p}f01p0{z}-ch{c}sk{t}fk1fl1",
        "pos{p}_ch{c}_z{z}_2024-03-01T10-{clock:02}-00",
        "day{p}-frame_{t}-slice_{z}-channel_{c}",
    ],
)
def test_names_that_give_channels_slices_and_positions_are_not_time(tmp_path, name):
    files.write_named(tmp_path / "folder", name)
    assert_planes(tmp_path / "folder")


def test_a_stack_for_each_channel(tmp_path):
    for channel in range(2):
        stack = PLANES[0, :, :, channel]
        tifffile.imwrite(
            tmp_path / f"C{channel + 1}-movie.tif", stack, imagej=True, metadata={"axes": "TZYX"}
        )
    assert_planes(tmp_path, positions=1)


@pytest.mark.parametrize("name", ["c{n:03}", "z{n}", "2024-03-01T10-{a}-{b}", "00h{a}m{b}s", "f{n}_s{n}"])
def test_an_oddly_named_counter_is_still_time(tmp_path, name):
    for number in range(5):
        Image.fromarray(picture(number)).save(
            tmp_path / f"{name.format(n=number, a=number // 3, b=number % 3)}.png"
        )
    footage = open_footage(tmp_path)
    assert numbers_in(footage) == [0, 1, 2, 3, 4] and not footage.warnings


def test_two_unnamed_counters_get_a_warning(tmp_path):
    for time, channel in np.ndindex(3, 2):
        tifffile.imwrite(tmp_path / f"img_{time}_{channel}.tif", PLANES[0, time, 0, channel])
    assert "Two numbers vary" in open_footage(tmp_path).warnings[0]


@pytest.mark.parametrize("order", ["czt", "zct", "tcz"])
def test_imagej_pages_lie_in_the_order_that_it_states(tmp_path, order):
    pages = PLANES[0].transpose(*("tzc".index(axis) for axis in order[::-1]), 3, 4).reshape(-1, 6, 10)
    described = f"ImageJ=1.54\nimages=12\nchannels=2\nslices=2\nframes=3\norder={order}\nfps=7\n"
    tifffile.imwrite(tmp_path / "a.tif", pages, description=described, metadata=None)
    assert not assert_planes(tmp_path / "a.tif", positions=1).timed  # fps is only how fast ImageJ plays it


def test_a_preview_inside_an_unknown_file_is_not_taken_for_footage(tmp_path):
    path = write_video(tmp_path / "unknown.xyz", 30, "mjpeg", "yuvj420p", container="mjpeg")
    assert len(open_footage(path)) == 30
    path.write_bytes(b"SOME VENDOR".ljust(600, b"\0") + path.read_bytes())
    with pytest.raises(InputError, match="may be previews"):
        open_footage(path)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize(
    ("name", "start", "called"),
    [
        ("a.avi", b"\xed\xfe\0\0N\0o\0r\0p\0i\0x\0", "Norpix SEQ"),
        ("a.bin", b"\3\0\0\0\5\0\0\0MONO8", "FMF"),
        ("a.vsi", b"II*\0", "Olympus VSI"),
        ("a.dat", b"OLYMPUSRAWFORMAT", "Olympus OIR"),
        ("a.xml", b'<?xml version="1.0"?>\n<annotations>', "CVAT"),
        ("a.r3d", bytes(96) + b"\xa0\xc0", "DeltaVision"),
        ("a.h5", b"\x89HDF\r\n\x1a\n", "HDF5"),
    ],
)
def test_known_formats_are_refused_by_name_and_never_called_damaged(tmp_path, name, start, called):
    (tmp_path / name).write_bytes(start + bytes(999))
    with pytest.raises(InputError, match=called) as refusal:
        open_footage(tmp_path / name)
    assert "damaged" not in str(refusal.value).replace(str(tmp_path), "")


def test_no_pickle_is_loaded(tmp_path):
    sprung = tmp_path / "sprung"
    np.save(tmp_path / "a.npy", np.array(Trap(sprung)))
    (tmp_path / "b.dat").write_bytes(pickle.dumps(Trap(sprung)))
    files.write_zarr(tmp_path / "c.zarr")
    described = tmp_path / "c.zarr/0/0/.zarray"
    described.write_text(json.dumps(json.loads(described.read_text()) | {"compressor": {"id": "pickle"}}))
    (tmp_path / "c.zarr/0/0/0.0.0.0.0").write_bytes(pickle.dumps(Trap(sprung)))
    for name in ("a.npy", "b.dat", "c.zarr"):
        with pytest.raises(InputError, match=r"Python pickle|'pickle'"):
            open_footage(tmp_path / name)
    assert not sprung.exists()


@pytest.mark.parametrize("missing", [("t3_c1", "t3_c2"), ("t3_c1", "t4_c2")])
def test_a_gap_in_the_times_of_named_channels_is_reported(tmp_path, missing):
    for name in {f"t{time}_c{channel}" for time in range(1, 8) for channel in (1, 2)} - set(missing):
        tifffile.imwrite(tmp_path / f"{name}.tif", PLANES[0, 0, 0, 0])
    (warning,) = open_footage(tmp_path).warnings
    assert "skip after t2_c1.tif" in warning
