import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QLineEdit

from tests.app.panels.helpers import LEFT, MARKUP, NO_KEYS, click, column, pick, type_into

Key = Qt.Key


@pytest.fixture
def panel(show, calm):
    """With two behaviours, on the keys 1 and 2; the second is ready to be dragged."""
    show("timeline")
    panel = show("groups")
    click(panel.own)
    calm()
    for name in (MARKUP, "west"):
        type_into(panel.controls.new, name)
        calm()
    return panel


def drag(panels, element, first, last):
    view = panels.timeline.panel.view
    view.squeeze(True)
    y = round(view.axes.y(view.axes.rows_of([element])[0] + 0.5))
    start, end = (QPoint(round(view.axes.x(frame + 0.5)), y) for frame in (first, last))
    QTest.mousePress(view.viewport(), LEFT, NO_KEYS, start)
    QTest.mouseMove(view.viewport(), end)
    QTest.mouseRelease(view.viewport(), LEFT, NO_KEYS, end)


def labelled(session):
    return [tuple(bout) for bout in session.project.results().behaviours.bouts]


def test_bouts_are_labelled_by_a_drag_a_held_key_and_a_marked_range(panel, panels, session, actions, calm):
    view, shadowed = panels.timeline.panel.view, []
    actions.add("test", "Test", lambda: shadowed.append(1), "1")
    drag(panels, 4, 15, 3)
    session.go_to(2, [1])
    QTest.keyPress(view, Key.Key_1)
    for frame in (*range(3, 10), 0):  # the clip plays, and loops
        session.set_frame(frame)
    QTest.keyRelease(view, Key.Key_1)
    session.select(2, 3)
    session.set_span(range(12, 20))
    QTest.keyClick(view, Key.Key_1)
    QTest.keyClick(view, Key.Key_Escape)
    drag(panels, 5, 2, 9)
    assert labelled(session) == [(1, 2, 10, 1, 0), (2, 12, 20, 1, 3), (3, 12, 20, 1, 2), (4, 3, 16, 2, 0)]
    calm()
    assert not session.stale and session.by_group and "2 bouts labelled" in panel.cards[1].share.text()
    assert "Too few" in panel.cards[1].traits.text() and not shadowed
    type_into(panel.cards[2].key, "1")
    calm()
    assert [one.key for one in session.project.behaviours.values()] == ["", "1"]
    click(panel.automatic)
    calm()
    QTest.keyClick(view, Key.Key_1)
    assert shadowed and session.results.group_name(1) == "Group 1"


def test_proposals_are_answered_with_one_key_and_then_tested(panel, session, calm):
    for element, name in ((1, MARKUP), (4, "west")):
        session.edit(lambda project: project.label(element, None, name))  # noqa: B023
    calm()
    panel.controls.pages.setCurrentIndex(1)
    calm()
    offered, tiles = list(panel.grid.bouts), panel.grid.tiles
    assert {bout.element for bout in offered} == {2, 3, 5, 6} and tiles[0].film is not None
    QTest.keyClick(panel.grid, Key.Key_Return)
    calm()
    assert tiles[0].caption.startswith("✓") and panel.grid.bouts == offered
    assert tuple(offered[0]) in labelled(session)
    QTest.keyClick(panel.grid, Key.Key_Left)
    for bout in offered:
        QTest.keyClick(panel.grid, Key.Key_1 if bout.element <= 3 else Key.Key_2)
    assert [bout[3] for bout in labelled(session)] == [1, 1, 1, 2, 2, 2]
    panel.controls.pages.setCurrentIndex(2)
    calm()
    assert column(panel.accuracy.confusion, "west") == ["0", "3"]
    assert "transformations" in column(panel.accuracy.signals, "Signals")


def test_a_group_starts_a_behaviour(show, session, calm):
    panel = show("groups")
    pick(panel.cards[1].more.menu(), "Start a behaviour from it…")
    QTest.keyClicks(dialog := panel.window().findChild(QDialog).findChild(QLineEdit), "east")
    QTest.keyClick(dialog, Key.Key_Return)
    calm()
    assert panel.own.isChecked() and len(labelled(session)) == 3 and panel.cards[1].name.text() == "east"
