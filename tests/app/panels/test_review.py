from unittest.mock import Mock

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from swarmcore import Project, Settings
from swarmcore.core.errors import InputError
from tests.app.panels.helpers import SHIFT, click, click_cell, column
from tests.app.scene import FRAMES, true_labels, write_scene
from tests.project.helpers import write_stack


@pytest.fixture(scope="module")
def analysed_folder(tmp_path_factory):
    """The scene with 1 and 2 swapped from frame 12, 5 renamed from 8, and a speck in frame 19."""
    folder = tmp_path_factory.mktemp("faulty")
    write_scene(folder)
    labels = np.array([true_labels(frame) for frame in range(FRAMES)])
    labels[12:] = np.array([0, 2, 1, 3, 4, 5, 6])[labels[12:]]
    labels[8:][labels[8:] == 5] = 9
    labels[19, 74:77, 100:103] = 12
    masks, settings = (
        write_stack(folder / "labels.tif", labels),
        Settings(mask_ids="keep", clusters=2, window=0),
    )
    with Project.create(folder / "scene.swarm", folder / "scene.tif", settings, masks=masks) as project:
        project.analyse()
    return folder


@pytest.fixture
def press(bare_window, calm):
    def press(keys, modifiers=Qt.KeyboardModifier.NoModifier):
        for key in keys:
            QTest.keyClick(bare_window, key, modifiers)
            calm()

    return press


def test_one_key_for_each_question_mends_the_clip(press, panels, session):
    press("n")  # before the queue has been ranked, and with its panel behind another
    panel, offers, counts = panels.review.panel, [], []
    while panel.fix.isVisible() and len(offers) < 6:
        offers.append(panel.fix.text())
        counts.append(len(panels.queue.doubts()))
        press("y" if panel.fix.isEnabled() else "d")
    assert {offer.split()[0] for offer in offers[:2]} == {
        "Swap",
        "Join",
    } and "Delete the track 12 (Y)" in offers
    assert counts == sorted(set(counts), reverse=True)
    assert panel.notice.text() == "Nothing is left to review." and panels.queue.answers()[0] == 3
    assert all(np.array_equal(session.project.labels(n), true_labels(n)) for n in range(FRAMES))


def test_a_question_loops_its_moment_and_leaves_the_picture_on_its_frame(show, session, calm, qtbot):
    panel, boxes = show("review"), []
    session.box_wanted.connect(boxes.append)
    click_cell(panel.table, column(panel.table, "Frame").index("12"), "Why")
    calm()
    moment = panel.film.moment
    assert set(session.selection) == {1, 2} and len(moment.before) == len(moment.after) == 2
    assert moment.film[0][0] < 12 < moment.film[-1][0]
    assert all(len(gallery) == 3 for gallery in moment.before + moment.after)
    assert "% likely" in panel.reason.text() and panel.fix.property("role") == "primary"
    first = panel.film.frame
    qtbot.waitUntil(lambda: panel.film.frame != first)
    assert session.frame == 12

    click_cell(panel.table, column(panel.table, "Who").index("12"), "Why")
    left, _, right, _ = boxes[-1]
    assert right - left > 20  # the view suits an element, and not the speck of 3 pixels


def test_after_a_fix_by_hand_the_next_is_the_best_one_not_yet_seen(calm, press, panels, session):
    press("n")
    first, second, *_ = panels.queue.doubts()
    press("n")
    fix = second.fix
    session.edit(
        lambda p: p.swap(*fix.elements, fix.frames.start) if fix.kind == "swap" else p.join(*fix.elements)
    )
    calm()
    assert second.frame not in [doubt.frame for doubt in panels.queue.doubts()]
    press("n")
    assert panels.queue.position() == 1 and panels.queue.doubts()[0].frame == first.frame
    press("n", SHIFT)
    assert session.frame == first.frame


def test_dismissing_goes_on_and_can_be_undone(show, bare_window, session, press, calm):
    panel = show("review")
    frames = column(panel.table, "Frame")
    press("n")
    for _ in range(2):  # faster than the queue is ranked again
        QTest.keyClick(bare_window, Qt.Key.Key_D)
    calm()
    assert column(panel.table, "Frame") == frames[2:] and "0 fixed, 2 right" in panel.heading.text()
    session.edit(lambda project: project.undo())
    calm()
    assert column(panel.table, "Frame") == frames[1:] and "1 right" in panel.heading.text()


def test_filters_narrow_the_list_and_the_keys(show, session, calm):
    panel = show("review")
    for choice, text in ((panel.kinds, "Loose ends"), (panel.elements, "12")):
        listed = len(column(panel.table, "Who"))
        choice.setCurrentIndex(choice.findText(text, Qt.MatchFlag.MatchStartsWith))
        choice.activated.emit(choice.currentIndex())
        calm()
        assert 0 < len(column(panel.table, "Who")) < listed
    click(panel.next)
    assert (session.frame, session.selection) == (19, (12,))


def test_a_ranking_that_fails_says_why(show, session, press, monkeypatch):
    remarks, panel = [], show("review")
    session.message.connect(remarks.append)
    monkeypatch.setattr(session.project, "review_queue", Mock(side_effect=InputError("Frame 3 is damaged.")))
    session.project_opened.emit()
    press("n")
    assert panel.notice.text() == "Frame 3 is damaged." and remarks == ["Frame 3 is damaged."]


def test_the_history_lists_edits_and_leads_to_them(show, session, calm):
    panel = show("history")
    assert panel.notice.isVisible()
    session.edit(lambda project: project.swap(1, 2, 7))
    session.edit(lambda project: project.name_track(3, "Ada"))
    session.edit(lambda project: project.undo())
    calm()
    assert column(panel.table, "State") == ["Undone", "In effect"]
    click_cell(panel.table, 1, "Edit")
    assert (session.frame, session.selection) == (7, (1, 2))


def test_edits_that_no_longer_apply_say_why(show, session, calm):
    session.edit(lambda project: project.swap(1, 3, 20))
    session.edit(lambda project: project.configure(last_frame=10))
    session.analyse()
    calm()
    panel = show("history")
    panel.only_lapsed.click()
    calm()
    (lapsed,) = session.project.lapsed_edits
    assert column(panel.table, "State") == [f"No longer applies. {lapsed.problem}"]
