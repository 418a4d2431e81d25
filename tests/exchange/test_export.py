import csv
import errno
import json
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra import numpy as arrays
from pycocotools import mask as coco_mask
from pycocotools.coco import COCO

from swarmcore.core.errors import Cancelled, ExportError
from swarmcore.core.masks import FrameMasks
from swarmcore.exchange import coco as coco_format, track_tables
from swarmcore.exchange.export import FORMATS, export
from swarmcore.exchange.tables import write_csv, write_latex
from swarmcore.media import fingerprint
from swarmcore.results import Units
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import writing
from swarmcore.version import __version__
from tests.exchange.helpers import TIMES, results_of, scene

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the consumers' own


@pytest.fixture
def results():
    return results_of(scene(), names={7: '=HYPERLINK("x"), Zoë'}, group_names={2: "@rest"})


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_has_a_row_for_each_element_and_frame(tmp_path, results, monkeypatch):
    monkeypatch.setattr(track_tables, "_CHUNK", 3)
    export(results, "csv", tmp_path / "t.csv")
    rows = read_rows(tmp_path / "t.csv")
    assert list(rows[0])[:7] == ["frame", "time_s", "id", "x", "y", "area", "cluster"]
    assert [row["frame"] + row["id"] for row in rows] == [
        "12",
        "17",
        "22",
        "27",
        "32",
        "42",
        "47",
        "52",
        "57",
    ]
    assert dict(list(rows[6].items())[:13]) == {
        "frame": "4", "time_s": "0.3", "id": "7", "x": "10.000", "y": "5.000", "area": "15", "cluster": "2",
        "name": '\'=HYPERLINK("x"), Zoë', "cluster_name": "'@rest", "left": "8", "top": "4", "width": "5",
        "height": "3",
    }  # fmt: skip


def test_calibrated_values_and_the_camera_get_their_own_columns(tmp_path):
    camera = np.outer(np.arange(6), [1.5, -1])
    export(results_of(scene(), units=Units("µm", 0.5), camera=camera), "csv", tmp_path / "t.csv")
    row = read_rows(tmp_path / "t.csv")[6]
    wanted = {"x": 10, "x_um": 8, "y_um": 0.5, "area_um2": 3.75, "camera_x": 6, "camera_y": -4}
    assert {name: float(row[name]) for name in wanted} == wanted


def test_trackeval_scores_mot_as_perfect(tmp_path, results):
    import trackeval

    export(results, "mot", tmp_path / "trackers" / "ours" / "data" / "clip.txt")
    truth = [f"{f + 1},2,35,26,6,5,1,1,1" for f in range(1, 6)]
    truth += [f"{f + 1},7,{2 * f + 1},5,5,3,1,1,1" for f in (1, 2, 4, 5)]
    (tmp_path / "clip" / "gt").mkdir(parents=True)
    (tmp_path / "clip" / "gt" / "gt.txt").write_text("\n".join(truth))
    config = {
        "GT_FOLDER": str(tmp_path),
        "TRACKERS_FOLDER": str(tmp_path / "trackers"),
        "SEQ_INFO": {"clip": 6},
    }
    dataset = trackeval.datasets.MotChallenge2DBox(config | {"SKIP_SPLIT_FOL": True})
    data = dataset.get_preprocessed_seq_data(dataset.get_raw_seq_data("ours", "clip"), "pedestrian")
    scores = trackeval.metrics.CLEAR().eval_sequence(data)
    assert (scores["CLR_TP"], scores["MOTA"], scores["MOTP"]) == (9, 1, 1)


def test_pycocotools_reads_the_masks_and_tracks(tmp_path, results):
    export(results, "coco", tmp_path / "t.json")
    coco, labels = COCO(tmp_path / "t.json"), np.zeros_like(scene())
    for annotation in coco.anns.values():
        frame = coco.imgs[annotation["image_id"]]["frame_id"]
        labels[frame][coco.annToMask(annotation) > 0] = annotation["track_id"]
        assert annotation["bbox"] == coco_mask.toBbox(annotation["segmentation"]).tolist()
        assert annotation["area"] == coco_mask.area(annotation["segmentation"])
    np.testing.assert_array_equal(labels, scene())


@given(
    arrays.arrays(
        np.int32, arrays.array_shapes(min_dims=2, max_dims=2, max_side=7), elements=st.integers(0, 3)
    ),
    st.sampled_from([1, 2, 40]),
)
def test_run_length_codes_are_those_of_pycocotools(labels, scale):
    labels = labels.repeat(scale, axis=0).repeat(scale, axis=1)
    masks = FrameMasks.from_labels(labels)
    for element, text in zip(masks.ids, coco_format.encode(masks), strict=True):
        assert text == coco_mask.encode(np.asfortranarray(labels == element))["counts"].decode()
        columns, rows = np.nonzero(element == labels.T)
        np.testing.assert_array_equal(coco_format.decode(text, labels.shape), (rows, columns))


def test_traccuracy_reads_ctc_and_links_across_a_gap(tmp_path, results):
    from traccuracy.loaders import load_ctc_data

    export(results, "ctc", tmp_path / "01_RES")
    assert (tmp_path / "01_RES" / "res_track.txt").read_text().splitlines() == [
        "1 4 5 7",
        "2 1 5 0",
        "7 1 2 0",
    ]
    graph = load_ctc_data(str(tmp_path / "01_RES"))
    assert (len(graph.nodes), len(graph.edges)) == (9, 7)
    np.testing.assert_array_equal(np.where(graph.segmentation == 1, 7, graph.segmentation), scene())


def test_movement_reads_dlc(tmp_path):
    from movement.io import load_poses

    export(results_of(scene(), names={2: "Ann, B", 7: "Ann, B"}), "dlc", tmp_path / "t.csv")
    poses = load_poses.from_dlc_file(tmp_path / "t.csv", fps=25)
    assert poses.individuals.values.tolist() == ["Ann, B (2)", "Ann, B (7)"]
    track = poses.position.sel(individuals="Ann, B (7)", keypoints="centroid").values
    np.testing.assert_array_equal(track, [[np.nan] * 2, [4, 5], [6, 5], [np.nan] * 2, [10, 5], [12, 5]])


def test_npz_rows_line_up(tmp_path, results):
    export(results, "npz", tmp_path / "t.npz")
    with np.load(tmp_path / "t.npz", allow_pickle=False) as data:
        data = dict(data)
    code = 10 * data["frame"] + data["id"]
    assert data["features"].shape == (9, 4, 5) and data["model_variance"].shape == (2,)
    for values in (data["features"][:, 3, 4], data["transformations"][:, 2].imag, data["travel"][:, 1]):
        np.testing.assert_array_equal(values, code)
    np.testing.assert_array_equal(data["time_s"], TIMES[data["frame"]])
    assert code[data["edges"]].tolist() == [[17, 12], [27, 22], [47, 42], [57, 52]]
    assert data["edge_weights"].tolist() == [1, 2, 4, 5]


@pytest.mark.parametrize("format", FORMATS)
def test_each_export_names_its_version_and_settings(tmp_path, results, format):
    path = tmp_path / "out"
    export(results, format, path)
    if format == "npz":
        with np.load(path) as data:
            record = json.loads(data["provenance"].item())
    elif format.startswith("coco"):
        record = json.loads(path.read_text())["info"]["swarmscope"]
    elif format == "geff":
        record = json.loads((path / ".zattrs").read_text())["geff"]["extra"]["swarmscope"]
    elif format == "trackmate":
        record = json.loads(ElementTree.parse(path).findtext("Log"))
    else:
        record = json.loads(
            (path / "swarmscope.json" if path.is_dir() else tmp_path / "out.swarmscope.json").read_text()
        )
    assert record["version"] == __version__ and record["settings"] == results.settings.as_dict()
    assert record["footage"]["fingerprint"] == "abc"


@pytest.mark.parametrize("format", sorted(set(FORMATS) - {"dlc"}))
def test_footage_with_no_elements_can_be_exported(tmp_path, format):
    export(results_of(0 * scene(), model=None, grouping=None), format, tmp_path / "out")
    assert (tmp_path / "out").exists()


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("format", FORMATS)
def test_an_export_is_replaced_only_on_request_and_only_whole(tmp_path, results, format):
    path, other = tmp_path / "out", results_of(scene()[:, ::-1], revision=2)
    cancelled = Control()
    cancelled.cancel()
    with pytest.raises(Cancelled):
        export(results, format, path, control=cancelled)
    assert contents(tmp_path) == {}
    export(results, format, path)
    before = contents(tmp_path)
    with pytest.raises(ExportError, match="already exists"):
        export(other, format, path)
    with pytest.raises(Cancelled):
        export(other, format, path, overwrite=True, control=cancelled)
    assert contents(tmp_path) == before
    export(other, format, path, overwrite=True)
    assert contents(tmp_path).keys() == before.keys() and contents(tmp_path) != before


def test_a_project_the_footage_and_other_folders_are_never_replaced(tmp_path):
    with closing(sqlite3.connect(tmp_path / "p.swarm")) as database:
        database.execute("create table t (a)")
    (tmp_path / "fish.mp4").write_bytes(b"footage")
    results, before = results_of(scene(), fingerprint=fingerprint(tmp_path / "fish.mp4")), contents(tmp_path)
    for format, name in (("csv", "p.swarm"), ("npz", "fish.mp4"), ("ctc", ""), ("csv", "")):
        with pytest.raises(ExportError):
            export(results, format, tmp_path / name, overwrite=True)
    assert contents(tmp_path) == before


def test_a_full_disk_is_reported_and_leaves_nothing(tmp_path):
    with pytest.raises(ExportError, match=r"t\.csv: No space"), writing(tmp_path / "t.csv") as draft:
        draft.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert contents(tmp_path) == {}


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(ExportError), writing(tmp_path / "t.csv") as draft:
        draft.write_text("ours")
        (tmp_path / "t.csv").write_text("theirs")
    assert contents(tmp_path) == {tmp_path / "t.csv": b"theirs"}


@given(st.text('=+-@ \t\r\n",;a1é', min_size=1))
def test_no_cell_is_a_formula_and_text_survives(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "names.csv"
    write_csv(path, ["name", "value", "gap"], [[name, -1.5, np.nan]], overwrite=True)
    (row,) = read_rows(path)
    assert (row["name"].replace("'", ""), row["value"], row["gap"]) == (name, "-1.5", "")
    if row["name"].lstrip().startswith(tuple("=+-@")):
        float(row["name"])  # only a plain number may begin like a formula
    assert ";=" not in row["name"]


def test_latex_is_escaped(tmp_path):
    rows = [[r"\input{x} 5% & $_#", 0.12345], ["[a]~^", np.nan], ["b", -2.5e-7], ["c", 1234.5678]]
    write_latex(tmp_path / "t.tex", ["Name", "ζ_R"], rows)
    assert (tmp_path / "t.tex").read_text().splitlines() == [
        r"\begin{tabular}{lr}", r"\hline", r"Name & $\zeta$\_R \\", r"\hline",
        r"\textbackslash{}input\{x\} 5\% \& \$\_\# & 0.123 \\",
        r"{[}a{]}\textasciitilde{}\textasciicircum{} & -- \\",
        r"b & $-2.50 \times 10^{-7}$ \\", r"c & 1235 \\", r"\hline", r"\end{tabular}",
    ]  # fmt: skip
