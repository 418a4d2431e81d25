"""Tracks as identities for our masks, and analysed as they are."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest
import tifffile

from swarmcore import Cancelled, Control, Project, Settings
from swarmcore.core.discs import disc_geometry, drawn_discs
from swarmcore.core.errors import InputError, ProjectError, SettingsError
from swarmcore.core.masks import FrameMasks
from swarmcore.dynamics.neighbourhoods import voronoi_neighbours
from swarmcore.dynamics.point_neighbours import point_neighbours
from swarmcore.exchange.bouts import read_bouts
from swarmcore.exchange.tracks.matching import fitted_points
from swarmcore.exchange.tracks.placing import placed_on
from swarmcore.exchange.tracks.points import PointMasks
from swarmcore.exchange.tracks.reading import read_tracks
from swarmcore.exchange.tracks.track_file import TrackFile
from swarmcore.media import ArrayFootage
from swarmcore.running import run
from swarmscope.cli import main
from tests.media.microscope_files import write_ome

SHAPE, FRAMES, MICRONS = (90, 120), 8, 0.3
NAMES = ["Ada", "Bo", "Cy"]


def scattered(seed, count, radius):
    """Points that drift, and the discs on them."""
    random = np.random.default_rng(seed)
    start, step = random.uniform(12, (108, 78), (count, 2)), random.normal(0, 0.8, (count, 2))
    points = np.array([(t, e + 1, *(start[e] + t * step[e])) for t in range(FRAMES) for e in range(count)])
    tracks = TrackFile(Path("a.csv"), "", points, radius=radius)
    return tracks, [FrameMasks(m.shape, m.ids, m.runs) for m in PointMasks(tracks, SHAPE, FRAMES)]


@pytest.mark.parametrize(("count", "radius"), [(1, 4), (6, 4), (70, 5)])
def test_points_fit_their_own_masks_and_no_others_however_crowded(count, radius):
    for seed in range(6):
        (tracks, masks), (other, _) = scattered(seed, count, radius), scattered(seed + 100, count, radius)
        assert fitted_points(tracks, masks.__getitem__, range(FRAMES), None)[1] == []
        with pytest.raises(InputError, match="does not fit this footage"):
            fitted_points(other, masks.__getitem__, range(FRAMES), None)


def test_frames_counted_from_one_and_an_unnamed_unit_are_noticed():
    tracks, masks = scattered(0, 6, 4)
    late = replace(tracks, points=tracks.points + np.array([1, 0, 0, 0]))
    assert "one frame earlier" in fitted_points(late, masks.__getitem__, range(FRAMES), None)[1][0]
    small = replace(tracks, points=tracks.points * (1, 1, MICRONS, MICRONS))
    points, warnings = fitted_points(small, masks.__getitem__, range(FRAMES), (MICRONS, "µm"))
    np.testing.assert_allclose(points, tracks.points)
    assert "only if read as µm" in warnings[0]


def test_points_in_one_place_all_keep_a_mask_and_their_position():
    points = np.array([[0, element, 0.25, 5.5] for element in (3, 1, 2)])
    masks = PointMasks(TrackFile(Path("a.csv"), "", points), SHAPE, 1)[0]
    assert sorted(np.unique(masks.to_labels())) == [0, 1, 2, 3]
    assert masks.only([2]).plus(masks.only([3])).geometry[["x", "y"]].tolist() == [(0.25, 5.5)] * 2


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """A calibrated stack, its masks under other ids, and named tracks in microns."""
    folder = tmp_path_factory.mktemp("scene")
    tracks, masks = scattered(1, 3, 4)
    labels = np.array([frame.with_ids(frame.ids + 10).to_labels() for frame in masks], np.uint8)
    calibration = {"resolution": (1 / MICRONS,) * 2, "metadata": {"unit": "um", "axes": "TYX"}}
    tifffile.imwrite(folder / "cells.tif", labels * 15, imagej=True, **calibration)
    tifffile.imwrite(folder / "labels.tif", labels)
    lines = [
        f"{t:.0f},{t / 4},{NAMES[int(e) - 1]},{x * MICRONS},{y * MICRONS}" for t, e, x, y in tracks.points
    ]
    (folder / "tracks.csv").write_text("\n".join(["frame,time_s,id,X (um),Y (um)", *lines]))
    return folder, tracks.points


def test_a_run_that_stops_before_its_points_resumes_and_says_how_many_matched(scene, tmp_path, monkeypatch):
    folder, points = scene
    arguments = folder / "cells.tif", tmp_path / "a.swarm", Settings(mask_ids="keep"), Control()
    files = {"masks": folder / "labels.tif", "points": folder / "tracks.csv"}

    def stop(*_):
        raise Cancelled

    for step in (
        "swarmcore.project.operations.identities.Importing.seed_identities",
        "swarmcore.project.Project.refit",
    ):
        with monkeypatch.context() as patched, pytest.raises(Cancelled):
            patched.setattr(step, stop)
            run(*arguments, **files)
    assert run(*arguments, **files)["edits"] == 1
    with pytest.raises(ProjectError, match="already exists"):
        run(*arguments, **files)
    with Project.open(tmp_path / "a.swarm") as project:
        assert project.results().names == {1: "Ada", 2: "Bo", 3: "Cy"}
        assert project.masks(0).id_at(*np.rint(points[1, 2:])) == 2
        project.undo()
        assert not project.results().names
        assert str(project.seed_identities(files["points"])).startswith("24 of the 24 points")


@pytest.mark.parametrize("with_footage", [True, False])
def test_tracks_are_analysed_as_they_are(scene, tmp_path, with_footage):
    folder, points = scene
    source = [folder / "cells.tif", "--tracks"] * with_footage + [folder / "tracks.csv"]
    assert main(["run", *map(str, source), "-o", str(tmp_path / "a.swarm")]) == 0
    with Project.open(tmp_path / "a.swarm") as project:
        results = project.results()
        assert results.units.length == "µm" and not results.outlined and not project.stale
        np.testing.assert_allclose(results.tracks.xy * results.units.per_pixel, points[:, 2:] * MICRONS, 1e-6)
        assert results.names == {1: "Ada", 2: "Bo", 3: "Cy"}
        assert with_footage or results.times[-1] == pytest.approx(7 / 4)
        assert project.footage.frame(7).shape == project.shape


def test_tracks_alone_can_be_relinked_and_take_the_settings_of_a_clip_with_channels(scene, tmp_path):
    first = shutil.copy(scene[0] / "tracks.csv", tmp_path)
    Project.create(tmp_path / "a.swarm", first).close()
    moved = shutil.move(first, tmp_path / "renamed.csv")
    with Project.open(tmp_path / "a.swarm") as project:
        project.relink(moved)
        project.configure(channel=1)
        project.analyse()
        assert len(project.results().tracks) == 24


def test_tracks_for_other_footage_are_refused(scene, tmp_path):
    (tmp_path / "big.csv").write_text("frame,id,x,y\n0,1,500,20\n1,1,501,20\n2,1,50,20")
    with pytest.raises(InputError, match="2 of the 3 points"):
        Project.create(tmp_path / "a.swarm", scene[0] / "cells.tif", masks=tmp_path / "big.csv")


def test_info_says_what_was_read(scene, capsys):
    def info(name):
        assert main(["info", str(scene[0] / name), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    footage = {
        "frames": 8,
        "height": 90,
        "width": 120,
        "pixel_um": pytest.approx(MICRONS),
        "interval_s": None,
    }
    assert {key: info("cells.tif")[key] for key in footage} == footage
    assert {"tracks": 3, "frames": 8, "unit": "µm", "interval_s": 0.25}.items() <= info("tracks.csv").items()


def test_a_project_keeps_to_its_series_and_to_how_its_footage_was_read(tmp_path, monkeypatch):
    write_ome(tmp_path / "a.tif")
    with Project.create(tmp_path / "a.swarm", tmp_path / "a.tif", Settings(series=1)) as project:
        project.configure(series=None, channel=0)
        with pytest.raises(SettingsError, match="keeps to its series"):
            project.configure(series=0)
    with Project.open(tmp_path / "a.swarm") as project:
        assert project.footage.series == 1
    monkeypatch.setattr("swarmcore.media.stills.StillFootage.__len__", lambda _: 2)
    with (
        Project.open(tmp_path / "a.swarm") as project,
        pytest.raises(InputError, match="now read as 2 frames"),
    ):
        _ = project.footage


def table_of(folder, points, header="frame,id,x,y"):
    np.savetxt(folder / "t.csv", points, "%.12g", ",", header=header, comments="")
    return folder / "t.csv"


def circling(frames, radius=40.0, centre=(60, 50)):
    """Three animals on one circle, at a twentieth of its radius a frame."""
    turns = [(t, e, t / 20 + 2 * e) for t in frames for e in (1, 2, 3)]
    return np.array([(t, e, *(centre + radius * np.array([np.cos(a), np.sin(a)]))) for t, e, a in turns])


@pytest.mark.parametrize(
    ("radius", "centre", "header", "start"),
    [
        (30_000, (0, 40_000), "x,y", 0),
        (40, (500_000, 5_400_000), "x,y", 0),
        (40, (500_000, 5_400_000), "x_m,y_m", 0),
        (0.4, (0, 0), "x,y", 0),
        (40, (60, 50), "x,y", 300_000),
    ],
)
def test_tracks_alone_keep_their_own_numbers(tmp_path, radius, centre, header, start):
    points, unit = circling(range(start, start + 30), radius, centre), "m" if "_m" in header else "px"
    zone = {
        "kind": "zone",
        "name": "east",
        "box": [centre[0], centre[1] - radius, *np.add(centre, radius).tolist()],
    }
    (tmp_path / "zones.json").write_text(json.dumps({"regions": [zone]}))
    zones = tmp_path / "zones.json" if unit == "px" else None
    said = run(
        table_of(tmp_path, points, f"frame,id,{header}"),
        tmp_path / "p.swarm",
        Settings(),
        Control(),
        regions=zones,
    )
    assert said["quality"]["verdict"] == "good"
    with Project.open(tmp_path / "p.swarm") as project:
        elements = project.measure("elements").to_pandas()
        project.export("csv", tmp_path / "out.csv")
        assert project.results().frames.start == start
    assert elements[f"Speed ({unit}/frame)"].tolist() == pytest.approx([radius / 20] * 3, rel=0.01)
    assert elements["Deformation (1/frame)"].isna().all() and elements[f"Area ({unit}²)"].isna().all()
    rows = pandas.read_csv(tmp_path / "out.csv")
    np.testing.assert_allclose(rows[header.split(",")], points[:, 2:], rtol=0, atol=radius * 2e-5)
    assert not zones or (rows["zone"] == "east").tolist() == (points[:, 2] > centre[0]).tolist()


def test_points_are_drawn_only_when_asked_for_and_can_be_corrected(tmp_path):
    points = circling(range(12))
    given = np.column_stack([points, 30 * points[:, 1], 10 + points[:, 1]])
    with Project.create(
        None, table_of(tmp_path, given, "frame,id,x,y,facing,body_length"), Settings(element_size=3)
    ) as project:
        project.analyse()
        before = project.results().tracks.geometry
        assert project.masks(3).geometry.tolist() == before[9:12].tolist()
        head, tail = (project.masks(3).midlines[:, end] @ [1, 1j] for end in (0, -1))
        np.testing.assert_allclose(
            head - tail, (11, 12, 13) * np.exp(1j * np.radians((30, 60, 90))), atol=0.05
        )
        project.delete(3, 2)
        project.update()
        assert project.masks(3).ids.tolist() == [1, 3] and project.neighbours(3).pairs.tolist() == [[0, 1]]
        project.undo()
        assert sorted(project.results().tracks.geometry.tolist()) == sorted(before.tolist())


@pytest.mark.parametrize("count", [2, 7, 40])
def test_the_neighbours_of_points_are_those_of_their_discs(count):
    xy, shape = np.random.default_rng(count).uniform(10, 290, (count, 2)), (300, 300)
    bodies = replace(FrameMasks.empty(shape), ids=np.arange(1, count + 1))
    drawn = voronoi_neighbours(drawn_discs(bodies, disc_geometry(np.rint(xy), 2, shape)))
    (exact,) = point_neighbours(np.rint(xy), np.full(count, 2), np.array([0, count]), np.zeros(count), shape)
    weights = np.zeros((2, count, count))
    for table, edges in zip(weights, (drawn, exact), strict=True):
        table[*edges.pairs.T] = edges.weights
    assert np.abs(weights[0] - weights[1]).sum() < 0.12 * weights[0].sum()


def test_a_project_opens_whole_when_its_tracks_are_now_laid_out_otherwise(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("swarmcore.exchange.tracks.ground._MARGIN", 0.3)
        run(table_of(tmp_path, circling(range(12))), tmp_path / "p.swarm", Settings(), Control())
    with Project.open(tmp_path / "p.swarm") as project:
        assert project.footage.frame(11).shape == project.shape and not project.stale
        with pytest.raises(InputError, match="start a new project"):
            project.rerun()
        assert len(project.results().tracks) == 36


MISREAD = {
    "": lambda x, y: (x, y),
    "not square": lambda x, y: ((x + 0.5) / 1.5 - 0.5, y),
    "row and column": lambda x, y: (y, x),
    "upwards": lambda x, y: (x, SHAPE[0] - 1 - y),
    "twice the size": lambda x, y: (2 * x + 0.5, 2 * y + 0.5),
    "µm": lambda x, y: (x * MICRONS, y * MICRONS),
    "do not seem to lie": lambda x, y: ((x + 31) % 120, (y + 17) % 90),
}


@pytest.mark.parametrize("said", MISREAD)
def test_tracks_are_checked_against_their_footage(said):
    tracks, masks = scattered(3, 6, 4)
    noise = np.random.default_rng(0).integers(0, 20, (FRAMES, *SHAPE), np.uint8)
    footage = ArrayFootage(noise + np.array([frame.to_labels() > 0 for frame in masks], np.uint8) * 90)
    footage.aspect = 1.5
    given = replace(
        tracks, points=np.column_stack([tracks.points[:, :2], *MISREAD[said](*tracks.points[:, 2:].T)])
    )
    placed = placed_on(given, footage, (MICRONS, "µm"))
    assert said in placed.warnings[0] if said else not placed.warnings
    if "lie" not in said:
        np.testing.assert_allclose(placed.points, tracks.points)
        found, _ = fitted_points(given, masks.__getitem__, range(FRAMES), (MICRONS, "µm"), 1.5)
        np.testing.assert_allclose(found, tracks.points)


def test_short_gaps_are_bridged_in_totals_and_reported(tmp_path):
    seen = [t for t in range(100) if not (20 <= t < 25 or 50 <= t < 80)]
    points = np.array([(t, 1, 10 + 2 * t, 30) for t in seen] + [(t, 2, 50, 90) for t in seen])
    with Project.create(None, table_of(tmp_path, points), Settings(frame_rate=10)) as project:
        project.analyse()
        project.add_zone("start", [(0, 0), (99, 0), (99, 50), (0, 50)])
        elements, zones = (project.measure(name).to_pandas() for name in ("elements", "zones"))
    assert elements["Path length (px)"].tolist() == pytest.approx([2 * (99 - 31), 0], abs=0.01)
    assert elements["Path bridged (px)"].tolist() == pytest.approx([12, 0], abs=0.01)
    assert elements["Time bridged (s)"].tolist() == pytest.approx([0.5, 0.5])
    assert zones["Time inside (s)"][0] == pytest.approx(4.5)


def two_on_a_map(folder):
    rows = (
        f"{f},{e},{500_000 + f + 10 * e},{4_000_000 + f / 2 + 7 * e}\n" for f in range(30) for e in (1, 2)
    )
    (folder / "map.csv").write_text("frame,id,x_m,y_m\n" + "".join(rows))
    project = Project.create(None, folder / "map.csv", Settings(frame_rate=10))
    project.analyse()
    return project


def test_our_csv_gives_back_its_scale_from_any_origin_and_none_for_a_slanted_floor(tmp_path):
    with two_on_a_map(tmp_path) as project:
        project.export("csv", tmp_path / "out.csv")
        scale = project.results().units.per_pixel
    assert read_tracks(tmp_path / "out.csv").pixel_size == (pytest.approx(scale), "m")
    table = pandas.read_csv(tmp_path / "out.csv")
    table.assign(x_m=table.x / (1 + table.y / 300)).to_csv(tmp_path / "slanted.csv", index=False)
    assert read_tracks(tmp_path / "slanted.csv").pixel_size is None


def test_boris_events_tell_tracks_of_one_name_apart(tmp_path):
    path = tmp_path / "events.csv"
    with two_on_a_map(tmp_path) as project:
        project.name_track(1, "male")
        project.name_track(2, "male")
        project.label(1, range(2, 12), "run")
        project.export("boris", path)
        results = project.results()
        (bout,), _ = read_bouts(path, results)
        assert (results.tracks.id[bout.rows] == 1).all()
        path.write_text(path.read_text().replace("male (1)", "male"))
        with pytest.raises(InputError, match="several elements are called 'male'"):
            project.load_bouts(path)
