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
    assert pupil.window.findChild(VerdictButton).text() == "The result looks good"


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
    user.wait(lambda: verdict.text() == "The result looks good")
    for element in user.project.masks(8).ids.tolist():
        user.session.edit(lambda project, element=element: project.cut(element, 8))
    user.wait(lambda: "Tracks keep breaking" in banner.label.text())
    assert "good" not in verdict.text()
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
    user.wait(lambda: user.project.examples and user.project.taught and not user.project.stale)
    assert pretend.began_from == [0, 10] and found(user.project, 4) == sorted([*DARK, 6])
    examples = user.project.examples
    choose(tmp_path / "marks.csv")
    for command in ("teach.save", "teach.forget", "teach.load"):
        user.settle()
        commands[command].trigger()
    assert user.project.undo_label == "Load marks.csv" and len(user.project.examples) == len(examples)
