"""Heads in a project: turning them round, and keeping them through edits and reruns."""

import numpy as np
import pytest

from swarmcore import Project
from swarmcore.core.errors import EditError
from swarmscope.cli import main
from tests.posture.bodies import backwards, draw, errors, fish_lines, fish_project
from tests.project.helpers import analysed, rerun_on

FRAME = np.arange(24)


@pytest.fixture
def project(tmp_path):
    with fish_project(tmp_path) as opened:
        yield opened


def test_a_bout_a_track_and_all_are_turned_stored_and_undone(project):
    assert not backwards(project).any() and project.head_bout(1, 9) == range(24)
    project.turn_round(1, range(5, 12))
    bout = (FRAME >= 5) & (FRAME < 12)
    assert [project.head_bout(1, frame) for frame in (0, 9, 12)] == [range(5), range(5, 12), range(12, 24)]
    project.turn_round(2)
    project.turn_round()
    assert not project.stale and not project.results().row_edited.any()
    with Project.open(project.path, read_only=True) as again:
        assert backwards(again).T.tolist() == [(~bout).tolist(), [False] * 24]
        facing = again.measure("frames").values["facing"][again.results().tracks.rows_of(1)]
        assert ((np.cos(np.radians(facing)) < 0) == ~bout).all()
    for _ in range(3):
        project.undo()
    assert not backwards(project).any()


def test_turned_heads_survive_a_rerun_under_other_ids(project):
    project.turn_round()
    project.turn_round(2, range(10, 24))
    wanted = backwards(project)
    shifted = np.array([draw([line + 1 for line in lines]).to_labels() for lines in fish_lines()], np.uint8)
    rerun_on(project, shifted)
    assert (backwards(project) == wanted).all() and not project.lapsed_edits
    rerun_on(project, (3 - shifted) % 3)
    project.swap(1, 2, 0)
    assert (backwards(project) == wanted).all()


def test_a_redrawn_body_keeps_the_head_that_the_user_gave_it(project):
    project.turn_round(1)
    mask, line = project.labels(7) == 1, fish_lines()[7][0]
    project.delete(7, 1)
    project.paint(7, 1, np.roll(mask, 9, axis=0))
    assert errors([project.masks(7).only([1])], [[line[::-1] + 9j]]) < 0.04


def test_an_unknown_head_can_be_given_and_taken_back(tmp_path):
    with analysed(tmp_path) as ellipses:
        assert not ellipses.masks(3).only([1]).headed
        ellipses.turn_round(1)
        assert ellipses.masks(3).only([1]).headed
        ellipses.undo()
        assert not ellipses.masks(3).only([1]).headed
        with pytest.raises(EditError, match="no element 9"):
            ellipses.turn_round(9)


def test_the_command_line_gives_tidy_tables(project, tmp_path):
    headers = {}
    for table in ("posture", "beats", "elements"):
        assert not main(["measure", str(project.path), table, "--tidy", "-o", str(tmp_path / f"{table}.csv")])
        headers[table], *rows = (tmp_path / f"{table}.csv").read_text().splitlines()
        assert len(rows) == (24 * 2 * 17 if table == "posture" else 2)
    assert headers["posture"] == "frame,id,point,x,y"
    assert "beat_frequency" in headers["beats"] and headers["elements"].startswith("id,name,first_frame")


@pytest.mark.parametrize("parts", [{"tail": 64, "nose": 0}, {"tail": 64, "spine": 32, "nose": 0}])
def test_imported_keypoints_are_the_posture(tmp_path, parts):
    points = np.array(fish_lines())[:, 0, list(parts.values())]
    heads = [["scorer", *["net"] * 2 * len(parts)], ["bodyparts", *np.repeat(list(parts), 2)]]
    rows = [
        *heads,
        ["coords", *"xy" * len(parts)],
        *([n, *own.copy().view(float)] for n, own in enumerate(points)),
    ]
    (tmp_path / "poses.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    assert not main(["run", str(tmp_path / "poses.csv"), "-o", str(tmp_path / "poses.swarm")])
    with Project.open(tmp_path / "poses.swarm") as project:
        *_, point, x, y, part = project.measure("posture").rows[0]
        assert (point, part, complex(x, y)) == (0, "nose", pytest.approx(points[0, -1], abs=0.01))
        values = project.measure("frames").values
        assert (np.cos(np.radians(values["facing"])) > 0.99).all()
        assert (np.isfinite(values["bend"]) == ("spine" in parts)).all()
