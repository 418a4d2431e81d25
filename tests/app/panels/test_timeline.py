import threading
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, strategies as st
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from swarmcore.core.identity import Certainty
from swarmscope.common import theme
from swarmscope.correct.timeline.axes import RULER, Axes
from swarmscope.correct.timeline.lanes import Lanes, find_lanes
from tests.app.panels.helpers import CONTROL, LEFT, NO_KEYS, SHIFT, click, group_of
from tests.app.scene import ELEMENTS, FRAMES


@pytest.fixture
def view(show):
    return show("timeline").view


def at(view, frame, element=None):
    """The middle of a frame, on an element's lane or on the ruler."""
    axes = view.axes
    y = RULER / 2 if element is None else axes.y(axes.rows_of([element])[0] + 0.5)
    return QPoint(round(axes.x(frame + 0.5)), round(y))


def colour(view, frame, element):
    return view.viewport().grab().toImage().pixelColor(at(view, frame, element) + QPoint(12, 0)).name()


def drag(view, start, end, keys=NO_KEYS):
    QTest.mousePress(view.viewport(), LEFT, keys, start)
    QTest.mouseMove(view.viewport(), end)
    QTest.mouseRelease(view.viewport(), LEFT, keys, end)


def test_lanes_take_their_groups_colours_and_show_gaps(view, session, calm):
    for element in ELEMENTS:
        assert colour(view, 10, element) == session.results.group_colour(group_of(session, element)).lower()
    session.edit(lambda project: project.delete(10, 2))
    calm()
    assert colour(view, 10, 2) == QColor(theme.colours().base).name()
    assert colour(view, 12, 2) != QColor(theme.colours().base).name()


def test_dragging_scrubs_and_clicking_selects(view, session):
    drag(view, at(view, 3), at(view, 17))
    assert (session.frame, session.selection) == (17, ())
    QTest.mouseClick(view.viewport(), LEFT, NO_KEYS, at(view, 5, 4))
    QTest.mouseClick(view.viewport(), LEFT, CONTROL, at(view, 9, 2))
    assert (session.frame, session.selection) == (5, (4, 2))


def test_a_range_is_marked_by_mouse_or_by_keys(view, session):
    drag(view, at(view, 15, 1), at(view, 6, 1), SHIFT)
    assert (session.frame_span, session.frame) == (range(6, 16), 0)
    QTest.mouseClick(view.viewport(), LEFT, SHIFT, at(view, 3))
    assert session.frame_span is None
    for frame, key in ((4, Qt.Key.Key_I), (8, Qt.Key.Key_O)):
        session.set_frame(frame)
        QTest.keyClick(view, key)
    assert session.frame_span == range(4, 9)


def test_zooming_keeps_the_frame_under_the_mouse_and_follows_the_playhead(view, session, panels):
    point = QPointF(at(view, 6))
    wheel = QWheelEvent(
        point,
        point,
        QPoint(),
        QPoint(0, 240),
        Qt.MouseButton.NoButton,
        NO_KEYS,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(view.viewport(), wheel)
    assert view.axes.length < FRAMES and view.axes.whole_frame_at(point.x()) == 6
    session.set_frame(FRAMES - 1)
    assert view.axes.start + view.axes.length == pytest.approx(FRAMES)
    click(panels.timeline.panel.zoom_out)
    assert view.axes.length == FRAMES


def test_edits_stale_frames_and_reach_are_shown(view, session, calm):
    session.updater.set_automatic(False)
    session.edit(lambda project: project.set_weight(1, 2, 0.0, range(8, 11)))
    calm()
    said = view.explain(QPointF(at(view, 8, 1)))
    assert session.project.undo_label in said and "not caught up" in said
    assert "not caught up" not in view.explain(QPointF(at(view, 20, 1)))
    session.updater.set_automatic(True)
    calm()
    assert not view.notes.stale

    session.show_reach([(3, range(12, 24))])
    within, before, beside = colour(view, 15, 3), colour(view, 5, 3), colour(view, 15, 2)
    assert within != before == beside


def test_doubts_are_not_ranked_for_the_marks_until_an_analysis_ends(view, session, qtbot, monkeypatch):
    go, ranking = threading.Event(), Mock(return_value=[])
    monkeypatch.setattr(session.project, "review_queue", ranking)
    monkeypatch.setattr(session.project, "analyse", lambda *_, early: go.wait())
    try:
        session.analyse()
        session.edit(lambda project: project.delete(10, 2))
        qtbot.waitUntil(lambda: len(view.axes.lanes.bars) == 7, timeout=60_000)
        qtbot.waitUntil(lambda: len(session.jobs.running) == 1, timeout=60_000)
        assert not ranking.called
    finally:
        go.set()
    qtbot.waitUntil(lambda: ranking.called, timeout=60_000)


def test_stepping_does_not_draw_the_lanes_again(view, session, calm, monkeypatch):
    view.viewport().grab()
    monkeypatch.setattr("swarmscope.correct.timeline.view.TimelineDrawing", None)
    session.set_frame(9)
    calm()
    assert view.viewport().grab().toImage().pixelColor(at(view, 9, 1)).lightness() < 100


@given(
    st.lists(st.integers(0, 60), min_size=2, max_size=12, unique=True), st.integers(0, 60), st.integers(1, 9)
)
def test_a_bar_is_found_exactly_where_one_overlaps(edges, start, length):
    pairs = np.sort(edges)[: len(edges) // 2 * 2].reshape(-1, 2)
    bars = np.array([(lane, *pair, 1) for lane in (0, 2) for pair in pairs])
    lanes = Lanes(np.arange(1, 4), np.zeros((3, 2)), bars, np.ones(len(bars)))
    found = lanes.bars_in(np.arange(3), np.array(start), np.array(start + length)) >= 0
    overlaps = any(set(range(*pair)) & set(range(start, start + length)) for pair in pairs)
    assert found.tolist() == [overlaps, False, overlaps]


def test_of_thousands_of_tracks_only_those_in_view_get_a_row():
    first = np.arange(5000) * 2
    lives = np.column_stack([first, first + 20])
    axes = Axes()
    axes.width, axes.height, axes.frame_count = 800, 120, 10_020
    axes.set_lanes(
        Lanes(np.arange(1, 5001), lives, np.column_stack([np.arange(5000), lives, first * 0]), np.ones(5000))
    )
    axes.show_frames(5000, 100)
    assert (axes.element_in(0), len(axes.rows)) == (2492, 59)
    axes.reveal_element(2540)
    assert axes.element_in(axes.row_at(RULER + 60)) == 2540


def test_lanes_follow_the_chosen_colouring(view, session, calm):
    session.layers.choose("by_group", False)
    calm()
    assert [colour(view, 10, e) for e in ELEMENTS] == [session.results.colour(e).lower() for e in ELEMENTS]


def test_the_lanes_in_view_are_those_at_the_playhead():
    lives = np.column_stack([np.arange(300) * 10, np.arange(300) * 10 + 50])
    axes = Axes()
    axes.width, axes.height, axes.frame_count = 800, 130, 3050
    axes.show_frames(0, 3050)
    axes.set_lanes(Lanes(np.arange(1, 301), lives, np.empty((0, 4)), np.empty(0)))
    scrolls = 0
    for frame in [*range(50, 1000), 2500, 70]:
        scrolls += axes.reveal_present(frame, None)
        shown = lives[[axes.row_at(y) for y in range(RULER + 6, RULER + 130, 13)]]
        assert ((shown[:, 0] <= frame) & (frame < shown[:, 1])).sum() >= 4  # of five
    assert scrolls < 20


def test_a_track_is_thin_where_its_identity_is_not_sure(view, session):
    results = replace(session.results, assess=lambda _: Certainty(confidence))
    confidence = np.where((results.tracks.id == 2) & (results.tracks.frame >= 10), 0.3, 1.0)
    view.set_lanes(find_lanes(results, None))

    def thickness(frame):
        image, middle = view.viewport().grab().toImage(), at(view, frame, 2)
        reach = range(-int(view.axes.row_height / 2), int(view.axes.row_height / 2))
        return sum(image.pixelColor(middle + QPoint(0, dy)) == image.pixelColor(middle) for dy in reach)

    assert 0 < thickness(15) < thickness(5) / 2
    assert "at least 30% sure" in view.explain(QPointF(at(view, 15, 2)))


def test_it_shows_the_analysed_frames_until_the_user_zooms(view, session, calm):
    session.edit(lambda project: project.configure(first_frame=4, last_frame=19))
    calm()
    assert (view.axes.start, view.axes.length) == (4, 16)
    view.zoom(1.5)
    zoomed = view.axes.length
    session.edit(lambda project: project.configure(first_frame=0))
    calm()
    assert view.axes.length == zoomed
