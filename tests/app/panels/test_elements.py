import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from swarmcore.dynamics.transforms import turn_and_deformation
from tests.app.driver import answer_next
from tests.app.panels.helpers import (
    CONTROL,
    LEFT,
    MARKUP,
    NO_KEYS,
    click,
    click_cell,
    column,
    edit_cell,
    group_of,
    pick,
    read_csv,
    section,
    type_into,
)


def test_the_table_and_the_session_share_one_selection(show, session, calm):
    table = show("elements").table
    click_cell(table, 4, "Group")
    click_cell(table, 1, "Group", CONTROL)
    assert session.selection == (5, 2)
    session.select(3)
    calm()
    assert [index.row() for index in table.selectionModel().selectedRows()] == [2]


def test_sorting_keeps_each_row_with_its_element(show, session, calm):
    session.edit(lambda project: project.delete(23, 5))
    table = show("elements").table
    header, place = table.horizontalHeader(), section(table, "Last")
    table.scrollTo(table.model().index(0, place))
    QTest.mouseClick(header.viewport(), LEFT, NO_KEYS, QPoint(header.sectionViewportPosition(place) + 20, 10))
    assert column(table, "Name")[0] == "5"
    session.set_frame(23)
    click_cell(table, 0, "Group", double=True)
    assert (session.selection, session.frame) == ((5,), 22)


def test_measures_are_in_real_units(show, session, calm):
    table = show("elements").table
    session.edit(lambda project: project.configure(pixel_size=0.5, length_unit="mm", frame_rate=10))
    calm()
    assert np.array(column(table, "Speed\nmm/s"), float) == pytest.approx(5, rel=0.03)  # a pixel a frame


def save_button(show):
    return show("plots").slots[1].holder.plots["Measure of each track"].save


def test_typed_names_stay_text_in_the_table_and_in_a_csv(show, session, calm, choose_file):
    panel = show("elements")
    for row, name in enumerate((MARKUP, "=1+1")):
        edit_cell(panel.table, row, "Name", name)
        calm()
    assert session.results.names == {1: MARKUP, 2: "=1+1"}
    assert "&lt;b&gt;" in panel.table.model().index(0, 0).data(Qt.ItemDataRole.ToolTipRole)
    path = choose_file("elements.csv")
    click(save_button(show))
    calm()
    assert [row["Name"] for row in read_csv(path)] == [MARKUP, "'=1+1", "3", "4", "5", "6"]


def test_an_added_suffix_never_replaces_a_file_unasked(show, calm, choose_file):
    save, existing = save_button(show), choose_file("trial 1.5").with_name("trial 1.5.csv")
    existing.write_text("mine")
    for caption, kept in (("Cancel", True), ("Replace", False)):
        answer_next(caption)
        click(save)
        calm()
        assert (existing.read_text(encoding="utf-8") == "mine") == kept


def test_unusual_movers_come_first(show):
    panel = show("elements")
    click(panel.unusual)
    scores = list(map(float, column(panel.table, "Unusual")))
    assert scores == sorted(scores, reverse=True) and scores[0] > scores[-1]


@pytest.fixture
def selected(show, session):
    session.set_frame(10)
    session.select(2)
    return show("selected")


def test_the_selected_element_shows_its_turn_and_follows_the_selection(selected, session, calm):
    def reading(readings, label):
        return float(readings.values[label].text().replace("−", "-").split("°")[0])

    results = session.results
    turns = np.degrees(turn_and_deformation(results.model, results.fits[10], results.observed[10])[0])
    for element, true_rate in ((2, 7), (5, -7)):
        session.select(element)
        calm()
        assert reading(selected.step, "Turn") == pytest.approx(
            turns[results.masks[10].slot(element)], abs=0.01
        )
        assert reading(selected.measures, "Turning rate") == pytest.approx(true_rate, rel=0.1)
    type_into(selected.name, "Ada")
    assert session.project.results().names == {5: "Ada"}
    session.select()
    calm()
    assert "Click an element" in selected.notice.text()


def test_a_neighbours_influence_is_set_cut_and_reset(selected, session, calm):
    def weight(frame):
        edges, ids = session.project.neighbours(frame), session.project.masks(frame).ids
        return next(w for pair, w in zip(edges.pairs, edges.weights, strict=True) if set(ids[pair]) == {1, 2})

    neighbours, natural = selected.neighbours, weight(10)
    assert {"1", "3", "5"} <= set(column(neighbours.table, "Neighbour"))
    session.set_span(range(8, 12))
    edit_cell(neighbours.table, column(neighbours.table, "Neighbour").index("1"), "Influence", "2.5")
    calm()
    assert weight(10) == 2.5 != weight(12)
    click(neighbours.cut)
    calm()
    assert weight(10) == 0 and column(neighbours.table, "Neighbour")[-1] == "1"
    click(neighbours.reset)
    calm()
    assert weight(10) == natural


def test_a_track_is_pinned_and_let_go(selected, session, calm):
    own, other = group_of(session, 2), group_of(session, 5)
    pick(selected.group.menu(), session.results.group_name(other))
    calm()
    assert group_of(session, 2) == other != own
    pick(selected.group.menu(), "Remove this track's pins")
    calm()
    assert group_of(session, 2) == own


def test_one_key_finds_motion_like_this(panels, bare_window, session, calm):
    session.select(4)
    QTest.keyClick(bare_window, Qt.Key.Key_F, CONTROL)
    calm()
    table = panels.selected.panel.similar.table
    nearest = column(table, "Element")[:2]
    assert table.isVisible() and set(nearest) == {"5", "6"}
    click_cell(table, 0, "Element")
    assert session.selection == (int(nearest[0]),)
