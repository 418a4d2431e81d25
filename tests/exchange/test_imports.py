import numpy as np
import pytest
import tifffile
from hypothesis import given, settings, strategies as st
from PIL import Image
from pycocotools import mask as coco_mask

from swarmcore.core.errors import InputError
from swarmcore.exchange.export import export
from swarmcore.exchange.imports import open_masks
from swarmcore.exchange.tracks.reading import read_tracks
from tests.exchange.helpers import SHAPE, results_of, saved, scene

POINTS = [[0, 1, 12.5, 1034.125], [0, 2, 3.0, -4.25], [1, 1, 13.375, 7.0]]
MOT = [[1, 4, 3.25, 5, 4, 2, 1], [1, 9, 21, 11, 2, 6.25, 1], [3, 4, 4, 5, 4, 2, 1]]


def read_points(path):
    return read_tracks(path).points


def labels_of(path, frames=6):
    return np.array([masks.to_labels() for masks in open_masks(path, SHAPE, frames)])


@pytest.mark.parametrize("format", ["coco", "ctc"])
def test_exported_masks_come_back_with_their_ids(tmp_path, format):
    export(results_of(scene()), format, tmp_path / "out")
    np.testing.assert_array_equal(labels_of(tmp_path / "out"), scene())
    assert open_masks(tmp_path / "out", SHAPE, 6).has_identities is True


def test_exported_boxes_and_points_come_back(tmp_path):
    results, boxes = results_of(scene(), names={7: "a, b; c"}), scene()
    boxes[1:, 25:, 34:] = 2
    for format in ("mot", "csv"):
        export(results, format, tmp_path / format)
    np.testing.assert_array_equal(labels_of(tmp_path / "mot"), boxes)
    assert read_points(tmp_path / "csv")[6].tolist() == [4, 7, 10, 5]


def test_label_images_must_match_the_footage(tmp_path):
    tifffile.imwrite(tmp_path / "l.tif", scene())
    np.testing.assert_array_equal(labels_of(tmp_path / "l.tif"), scene())
    assert open_masks(tmp_path / "l.tif", SHAPE, 6).has_identities is None
    with pytest.raises(InputError, match=r"l\.tif are 40 × 30 pixels, but the footage is 80 × 60"):
        open_masks(tmp_path / "l.tif", (60, 80), 6)
    with pytest.raises(InputError, match="6 frames, but the footage has 9"):
        open_masks(tmp_path / "l.tif", SHAPE, 9)


def test_a_folder_that_skips_frames_is_placed_by_its_numbers(tmp_path):
    for frame in (0, 1, 4):
        Image.fromarray(scene()[frame].astype(np.uint8)).save(tmp_path / f"t{frame}_cp_masks.png")
    np.testing.assert_array_equal(labels_of(tmp_path), scene() * np.isin(range(6), (1, 4))[:, None, None])
    for name in ("t0_cp_masks.png", "t1_cp_masks.png"):
        (tmp_path / name).unlink()
    with pytest.raises(InputError, match="do not say which frames"):
        labels_of(tmp_path)


def test_black_and_white_masks_are_split_into_elements(tmp_path):
    tifffile.imwrite(tmp_path / "l.tif", (scene() > 0).astype(np.uint8) * 255)
    assert [len(masks) for masks in open_masks(tmp_path / "l.tif", SHAPE, 6)] == [0, 2, 2, 1, 2, 2]


def test_a_true_label_of_255_is_kept(tmp_path):
    labels = np.where(scene() == 2, 255, scene())
    tifffile.imwrite(tmp_path / "l.tif", labels)
    np.testing.assert_array_equal(labels_of(tmp_path / "l.tif"), labels)


def coco(*annotations, **image):
    images = [
        {"id": 50 - n, "file_name": f"f{n + 9}.jpg", "height": 30, "width": 40} | image for n in range(2)
    ]
    return {"images": images[::-1], "annotations": [{"image_id": 50} | entry for entry in annotations]}


def test_coco_polygons_agree_with_pycocotools(tmp_path):
    polygons = [[2, 3, 20, 3, 20, 9, 2, 9], [25.3, 2.2, 45, 14.6, 30.1, 33, 31, 15, 22.4, 12.3]]
    path = saved(tmp_path, coco({"segmentation": polygons}))
    found = labels_of(path, 2)
    expected = coco_mask.decode(coco_mask.merge(coco_mask.frPyObjects(polygons, *SHAPE)))
    np.testing.assert_array_equal(found[0, :, :21], expected[:, :21])
    assert (found[0] != expected).sum() < 0.05 * expected.sum() and not found[1].any()
    assert open_masks(path, SHAPE, 2).has_identities is False


def test_coco_plain_runs_boxes_overlaps_and_ids_from_zero(tmp_path):
    small = {"segmentation": {"size": SHAPE, "counts": [31, 2, 1167]}, "attributes": {"track_id": 0}}
    large = {"segmentation": [[0, 0, 5, 0, 5, 5, 0, 5]], "track_id": 3}
    box = {"segmentation": [], "bbox": [10, 20, 3, 2], "instance_id": 5}
    expected = np.zeros(SHAPE)
    expected[:5, :5], expected[1:3, 1], expected[20:22, 10:13] = 4, 1, 6
    np.testing.assert_array_equal(labels_of(saved(tmp_path, coco(small, large, box)), 2)[0], expected)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ('{"images": [', "line 1"),
        ({"shapes": []}, "images"),
        (coco(width=80), "80 × 30"),
        (coco({"image_id": 3, "bbox": [0, 0, 1, 1]}), "no image with the id 3"),
        (coco({"segmentation": {"size": SHAPE, "counts": [5, 10**12]}}), "frame 0.*do not add up"),
    ],
)
def test_bad_coco_is_explained(tmp_path, document, cause):
    with pytest.raises(InputError, match=rf"in\.json.*{cause}"):
        labels_of(saved(tmp_path, document, "in.json"), 2)


def test_overlapping_detections_share_their_pixels_and_have_no_identities(tmp_path):
    path = saved(tmp_path, "1,-1,1,1,10,4,0.9\n1,-1,7,1,10,4,0.8\n1,-1,90,1,5,5,1")
    assert labels_of(path)[0, 1, :17].tolist() == [1] * 8 + [2] * 8 + [0]
    assert open_masks(path, SHAPE, 6).has_identities is False


def test_boxes_that_a_truth_file_ignores_are_left_out(tmp_path):
    path = saved(tmp_path, "1,1,1,1,4,4,1,1,1\n1,2,9,9,4,4,0,7,1\n")
    assert np.unique(labels_of(path)).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("0,1,1,1,4,4", "count from 1"), ("7,1,1,1,4,4", "past the footage"), ("1,1,9,9,4,4", "twice"),
        ("2,1,1,1,4", "six numbers"), ("2,1,1,1,four,4", "'four' is not a number"),
        ("2,1.5,1,1,4,4", "whole"),
    ],
)  # fmt: skip
def test_bad_mot_names_the_line(tmp_path, line, cause):
    with pytest.raises(InputError, match=rf"Line 3 of .*in\.txt.*{cause}"):
        labels_of(saved(tmp_path, f"1,1,1,1,4,4\n\n{line}\n"))


@st.composite
def spreadsheet(draw, header, rows):
    """One table, in any of the ways that it might be saved."""
    delimiter = draw(st.sampled_from([",", ";", "\t", ", "]))
    quoted = draw(st.booleans())
    mark = draw(st.sampled_from(".," if quoted or "," not in delimiter else "."))
    case = draw(st.sampled_from([str.lower, str.upper, str.title]))
    table = [list(map(case, header))] * bool(header) + [
        [str(v).replace(".", mark) for v in row] for row in rows
    ]
    end = draw(st.sampled_from(["", delimiter]))
    lines = [delimiter.join(f'"{cell}"' if quoted else cell for cell in row) + end for row in table]
    for place in draw(st.lists(st.integers(0, len(lines)), max_size=2)):
        lines.insert(place, draw(st.sampled_from(["", delimiter * 3])))
    title = draw(
        st.sampled_from([[], ["Tank 3, day 2, tracked by Zoë"], [f"sep={delimiter}"], ["# notes, more"]])
    )
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(title + lines)
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


@settings(max_examples=120)
@given(spreadsheet(["frame", "id", "x", "y"], POINTS))
def test_points_are_the_same_however_they_were_saved(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "points.csv"
    path.write_bytes(content)
    assert read_points(path).tolist() == POINTS


@settings(max_examples=120)
@given(
    spreadsheet([], MOT)
    | spreadsheet(["frame", "id", "bb_left", "bb_top", "bb_width", "bb_height", "conf"], MOT)
)
def test_mot_is_the_same_however_it_was_saved(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "mot.txt"
    path.write_bytes(content)
    expected = np.zeros((3, *SHAPE))
    expected[0, 4:6, 2:6], expected[0, 10:16, 20:22], expected[2, 4:6, 3:7] = 4, 9, 4
    np.testing.assert_array_equal(labels_of(path, 3), expected)


@pytest.mark.parametrize(
    "text",
    [
        ",y,x,mass,frame,particle\n0,2,1,9,0,0\n1,4,3,9,2,1\n",  # trackpy
        "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,FRAME\n"
        "Label,Spot ID,Track ID,X,Y,Frame\n,,,(pixel),(pixel),\n"
        "ID5,5,0,1,2,0\nID6,6,,8,8,1\nID7,7,1,3,4,2\n",  # TrackMate
        "time,x1,y1,x2,y2\n0,1,2,nan,nan\n0.1,nan,nan,nan,nan\n0.2,nan,nan,3,4\n",  # idtracker.ai
        "x1,y1,x2,y2\n1,2,,\n,,,\n,,3,4\n",
        "frame id x y\n0  Ann 1 2\n1  Ann NA NA\n2  Bob 3 4\n",
    ],
)
def test_other_trackers_tables(tmp_path, text):
    assert read_points(saved(tmp_path, text)).tolist() == [[0, 1, 1, 2], [2, 2, 3, 4]]


def test_thousands_marks_are_read_where_the_file_shows_which_they_are(tmp_path):
    for text in ('frame,id,x,y\n"1,200",1,"1,034.5",2', "frame;id;x;y\n1.200;1;1.034,5;2"):
        assert read_points(saved(tmp_path, text)).tolist() == [[1200, 1, 1034.5, 2]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frame,x,y\n0,1,2", "no column headed id"),
        ("frame,id,x,y\n", "no points"),
        ("frame,id,x,y\n0,1,2,3\n0,1,4,5", "Line 3.*twice"),
        ("frame,x1,y1\n0,2,3\n1,4,5\n1,6,7", "two points in frame 1"),
        ("frame,id,x,y\n0.5,1,2,3", "Line 2.*whole number"),
        ('frame,id,x,y\n0,1,"1,234",3', "Line 2.*decimals or thousands"),
        ("frame,id,x,y\n0,1,2,5,3,5", "Line 2.*more values"),
    ],
)
def test_bad_points_are_explained(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_points(saved(tmp_path, text))


CELLS = st.sampled_from(
    ["1", "2", "0", "-1", "2.5", "1,5", "1e999", "1e30", "nan", "inf", "", '"', "x", "x1", "#"]
)
TABLES = st.builds(
    lambda head, rows, delimiter: "\n".join(map(delimiter.join, [head, *rows])),
    st.sampled_from([[], ["frame", "id", "x", "y"], ["x1", "y1"]]),
    st.lists(st.lists(CELLS, min_size=3, max_size=8), max_size=4),
    st.sampled_from(",; \t"),
)
JUNK = st.recursive(
    st.none() | st.integers(-2, 2**70) | st.floats() | st.text("0a1P", max_size=4),
    lambda part: st.lists(part, max_size=6),
)
RUNS = st.fixed_dictionaries({"size": st.just(SHAPE) | JUNK, "counts": JUNK})
FIELDS = {"segmentation": JUNK | RUNS, "bbox": JUNK, "track_id": JUNK, "attributes": JUNK, "image_id": JUNK}


@settings(max_examples=150)
@given(TABLES | st.fixed_dictionaries({}, optional=FIELDS).map(coco))
def test_any_file_gives_sound_values_or_a_message_that_names_it(tmp_path_factory, content):
    path = saved(tmp_path_factory.getbasetemp(), content)
    for read in (read_points, lambda path: labels_of(path, 2)):
        try:
            assert np.isfinite(read(path)).all()
        except InputError as error:
            assert "in.txt" in str(error)


@pytest.mark.parametrize("white", [np.uint8(1), np.uint16(65535), np.True_])
def test_masks_of_one_value_are_split_unless_they_show_a_lone_element(tmp_path, white):
    pair, lone = np.zeros((2, 5, 20, 30), bool)
    pair[:, 2:8, 2:8] = pair[:, 12:18, 20:26] = lone[:, 2:8, 2:8] = lone[:, 10, 4] = True
    tifffile.imwrite(tmp_path / "pair.tif", pair * white, photometric="minisblack")
    tifffile.imwrite(tmp_path / "lone.tif", lone.astype(np.uint8), photometric="minisblack")
    assert len(open_masks(tmp_path / "pair.tif", (20, 30), 5)[1]) == 2
    assert len(open_masks(tmp_path / "lone.tif", (20, 30), 5)[1]) == 1
