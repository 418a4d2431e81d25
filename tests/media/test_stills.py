import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from swarmcore.core.errors import InputError, SettingsError
from swarmcore.media import open_footage
from swarmcore.media.series import open_labels
from tests.media.helpers import cut, numbers_in, overwrite, picture

GREY = np.array([picture(number)[..., 0] for number in range(12)])


def noise(*shape, dtype=np.uint16):
    return np.random.default_rng(0).integers(1, 120, shape).astype(dtype)


def save_frames(folder, names):
    for number, name in enumerate(names):
        Image.fromarray(GREY[number]).save(folder / name)


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "i2", "u4", "f2", "f4", "f8"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "lzw", "metadata": None},
        {"compression": "zlib", "tile": (16, 16)},
        {"bigtiff": True},
    ],
)
def test_a_stack_keeps_its_values(tmp_path, dtype, options):
    stack = noise(5, 20, 30, dtype=dtype)
    tifffile.imwrite(tmp_path / "s.tif", stack, **options)
    footage = open_footage(tmp_path / "s.tif")
    np.testing.assert_array_equal(list(footage.frames()), stack)
    assert footage.frame(3).dtype in (np.uint8, np.uint16, np.float32)
    assert not footage.timed and footage.pixel_size is None and footage.warnings == []


def test_missing_float_pixels_become_background(tmp_path):
    stack = np.full((2, 8, 8), -0.5, np.float32)
    stack[:, 0, :3] = np.nan, np.inf, 4
    tifffile.imwrite(tmp_path / "s.tif", stack)
    assert open_footage(tmp_path / "s.tif").frame(1)[0, :3].tolist() == [-0.5, -0.5, 4]


def test_display_range_ignores_a_hot_pixel_but_not_a_tiny_element(tmp_path):
    stack = np.full((2, 300, 300), 1000, np.uint16)
    stack[1, 5:8, 5:8], stack[:, 100, 100] = 1500, 65535
    tifffile.imwrite(tmp_path / "s.tif", stack)
    assert open_footage(tmp_path / "s.tif").value_range == (1000, 1500)


def test_pages_appended_one_at_a_time(tmp_path):
    for image in GREY:
        tifffile.imwrite(tmp_path / "s.tif", image, append=True)
    assert numbers_in(open_footage(tmp_path / "s.tif")) == list(range(12))


@pytest.mark.parametrize("axes", ["TYX", "ZYX", "CYX"])
@pytest.mark.parametrize("truncate", [False, True])  # as ImageJ saves past 4 GB
def test_imagej_calibration(tmp_path, axes, truncate):
    metadata = {"axes": axes, "unit": "micron", "finterval": 2, "tunit": "min"}
    tifffile.imwrite(
        tmp_path / "s.tif", GREY, imagej=True, resolution=(4, 4), metadata=metadata, truncate=truncate
    )
    footage = open_footage(tmp_path / "s.tif")
    assert numbers_in(footage) == list(range(12)) and footage.warnings == []
    assert footage.pixel_size == (0.25, "µm") and footage.timed and footage.times[2] == 240


def test_non_square_pixels_in_a_stack(tmp_path):
    metadata = {"axes": "TYX", "unit": "mm"}
    tifffile.imwrite(tmp_path / "s.tif", GREY, imagej=True, resolution=(1, 2), metadata=metadata)
    footage = open_footage(tmp_path / "s.tif")
    assert footage.shape == footage.frame(0).shape == (48, 128) and footage.pixel_size == (0.5, "mm")


@pytest.mark.parametrize("axes", ["TCYX", "CTYX"])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_ome_channels_and_calibration(tmp_path, axes, compression):
    stack, path = noise(6, 2, 20, 30), tmp_path / "s.ome.tif"
    metadata = {
        "axes": axes,
        "Channel": {"Name": ["DAPI", "GFP"]},
        "TimeIncrement": 50,
        "TimeIncrementUnit": "ms",
    }
    metadata |= {"PhysicalSizeX": 0.65, "PhysicalSizeY": 0.65}
    tifffile.imwrite(
        path, stack if axes[0] == "T" else stack.swapaxes(0, 1), metadata=metadata, compression=compression
    )
    footage = open_footage(path, channel=1)
    np.testing.assert_array_equal(list(footage.frames()), stack[:, 1])
    assert footage.channel_names == ("DAPI", "GFP") and footage.pixel_size == (0.65, "µm")
    assert footage.times[4] == pytest.approx(0.2)
    np.testing.assert_array_equal(open_footage(path).frame(2), np.dstack(stack[2, [0, 1, 0]]))
    with pytest.raises(SettingsError, match="GFP"):
        open_footage(path, channel=2)


def test_ome_times_of_each_plane(tmp_path):
    metadata = {"axes": "TYX", "Plane": {"DeltaT": [3, 4, 6, 7, 11]}}
    tifffile.imwrite(tmp_path / "s.ome.tif", GREY[:5], metadata=metadata)
    assert open_footage(tmp_path / "s.ome.tif").times.tolist() == [0, 1, 3, 4, 8]


def test_a_hyperstack_is_projected_along_depth(tmp_path):
    stack = noise(4, 3, 2, 20, 30)
    tifffile.imwrite(tmp_path / "s.tif", stack, imagej=True, metadata={"axes": "TZCYX"})
    footage = open_footage(tmp_path / "s.tif", channel=0)
    np.testing.assert_array_equal(list(footage.frames()), stack[:, :, 0].max(axis=1))
    assert "maximum" in footage.warnings[0]


@pytest.mark.parametrize("planar", [False, True])
def test_colour_stacks(tmp_path, planar):
    stack = noise(5, 20, 30, 3)
    stored, layout = (np.moveaxis(stack, 3, 1), "separate") if planar else (stack, "contig")
    tifffile.imwrite(tmp_path / "s.tif", stored, photometric="rgb", planarconfig=layout)
    np.testing.assert_array_equal(list(open_footage(tmp_path / "s.tif").frames()), stack)


@pytest.mark.parametrize(
    "options", [{}, {"imagej": True}, {"compression": "lzw"}, {"compression": "zlib", "metadata": None}]
)
def test_a_cut_off_stack_gives_what_it_holds(tmp_path, options):
    path = tmp_path / "s.tif"
    tifffile.imwrite(path, GREY, **options)
    with tifffile.TiffFile(path) as file:
        size = file.pages[7].dataoffsets[0] + 20
    cut(path, size)
    footage = open_footage(path)
    assert numbers_in(footage) == list(range(7)) and "cut off" in footage.warnings[0]


def test_a_damaged_page_keeps_its_number(tmp_path):
    path = tmp_path / "s.tif"
    tifffile.imwrite(path, GREY, compression="zlib")
    with tifffile.TiffFile(path) as file:
        start = file.pages[4].dataoffsets[0]
    overwrite(path, start, bytes(40))
    footage = open_footage(path)
    assert numbers_in(footage) == [0, 1, 2, 3, 3, *range(5, 12)] and "Frame 4" in footage.warnings[0]


def test_thumbnails_are_skipped_but_pages_of_another_size_are_refused(tmp_path):
    for name, kind in (("thumb.tif", 1), ("mixed.tif", 0)):
        with tifffile.TiffWriter(tmp_path / name) as file:
            for image in GREY[:3]:
                file.write(image, metadata=None)
                file.write(image[::4, ::4], metadata=None, subfiletype=kind)
    assert numbers_in(open_footage(tmp_path / "thumb.tif")) == [0, 1, 2]
    with pytest.raises(InputError, match=r"Page 2 of .*mixed\.tif"):
        open_footage(tmp_path / "mixed.tif")


def test_a_folder_is_read_in_natural_order_without_its_strays(tmp_path):
    save_frames(tmp_path, [f"Cam2 f{number}.{'PNG' if number % 2 else 'png'}" for number in range(1, 13)])
    for litter in ("._Cam2 f1.png", ".DS_Store", "Thumbs.db", "notes.txt"):
        (tmp_path / litter).write_bytes(b"\0\5\26\7")
    (tmp_path / "old.png").mkdir()
    Image.new("L", (9, 9)).save(tmp_path / "background.png")
    footage = open_footage(tmp_path)
    assert numbers_in(footage) == list(range(12))
    assert len(footage.warnings) == 1 and "background.png" in footage.warnings[0]


def test_a_gap_in_the_numbers_is_reported(tmp_path):
    save_frames(tmp_path, [f"{number}.png" for number in (1, 2, 3, 4, 7, 8)])
    assert "after 4.png" in open_footage(tmp_path).warnings[0]


@pytest.mark.parametrize("kept", [0, 20, 200])
def test_a_damaged_image_keeps_its_number(tmp_path, kept):
    save_frames(tmp_path, [f"f{number}.png" for number in range(5)])
    cut(tmp_path / "f2.png", kept)
    footage = open_footage(tmp_path)
    assert numbers_in(footage) == [0, 1, 1, 3, 4] and "Frame 2" in footage.warnings[0]


@pytest.mark.parametrize("odd", [0, 3])
def test_the_image_of_another_size_is_named(tmp_path, odd):
    save_frames(tmp_path, [f"f{number}.png" for number in range(5)])
    Image.new("L", (64, 40)).save(tmp_path / f"f{odd}.png")
    with pytest.raises(InputError, match=rf"f{odd}\.png is 64 × 40"):
        open_footage(tmp_path)


def test_a_stack_split_over_several_files_is_joined(tmp_path):
    tifffile.imwrite(tmp_path / "part1.tif", GREY[:7])
    tifffile.imwrite(tmp_path / "part2.tif", GREY[7:])
    assert numbers_in(open_footage(tmp_path)) == list(range(12))


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
@pytest.mark.parametrize("code", range(1, 9))
def test_exif_orientation_agrees_with_pillow(tmp_path, suffix, code):
    exif, path = Image.Exif(), tmp_path / f"f.{suffix}"
    exif[0x0112] = code
    stored = Image.fromarray(picture(5))
    stored.save(path, exif=exif)
    stored.getexif()[0x0112] = code
    expected = np.asarray(ImageOps.exif_transpose(stored))
    for footage in (open_footage(tmp_path), open_footage(path)):
        assert footage.shape == expected.shape[:2]
        assert np.abs(footage.frame(0).astype(int) - expected).mean() < 4


@pytest.mark.parametrize("shape", [(20, 30), (20, 30, 3)])
def test_sixteen_bit_png(tmp_path, shape):
    image = noise(*shape) + 33000
    (tmp_path / "f.png").write_bytes(imagecodecs.png_encode(image))
    np.testing.assert_array_equal(open_footage(tmp_path).frame(0), image)


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize(("shade", "backdrop"), [(0, 255), (240, 0)])
def test_what_is_transparent_becomes_a_contrasting_backdrop(tmp_path, suffix, channels, shade, backdrop):
    image = noise(20, 30, channels, dtype=np.uint8)
    image[..., -1] = 0
    image[5:9, 5:9] = [shade] * (channels - 1) + [255]
    Image.fromarray(image).save(tmp_path / f"f.{suffix}")
    frame = np.atleast_3d(open_footage(tmp_path).frame(0))
    np.testing.assert_array_equal(frame[..., 0], np.where(image[..., -1], shade, backdrop))


def test_grey_palette_and_colour_images_can_be_mixed(tmp_path):
    for number, mode in enumerate(["L", "P", "RGB", "RGBA", "1"]):
        Image.fromarray(GREY[number]).convert(mode, dither=Image.Dither.NONE).save(
            tmp_path / f"f{number}.png"
        )
    footage = open_footage(tmp_path)
    assert numbers_in(footage) == list(range(5))
    assert {image.shape for image in footage.frames()} == {(48, 64, 3)}


def test_labels_keep_their_values(tmp_path):
    stack = noise(5, 20, 30, dtype=np.uint32) + 2**24
    tifffile.imwrite(tmp_path / "s.tif", stack)
    np.testing.assert_array_equal(list(open_labels(tmp_path / "s.tif")), stack)


@pytest.mark.parametrize("frames", [3, 4])
def test_a_short_stack_that_numpy_users_save_as_colour_planes_is_frames(tmp_path, frames):
    stack = noise(frames, 20, 30)
    tifffile.imwrite(tmp_path / "s.tif", stack, photometric="rgb", planarconfig="separate")
    np.testing.assert_array_equal(list(open_labels(tmp_path / "s.tif")), stack)


def test_labels_from_a_palette_and_from_colours(tmp_path):
    labels = noise(20, 30, dtype=np.uint8) % 3
    image = Image.fromarray(labels)
    image.putpalette([0, 0, 0, 200, 0, 0, 0, 0, 9])
    image.save(tmp_path / "f0.png")
    image.convert("RGB").save(tmp_path / "f1.png")
    found = open_labels(tmp_path)
    np.testing.assert_array_equal(found[0], labels)
    np.testing.assert_array_equal(found[1], np.array([0, 200 << 16, 9])[labels])


@pytest.mark.parametrize("value", [0.5, -1, np.nan])
def test_probabilities_are_not_labels(tmp_path, value):
    tifffile.imwrite(tmp_path / "s.tif", np.full((2, 8, 8), value, np.float32))
    with pytest.raises(InputError, match=r"s\.tif is not a label image"):
        open_labels(tmp_path / "s.tif")[0]


def test_frames_and_the_masks_saved_among_them_are_told_apart(tmp_path):
    for number in range(3):
        for ending, image in (("", GREY[number]), ("_cp_masks", GREY[0] // 200), ("_outlines", GREY[9])):
            Image.fromarray(image).save(tmp_path / f"t{number}{ending}.png")
    assert numbers_in(open_footage(tmp_path)) == [0, 1, 2]
    np.testing.assert_array_equal(list(open_labels(tmp_path)), [GREY[0] // 200] * 3)


def test_one_file_of_an_ome_set_gives_the_whole_set(tmp_path):
    plane = '<TiffData FirstT="{0}" PlaneCount="1"><UUID FileName="{0}.ome.tif">urn:{0}</UUID></TiffData>'
    for t in range(2):
        xml = f"""<?xml version="1.0"?>
            <OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:{t}"><Image ID="Image:0">
            <Pixels DimensionOrder="XYCZT" Type="uint8" SizeX="64" SizeY="48" SizeC="1" SizeZ="1" SizeT="2"
            TimeIncrement="5"><Channel/>{plane.format(0)}{plane.format(1)}</Pixels></Image></OME>"""
        tifffile.imwrite(tmp_path / f"{t}.ome.tif", GREY[t], description=xml, metadata=None)
    assert tifffile.imread(tmp_path / "0.ome.tif").shape == (2, 48, 64)
    assert numbers_in(open_footage(tmp_path / "1.ome.tif")) == [0, 1]
    together = open_footage(tmp_path)
    assert numbers_in(together) == [0, 1] and together.times.tolist() == [0, 5] and together.warnings == []
