import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

from swarmcore import Cancelled, Control, Example, Project, Settings, SwarmError
from swarmcore.project.operations.teaching import Teacher
from swarmscope.cli import main
from tests.teaching.helpers import DARK, found, points, scene, use_steps, whole, write_scene


def weights(project):
    return Teacher(project).lessons.current.network.weights


def test_the_same_examples_give_the_same_network_and_the_file_keeps_it(project, tmp_path, monkeypatch):
    use_steps(monkeypatch, 4, further=2)
    project.add_examples([*points(0), whole(0)])
    project.learn()
    first = weights(project)
    project.add_examples(points(8))
    project.learn()
    assert any((first[name] != weights(project)[name]).any() for name in first)
    project.undo()
    project.learn(afresh=True)
    with Project.open(project.path, read_only=True) as reopened:
        assert reopened.taught
        np.testing.assert_equal(weights(reopened), first)


def test_examples_are_learned_by_the_analysis_and_undone_without_learning(project, pretend):
    project.add_examples(points(0))
    project.analyse()
    assert (found(project, 5), project.taught, bool(project.stale)) == (DARK, True, False)
    project.add_examples(points(8))
    assert project.stale.layout and not project.taught
    project.learn()
    assert pretend.began_from == [0, 10] and project.stale.layout
    project.undo()
    assert project.taught and not project.stale
    project.rerun()
    assert len(pretend.began_from) == 2 and project.examples == tuple(points(0))


def test_marks_of_something_else_start_a_new_network(project, pretend):
    project.add_examples(points(0))
    project.learn()
    project.remove_examples()
    assert not project.taught
    project.add_examples(points(0, [2, 4]))
    project.learn()
    assert pretend.began_from == [0, 0]


def test_a_mark_made_while_it_learns_is_learned_from_where_it_was(project, pretend):
    project.add_examples(points(0))
    pretend.meanwhile = lambda: project.add_examples(points(3))
    project.learn()
    assert pretend.began_from == [0, 1] and project.taught


def test_only_the_loop_keeps_what_a_cancelled_learning_had_reached(project, pretend):
    project.add_examples(points(0))
    for start in (project.analyse, project.learn):
        control = Control()
        pretend.meanwhile = control.cancel
        with pytest.raises(Cancelled):
            start(control)
    project.learn()
    assert pretend.began_from == [0, 0, 1]


@pytest.mark.parametrize(
    ("example", "cause"),
    [
        (Example(99, "point", 5, 5, 9, 9), "no frame 99"),
        (Example(0, "point", 500, 5, 9, 9), "outside the picture"),
        (Example(0, "point", 5, 5, 0, 9), "at least 1 pixel"),
        (Example(0, "point", np.nan, 5, 9, 9), "finite"),
        (Example(0, "blob", 5, 5, 9, 9), "'blob'"),
        (Example(0, "mask", 5, 5, 9, 9), "outline"),
    ],
)
def test_a_bad_example_changes_nothing(project, example, cause):
    with pytest.raises(SwarmError, match=cause):
        project.add_examples([*points(0), example])
    assert project.examples == () and project.history == []


def test_a_setup_is_copied_in_one_step_without_learning_again(project, pretend, tmp_path):
    project.configure(clusters=3, last_frame=15)
    project.add_region([(0, 0), (150, 0), (150, 110)], include=True)
    project.add_examples(points(0))
    project.learn()
    tifffile.imwrite(tmp_path / "long.tif", np.array(scene().images * 2), photometric="minisblack")
    with Project.create(tmp_path / "q.swarm", tmp_path / "long.tif") as other:
        other.copy_setup(project)
        assert (other.settings, other.regions) == (Settings(clusters=3), project.regions)
        assert other.taught and other.examples == () and Teacher(other).has_setup_of(project)
        other.add_examples(points(1))
        other.learn()
        assert pretend.began_from == [0, 10]
        project.add_examples(points(2))
        assert not Teacher(other).has_setup_of(project)
        other.undo(), other.undo()
        assert (other.settings, other.regions, other.taught) == (Settings(), (), False)


def test_the_command_line_teaches_resumes_and_passes_it_on(pretend, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_scene(tmp_path)
    rows = [f"0,point,{mark.x},{mark.y},12,12" for mark in points(0)]
    Path("e.csv").write_text("\n".join(["frame,kind,x,y,width,height", *rows]))
    teach = ["run", "scene.tif", "-o", "p.swarm", "--examples", "e.csv", "--clusters", "2"]

    def interrupt():
        raise KeyboardInterrupt

    pretend.meanwhile = interrupt
    assert main(teach) == 130
    pretend.meanwhile = lambda: None
    assert main([*teach[:4], "--examples", "none.csv"]) == 1
    assert main(teach) == 0 and "Resuming" in capsys.readouterr().err
    assert main(["run", "scene.tif", "-o", "q.swarm", "--like", "p.swarm", "--motion", "shape"]) == 0
    capsys.readouterr()
    main(["info", "q.swarm", "--json"])
    info = json.loads(capsys.readouterr().out)
    assert (info["tracks"], info["taught"], info["quality"]["verdict"]) == (6, True, "good")
    assert (info["settings"]["clusters"], info["settings"]["motion"]) == (2, "shape")
    assert pretend.began_from == [0, 0]


def test_an_empty_result_is_called_poor_by_run(tmp_path, capsys):
    tifffile.imwrite(tmp_path / "blank.tif", np.full((6, 40, 40), 90, np.uint8), photometric="minisblack")
    assert main(["run", str(tmp_path / "blank.tif"), "-o", str(tmp_path / "p.swarm")]) == 0
    assert "The result is poor. No elements were found." in capsys.readouterr().err


def test_the_window_and_a_classical_run_do_not_load_jax(tmp_path):
    code = (
        "import sys, swarmscope.window.main, swarmscope.window.docks, swarmscope.cli\n"
        "assert swarmscope.cli.main(['run', *sys.argv[1:]]) == 0 and 'jax' not in sys.modules"
    )
    subprocess.run(
        [sys.executable, "-c", code, write_scene(tmp_path), "-o", tmp_path / "p.swarm"], check=True
    )
