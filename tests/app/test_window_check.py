"""Checking the result, with the mouse and keys."""

from swarmcore.project import Checking
from swarmcore.running import describe
from swarmcore.study.batch import Outcome
from swarmscope.find.verdict import Verdict
from tests.app.driver import RIGHT
from tests.app.scene import centre


def test_a_check_measures_is_reported_and_goes_out_of_date(user):
    user.project.delete_track(1)
    user.settle()
    verdict, tool = Verdict.of(user.session), user.window.toolbox.tools["check"]
    user.window.commands["tool.check"].trigger()
    user.wait(lambda: tool.item)
    assert not user.session.layers["midlines"]  # or each element would have two dots
    for number in range(8):
        frame = tool.item.frame
        user.wait(lambda frame=frame: user.canvas.scene.frame == frame)
        assert f"Place {number + 1} of 24" in user.hint
        user.click(centre(1, frame), (5, 5), (5, 5))  # a second click takes one back
        user.click(*[centre(2, frame)] * (1 + number % 2), button=RIGHT)
        user.press("Return")
    user.push(tool.finish)
    assert "recall 82% (" in user.answer("Close")
    summary = describe(user.project)
    assert [summary["accuracy"][name]["count"] for name in ("recall", "precision")] == [36, 36]
    assert Outcome.of(user.project.footage_path, "done", summary, 0, []).precision == 0.9
    user.wait(lambda: verdict.heading == "Checked: 82% found, 90% right")
    user.project.delete(0, 3)
    assert user.project.accuracy.state == "corrected since"
    user.project.undo()
    user.project.use_masks(None)
    assert Checking(user.project).teach() == 12
    assert sum(example.kind == "reject" for example in user.project.examples) == 4
    assert sum(example.is_element for example in user.project.examples) == 36 + 8
    user.project.undo()
    user.project.analyse()
    assert user.project.accuracy.state == "out of date"
