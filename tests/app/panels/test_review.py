import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from swarmcore.records import Doubt
from tests.app.panels.helpers import SHIFT, click, click_cell, column

DOUBTS = [
    Doubt("contact", 15, (2, 3), 0.9, "They touch."),
    Doubt("jump", 4, (5,), 0.6, "It jumps."),
    Doubt("count", 20, (), 0.3, "One is missing."),
]


@pytest.fixture
def doubts(monkeypatch):
    listed = list(DOUBTS)
    monkeypatch.setattr("swarmcore.analysis.review.review_queue", lambda *_: list(listed))
    return listed


def test_one_key_goes_to_each_doubt_and_zooms_in(doubts, panels, bare_window, session, calm, qtbot):
    with qtbot.waitSignal(session.zoom_wanted):
        QTest.keyClick(bare_window, Qt.Key.Key_N)  # before the queue has been ranked, and with its panel shut
    assert (session.frame, session.element) == (15, 2)
    with qtbot.waitSignal(session.message) as said:
        QTest.keyClick(bare_window, Qt.Key.Key_N)
    assert (session.frame, session.selection, said.args) == (4, (5,), ["It jumps."])
    QTest.keyClick(bare_window, Qt.Key.Key_N, SHIFT)
    assert session.frame == 15


def test_dismissing_goes_on_and_can_be_undone(doubts, show, bare_window, session, calm):
    panel = show("review")
    click_cell(panel.table, 0, "Why")
    for _ in range(2):  # faster than the queue is ranked again
        QTest.keyClick(bare_window, Qt.Key.Key_D)
    calm()
    assert column(panel.table, "Why") == [panel.reason.text()] == ["One is missing."]
    assert session.project.review_queue() == DOUBTS[2:]
    click(panel.dismiss)
    calm()
    assert panel.notice.text() == "Nothing is left to review."
    session.edit(lambda project: project.undo())
    calm()
    assert column(panel.table, "Frame") == ["20"]


def test_after_a_doubt_is_mended_the_next_is_the_one_below_it(doubts, show, session, calm):
    panel = show("review")
    click_cell(panel.table, 1, "Why")
    del doubts[1]
    session.edit(lambda project: project.swap(5, 6, 4))
    calm()
    click(panel.next)
    assert session.frame == 20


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
    session.edit(lambda project: project.delete(20, 2))
    session.edit(lambda project: project.configure(last_frame=10))
    session.analyse()
    calm()
    panel = show("history")
    panel.only_lapsed.click()
    calm()
    (lapsed,) = session.project.lapsed_edits
    assert column(panel.table, "State") == [f"No longer applies. {lapsed.problem}"]
