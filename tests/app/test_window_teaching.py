import pytest

from swarmcore import Project
from swarmcore.project.operations.marking import Marking
from swarmscope.find.panel import TeachPanel
from swarmscope.find.verdict import VerdictButton
from tests.app.driver import RIGHT
from tests.teaching import helpers
from tests.teaching.helpers import BRIGHT, DARK, FRAMES, centres, found, true_ids


@pytest.fixture
def pupil(start_page, tmp_path):
    """A user with the decoy scene open, and the teaching tool in hand."""
    start_page.window.add_panels()
    start_page.open(helpers.write_scene(tmp_path))
    start_page.press("Shift+T")
    start_page.type_into(start_page.window.toolbox.tools["teach"].size_box, "12")
    return start_page


def panel(user):
    user.wait(lambda: user.window.findChild(TeachPanel))
    return user.window.findChild(TeachPanel)


def push(user, id):
    user.wait(panel(user).buttons[id].isVisible)
    user.push(panel(user).buttons[id])


def previewed(user):
    user.settle()
    frame = user.session.frame
    user.wait(lambda: user.canvas.preview.masks(frame) is not None)
    return true_ids(frame, user.canvas.preview.masks(frame).geometry[["x", "y"]].tolist())


def test_clicks_teach_the_clip(pupil, monkeypatch):
    helpers.use_steps(monkeypatch, 120, preview_every=60)
    pupil.click(*centres(0))
    push(pupil, "teach.whole")
    assert not pupil.project.taught and not pupil.session.job
    push(pupil, "teach.learn")
    pupil.wait(lambda: pupil.project.taught)
    pupil.wait(lambda: previewed(pupil) == DARK)
    push(pupil, "teach.suggest")
    pupil.wait(lambda: pupil.session.frame != 0)
    assert previewed(pupil) == DARK
    push(pupil, "teach.accept")
    assert sum(example.is_element for example in pupil.project.examples) == 12
    pupil.wait(lambda: pupil.project.taught)  # it learns on unasked
    push(pupil, "analysis.run")
    pupil.wait(pupil.window.findChild(VerdictButton).isVisible)
    assert [found(pupil.project, frame) for frame in range(FRAMES)] == [DARK] * FRAMES
    assert pupil.window.commands["tool.select"].isChecked()
    assert pupil.window.findChild(VerdictButton).text() == "No fault found; not checked"


def test_the_mouse_marks_rejects_resizes_and_sets_the_area(pupil):
    def kinds():
        return [example.kind for example in pupil.project.examples]

    one, other = centres(0, [1, 7])
    pupil.click(one, one)
    pupil.drag((other[0] - 7, other[1] - 6), (other[0] + 7, other[1] + 6))
    pupil.click(centres(0, BRIGHT)[0], button=RIGHT)
    assert kinds() == ["point", "box", "reject"] and "marked already" in pupil.remark
    assert (pupil.project.examples[1].width, pupil.project.examples[1].height) == pytest.approx((14, 12))
    pupil.click(other, button=RIGHT)
    push(pupil, "teach.area")
    pupil.drag((-20, 10), (100, 90))
    (area,) = Marking(pupil.project).areas(0)
    assert (area.width, area.height) == pytest.approx((100.5, 80))
    pupil.press("]")
    pupil.wait(lambda: pupil.project.examples[-1].width == 13)
    pupil.press(*["Ctrl+Z"] * 3)
    assert kinds() == ["point", "box", "reject"]
    pupil.wait(lambda: pupil.window.toolbox.tools["teach"].size_box.value() == 12)


def test_a_poor_result_offers_teaching_and_the_verdict_follows_corrections(start_page, tmp_path, monkeypatch):
    helpers.PretendLearning(monkeypatch)
    with Project.create(tmp_path / "p.swarm", helpers.write_scene(tmp_path)) as project:
        project.add_examples(helpers.points(0))
        project.analyse()
    user, banner = start_page, start_page.window.banner
    user.window.add_panels()
    user.open(tmp_path / "p.swarm")
    verdict = user.window.findChild(VerdictButton)
    user.wait(lambda: verdict.text() == "No fault found; not checked")
    for element in user.project.masks(8).ids.tolist():
        user.session.edit(lambda project, element=element: project.cut(element, 8))
    user.wait(lambda: "Tracks keep breaking" in banner.label.text())
    assert "No fault" not in verdict.text()
    user.push(banner.button)
    assert user.window.commands["tool.teach"].isChecked() and not banner.isVisible()
    user.wait(panel(user).isVisible)


def test_corrections_files_and_another_project_s_teaching_are_reached_from_the_window(
    start_page, tmp_path, monkeypatch, choose
):
    pretend, footage = helpers.PretendLearning(monkeypatch), helpers.write_scene(tmp_path)
    with Project.create(tmp_path / "model.swarm", footage) as model:
        model.add_examples(helpers.points(0))
        model.learn()
    user, commands = start_page, start_page.window.commands
    user.window.add_panels()
    user.open(footage)
    choose(tmp_path / "model.swarm")
    commands["teach.like"].trigger()
    user.wait(lambda: "set up like model.swarm" in user.remark)
    user.press("Ctrl+R")
    user.wait(user.window.findChild(VerdictButton).isVisible)
    user.push(user.window.findChild(VerdictButton))
    user.session.edit(lambda project: project.add_element(4, helpers.truth(4, [6]).to_labels() > 0))
    push(user, "teach.corrections")
    assert "gain 0 and lose 1" in user.answer("Analyse again")
    user.wait(lambda: user.project.examples and user.project.taught and not user.project.stale)
    assert pretend.began_from == [0, 10] and found(user.project, 4) == sorted([*DARK, 6])
    examples = user.project.examples
    choose(tmp_path / "marks.csv")
    for command in ("teach.save", "teach.forget", "teach.load"):
        user.settle()
        commands[command].trigger()
    assert user.project.undo_label == "Load marks.csv" and len(user.project.examples) == len(examples)


def test_a_new_analysis_shows_what_it_would_lose_and_one_undo_takes_it_back(
    start_page, tmp_path, monkeypatch
):
    helpers.PretendLearning(monkeypatch)
    user, path = start_page, tmp_path / "p.swarm"
    with Project.create(path, helpers.write_scene(tmp_path)) as project:
        project.analyse()
        project.name_track(project.masks(3).id_at(*map(round, centres(3, [1])[0])), "Ada")
        project.add_examples(helpers.points(0))
        old = [project.labels(frame) for frame in range(FRAMES)]
    user.open(path)
    user.press("Ctrl+R")
    assert "gain 0 and lose 9" in user.answer("Analyse again")
    new = [user.project.labels(frame) for frame in range(FRAMES)]
    assert found(user.project, 3) == DARK and (old[3] == new[3])[new[3] > 0].mean() > 0.9
    user.window.documents.shut_down(discard=False)
    with Project.open(path) as project:
        for step, labels in ((project.undo, old), (project.redo, new), (project.undo, old)):
            step()
            assert all((project.labels(frame) == labels[frame]).all() for frame in range(FRAMES))
            assert project.stale.layout == (labels is old) and "Ada" in project.results().names.values()
        assert project.examples and len(project.current_results().row_groups)
