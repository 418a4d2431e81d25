"""Length, bend and beat, and the tables that carry them."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from swarmcore.analysis import charts
from swarmcore.analysis.measures.elements import element_measures
from swarmcore.analysis.measures.frames import frame_measures
from swarmcore.analysis.measures.posture import PostureTable
from swarmcore.analysis.measures.rhythm import beat_bouts, beat_columns
from swarmcore.core.masks import FrameMasks
from swarmcore.exchange.export import export
from swarmcore.exchange.tables import tidy_header
from swarmcore.posture.beats import count_swings, find_rhythm
from swarmcore.results import Units
from swarmcore.runtime.control import Control
from tests.analysis.helpers import RATE, blobs, of_masks
from tests.posture.bodies import ALONG, spine, wave, with_true_midlines


def test_an_arc_has_its_length_curvature_and_bend():
    lines = [[spine(100 + 80j, 1, turn * (0.5 - ALONG)), spine(300 + 80j, 4)] for turn in (1.5, -1.5)]
    found = frame_measures(replace(with_true_midlines(lines), units=Units("mm", 0.1)))
    np.testing.assert_allclose(found.values["midline_length"], 6, rtol=0.005)
    np.testing.assert_allclose(found.values["curvature"], [1.5 / 6, 0] * 2, atol=0.008)
    np.testing.assert_allclose(found.values["bend"], np.degrees([1.125, 0, -1.125, 0]), atol=0.5)
    np.testing.assert_allclose(found.values["facing"], np.degrees([1, 4] * 2), atol=1)
    assert "Curvature (1/mm)" in found.header and not found.why_blank.any()


def test_a_body_that_the_edge_cuts_has_no_length_or_curvature():
    results = with_true_midlines([[spine(100 + t + 1j * y, 0) for y in (1, 50, 100)] for t in range(3)])
    found, cut = frame_measures(results), results.tracks.id == 1
    for key in ("midline_length", "curvature", "bend"):
        assert (np.isnan(found.values[key]) == cut).all()
    assert np.isfinite(found.values["facing"]).all() and not found.why_blank[~cut].any()
    assert charts.kymograph_chart(results, 1).caption.endswith("(it is cut by the picture's edge).")


@pytest.fixture(scope="module")
def swimmers():
    """The first beats every 8 frames, glides, and beats every 15. The second only glides."""
    rates = np.repeat([1 / 8, 0, 1 / 15], [50, 40, 70])
    lines = [
        [spine(60 + t + 50j, 0, wave(phase, 0.6 * (rate > 0))), spine(60 + t + 120j, 0)]
        for t, (phase, rate) in enumerate(zip(np.cumsum(rates), rates, strict=True))
    ]
    return with_true_midlines(lines), np.array(lines)


def test_each_bout_has_its_frequency_and_amplitude(swimmers):
    results, lines = swimmers
    bouts = beat_bouts(results)
    assert bouts.elements.tolist() == [1, 1] and bouts.of_midline.all()
    np.testing.assert_allclose(bouts.frequency, [RATE / 8, RATE / 15], rtol=0.02)
    np.testing.assert_allclose([bouts.first, bouts.last], [[0, 90], [49, 159]], atol=8)
    body = lines[90:, 0] - lines[90:, 0].mean(axis=1, keepdims=True)
    sway = np.array([line.imag - np.polyval(np.polyfit(line.real, line.imag, 1), line.real) for line in body])
    np.testing.assert_allclose(bouts.amplitude, np.ptp(sway, axis=0).max() / 2, rtol=0.15)


def test_a_blank_beat_says_why(swimmers):
    spans = np.array([(1, 0, 50), (1, 55, 85), (1, 90, 160), (2, 0, 5)])
    frequency, _, why = beat_columns(swimmers[0], spans, Control()).values()
    np.testing.assert_allclose(frequency, [RATE / 8, np.nan, RATE / 15, np.nan], rtol=0.02)
    assert why == ["", "its shape hardly changes", "", "it lasts under 10 frames"]
    assert element_measures(swimmers[0]).why_no_beat == ["", "its shape hardly changes"]
    assert charts.beat_chart(swimmers[0], 2).caption.startswith("No beat: its shape hardly changes.")


def test_the_kymograph_shows_the_wave_going_to_the_tail(swimmers):
    chart = charts.kymograph_chart(swimmers[0], 1)
    along = np.linspace(0, 1, 17)[1:-1]
    true = -0.6 * 2 * np.pi * 1.2 / 60 * np.cos(2 * np.pi * (1.2 * along - np.arange(1, 51)[:, None] / 8))
    np.testing.assert_allclose(chart.values[:50], true, atol=0.02)
    discs = of_masks(blobs(np.zeros(1), np.zeros(1), 3))
    assert "too round" in charts.kymograph_chart(discs).caption


@pytest.mark.parametrize("period", [2.6, 3.5, 7.3, 40])
def test_swings_are_counted_through_a_reversal_and_no_multiple_is_taken(period):
    time, whole = np.arange(400), (np.array([0]), np.array([400]), np.full(400, 0.3))
    steady = np.sin(2 * np.pi * time / period)
    reversing = np.cos(2 * np.pi * np.abs(time - 200) / period) * (1 + time / 400)
    assert np.nanmean(1 / count_swings(reversing, *whole).period) == pytest.approx(1 / period, rel=0.03)
    found = find_rhythm(steady[:, None], *whole).period
    assert not (np.abs(found / period - 1) > 0.2).any() and (period < 3 or np.isfinite(found).all())


def test_a_wing_that_spreads_twice_in_a_beat_counts_once():
    time = np.arange(90)
    signal = np.column_stack([np.sin(2 * np.pi * time / 9.3), 0.6 * np.sin(2 * np.pi * time / 18.6)])
    found = find_rhythm(signal, np.array([0]), np.array([90]), np.zeros(90))
    np.testing.assert_allclose(found.period, 18.6, rtol=0.01)


@pytest.mark.parametrize("length", [12, 40, 700])
@pytest.mark.parametrize("wanders", [False, True])
def test_noise_seldom_passes_for_a_beat(length, wanders):
    noise = np.random.default_rng(0).normal(size=(count := 3000 // length, length, 2))
    signal = (noise.cumsum(axis=1) if wanders else noise).reshape(-1, 2)
    found = find_rhythm(signal, np.arange(count) * length, np.full(count, length), np.zeros(len(signal)))
    assert np.isfinite(found.period).mean() <= 0.05


def test_measures_can_leave_out_touching_rows():
    # The first passes along the second, and dashes while they touch.
    places = np.cumsum(np.repeat([1.0, 9, 1], [10, 8, 10]))
    heights = np.repeat([60, 77, 60], [10, 8, 10])
    lines = [
        [spine(150 + x + 1j * y, 0), spine(150 + x + 80j, 0)] for x, y in zip(places, heights, strict=True)
    ]
    whole, clear = (
        with_true_midlines(lines, smoothing=0, leave_out=rows) for rows in ("nothing", "touching")
    )
    assert element_measures(whole).values["speed"][1] > 3 * RATE
    np.testing.assert_allclose(element_measures(clear).values["speed"], RATE, rtol=0.01)
    found = frame_measures(clear)
    assert (np.isnan(found.values["midline_length"]) == clear.row_touching).all()
    assert set(found.why_blank[clear.row_touching]) == {"left out"}
    assert {row[0] for row in PostureTable(clear).rows} == {*range(10), *range(18, 28)}


def test_the_posture_table_and_the_dlc_export_carry_the_midlines(swimmers, tmp_path):
    results, lines = swimmers
    table = PostureTable(results)
    assert tidy_header(table.header) == ["frame", "id", "point", "x", "y"]
    np.testing.assert_allclose(np.array(table.rows)[:, 3:] @ [1, 1j], lines[..., ::4].ravel(), atol=0.03)
    unsure = [masks.with_midlines(masks.midlines, masks.ids == 2) for masks in results.masks]
    export(replace(results, masks=unsure), "dlc", tmp_path / "poses.csv")
    with (tmp_path / "poses.csv").open() as file:
        _, animals, parts, coords, first, *_ = csv.reader(file)
    cells = dict(zip(zip(animals, parts, coords, strict=True), first, strict=True))
    assert float(cells["1", "head", "x"]) == pytest.approx(lines[0, 0, 0].real, abs=0.03)
    assert float(cells["2", "tail", "y"]) == pytest.approx(120, abs=0.03)
    assert [cells[animal, "head", "likelihood"] for animal in "12"] == ["1", "0.5"]


def test_masks_without_midlines_still_face_the_way_they_go(swimmers):
    plain = [FrameMasks(masks.shape, masks.ids, masks.runs) for masks in swimmers[0].masks]
    found = frame_measures(replace(swimmers[0], masks=plain))
    assert (np.cos(np.radians(found.values["facing"])) > 0.9).all()
    assert np.isnan(found.values["bend"]).all() and "earlier release" in found.why_blank[0]


def test_tidy_headers_stay_distinct():
    header = ["Speed (µm/s)", "Time in Zone A-1 (s)", "X (px)", "X (mm)", "p", "P", "(s)"]
    assert tidy_header(header) == ["speed", "time_in_zone_a_1", "x_px", "x_mm", "p", "p_2", "column"]
