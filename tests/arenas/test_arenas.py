import csv
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import roifile
from matplotlib.path import Path as Polygon

from swarmcore import Project, Settings
from swarmcore.analysis.by_arena import split_by_arena
from swarmcore.analysis.groups.ethogram import bout_lengths
from swarmcore.analysis.groups.summary import describe_groups
from swarmcore.analysis.interactions.leaders import leadership
from swarmcore.analysis.interactions.order import swarm_order
from swarmcore.core.errors import EditError, InputError, SwarmError
from swarmcore.project.operations.arenas import ArenaEditor
from swarmcore.world.files import is_regions_file, read_regions
from swarmcore.world.finding import named_in_reading_order
from swarmcore.world.rois import Roi, box, circle, grid
from tests.analysis.helpers import from_points, grouped
from tests.arenas.plates import all_found, found_in, plate
from tests.dynamics.swarms import chain
from tests.project.helpers import write_stack

LEFT, RIGHT = box((0, 0), (59, 59)), box((60, 0), (119, 59))


@pytest.mark.parametrize(("kind", "seed"), [("round", 3), ("square", 1), ("tubes", 1), ("dish", 1)])
def test_arenas_are_found(kind, seed):
    image, centres, radius = plate(kind, seed)
    assert all_found(found_in(image), centres, radius)


def test_a_picture_with_no_arena_says_so():
    with pytest.raises(InputError, match="No wells, dishes or tubes"):
        found_in(np.random.default_rng(0).normal(120, 3, (90, 120)).astype(np.uint8))


def test_a_missing_well_shifts_no_name_on_a_tilted_plate():
    wells = grid(Roi.of("", circle((30, 30), 20)), 3, 8, (380, 80), (366, 180))
    kept = wells[:2] + wells[3:]
    shuffled = [Roi("", kept[k].points) for k in np.random.default_rng(0).permutation(len(kept))]
    assert named_in_reading_order(shuffled) == tuple(kept)
    assert [well.name for well in wells[7:9]] == ["A8", "B1"]


@pytest.mark.parametrize("seed", range(5))
def test_inside_and_distance_agree_with_other_means(seed):
    random = np.random.default_rng(seed)
    turn = np.sort(random.uniform(0, 2 * np.pi, 9))
    corners = random.uniform(3, 10, (9, 1)) * np.column_stack([np.cos(turn), np.sin(turn)])
    roi, places = Roi.of("", corners), random.uniform(-11, 11, (50, 2))
    assert roi.contains(places).tolist() == Polygon(corners).contains_points(places).tolist()
    rim = np.linspace(corners, np.roll(corners, 1, axis=0), 500).reshape(-1, 2)
    nearest = np.linalg.norm(places[:, None] - rim, axis=2).min(axis=1)
    np.testing.assert_allclose(roi.distance(places), nearest, atol=0.03)


@pytest.fixture
def project(tmp_path):
    """Two boxes side by side. Element 1 walks right at 2 px a frame, trembles at x = 30, and goes back."""
    path = [10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 29, 30, 29, 30, 32, 30, 27, 24, 27, 30, 32]
    labels = np.zeros((len(path), 60, 120), np.uint8)
    for frame, x in enumerate(path):
        places = [(x, 30), (52, 10 + frame), (68, 10 + frame), (100, 45 - frame)]
        for element, (across, down) in enumerate(places, 1):
            labels[frame, down - 3 : down + 4, across - 3 : across + 4] = element
    footage = write_stack(tmp_path / "clip.tif", (40 + 150 * (labels > 0)).astype(np.uint8))
    chosen = Settings(mask_ids="keep", frame_rate=10, pixel_size=0.5)
    masks = write_stack(tmp_path / "labels.tif", labels)
    with Project.create(tmp_path / "clip.swarm", footage, chosen, masks=masks) as project:
        yield project


def records(table):
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


def test_walls_stop_edges_and_tables_split(project, tmp_path):
    project.analyse()
    assert [1, 2] in project.neighbours(5).pairs.tolist()
    project.add_arena("left", LEFT)
    project.add_arena("right", RIGHT)
    assert project.stale.layout
    project.analyse()
    assert project.neighbours(5).pairs.tolist() == [[0, 1], [2, 3]]
    elements = records(project.measure("elements", by_arena=True))
    assert [(row["Arena"], row["Id"]) for row in elements] == [
        ("left", 1),
        ("left", 2),
        ("right", 3),
        ("right", 4),
    ]
    first = [row for row in records(project.measure("collective", by_arena=True)) if row["Frame"] == 0]
    nearest = [row["Nearest neighbour (mm)"] for row in first]
    np.testing.assert_allclose(nearest, [np.hypot(42, 20) / 2, np.hypot(32, 35) / 2], rtol=0.02)
    for table in ("frames", "msd", "groups", "ethogram", "bouts", "unusual"):
        assert {row[0] for row in project.measure(table, by_arena=True).rows} == {"left", "right"}, table
    project.export("csv", tmp_path / "out.csv")
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert {row["id"]: row["arena"] for row in rows} == {"1": "left", "2": "left", "3": "right", "4": "right"}


def test_an_arena_with_no_grouped_motion_leaves_the_other_arenas_their_rows():
    points = 20 + 30j + np.arange(40)[:, None] * [0.5, 0.5] + [0, 60]
    points[2:, 1] = np.nan
    results = grouped(replace(from_points(points), arenas=(Roi.of("left", LEFT), Roi.of("right", RIGHT))))
    for make in (describe_groups, bout_lengths):
        assert [row[0] for row in split_by_arena(results, make).rows] == ["left"]


def test_each_arena_has_its_own_ranking_of_leaders():
    points = chain([0, 0, 0, 1, 1, 1], [0, 2, 4, 0, 2, 4], frames=400)
    points += np.repeat([400 + 400j, 1400 + 400j], 3) - points.mean(axis=0) + 20 * np.arange(6)
    arenas = Roi.of("left", box((0, 0), (999, 999))), Roi.of("right", box((1000, 0), (1999, 999)))
    results = grouped(replace(from_points(points, shape=(1000, 2000)), arenas=arenas))
    rows = split_by_arena(results, leadership, apart=True).rows
    assert [(row[0], row[1], row[3]) for row in rows] == [
        (name, first + n, n + 1) for name, first in (("left", 1), ("right", 4)) for n in range(3)
    ]


def test_an_animal_alone_in_its_arena_leaves_the_other_arenas_their_rows():
    points = np.array([20 + 20j, 20 + 40j, 80 + 30j]) + 0.5 * np.arange(40)[:, None]
    arenas = Roi.of("left", LEFT), Roi.of("right", RIGHT)
    results = grouped(replace(from_points(points), arenas=arenas))
    assert {row[0] for row in split_by_arena(results, swarm_order).rows} == {"left"}
    with pytest.raises(SwarmError, match="no two elements"):
        split_by_arena(replace(from_points(points[:, 1:]), arenas=arenas), swarm_order)


def test_zones_give_time_entries_latency_and_distance(project):
    project.add_arena("left", LEFT)
    project.add_arena("right", RIGHT)
    project.analyse()
    project.add_zone("Far", box((29.5, 5), (45.5, 55)), per_arena=True)
    assert not project.stale
    walker, outsider, _, other = records(project.measure("zones"))
    assert walker["Time inside (s)"] == pytest.approx(0.7)
    assert (walker["Entries"], walker["Latency (s)"]) == (2, pytest.approx(1.0))  # trembling is no entry
    assert walker["Distance to its wall (mm)"] == pytest.approx((5 * 0.5 + 2 * 2.5) / 7 / 2)
    assert (outsider["Entries"], outsider["Latency (s)"]) == (0, "")
    assert (other["Arena"], other["Share of time"], other["Latency (s)"]) == ("right", 1, 0)
    right = records(project.measure("arenas"))[1]
    walls = [8] * 22 + [min(19, 14 + frame) for frame in range(22)]
    assert (right["Tracks"], right["Distance to the wall (mm)"]) == (2, pytest.approx(np.mean(walls) / 2))


def test_regions_are_saved_loaded_and_undone(project, tmp_path):
    project.add_region(box((0, 0), (9, 9)), include=False)
    project.add_arena("", LEFT)
    project.add_zone("Centre µ", circle((30, 30), 9), per_arena=True)
    project.save_regions(tmp_path / "drawn.json")
    drawn = ArenaEditor(project).drawn
    for _ in range(3):
        project.undo()
    assert not ArenaEditor(project).drawn and is_regions_file(tmp_path / "drawn.json")
    project.load_regions(tmp_path / "drawn.json")
    assert ArenaEditor(project).drawn == drawn and drawn.arenas[0].name == "1"


def test_faulty_arenas_are_refused(project, tmp_path):
    project.add_arena("left", LEFT)
    for name, points, why in [
        ("Left", RIGHT, "Two arenas are called"),
        ("inner", circle((20, 20), 5), "overlap"),
        ("away", circle((500, 20), 5), "outside the picture"),
        ("line", [(70, 0), (80, 0), (90, 0)], "less than a pixel"),
    ]:
        with pytest.raises(EditError, match=why):
            project.add_arena(name, points)
    for content, why in [
        ({"width": 640, "height": 480, "regions": [{"kind": "zone", "circle": [9, 9, 5]}]}, "640×480"),
        (
            {"regions": [{"kind": "zone", "box": [1, 1, 9, 9]}, {"kind": "arena", "circle": [9]}]},
            "Region 2 of",
        ),
    ]:
        (tmp_path / "bad.json").write_text(json.dumps(content))
        with pytest.raises(InputError, match=why):
            project.load_regions(tmp_path / "bad.json")
    assert len(project.history) == 1


def test_imagej_rois_keep_their_place_and_take_their_kind_from_their_name(tmp_path):
    def shape(kind, name):
        return roifile.ImagejRoi(roitype=kind, name=name, left=10, top=20, right=30, bottom=60)

    rois = [shape(roifile.ROI_TYPE.OVAL, "dish"), shape(roifile.ROI_TYPE.RECT, "Zone: food")]
    roifile.roiwrite(tmp_path / "set.zip", rois)
    with zipfile.ZipFile(tmp_path / "set.zip", "a") as archive:
        archive.writestr("__MACOSX/._dish.roi", b"resource fork")
    drawn = read_regions(tmp_path / "set.zip")
    assert [roi.name for roi in (*drawn.arenas, *drawn.zones)] == ["dish", "food"]
    assert drawn.zones[0].bounds.tolist() == [[9.5, 19.5], [29.5, 59.5]]
    assert drawn.arenas[0].area == pytest.approx(np.pi * 10 * 20, rel=0.01)
    shape(roifile.ROI_TYPE.LINE, "ruler").tofile(tmp_path / "ruler.roi")
    with pytest.raises(InputError, match=r"'ruler'.*encloses nothing"):
        read_regions(tmp_path / "ruler.roi")


def test_rounded_and_spline_rois_keep_their_shape(tmp_path):
    rounded = roifile.ImagejRoi(roitype=roifile.ROI_TYPE.RECT, right=100, bottom=60, rounded_rect_arc_size=40)
    spline = roifile.ImagejRoi.frompoints(np.rint(circle((60, 60), 50)[::16]).astype(int))
    spline.roitype, spline.options = roifile.ROI_TYPE.POLYGON, roifile.ROI_OPTIONS.SPLINE_FIT
    for roi, area in ((rounded, 6000 - (4 - np.pi) * 20**2), (spline, np.pi * 50**2)):
        roi.tofile(tmp_path / "a.roi")
        assert read_regions(tmp_path / "a.roi").arenas[0].area == pytest.approx(area, rel=0.015)
