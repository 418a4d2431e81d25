"""Other trackers' files, written by their own libraries where those are at hand."""

import json
import unicodedata
from contextlib import nullcontext
from dataclasses import replace
from xml.etree import ElementTree

import geff
import h5py
import networkx
import numpy as np
import pandas
import pytest
import sleap_io
from geff.core_io import read_to_memory
from geff.validate.data import ValidationConfig
from sleap_io.codecs.dataframe import to_dataframe

from swarmcore.core.errors import ExportError, InputError, SettingsError
from swarmcore.exchange.export import export
from swarmcore.exchange.imports import open_masks
from swarmcore.exchange.tracks.poses import centres_of
from swarmcore.exchange.tracks.reading import read_tracks
from swarmcore.media import fingerprint
from swarmcore.results import Units
from tests.exchange.helpers import SHAPE, results_of, saved

NAMES = ["female", "male"]
# (frame, animal, 2); the male is not seen in frame 1.
PLACES = np.array([[[10.5 + t, 20], [30, 8.25 + 2 * t]] for t in range(4)])
PLACES[1, 1] = np.nan
POSES = PLACES[:, :, None] + [[3, 1], [-3, -1]]  # head and tail
POINTS = [[t, a + 1, *PLACES[t, a]] for t in range(4) for a in range(2) if (t, a) != (1, 1)]


def rows(tracks):
    return tracks.points[np.lexsort(tracks.points.T[1::-1])]


@pytest.fixture(scope="module")
def labels():
    skeleton, tracks = sleap_io.Skeleton(["head", "tail"]), [sleap_io.Track(name) for name in NAMES]
    video, frames = sleap_io.Video("flies.mp4", open_backend=False), []
    for frame, poses in enumerate(POSES):
        found = [
            sleap_io.PredictedInstance.from_numpy(pose, skeleton=skeleton, track=track, score=0.9)
            for pose, track in zip(poses, tracks, strict=True)
            if np.isfinite(pose).all()
        ]
        frames.append(sleap_io.LabeledFrame(video, frame, found))
    frames[2].instances[0].points["xy"] += 50  # wrong, and corrected by a user
    frames[2].instances.append(sleap_io.Instance.from_numpy(POSES[2, 0], skeleton=skeleton, track=tracks[0]))
    return sleap_io.Labels(frames, [video], [skeleton], tracks)


@pytest.mark.parametrize("form", ["slp", "matlab", "standard"])
def test_sleap(tmp_path, labels, form):
    if form == "slp":
        sleap_io.save_slp(labels, str(tmp_path / "a"))
    else:
        sleap_io.save_analysis_h5(labels, str(tmp_path / "a"), preset=form)
    tracks = read_tracks(tmp_path / "a")
    np.testing.assert_allclose(rows(tracks), POINTS)
    assert tracks.names == {1: "female", 2: "male"}


def test_sleap_csv_and_untracked_animals(tmp_path):
    head = "track,frame_idx,instance.score,head.x,head.y,head.score,tail.x,tail.y,tail.score\n"
    tracks = read_tracks(saved(tmp_path, head + "a,0,1,2,2,1,4,6,1\nb,0,1,8,8,1,,,\n,1,1,0,0,1,0,0,1\n"))
    assert rows(tracks).tolist() == [[0, 1, 3, 4], [0, 2, 8, 8]] and "no track" in tracks.warnings[0]
    with pytest.raises(InputError, match="have not been tracked"):
        read_tracks(saved(tmp_path, head + ",0,1,2,2,1,4,6,1\n,0,1,8,8,1,,,\n"))


@pytest.mark.parametrize("form", ["csv", "table", "fixed"])
def test_deeplabcut(tmp_path, form):
    levels = [["net"], [*NAMES, "single"], ["head", "tail"], ["x", "y", "likelihood"]]
    columns = pandas.MultiIndex.from_product(levels, names=["scorer", "individuals", "bodyparts", "coords"])
    values = np.ones((4, 3, 2, 3))
    values[:, :2, :, :2] = POSES
    values[3, 0, 1] = 500, 500, 0.01  # a hidden tail, put anywhere
    table = pandas.DataFrame(values.reshape(4, -1), columns=columns)
    table.to_csv(tmp_path / "a") if form == "csv" else table.to_hdf(tmp_path / "a", key="df", format=form)
    tracks = read_tracks(tmp_path / "a")
    np.testing.assert_allclose(rows(tracks), POINTS)
    assert tracks.names == {1: "female", 2: "male"}


def test_a_part_that_comes_and_goes_does_not_move_the_centre():
    poses = np.arange(9.0)[:, None, None] + [[0, 0], [10, 0], [20, 6]]
    poses[1::2, 2] = poses[4, 0] = np.nan
    np.testing.assert_allclose(centres_of(poses), np.arange(9)[:, None] + [10, 2])


@pytest.mark.parametrize("owner", ["index", "track"])
def test_sleap_table_with_a_row_for_each_frame(tmp_path, labels, owner):
    labels = labels.copy()
    del labels[2].instances[0]
    to_dataframe(labels, format="frames", instance_id=owner).to_csv(tmp_path / "a.csv", index=False)
    tracks = read_tracks(tmp_path / "a.csv")
    np.testing.assert_allclose(rows(tracks), POINTS)
    assert tracks.names == {1: "female", 2: "male"} and tracks.poses.parts == ("head", "tail")


@pytest.mark.parametrize(("slots", "shuffled"), [(2, True), (1, True), (2, False), (1, False)])
def test_an_analysis_file_of_untracked_animals_is_refused(tmp_path, slots, shuffled):
    poses = np.arange(40.0)[:, None, None, None] + [[[10, 10], [14, 10]], [[200, 90], [204, 90]]]
    poses[::3] = poses[::3, ::-1] if shuffled else poses[::3]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["tracks"], file["node_names"] = poses[:, :slots].transpose(1, 3, 2, 0), [b"head", b"tail"]
        file["track_names"] = [b"track_0", b"track_1"] if slots == 2 else []
    with pytest.raises(InputError, match="not been tracked") if shuffled else nullcontext():
        assert len(read_tracks(tmp_path / "a.h5").points) == 40 * slots


def deeplabcut_file(folder, **parts):
    columns = pandas.MultiIndex.from_product(
        [["net"], parts, ["x", "y", "likelihood"]], names=["scorer", "bodyparts", "coords"]
    )
    values = np.insert(np.stack(list(parts.values()), axis=1), 2, 1, axis=2)
    pandas.DataFrame(values.reshape(len(values), -1), columns=columns).to_csv(folder / "poses.csv")
    return folder / "poses.csv"


WALK = 200 + 80 * np.column_stack([np.cos(np.arange(60) / 10), np.sin(np.arange(60) / 10)])


def test_landmarks_are_left_out_and_parts_can_be_chosen(tmp_path):
    corner = np.random.default_rng(0).normal(50, 0.3, (60, 2))
    path = deeplabcut_file(tmp_path, Nose=WALK + 9, tail=WALK - 9, corner=corner)
    tracks = read_tracks(path)
    np.testing.assert_allclose(tracks.points[:, 2:], WALK)
    assert tracks.poses.used == ("Nose", "tail") and "corner in poses.csv never move" in tracks.warnings[0]
    nose = read_tracks(path, "nose")
    np.testing.assert_allclose(nose.points[:, 2:], WALK + 9)
    assert not nose.warnings
    with pytest.raises(SettingsError, match=r"'ear'.*Nose, tail, corner"):
        read_tracks(path, "nose, ear")
    tethered = read_tracks(deeplabcut_file(tmp_path, head=np.full((60, 2), 200.0), tail=WALK))
    assert tethered.poses.used == ("head", "tail") and not tethered.warnings


@pytest.mark.parametrize("mark", [0, -1])
@pytest.mark.parametrize("posed", [True, False])
def test_placeholders_are_no_positions(tmp_path, mark, posed):
    walk, lost = WALK.copy(), [0, 20, 21, 22, 59]
    walk[lost] = mark
    table = "frame,id,x,y\n" + "".join(f"{frame},1,{x},{y}\n" for frame, (x, y) in enumerate(walk))
    tracks = read_tracks(deeplabcut_file(tmp_path, back=walk) if posed else saved(tmp_path, table))
    np.testing.assert_allclose(tracks.points[:, 2:], np.delete(WALK, lost, axis=0))
    assert len(tracks.warnings) == 1 and tracks.warnings[0].startswith("5 points")


def test_a_walk_through_the_origin_and_a_dash_are_real_but_a_leap_is_flagged(tmp_path):
    def read(x):
        return read_tracks(
            saved(tmp_path, "frame,id,x,y\n" + "".join(f"{n},4,{x},{x}\n" for n, x in enumerate(x)))
        )

    steps = np.ones(80)
    steps[40:46] = 10, 25, 30, 25, 15, 10
    tracks = read(x := np.cumsum(steps) - 5)
    assert len(tracks.points) == 80 and not tracks.warnings
    x[60] += 90
    assert "2 times, first id 4 in frame 60" in read(x).warnings[0]


@pytest.mark.parametrize(
    ("tags", "names"),
    [
        (("007", "012"), {7: "007", 12: "012"}),
        (("007", "7"), {1: "007", 2: "7"}),
        (("98100000000000001", "98100000000000002"), {1: "98100000000000001", 2: "98100000000000002"}),
    ],
)
def test_tags_keep_their_spelling(tmp_path, tags, names):
    tracks = read_tracks(saved(tmp_path, f"frame,id,x,y\n0,{tags[0]},5,5\n0,{tags[1]},9,9\n"))
    assert tracks.names == names and tracks.points[:, 1].tolist() == list(names)


def test_idtracker_with_one_animal(tmp_path):
    tracks = read_tracks(saved(tmp_path, "time,trajectories1,trajectories2\n0,50,60\n0.04,53,62\n"))
    assert tracks.points.tolist() == [[0, 1, 50, 60], [1, 1, 53, 62]] and tracks.interval == 0.04


def test_trex_without_a_scale_gives_pixels_for_all_its_animals(tmp_path):
    for animal, x in enumerate((40, 635)):
        saved(tmp_path, f"frame,X#wcentroid (cm),Y#wcentroid (cm)\n0,{x},20\n", f"v_id{animal}.csv")
    tracks = read_tracks(tmp_path)
    assert tracks.unit is None and "taken for pixels" in tracks.warnings[0]


@pytest.mark.parametrize("older", [False, True])
def test_motile_saves_real_positions(tmp_path, older):
    graph = networkx.DiGraph([(0, 1)])
    networkx.set_node_attributes(graph, {n: {"t": n, "y": 30.0, "x": 50.0 + n} for n in (0, 1)})
    geff.write(graph, tmp_path / "a", axis_names=["t", "y", "x"], axis_types=["time", "space", "space"])
    described = json.loads((tmp_path / "a/.zattrs").read_text())
    described["geff"]["extra"] = {"funtracks": {}} if older else {"tracksdata": {"scale": [0.5, 0.5]}}
    described["geff"]["axes"][1]["scale"] = 0.5 if older else None
    (tmp_path / "a/.zattrs").write_text(json.dumps(described))
    assert rows(read_tracks(tmp_path / "a"))[:, 2:].tolist() == [[100, 60], [102, 60]]


def test_idtracker(tmp_path):
    with h5py.File(tmp_path / "trajectories.h5", "w") as file:
        file["trajectories"] = PLACES
        file.attrs.update(frames_per_second=28, identities_labels=["1", "big"])
    tracks = read_tracks(tmp_path / "trajectories.h5")
    np.testing.assert_allclose(rows(tracks), POINTS)
    assert tracks.names == {2: "big"} and tracks.interval == pytest.approx(1 / 28)


@pytest.mark.parametrize("form", ["npz", "csv"])
def test_trex_has_a_file_for_each_animal_in_centimetres(tmp_path, form):
    for animal in range(2):
        x, y = np.nan_to_num(PLACES[:, animal].T / 20, nan=np.inf)
        fields = {"frame": np.arange(4.0), "time": np.arange(4) / 25, "X": x + 1, "Y": y + 1}
        fields |= {"X#wcentroid": x, "Y#wcentroid": y, "missing": np.isinf(x) * 1.0}
        if form == "npz":
            np.savez(tmp_path / f"v_fish{animal}.npz", **fields)
            np.savez(tmp_path / f"v_posture_fish{animal}.npz", frames=x)
        else:
            table = pandas.DataFrame(fields).rename(columns=lambda name: name + " (cm)" * name.istitle())
            table.to_csv(tmp_path / f"v_id{animal}.csv", index=False)
    tracks = read_tracks(tmp_path)
    assert tracks.pixels_per_unit((0.5, "mm")) == pytest.approx(20) and tracks.interval == pytest.approx(0.04)
    np.testing.assert_allclose(rows(tracks) * (1, 1, 20, 20), POINTS)
    with pytest.raises(InputError, match="in cm, but the footage has no scale"):
        open_masks(tmp_path, SHAPE, 4)


# A mother in frames 0 and 1, and her daughters, one of which is missed in frame 3.
FAMILY = [(0, 20, 20), (1, 21, 20), (2, 18, 20), (2, 25, 20), (3, 27, 20), (4, 15, 20), (4, 29, 20)]
LINKS = [(0, 1), (1, 2), (1, 3), (3, 4), (2, 5), (4, 6)]


def assert_family(tracks, scale=1):
    paths = {
        e: (rows(tracks)[rows(tracks)[:, 1] == e, 2] / scale).round(6).tolist()
        for e in set(tracks.points[:, 1])
    }
    assert sorted(paths.values()) == [[18, 15], [20, 21], [25, 27, 29]]
    assert sorted((paths[child][0], paths[parent][0]) for child, parent in tracks.parents.items()) == [
        (18, 20),
        (25, 20),
    ]


def test_trackmate_csv_keeps_its_unit_and_its_divisions(tmp_path):
    text = "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME\nLabel,Spot ID,Track ID,X,Y,T,Frame\n"
    text += ",,,(micron),(micron),(min),\nID9,9,,1,1,0,0\n"
    text += "".join(f"ID{n},{n},0,{x / 4},{y / 4},{5 * t},{t}\n" for n, (t, x, y) in enumerate(FAMILY))
    tracks = read_tracks(saved(tmp_path, text))
    assert_family(tracks, scale=0.25)
    assert tracks.pixels_per_unit((250, "nm")) == pytest.approx(4) and tracks.interval == 300
    assert "by distance" in tracks.warnings[0]


def test_trackmate_xml_leaves_out_what_was_filtered(tmp_path):
    spots = "".join(
        f'<Spot ID="{n}" FRAME="{t}" POSITION_X="{x / 2}" POSITION_Y="{y / 2}" RADIUS="1"/>'
        for n, (t, x, y) in enumerate([*FAMILY, (0, 1, 1), (1, 1, 1), (2, 5, 5)])
    )
    edges = "".join(f'<Edge SPOT_SOURCE_ID="{b}" SPOT_TARGET_ID="{a}"/>' for a, b in LINKS)
    text = f"""<TrackMate><Model spatialunits="µm" timeunits="sec">
        <AllSpots><SpotsInFrame>{spots}</SpotsInFrame></AllSpots><AllTracks>
        <Track TRACK_ID="4" name="Eve">{edges}</Track>
        <Track TRACK_ID="5" name="Track_5"><Edge SPOT_SOURCE_ID="7" SPOT_TARGET_ID="8"/></Track></AllTracks>
        <FilteredTracks><TrackID TRACK_ID="4"/></FilteredTracks></Model><Settings>
        <ImageData width="40" height="30" pixelwidth="0.5" pixelheight="0.5" timeinterval="9"/>
        </Settings></TrackMate>"""
    tracks = read_tracks(saved(tmp_path, text, "a.xml"))
    assert_family(tracks)
    assert (tracks.names, tracks.shape, tracks.pixel_size, tracks.interval) == (
        {5: "Eve"},
        SHAPE,
        (0.5, "µm"),
        9,
    )


@pytest.mark.parametrize("with_tracks", [True, False])
def test_motile(tmp_path, with_tracks):
    before = {later: earlier for earlier, later in LINKS}
    text = "t,y,x,id,parent_id" + ",track_id" * with_tracks + "\n"
    for node, ((t, x, y), track) in enumerate(zip(FAMILY, [1, 1, 2, 3, 3, 2, 3], strict=True)):
        text += f"{t},{y},{x},{node},{before.get(node, '')}" + f",{track}" * with_tracks + "\n"
    assert_family(read_tracks(saved(tmp_path, text)))


@pytest.mark.parametrize("version", [2, 3])
def test_geff_from_its_own_library(tmp_path, version):
    graph = networkx.DiGraph([(90 - a, 90 - b) for a, b in LINKS])
    for node, (t, x, y) in enumerate(FAMILY):
        graph.nodes[90 - node].update(time=30.0 * t, row=y / 2, column=x / 2)
    geff.write(
        graph, tmp_path / "a.geff", axis_names=["time", "row", "column"], zarr_format=version,
        axis_types=["time", "space", "space"], axis_units=["second", "micrometer", "micrometer"],
    )  # fmt: skip
    tracks = read_tracks(tmp_path / "a.geff")
    assert_family(tracks, scale=0.5)
    assert (tracks.unit, tracks.interval, tracks.frames) == ((1, "µm"), 30, range(5))


def test_geff_with_oblong_pixels_keeps_true_distances(tmp_path):
    graph = networkx.DiGraph([(0, 1)])
    graph.nodes[0].update(t=0, y=1.0, x=1.0)
    graph.nodes[1].update(t=1, y=5.0, x=4.0)
    geff.write(
        graph, tmp_path / "a.geff", axis_names=["t", "y", "x"], axis_types=["time", "space", "space"],
        axis_scales=[None, 0.5, 1.5], scaled_units=[None, "micrometer", "micrometer"],
    )  # fmt: skip
    tracks = read_tracks(tmp_path / "a.geff")
    assert np.diff(tracks.points[:, 2:], axis=0)[0] * tracks.pixel_size[0] == pytest.approx([4.5, 2])


@pytest.fixture
def family():
    labels = np.zeros((6, *SHAPE), np.int32)
    for (t, x, y), element in zip(FAMILY, [7, 7, 2, 9, 9, 2, 9], strict=True):
        labels[t, y - 1 : y + 2, x - 1 : x + 2] = element
    labels[5, 2:5, 2:5] = 4  # seen once
    names = {7: 'Eve <"&">', 9: "=Zoë"}
    return results_of(labels, parents={2: 7, 9: 7}, names=names, units=Units("µm", 0.5), grouping=None)


@pytest.mark.parametrize("format", ["geff", "trackmate", "csv", "dlc", "mot"])
def test_our_exports_come_back(tmp_path, family, format):
    export(family, format, tmp_path / "out")
    tracks, own = read_tracks(tmp_path / "out"), family.tracks
    expected = np.column_stack([own.frame, own.id, own.xy])
    if format == "dlc":  # it knows tracks only by name
        assert sorted(tracks.names.values()) == ["=Zoë", 'Eve <"&">']
        assert sorted(tracks.points[:, [0, 2, 3]].tolist()) == sorted(expected[:, [0, 2, 3]].tolist())
        return
    np.testing.assert_allclose(rows(tracks), expected[np.lexsort(expected.T[1::-1])])
    if format != "mot":
        assert (tracks.parents, tracks.names, tracks.unit) == (family.parents, family.names, None)
        assert tracks.pixel_size == (pytest.approx(0.5), "µm")
        np.testing.assert_allclose(tracks.clock[:, 1], family.times)


def test_geff_passes_its_own_validator_and_replaces_only_itself(tmp_path, family):
    for overwrite in (False, True):
        export(family, "geff", tmp_path / "a.geff", overwrite=overwrite)
    checks = ValidationConfig(graph=True, sphere=True, lineage=True, tracklet=True)
    graph = read_to_memory(tmp_path / "a.geff", structure_validation=True, data_validation=checks)
    assert len(graph["edge_ids"]) == len(LINKS) and "tracklet" in graph["metadata"].track_node_props
    with pytest.raises(ExportError, match="the project's input"):
        analysed = replace(family, fingerprint=fingerprint(tmp_path / "a.geff"))
        export(analysed, "geff", tmp_path / "a.geff", overwrite=True)
    (tmp_path / "a.geff/notes.txt").write_text("mine")
    with pytest.raises(ExportError, match="other files"):
        export(family, "geff", tmp_path / "a.geff", overwrite=True)


def test_trackmate_export_is_one_track_for_a_family_in_real_units(tmp_path, family):
    export(family, "trackmate", tmp_path / "a.xml")
    model = ElementTree.parse(tmp_path / "a.xml").find("Model")
    assert [len(track) for track in model.iter("Track")] == [len(LINKS)]
    assert (model.get("spatialunits"), next(model.iter("Spot")).get("POSITION_X")) == ("micron", "10")


def test_trackmate_export_has_the_settings_that_fiji_insists_on(tmp_path, family):
    export(family, "trackmate", tmp_path / "a.xml")
    settings = ElementTree.parse(tmp_path / "a.xml").find("Settings")
    assert {"SpotFilterCollection", "TrackFilterCollection"} < {child.tag for child in settings}
    assert settings.find("InitialSpotFilter").attrib.keys() == {"feature", "value", "isabove"}


def test_ctc_lineage_comes_back_without_its_gaps(tmp_path, family):
    export(family, "ctc", tmp_path / "out")
    assert open_masks(tmp_path / "out", SHAPE, 6).parents == family.parents


def test_a_name_typed_another_way_is_the_same_animal(tmp_path):
    spellings = ["Zoë", "Zoë", "ZOË", unicodedata.normalize("NFD", "Zoë"), "zoë\u200b"]
    text = "frame,id,x,y\n" + "".join(
        f"{t},{name},1,1\n{t},a,2,2\n{t},A,3,3\n" for t, name in enumerate(spellings)
    )
    tracks = read_tracks(saved(tmp_path, text))
    assert tracks.names == {1: "Zoë", 2: "a", 3: "A"}  # those two share frames, so they are two
    assert (tracks.points[:, 1] == tracks.points[:, 2]).all()


@pytest.mark.parametrize(("encoding", "warns"), [("utf-8", False), ("utf-16", False), ("cp1251", True)])
def test_names_in_an_unknown_code_page_get_a_warning(tmp_path, encoding, warns):
    (tmp_path / "a.csv").write_text("frame,id,x,y\n0,Жук,1,1\n", encoding=encoding)
    tracks = read_tracks(tmp_path / "a.csv")
    assert bool(tracks.warnings) == warns == (tracks.names != {1: "Жук"})


def test_a_column_of_seconds_is_not_taken_for_frames(tmp_path):
    with pytest.raises(InputError, match="does not count frames"):
        read_tracks(saved(tmp_path, "t,id,x,y\n0,1,5,5\n30,1,6,5\n60,1,7,5\n"))
