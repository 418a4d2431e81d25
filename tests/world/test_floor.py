"""Speeds, zones and arenas are those on the floor, whatever the camera does."""

import csv
from dataclasses import replace

import cv2
import numpy as np
import pytest
import tifffile

from swarmcore import Project
from swarmcore.analysis.paths import Paths
from swarmcore.analysis.shapes import shape_changes
from swarmcore.core.errors import EditError, SettingsError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import GEOMETRY, Tracks
from swarmcore.figures.video_frames import Painter
from swarmcore.media import ArrayFootage
from swarmcore.project.operations.checking import Checking
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.world.drift import settled_camera, stage_jumps
from swarmcore.world.floor import Floor, bent, lens_from_edges, straightened
from swarmcore.world.knocks import find_knocks
from swarmcore.world.rois import box, circle

CORNERS = np.array([(70, 90), (250, 90), (310, 230), (10, 230)], float)
MATRIX, COEFFICIENTS = (
    np.array([[260.0, 0, 158], [0, 250, 121], [0, 0, 1]]),
    np.array([-0.25, 0.08, 0.002, 0]),
)
STEPS = np.arange(40)


def project_of(tmp_path, places, **settings):
    """From (frames, elements, 2) positions in the picture."""
    lines = [f"{t},{e + 1},{x},{y}\n" for t, row in enumerate(places) for e, (x, y) in enumerate(row)]
    (tmp_path / "t.csv").write_text("frame,id,x,y\n" + "".join(lines))
    project = Project.create(tmp_path / "p.swarm", tmp_path / "t.csv", Settings(**settings))
    project.analyse()
    return project


def column(project, table, title):
    table = project.measure(table)
    return [row[table.header.index(title)] for row in table.rows]


def test_a_tilted_camera_with_a_bent_lens_measures_the_tank(tmp_path):
    def filmed(mm):  # by a pinhole camera, and not by a homography
        on_floor = np.column_stack([np.reshape(mm, (-1, 2)) - (150, 110), np.zeros(np.size(mm) // 2)])
        seen = cv2.projectPoints(
            on_floor, np.array([-0.8, 0, 0.0]), np.array([0, 0, 380.0]), MATRIX, COEFFICIENTS
        )
        return seen[0].reshape(np.shape(mm))

    walks = np.stack([(20, 10) + STEPS[:, None] * (6, 0), (280, 200) + STEPS[:, None] * (0, -4)], axis=1)
    storage = cv2.FileStorage(str(tmp_path / "lens.yml"), cv2.FILE_STORAGE_WRITE)
    storage.write("camera_matrix", MATRIX), storage.write("distortion_coefficients", COEFFICIENTS)
    storage.release()
    floor = [*filmed(box((0, 0), (300, 220))).ravel().tolist(), 300, 220]
    with project_of(tmp_path, filmed(walks), frame_rate=10, element_size=4) as project:
        project.add_zone("far", filmed(box((-5, -5), (101, 40))))
        project.configure(floor=floor, lens=tmp_path / "lens.yml")
        assert project.stale
        assert column(project, "elements", "Speed (mm/s)") == pytest.approx([60, 40], rel=0.01)
        assert column(project, "zones", "Time inside (s)") == pytest.approx([1.4, 0])
        project.export("csv", tmp_path / "out.csv")
        with (tmp_path / "out.csv").open() as file:
            found = [(float(row["x_mm"]), float(row["y_mm"])) for row in csv.DictReader(file)]
        np.testing.assert_allclose(found, walks.reshape(-1, 2), atol=0.02)


def test_tracks_alone_keep_their_decimals_and_get_no_false_check_or_scale_bar(tmp_path):
    degrees = (8.5, 47.3) + STEPS[:, None, None] * np.array([(1e-5, 2e-5), (3e-5, 1e-5)]) + [[0], [1e-3]]
    with project_of(tmp_path, degrees) as project:
        project.export("dlc", tmp_path / "out.csv")
        found = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=4)[:, 1:].reshape(-1, 2, 3)
        np.testing.assert_allclose(found[..., :2], degrees, rtol=0, atol=1e-7)
        with pytest.raises(EditError, match="no footage"):
            Checking(project).sample()
        level = replace(project.results(), shape=(240, 320))
        tilted = replace(level, settings=Settings(floor=[*CORNERS.ravel().tolist(), 300, 220]))
        covered = [
            len(Painter(each, "id", 0, True, False, False, Control())._covered) for each in (level, tilted)
        ]
        assert covered[0] > covered[1] == 0


@pytest.mark.parametrize("by_file", [False, True])
def test_a_zone_lies_on_the_same_floor_in_another_view(tmp_path, by_file):
    tifffile.imwrite(tmp_path / "above.tif", np.zeros((2, 130, 170), np.uint8))
    tifffile.imwrite(tmp_path / "tilted.tif", np.zeros((2, 240, 320), np.uint8))
    above = Settings(floor=[*box((10, 10), (160, 120)).ravel().tolist(), 300, 220])
    tilted = Settings(floor=[*CORNERS.ravel().tolist(), 300, 220])
    with (
        Project.create(tmp_path / "a.swarm", tmp_path / "above.tif", above) as one,
        Project.create(tmp_path / "b.swarm", tmp_path / "tilted.tif", tilted if by_file else None) as other,
    ):
        one.add_zone("left half", box((10, 10), (85, 120)))
        one.save_regions(tmp_path / "zones.json")
        other.load_regions(tmp_path / "zones.json") if by_file else other.copy_setup(one, tilted)
        np.testing.assert_allclose(
            other.zones[0].points, [(70, 90), (160, 90), (160, 230), (10, 230)], atol=1e-3
        )


def test_the_way_back_is_the_inverse_and_scales_are_local():
    turn = np.array([[[1, 0, 0], [0, 1, 0]], [[0, -2, 5], [2, 0, 9]]], float)
    floor = Floor.of(turn, (260, 250, 158, 121, *COEFFICIENTS), (*CORNERS.ravel(), 300, 220))
    xy, frames = np.array([(150.0, 200), (70, -80)]), np.array([0, 1])
    np.testing.assert_allclose(floor.to_picture(floor.points(xy, frames), frames), xy, atol=1e-3)
    assert Floor.of(turn).scales(xy, frames) == pytest.approx([1, 2])
    far, near = Floor.of(rectangle=(*CORNERS.ravel(), 300, 220)).scales([(160, 90), (160, 230)], 0)
    assert far / near == pytest.approx((300 / 180) ** 1.5, rel=1e-3)


def test_a_lens_is_found_from_edges_that_should_be_straight():
    true = (200, 200, 159.5, 119.5, -0.12, 0, 0, 0)
    ends = box((20, 15), (300, 225))
    edges = [
        bent(np.linspace(one, other, 3), true) for one, other in zip(ends, np.roll(ends, 1, 0), strict=True)
    ]
    lens = lens_from_edges(edges, (240, 320))
    np.testing.assert_allclose(straightened(bent(ends, true), lens), ends, atol=0.05)


@pytest.mark.parametrize("suffix", [".xml", ".json", ".npz"])
def test_a_calibration_file_becomes_numbers(tmp_path, suffix):
    path = tmp_path / f"lens{suffix}"
    if suffix == ".npz":
        np.savez(path, mtx=MATRIX, dist=COEFFICIENTS)
    else:
        storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
        storage.write("cameraMatrix", MATRIX), storage.write("distCoeffs", COEFFICIENTS)
        storage.release()
    assert Settings(lens=str(path)).lens == "260,250,158,121,-0.25,0.08,0.002,0"


@pytest.mark.parametrize(
    "wrong",
    [{"floor": "0,0,9,0,0,9,9,9,5,5"}, {"floor": "0,0,9,0,9,9,0,9,5"}, {"lens": "1,2,3"}, {"lens": "no.yml"}],
)
def test_crossed_corners_and_lacking_numbers_are_refused(wrong):
    with pytest.raises(SettingsError, match=next(iter(wrong))):
        Settings(**wrong)


def tracks_of(places, areas=50):
    geometry = np.zeros(places.shape[:2], GEOMETRY)
    geometry["area"] = areas
    geometry["x"], geometry["y"] = places.transpose(2, 0, 1)
    return Tracks.from_frames([np.arange(1, places.shape[1] + 1)] * len(places), list(geometry))


def wanderers(count=10, pace=(0, 0)):
    rng = np.random.default_rng(1)
    return rng.uniform(60, 200, (count, 2)) + (rng.normal(0, 0.5, (40, count, 2)) + pace).cumsum(axis=0)


@pytest.mark.parametrize("pace", [(0, 0), (5, 0)])
def test_only_a_sudden_jump_of_all_is_taken_for_the_stage(pace):
    plain, places = ArrayFootage(np.zeros((40, 50, 50), np.uint8)), wanderers(pace=pace)
    assert stage_jumps(tracks_of(places), plain) is None
    jumped = places + (STEPS >= 20)[:, None, None] * (-3, 14)
    np.testing.assert_allclose(stage_jumps(tracks_of(jumped), plain)[[19, 20]], [(0, 0), (3, -14)], atol=0.7)
    scenery = np.random.default_rng(0).integers(0, 255, (100, 100), np.uint8)
    assert stage_jumps(tracks_of(jumped), ArrayFootage([scenery] * 40)) is None
    dropped = places + (STEPS >= 20)[:, None, None] * np.multiply(pace, 3)
    assert stage_jumps(tracks_of(dropped), plain) is None


def test_a_zoom_that_the_elements_do_not_show_is_dropped():
    plain, zoom = ArrayFootage(np.zeros((40, 51, 51), np.uint8)), 1 + STEPS / 100
    camera = np.array([[[z, 0, 25 - 25 * z + 2 * t], [0, z, 25 - 25 * z]] for t, z in enumerate(zoom)])
    assert settled_camera(camera, tracks_of(wanderers(), 900 / zoom[:, None] ** 2), plain) is camera
    shifts = settled_camera(camera, tracks_of(wanderers(), 900), plain)
    assert shifts[-1] == pytest.approx([np.sum(2 / zoom[:-1]), 0])


def test_a_jump_is_reported_and_can_be_left_in(tmp_path):
    places = wanderers(pace=(2, 0)) + (STEPS >= 20)[:, None, None] * (0, 30)
    with project_of(tmp_path, places, smoothing=0) as project:
        assert any("jumps by 30 px at frame 20" in warning for warning in project.warnings)
        speeds = {}
        for choice in ("auto", "off", "drift"):
            project.configure(camera_motion=choice)
            speeds[choice] = np.mean(column(project, "elements", "Speed (px/frame)"))
        assert speeds == pytest.approx({"auto": 2.05, "off": 2.75, "drift": 0.6}, abs=0.12)
        assert not any("jumps" in warning for warning in project.warnings)


WELLS = np.array([(x, y) for y in (38, 92) for x in (38, 92, 146)], float)


def plate(frame, shift):
    image = np.full((135, 190), 200, np.uint8)
    turn = frame / 6 + np.arange(6)
    larvae = WELLS + 15 * np.column_stack([np.cos(turn), np.sin(turn)])
    for well, larva in zip(WELLS + shift, larvae + shift, strict=True):
        cv2.circle(image, np.rint(16 * well).astype(int), 16 * 24, 110, 2, cv2.LINE_AA, 4)
        cv2.circle(image, np.rint(16 * larva).astype(int), 16 * 4, 40, -1, cv2.LINE_AA, 4)
    return image


def test_wells_and_zones_follow_a_plate_that_is_put_back(tmp_path):
    images = np.array([plate(frame, (0, 0) if frame < 38 else (13, -8)) for frame in range(76)])
    images[38:44] = 200
    tifffile.imwrite(tmp_path / "plate.tif", images)
    with Project.create(tmp_path / "p.swarm", tmp_path / "plate.tif", Settings(count=1)) as project:
        project.find_arenas()
        np.testing.assert_allclose([arena.centre for arena in project.arenas], WELLS, atol=1)
        project.add_zone("first", circle(tuple(WELLS[0]), 19))
        project.analyse()
        results = project.results()
        assert (
            np.bincount(results.row_arenas).tolist() == [0] + [70] * 6 and len(results.tracks.elements) == 6
        )
        assert sorted(column(project, "zones", "Share of time")) == [0] * 5 + [1]
        assert "jumps by 15 px at frame 44" in project.warnings[0] and "6 frames" in project.warnings[1]
        unfollowed = replace(results, camera=None, motions=None)
        assert (unfollowed.row_arenas == 0).any()


@pytest.mark.parametrize("trouble", ["none", "creeping", "one animal"])
def test_no_knock_is_made_up(trouble):
    ground = cv2.GaussianBlur(np.random.default_rng(0).normal(128, 150, (135, 230)), (0, 0), 3).astype(
        np.uint8
    )
    images = [plate(frame, (0, 0)) for frame in range(21)]
    if trouble == "creeping":
        images = [ground[:, frame + 3 * (frame > 15) :][:, :190] for frame in range(21)]
    elif trouble == "one animal":
        images = [cv2.circle(np.zeros_like(ground), (76 + 15 * (n > 9), 54), 22, 200, -1) for n in range(21)]
    assert find_knocks(ArrayFootage(images), dict(enumerate(images)), (0, 255)) is None


@pytest.mark.parametrize("middle", [(0, 0), (-1.26, 51.75), (180, -60)])
def test_degrees_become_metres(tmp_path, middle):
    # The lengths of a degree, from the usual series for WGS 84.
    cosines = np.cos(np.radians(middle[1]) * np.arange(5))
    metres = 111412.84 * cosines[1] - 93.5 * cosines[3], 111132.92 - 559.82 * cosines[2] + 1.175 * cosines[4]
    places = middle + (STEPS[:, None, None] - 20) * np.array([(3, 0), (0, 5)]) / metres
    places[..., 0] = (places[..., 0] + 180) % 360 - 180
    lines = [f"{t},{e + 1},{x},{y}\n" for t, row in enumerate(places) for e, (x, y) in enumerate(row)]
    (tmp_path / "t.csv").write_text("frame,id,longitude,latitude\n" + "".join(lines))
    with Project.create(tmp_path / "p.swarm", tmp_path / "t.csv", Settings(frame_rate=1)) as project:
        project.analyse()
        assert column(project, "elements", "Speed (m/s)") == pytest.approx([3, 5], rel=1e-3)
        assert any("metres east and south" in warning for warning in project.warnings)


def test_outlines_turn_and_meet_on_the_floor_of_a_tilted_view(tmp_path):
    """Four rigid bodies spin on a diamond, whose short diagonal looks the longer from the camera."""
    above = np.zeros((len(STEPS), 1200, 800), np.uint8)
    for step in STEPS:
        for label, centre in enumerate([(200, 600), (600, 600), (400, 300), (400, 900)], 1):
            cv2.ellipse(above[step], (centre, (150, 70), 5.0 * step + 40 * label), label, -1)
    corners = np.array([(80, 10), (560, 10), (630, 470), (10, 470)], np.float32)
    view = cv2.getPerspectiveTransform(box((0, 0), (800, 1200)).astype(np.float32), corners)
    labels = np.array(
        [cv2.warpPerspective(each, view, (640, 480), flags=cv2.INTER_NEAREST) for each in above]
    )
    tifffile.imwrite(tmp_path / "masks.tif", labels, photometric="minisblack")
    tifffile.imwrite(tmp_path / "clip.tif", (labels > 0) * np.uint8(200), photometric="minisblack")
    settings = Settings(mask_ids="keep", clusters=1)
    with Project.create(None, tmp_path / "clip.tif", settings, masks=tmp_path / "masks.tif") as project:

        def seen():
            project.analyse()
            results = project.results()
            changes = shape_changes(results, Paths(results.floor_tracks), Control())
            edges = {tuple(pair) for pair in (results.observed[0].neighbours.pairs + 1).tolist()}
            return np.degrees(changes.turn), np.sqrt(np.nanmean(changes.squared_change(9))), edges

        turn, deformation, edges = seen()
        assert np.nanstd(turn) > 2 and deformation > 0.15 and (3, 4) in edges and (1, 2) not in edges
        project.configure(floor=[*corners.ravel().tolist(), 800, 1200])
        turn, deformation, edges = seen()
        assert np.nanmean(turn) == pytest.approx(5, abs=0.2) and np.nanstd(turn) < 1.5
        assert deformation < 0.08 and (1, 2) in edges and (3, 4) not in edges


def test_a_mask_above_the_horizon_leaves_the_others_their_size():
    floor = Floor.of(None, (), [400, 300, 880, 300, 1240, 700, 40, 700, 1000, 1000])
    places = floor.raised(np.random.default_rng(0).uniform(0.05, 0.95, (30, 2)) * floor.size)
    labels = np.zeros((720, 1280), np.int32)
    for number, place in enumerate([*places.astype(int).tolist(), (640, 20)], 1):
        cv2.circle(labels, place, 5, number, -1)
    above = floor.masks(FrameMasks.from_labels(labels), 0)
    assert np.unique(above.to_labels()).tolist() == list(range(32)) and np.median(above.visible_areas) > 8
