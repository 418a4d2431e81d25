import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from swarmcore import Project, pipeline
from swarmcore.project.state.draft import StoredScratch
from swarmcore.segmentation.classical.segmenter import ClassicalSegmenter
from swarmscope import cli, system_libraries
from tests.project.helpers import FRAMES, all_labels, centre, true_labels, write_clip, write_stack


def test_run_info_and_export(swarmscope):
    Path("s.toml").write_text("clusters = 3\nbins = 12")
    status, out, err = swarmscope(
        "run clip.tif -o p.swarm --settings s.toml --set bins=16 --clusters 2 --motion shape"
    )
    assert (status, out) == (0, "p.swarm: 24 frames, 6 tracks, 2 motion groups\n")
    assert "Finding elements" in err and "\r" not in err  # a log gets plain lines
    info = json.loads(swarmscope("info p.swarm --json")[1])
    assert (info["settings"]["bins"], info["finished"], info["stale"]) == (16, True, False)
    assert "6 tracks" in swarmscope("info p.swarm")[1]
    with Project.open("p.swarm"):  # as if it were open in the window
        assert swarmscope("export p.swarm csv t.csv")[0] == 0
    rows = list(csv.DictReader(Path("t.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) == 6 * FRAMES
    turning = set()
    for row in rows:
        distances = [
            np.hypot(*np.subtract(centre(e, int(row["frame"])), (float(row["x"]), float(row["y"]))))
            for e in range(1, 7)
        ]
        assert min(distances) < 1
        turning.add((np.argmin(distances) % 2, row["cluster"]))
    assert len(turning) == len({cluster for _, cluster in turning}) == 2


def test_masks_keep_their_ids_and_points_rename_them(swarmscope):
    write_stack("masks.tif", true_labels() * 10)
    Path("points.csv").write_text("frame,id,x,y\n0,7,{},{}".format(*centre(2, 0)))
    assert swarmscope("run clip.tif -o p.swarm --masks masks.tif --points points.csv")[0] == 0
    with Project.open("p.swarm") as project:
        assert project.results().tracks.elements.tolist() == [7, 10, 30, 40, 50, 60]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("run missing.mp4 -o p.swarm", "missing.mp4"),
        ("run clip.tif -o nowhere/p.swarm", "nowhere"),
        ("run clip.tif -o clip.tif --overwrite", "clip.tif"),
        ("run clip.tif -o p.swarm --set cluster=2", "Did you mean clusters"),
        ("run clip.tif -o p.swarm --set first_frame=99", "first_frame"),
        ("run clip.tif -o p.swarm --set bins", "KEY=VALUE"),
        ("run clip.tif -o p.swarm --count many", "count"),
        ("run clip.tif -o p.swarm --preset nope", "nope"),
        ("run clip.tif -o p.swarm --masks nope.tif", "nope.tif"),
        ("run clip.tif -o p.swarm --settings nope.toml", "nope.toml"),
        ("measure clip.tif elements", "not a Swarmscope project"),
        ("export p.swarm csv t.csv", "p.swarm"),
        ("sample nope -o out", "nope"),
        ("recognise .", "two classes"),
        ("missing.mp4", "missing.mp4"),
    ],
)
def test_a_failure_names_its_cause_and_leaves_nothing(swarmscope, line, named):
    clip = Path("clip.tif").read_bytes()
    status, out, err = swarmscope(line)
    assert (status, out) == (1, "")
    assert named in err
    assert "unexpected" not in err
    assert [path.name for path in Path().iterdir()] == ["clip.tif"]
    assert Path("clip.tif").read_bytes() == clip


def test_too_many_elements_in_a_frame_are_refused(swarmscope, monkeypatch):
    write_stack("wide.tif", np.zeros((2, 240, 250), np.uint8))
    write_stack("masks.tif", [np.arange(240 * 250, dtype=np.uint16).reshape(240, 250)] * 2)
    assert "59,999 elements, and the limit is" in swarmscope("run wide.tif -o p.swarm --masks masks.tif")[2]
    monkeypatch.setattr("swarmcore.core.masks.MOST_ELEMENTS", 5)
    assert "6 elements, and the limit is 5" in swarmscope("run clip.tif -o p.swarm")[2]
    assert not Path("p.swarm").exists()


def interrupt(*_):
    raise KeyboardInterrupt


def test_a_project_is_replaced_only_on_request_and_only_by_a_finished_one(swarmscope, monkeypatch):
    swarmscope("run clip.tif -o p.swarm")
    first = Path("p.swarm").read_bytes()
    assert "--overwrite" in swarmscope("run clip.tif -o p.swarm")[2]
    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "fit", interrupt)
        assert swarmscope("run clip.tif -o p.swarm --clusters 3 --overwrite")[0] == 130
    assert Path("p.swarm").read_bytes() == first
    monkeypatch.setattr(pipeline, "lay_out", None)  # it is done, and must not be done again
    assert swarmscope("run clip.tif -o p.swarm --clusters 3 --overwrite")[1].endswith("3 motion groups\n")
    assert sorted(path.name for path in Path().iterdir()) == ["clip.tif", "p.swarm"]


def test_an_interrupted_layout_resumes_from_its_checkpoint(swarmscope, monkeypatch):
    write_clip(Path("long.tif"), frames=60)
    swarmscope("run long.tif -o whole.swarm")
    save, segment, segmented = StoredScratch.checkpoint, ClassicalSegmenter.detect, []

    def save_until_frame_40(scratch, state):
        save(scratch, state)
        if state["done"] == 40:
            interrupt()

    with monkeypatch.context() as patch:
        patch.setattr("swarmcore.tracking.tracker.CHECKPOINT_SECONDS", 0)
        patch.setattr(StoredScratch, "checkpoint", save_until_frame_40)
        assert swarmscope("run long.tif -o p.swarm")[0] == 130
    assert "not been analysed" in swarmscope("export p.swarm csv t.csv")[2]
    monkeypatch.setattr(
        ClassicalSegmenter, "detect", lambda self, n, image: segmented.append(n) or segment(self, n, image)
    )
    status, _, err = swarmscope("run long.tif -o p.swarm")
    assert status == 0
    assert "Resuming" in err
    assert set(range(40, 60)) <= set(segmented) < set(range(60))  # calibration samples a few earlier ones
    with Project.open("p.swarm") as resumed, Project.open("whole.swarm") as whole:
        assert np.array_equal(all_labels(resumed), all_labels(whole))


def test_measures_and_the_evaluation_are_printed_or_saved(swarmscope):
    swarmscope("run clip.tif -o p.swarm --clusters 2")
    assert len(swarmscope("measure p.swarm elements")[1].splitlines()) == 7
    for table in ("groups", "ethogram", "collective", "unusual", "review", "similar --element 1 --frame 3"):
        assert swarmscope(f"measure p.swarm {table} -o t.csv --overwrite")[:2] == (0, "t.csv\n")
    assert swarmscope("evaluate p.swarm --repeats 1 -o e.tex")[0] == 0
    assert "tabular" in Path("e.tex").read_text("utf-8")


def test_no_output_replaces_a_project_or_its_footage(swarmscope):
    swarmscope("run clip.tif -o p.swarm")
    for name in ("clip.mp4", "clip.csv"):  # footage is known by its content, whatever it is called
        shutil.copy("clip.tif", name)
    shutil.copy("p.swarm", "p.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for line in (
        "figure p.swarm overlay clip.tif",
        "video p.swarm clip.mp4",
        "export p.swarm csv clip.csv",
        "export p.swarm csv p.swarm",
        "measure p.swarm elements -o p.csv",
        "measure p.swarm elements -o clip.tif",
    ):
        assert swarmscope(f"{line} --overwrite")[0] == 1, line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_info_warns_of_missing_footage(swarmscope):
    Project.create("p.swarm", "clip.tif").close()
    assert swarmscope("info p.swarm")[2] == ""
    Path("clip.tif").unlink()
    assert swarmscope("info p.swarm")[2].startswith("warning: The footage is no longer at")


def test_recognise_takes_stacks_folders_and_projects(swarmscope):
    labels = true_labels()
    for element in range(1, 7):
        folder = Path("classes", "odd" if element % 2 else "even")
        folder.mkdir(parents=True, exist_ok=True)
        # Odd ones stay turning, and even ones hold still.
        masks = (labels if element % 2 else labels[[0] * FRAMES]) == element
        if element <= 2:
            write_stack(folder / f"{element}.tif", masks.astype(np.uint8) * 255)
        elif element <= 4:
            (folder / str(element)).mkdir()
            for frame, mask in enumerate(masks):
                cv2.imwrite(str(folder / str(element) / f"{frame}.png"), mask.astype(np.uint8))
        else:
            write_stack("m.tif", masks.astype(np.uint8))
            swarmscope(f"run clip.tif -o {folder / 'p.swarm'} --masks m.tif")
    found = json.loads(swarmscope("recognise classes --json --descriptor transformations")[1])
    assert "seed must be" in swarmscope("recognise classes --seed=-1")[2]
    assert found["example_counts"] == [3, 3]
    assert found["accuracy_by_training_size"] == {"1": 1.0, "2": 1.0}


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="other systems always have a display")
def test_the_window_says_what_it_lacks(swarmscope, monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    status, _, err = swarmscope("--sample")
    assert status == 1
    assert "no display" in err
    assert "swarmscope run" in err
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(system_libraries, "_loads", lambda name: "cursor" not in name)
    monkeypatch.setattr("shutil.which", lambda name: name == "apt-get")
    assert swarmscope("--sample")[2].endswith("sudo apt-get install -y libxcb-cursor0\n")


def test_numpy_is_not_loaded_before_run_has_limited_its_threads():
    script = (
        "import sys, swarmscope.cli as c; c._parse(['run', 'a', '-o', 'b']); print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_the_help_lists_every_command_and_a_slip_is_named(capsys):
    with pytest.raises(SystemExit):
        cli.main(["--help"])
    assert re.findall(r"^    (\w+)", capsys.readouterr().out, re.MULTILINE) == list(cli.COMMANDS)
    with pytest.raises(SystemExit):
        cli.main(["synthesize"])
    assert "Did you mean synthesise?" in capsys.readouterr().err
