import re

import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest

from swarmcore.analysis.plot_data import embedded_spans
from swarmcore.dynamics.transforms import as_matrix, frame_residuals
from swarmscope.explore.plots.chooser import MODEL_PLOTS, PLOTS
from tests.app.panels.helpers import LEFT, NO_KEYS, click, read_csv


@pytest.fixture
def plot(show, calm):
    def choose(name):
        if name == "Convergence":
            return show("model").energy.plots[name]
        slot = show("model").slot if name in MODEL_PLOTS else show("plots").slots[0]
        slot.choice.setCurrentText(name)
        calm()
        return slot.holder.plots[name]

    return choose


def click_at(plot, x, y):
    chart = plot.chart
    QTest.mouseClick(
        chart.viewport(), LEFT, NO_KEYS, chart.mapFromScene(chart.box.mapViewToScene(QPointF(x, y)))
    )


def test_a_dot_of_the_motion_map_leads_to_its_element(plot, session, calm):
    shown, drawn = plot("Motion map"), embedded_spans(session.results.grouping, 2)
    click_at(shown, *drawn.values[drawn.spans[:, 0] == 5][0])
    assert session.element in (4, 5, 6)  # they move alike, so their dots may coincide
    session.select(1)
    calm()
    assert np.ravel(shown.rings.getData()) == pytest.approx(drawn.values[drawn.spans[:, 0] == 1][0])


def test_a_cell_of_the_distance_matrix_selects_both_elements(plot, session):
    shown = plot("Distance matrix")
    click_at(shown, 0.5, 5.5)
    assert sorted(element <= 3 for element in session.selection) == [False, True]
    assert shown.explain(2.5, 2.5).endswith("Distance 0")


def test_a_peak_of_the_residuals_leads_to_the_worst_fit(plot, session, calm):
    session.edit(lambda project: project.paint(12, 3, np.pad(np.ones((25, 6), bool), ((40, 85), (190, 44)))))
    shown = plot("Residuals")
    means = frame_residuals(session.results.fits)[:, 0]
    peak = int(np.nanargmax(means))
    click_at(shown, peak, means[peak])
    assert session.frame == peak in (11, 12) and session.selection == (3,)


def test_the_residuals_show_what_an_edit_changed(plot, session, calm):
    shown = plot("Residuals")
    session.residuals_before = before = frame_residuals(session.results.fits)
    session.edit(lambda project: project.swap(1, 4, 12))
    calm()
    np.testing.assert_array_equal(shown.earlier[1].yData, before[:, 1])
    assert re.search(r"neighbours [\d.]+% worse", shown.caption.text())


def test_convergence_is_drawn_as_the_sweeps_arrive(plot, session, calm):
    shown = plot("Convergence")
    assert len(shown.curve.xData) == len(session.results.model.energy)
    for sweep, energy in enumerate((9.0, 5.0, 4.0), start=1):
        session.sweep.emit(sweep, energy)
    calm()
    assert shown.curve.yData.tolist() == [5, 1, 0] and "round 3" in shown.caption.text()


def test_the_transformation_follows_the_selection_and_the_frame(plot, session, calm):
    shown, results = plot("Transformation"), session.results
    session.select(4)
    session.set_frame(6)
    calm()
    matrix = as_matrix(results.model, results.fits[6], results.masks[6].slot(4), results.settings)
    said = shown.explain(1.5, 0.5).split(": ")[1].replace("−", "-")
    assert float(said) == pytest.approx(matrix[0, 1], rel=0.01)
    session.set_frame(23)
    calm()
    assert "not in both" in shown.notice.text()


def test_collective_measures_come_with_their_definitions(plot, session, calm, choose_file):
    shown = plot("Collective measures")
    assert np.nanmax(shown.curve.yData) < 0.1 and "unit velocity" in shown.caption.text()  # opposite ways
    shown.choice.setCurrentText("Count")
    calm()
    assert set(shown.curve.yData) == {6}
    click_at(shown, 14, 3)
    assert session.frame == 14
    path = choose_file("swarm.csv")
    click(shown.save)
    calm()
    assert [row["Count"] for row in read_csv(path)] == ["6"] * 24


def test_every_plot_outlives_the_last_element_and_the_project(plot, session, calm):
    plots = {name: plot(name) for name in PLOTS}
    for element in range(1, 7):
        session.edit(lambda project, element=element: project.delete_track(element))
    for name in set(PLOTS) - {"Convergence"}:
        assert "No elements" in plot(name).notice.text()
    session.close()
    for name, shown in plots.items():
        assert plot(name) is shown and shown.notice.text() == "Open a video to begin."


def test_a_measure_over_time_follows_the_selection_and_is_saved(plot, session, calm, choose_file):
    shown = plot("Measure over time")
    shown.choice.setCurrentText("Heading")
    session.select(4)
    calm()
    assert shown.curves[0].yData == pytest.approx(180, abs=10)
    click_at(shown, 9, 90)
    assert session.frame == 9
    path = choose_file("heading.csv")
    click(shown.save)
    calm()
    assert {row["Id"] for row in read_csv(path)} == {"4"}


def test_the_charts_of_paths_and_pairs_show_two_opposite_streams(plot):
    mean = plot("Mean squared displacement").curves[1]
    assert mean.yData[3] == pytest.approx(4**2, rel=0.1)  # a pixel a frame
    assert plot("Persistence").curves[1].yData == pytest.approx(1, abs=0.05)
    assert plot("Velocity correlation").curves[1].yData.min() < -0.9
    assert plot("Transitions").explain(1, 0) == "Transitions: 0"
