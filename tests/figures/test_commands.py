import json
import shutil

import numpy as np
import pytest
import tifffile

from swarmcore.project import Project
from swarmcore.settings import Settings
from swarmscope.cli import main
from tests.figures.helpers import SCORES


@pytest.fixture(scope="module")
def analysed(tmp_path_factory, results):
    folder = tmp_path_factory.mktemp("figures")
    labels = np.array([masks.to_labels() for masks in results.masks], np.uint8)
    tifffile.imwrite(folder / "labels.tif", labels, photometric="minisblack")
    tifffile.imwrite(folder / "scene.tif", np.array(list(results.footage.frames())), photometric="minisblack")
    settings = Settings(mask_ids="keep", window=0)
    with Project.create(
        folder / "p.swarm", folder / "scene.tif", settings, masks=folder / "labels.tif"
    ) as project:
        project.analyse()
    return folder


@pytest.fixture
def run(analysed, tmp_path, monkeypatch, capsys):
    """Runs a command beside a copy of the project, and gives its status and what it printed."""
    monkeypatch.chdir(shutil.copytree(analysed, tmp_path, dirs_exist_ok=True))
    return lambda line: (main(line.split()) or 0, *capsys.readouterr())


def test_panels_with_their_numbers(run, tmp_path):
    status, out, _ = run(
        "figure p.swarm overlay residuals f.pdf --columns 2 --frame 3 --data f.csv --caption f.txt"
    )
    assert (status, out.split()) == (0, ["f.pdf", "f-a.csv", "f-b.csv", "f.txt"])
    assert (tmp_path / "f.txt").read_text("utf-8").startswith("(a) Frame 3")
    assert (tmp_path / "f.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "f-a.csv").read_text("utf-8").splitlines()[1].startswith("3,")


def test_a_redraw_follows_corrections_and_needs_no_other_file(run, tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(SCORES))
    assert run("figure p.swarm overlay,confusion f.svg --recognition r.json --names --save one")[0] == 0
    (tmp_path / "r.json").unlink()
    with Project.open("p.swarm") as project:
        project.name_track(2, "Ada")
        assert "already exists" in run("redraw p.swarm")[2]
        assert run("redraw p.swarm --overwrite")[:2] == (0, "f.svg\n")  # while the project is open
    svg = (tmp_path / "f.svg").read_text("utf-8")
    assert ">Ada<" in svg and ">jump<" in svg
    assert "overlay,confusion" in run("redraw p.swarm --list")[1]
    assert "has a figure called 'one'" in run("figure p.swarm overlay g.svg --save one")[2]
    assert run("redraw p.swarm one --forget")[0] == 0
    assert "no saved figures" in run("redraw p.swarm")[2]


def test_a_folder_of_examples_is_recognised(run, tmp_path):
    for name, step in (("left", -2), ("down", 2)):
        (tmp_path / "examples" / name).mkdir(parents=True)
        for size in (5, 6):
            stack = np.zeros((8, 40, 40), np.uint8)
            for frame, masks in enumerate(stack):
                top, left = 10 + max(step, 0) * frame, 25 + min(step, 0) * frame
                masks[top : top + size, left : left + size] = 1
            tifffile.imwrite(tmp_path / "examples" / name / f"{size}.tif", stack, photometric="minisblack")
    assert run("figure p.swarm confusion c.svg --recognition examples --data c.csv")[0] == 0
    assert [line.split(",")[0] for line in (tmp_path / "c.csv").read_text().splitlines()[1:]] == [
        "down",
        "left",
    ]


def test_video(run, tmp_path):
    assert run("video p.swarm v.mp4 --colour-by identity --trails 3")[:2] == (0, "v.mp4\n")
    assert (tmp_path / "v.mp4").read_bytes()[4:8] == b"ftyp"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("figure p.swarm residual f.pdf", "Did you mean residuals"),
        ("figure p.swarm overlay f.doc", "f.doc"),
        ("figure p.swarm overlay scene.tif", "already exists"),
        ("figure p.swarm overlay f.pdf --data p.swarm --overwrite", "must end in .csv"),
        ("figure p.swarm confusion f.pdf --recognition none.json", "none.json"),
        ("figure none.swarm overlay f.pdf", "none.swarm"),
        ("video p.swarm v.mp4 --colour-by size", "group, identity"),
    ],
)
def test_a_mistake_gets_one_message_and_no_file(run, tmp_path, line, words):
    before = set(tmp_path.iterdir())
    status, out, err = run(line)
    assert status and not out and words in err and "Traceback" not in err
    assert set(tmp_path.iterdir()) == before
