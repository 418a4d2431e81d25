import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from swarmcore import Cancelled, Control, Project, Study, SwarmError
from swarmcore.core.records import TaughtNetwork
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.operations.teaching import Teacher
from swarmcore.project.state.notes import Lesson
from swarmcore.world.rois import box
from swarmscope.cli import main
from tests.project.helpers import write_stack
from tests.study.scenes import SPEEDS, in_this_process, write_experiment


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiment")
    design = write_experiment(folder)
    (folder / "bad.mp4").write_text("not a video")
    design.write_text(design.read_text() + "bad.mp4,drug,\n")
    with pytest.MonkeyPatch.context() as patch:
        in_this_process(patch)
        flags = ["--set", "frame_rate=10", "--set", "mask_ids=keep", "--motion", "travel", "--clusters", "2"]
        assert main(["study", str(design), "-o", str(folder / "out"), *flags]) == 1
    return folder


@pytest.fixture
def study(finished, tmp_path, monkeypatch):
    """A moved copy, without the bad video, and with ``done`` listing the work since."""
    study = Study(shutil.copytree(finished, tmp_path / "moved") / "out")
    study.set_rows(study.plan.rows[:-1])
    study.done = in_this_process(monkeypatch, figures=False)
    study.run()
    study.done.clear()
    return study


def test_the_tables_hold_the_known_difference(finished):
    def read(name):
        return pd.read_csv(finished / "out" / f"{name}.csv")

    assert read("summary").status.tolist() == ["done"] * 6 + ["failed"]
    speed = read("comparisons").query("measure == 'speed'").set_index("condition")
    truth = stats.ttest_ind(10 * np.array(SPEEDS["drug"]), 10 * np.array(SPEEDS["control"]), equal_var=False)
    assert speed.n.tolist() == [3, 3] and np.isnan(speed.p["control"])
    assert speed.loc["drug", ["low", "high"]].tolist() == pytest.approx(truth.confidence_interval(), rel=0.05)
    assert (
        speed.p["drug"] == pytest.approx(truth.pvalue, rel=0.2) and speed.p_adjusted["drug"] > speed.p["drug"]
    )
    replicates = read("replicates")
    assert replicates.time_in_group_2.tolist() == [0, 0, 0, 1, 1, 1]  # no one clip could have told them apart
    np.testing.assert_allclose(read("elements").groupby("project", sort=False).speed.mean(), replicates.speed)
    assert len(read("pairs")) == 6 * 12 and replicates.share_polarised.tolist() == [1] * 6
    assert set(read("states").state) == {"polarised"} and read("reactions").empty  # too short for maps
    assert len(read("residuals")) == 6 and read("time_courses").time_s.max() < 2
    methods = (finished / "out" / "methods.txt").read_text("utf-8")
    assert all(
        words in methods for words in ("frame_rate = 10", "n = 3 videos", "Holm", "bad.mp4 is left out")
    )
    drawn = {path.stem for path in (finished / "out").glob("*.pdf")}
    assert drawn == {"comparisons", "time_courses", "groups", "leaders", "pairs", "order"}


def test_only_what_changed_is_done_again_and_names_reach_every_clip(study):
    before = study.run().table("replicates").rows
    assert study.done == []
    with Project.open(study.folder / "projects" / "drug-0.swarm") as project:
        project.delete_track(1)
        project.name_group(2, "Darting")
    report = study.run()
    assert [name for work, name in study.done if work == "analyse_clip"] == ["drug-0"]
    count = report.table("replicates").header.index("count")
    assert [row[count] for row in before] == [4] * 6
    assert [row[count] for row in report.table("replicates").rows] == [4, 4, 4, 3, 4, 4]
    with Project.open(study.folder / "projects" / "drug-2.swarm") as project:
        assert [project.results().group_name(group) for group in project.results().groups] == ["Darting"]


def test_units_are_not_mixed(study):
    with Project.open(study.folder / "projects" / "drug-1.swarm") as project:
        project.configure(pixel_size=0.1)
    with pytest.raises(SwarmError, match=r"is in px and drug-1\.tif is in mm"):
        study.run()
    assert not (study.folder / "comparisons.csv").exists()


def test_arenas_of_a_template_become_replicates_after_an_interruption(study):
    study.set_rows(study.plan.rows[:3])
    model = study.project_path(study.plan.clips[0])
    with Project.open(model) as project:
        project.add_arena("top", box((0, 0), (95, 31)))
        project.add_arena("bottom", box((0, 32), (95, 63)))
    study.set_up(like=model)
    control = Control(lambda stage, done, total: done and control.cancel())
    with pytest.raises(Cancelled):
        study.run(control)
    videos = study.plan.clips
    study.set_rows([])
    for clip in videos:
        study.add(clip.footage, "control", "Top", clip.masks)
        study.add(clip.footage, "lower", "bottom", clip.masks)
    study.add(videos[0].footage, "lower", "side", videos[0].masks)
    report = study.run()
    assert [name for work, name in study.done if work == "analyse_clip"] == [f"control-{n}" for n in range(3)]
    result = next(
        one.result for one in report.comparisons if one.measure == "speed" and one.condition == "lower"
    )
    assert (result.n, result.replicate) == (3, "arena") and abs(result.difference) < 0.1
    assert "no arena 'side'" in report.problems[0]


def test_a_video_that_holds_one_condition_is_said_to_be_outside_a_test_within_videos(study):
    first, second = study.plan.clips[:2]
    study.set_rows([])
    for arena, condition in (("1", "control"), ("2", "drug")):
        study.add(first.footage, condition, arena, first.masks)
    study.add(second.footage, "drug", masks=second.masks)
    with Project.open(study.project_path(first)) as project:
        project.add_arena("1", box((0, 0), (95, 31)))
        project.add_arena("2", box((0, 32), (95, 63)))
    assert "so that test leaves out control-1.tif" in " ".join(study.run().warnings)


def test_teaching_goes_with_the_set_up_that_lent_it(study, capsys):
    def borrows(path):
        with Project.open(path, read_only=True) as project:
            return Teacher(project).lessons.borrowed is not None

    def lend(path):
        with Project.open(path) as project:
            lesson = Lesson.of(TaughtNetwork({}, 1.0, 9.0, 8.0, False, False, 1.0))
            Teacher(project).change("Borrow", also=[SetNotes("input", {"lesson": lesson})])

    study.set_rows(study.plan.rows[:2])
    template, other = map(study.project_path, study.plan.clips)
    command = ["study", "-o", str(study.folder), "--clusters", "1", "--set", "frame_rate=10"]
    lend(template)
    assert main([*command, "--like", str(template)]) == 0 and borrows(template)
    lend(other)  # as the template would have, had it no masks
    assert main(command) == 0 and not borrows(other)
    assert "no longer uses control-0.swarm" in capsys.readouterr().err


def test_a_video_with_nothing_in_it_and_a_lone_condition_are_said_so(study, tmp_path):
    empty = write_stack(tmp_path / "empty.tif", np.full((18, 64, 96), 40, np.uint8))
    study.set_rows(study.plan.rows[:1])
    study.add(empty, "control")
    warnings = " ".join(study.run().warnings)
    assert "No element was found in empty.tif" in warnings and "takes two conditions" in warnings


def test_a_folder_of_other_results_is_left_alone(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(SwarmError, match="would replace"):
        Study(tmp_path)


def test_units_can_be_changed_once_the_groups_are_learned(study):
    study.set_rows(study.plan.rows[2:4])
    study.set_up({"mask_ids": "keep", "motion": "travel", "clusters": 2, "frame_rate": 5, "pixel_size": 0.5})
    report = study.run()
    assert report.problems == [] and report.measures["speed"].unit == "mm/s"
    assert [one.values["speed"] for one in report.replicates] == pytest.approx([2.75, 8.5], rel=0.05)
    assert [one.values["time_in_group_2"] for one in report.replicates] == [0, 1]
