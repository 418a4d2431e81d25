"""Tracks as identities for our masks, and analysed as they are."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile

from swarmcore import Cancelled, Control, Project, Settings
from swarmcore.core.errors import InputError, ProjectError, SettingsError
from swarmcore.core.masks import FrameMasks
from swarmcore.exchange.tracks.discs import DiscMasks
from swarmcore.exchange.tracks.matching import fitted_points
from swarmcore.exchange.tracks.track_file import TrackFile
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
    return tracks, [FrameMasks(m.shape, m.ids, m.runs) for m in DiscMasks(tracks, SHAPE, FRAMES)]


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
    masks = DiscMasks(TrackFile(Path("a.csv"), "", points), SHAPE, 1)[0]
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
