"""Corrections of many frames, by mouse and keys."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from swarmscope.correct.tools import guidance
from tests.app.driver import LEFT, SHIFT
from tests.app.scene import FRAMES, centre, true_labels


def split_in_frames(user, frames):
    """Make the right half of element 1 an element of its own, 20."""
    for frame in frames:
        half = (true_labels(frame) == 1) & (np.arange(true_labels(0).shape[1]) > centre(1, frame)[0])
        user.project.paint(frame, 20, half)
    user.settle()


def test_a_whole_overlap_is_shown_and_then_merged_as_one_step(user):
    split_in_frames(user, range(3, 9))
    user.seek(5)
    x, y = centre(1, 5)
    user.click((x - 4, y))
    user.click((x + 4, y), modifiers=SHIFT)
    user.press("A", "Shift+M")
    user.wait(lambda: "Merge 20 into 1 in frames 3 to 8?" in user.hint)
    user.hover((5, 5))
    assert (20, range(3, 9)) in user.session.reach and len(user.project.history) == 6
    user.press("Esc")
    assert not user.session.reach and 20 in user.labels()
    user.press("Shift+M")
    user.wait(lambda: user.session.reach)
    user.press("Shift+M")
    assert all(np.array_equal(user.project.labels(n), true_labels(n)) for n in range(FRAMES))
    assert len(user.project.history) == 7 and user.session.selection == (1,)


def test_deleting_several_is_one_step_in_this_frame_or_the_marked_ones(user):
    user.click(centre(1, 0))
    user.click(centre(2, 0), modifiers=SHIFT)
    user.press("Del")
    assert set(user.project.masks(0).ids) == {3, 4, 5, 6} and len(user.project.history) == 1
    user.press("Right", "A", "A", "Del")
    assert "No frames are marked" in user.remark
    user.session.set_span(range(1, 4))
    user.press("Del")
    user.wait(lambda: "frames 1 to 3?" in user.hint)
    user.press("Return")
    assert [len(user.project.masks(n)) for n in range(5)] == [4, 4, 4, 4, 6] and len(
        user.project.history
    ) == 2


def test_carrying_back_says_that_it_changes_later_identities(user):
    later = user.project.cut(2, 10)
    user.project.plan.delete(7, [2], range(7, 10)).apply()
    user.settle()
    user.seek(10)
    user.click(centre(2, 10))
    user.press("Shift+C")
    user.wait(lambda: "Carry back in frames 7 to 9?" in user.hint)
    assert f"changes the identity of {later} in frames 10 to 23" in user.hint
    user.press("Return")
    assert [user.project.masks(n).id_at(*centre(2, n)) for n in range(FRAMES)] == [2] * FRAMES


def test_a_line_across_two_that_touch_redraws_their_border(user):
    split_in_frames(user, [0])
    user.press("K")
    user.drag((20, 40), (60, 40))
    above, below = user.labels()[36, [34, 46]], user.labels()[44, [34, 46]]
    assert {*above, *below} == {1, 20} and len(set(above)) == len(set(below)) == 1


def test_all_like_this_are_shown_and_one_can_be_spared(user):
    for element in (30, 31, 32):
        speck = np.zeros(user.project.shape, bool)
        speck[72:77, 50 * element - 1480 :][:, :5] = True
        user.project.paint(0, element, speck)
    user.session.edit(lambda _: None)
    user.settle()
    user.click((22, 74))
    user.press("Ctrl+Del")
    dialog = user.dialog()
    assert dialog.chosen() == [30, 31, 32] and len(user.session.reach) == 3
    tile = dialog.gallery.visualItemRect(dialog.gallery.item(2)).center()
    QTest.mouseClick(dialog.gallery.viewport(), LEFT, Qt.KeyboardModifier.NoModifier, tile)
    user.push(dialog.delete)
    assert set(user.labels()[74]) == {0, 32} and user.project.undo_label == "Delete tracks 30, 31"


def test_the_scale_tool_does_not_confirm_an_edit_that_was_refused(user, monkeypatch):
    monkeypatch.setattr(guidance, "ask_length", lambda _parent, _pixels, _unit, use: use(5.0, "cubits"))
    user.press("U")
    user.drag((20, 75), (120, 75))
    assert "cubits" in user.remark and "One pixel is now" not in user.remark and not user.project.history


def test_a_carry_that_review_offers_shows_its_reach_first(start_page, project_path):
    user = start_page
    user.window.add_panels()
    user.open(project_path)
    user.session.edit(lambda project: project.plan.delete(15, [2], range(15, FRAMES)).apply())
    user.settle()
    assert user.project.review_queue()[0].fix.kind == "forward"
    user.press("N")
    user.wait(lambda: user.session.selection)
    user.press("Y")
    user.wait(lambda: "Carry forward in frames 15 to 23?" in user.hint)
    assert 2 not in user.project.masks(15).ids
    user.press("Y")
    assert user.project.masks(23).id_at(*centre(2, 23)) == 2


def test_a_carry_that_was_skipped_is_not_confirmed_by_answering_the_next_question(start_page, project_path):
    user = start_page
    user.window.add_panels()
    user.open(project_path)
    user.session.edit(lambda project: project.plan.delete(15, [2, 3], range(15, FRAMES)).apply())
    user.settle()
    user.press("N")
    user.wait(lambda: user.session.selection)
    skipped = user.session.element
    user.press("Y")
    user.wait(lambda: "Carry forward" in user.hint)
    user.press("N", "Y")
    user.settle()
    assert len(user.project.history) == 1
    user.press("Y")
    assert {2, 3} - set(user.project.masks(15).ids) == {skipped}
