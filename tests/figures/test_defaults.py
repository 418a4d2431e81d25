"""What a referee looks for: alignment, names, n and intervals, and a caption."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from swarmcore.analysis import charts
from swarmcore.analysis.contacts import find_contact
from swarmcore.analysis.intervals import mean_margins, median_interval, survival_interval
from swarmcore.analysis.observations import observations
from swarmcore.core.errors import SwarmError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Tracks
from swarmcore.figures.plots.distributions import Histogram
from swarmcore.figures.recipe import Panel, make_recipe
from swarmcore.figures.render import draft_caption, drawn
from swarmcore.figures.styles import STYLES
from swarmcore.runtime.control import Control
from tests.figures.helpers import FRAMES, layout_faults, make_results, shown_texts


def with_labels(labels):
    masks = [FrameMasks.from_labels(each) for each in labels]
    tracks = Tracks.from_frames([m.ids for m in masks], [m.geometry for m in masks])
    blank = make_results(labels.shape[1:], elements=0, frames=len(labels))
    return replace(blank, masks=masks, tracks=tracks)


def test_plot_areas_line_up_across_rows_and_columns(results):
    with drawn(results, make_recipe("overlay,over_time,msd,by_track", columns=2)) as figure:
        a, b, c, d = (axes.bbox for axes in figure.axes)
        assert (a.x0, a.x1, b.x0, b.x1) == pytest.approx((c.x0, c.x1, d.x0, d.x1))
        assert (a.y0, a.y1, c.y0, c.y1, a.width) == pytest.approx((b.y0, b.y1, d.y0, d.y1, b.width))


def test_every_element_of_a_huddle_is_named_and_a_hopeless_crowd_is_reported():
    labels = np.zeros((1, 200, 300), np.int32)
    labels[0, :12, :15] = np.arange(1, 21).reshape(4, 5).repeat(3, 0).repeat(3, 1)
    warnings = []
    control, recipe = Control(on_warning=warnings.append), make_recipe("overlay:names:time_stamp=no")
    with drawn(with_labels(labels), recipe, control) as figure:
        assert {str(n) for n in range(1, 21)} <= {text.get_text() for text, _ in shown_texts(figure)}
        assert not layout_faults(figure, 5) and not warnings
    labels[0, :12, :15] = np.arange(1, 181).reshape(12, 15)
    with drawn(with_labels(labels), recipe, control):
        assert "of 180 names have no room" in warnings[0]


def test_intervals_agree_with_scipy_and_hold_the_truth_as_often_as_they_say():
    samples = np.random.default_rng(0).normal(3, 2, (2000, 14))
    means, margins, sizes = mean_margins(np.arange(2000).repeat(14), samples.ravel(), 2000)
    expected = stats.ttest_1samp(samples[0], 0).confidence_interval()
    assert (means[0] - margins[0], means[0] + margins[0], sizes[0]) == pytest.approx((*expected, 14))
    assert np.mean([low < 3 < high for low, high in map(median_interval, samples[:400])]) > 0.95
    assert median_interval(np.arange(1.0, 21)) == (6, 15)  # as the sign test's tables give
    assert np.isnan(median_interval(samples[0, :5])).all()


def test_the_band_of_a_survival_curve_agrees_with_scipy():
    durations = np.array([1.0, 2, 2, 3, 5, 5, 8, 9])
    curve = stats.ecdf(stats.CensoredData.right_censored(durations, durations > 7)).sf
    expected = curve.confidence_interval(method="log-log")
    low, high = survival_interval(np.append(1, curve.probabilities), durations)
    assert low[1:] == pytest.approx(expected.low.probabilities, abs=1e-4)
    assert high[1:] == pytest.approx(expected.high.probabilities, abs=1e-4)


def test_a_measure_of_tracks_is_by_group_with_n_or_else_by_element(results):
    by_group = charts.track_chart(results, "speed")
    assert (by_group.x_title, by_group.counts) == ("Main motion group", (2, 2))
    one = replace(results, grouping=replace(results.grouping, labels=np.ones_like(results.grouping.labels)))
    chart = charts.track_chart(one, "speed")
    assert (chart.x_title, chart.names, chart.lines[0].label) == ("Element", tuple("1234"), "Median (n = 4)")


def test_the_caption_gives_n_the_units_and_what_a_band_is(results):
    caption = draft_caption(results, make_recipe("overlay:frame=5:title=Discs,over_time,histogram:of=track"))
    assert caption.startswith("(a) Discs. Frame 5 (0.20 s), with n = 4 elements.")
    assert "(b) Speed (mm/s)." in caption and "(n = 4); band, its 95% confidence interval" in caption
    assert (
        "Group 1, 25.0 (" in caption
        and "Group 2, 25.0 (" in caption
        and caption.endswith("Lengths are in mm.")
    )


def test_any_measures_meet_at_the_finest_level_that_they_share(results):
    def seen(*keys, level=None):
        found = observations(results, keys, level, results.frames)
        return found.level, found.values.shape[1] + found.missing, *np.median(found.values, axis=1)

    assert seen("speed") == ("frame", 4 * FRAMES, pytest.approx(25))
    assert seen("path_length", "elongation") == pytest.approx(("track", 4, FRAMES - 1, 1))
    assert seen("polarisation", "speed") == pytest.approx(("swarm", FRAMES, 1, 25))
    with pytest.raises(SwarmError, match="no value of Polarisation and Path length"):
        seen("polarisation", "path_length")
    with pytest.raises(SwarmError, match="whole lives"):
        observations(results, ["path_length"], None, range(3))


@pytest.mark.parametrize("measure", ["speed", "heading", "count", "nearest_neighbour", "area"])
def test_a_histogram_counts_every_value_once(results, measure):
    plot = Histogram(results, Panel("histogram", {"x_measure": measure}), STYLES["nature"])
    assert sum(sum(row[2:]) for row in plot.table()[1]) == len(plot.values) > 0


def test_a_histogram_of_several_groups_marks_the_median_of_each(results):
    found = observations(results, ["speed"], None, results.frames, None)
    medians = [np.median(found.values[0][found.groups == group]) for group in (1, 2)]
    with drawn(results, make_recipe("histogram:x_measure=speed")) as figure:
        assert [line.get_xdata()[0] for line in figure.axes[0].lines][:2] == pytest.approx(medians)


def test_the_notes_of_close_bouts_do_not_overlap(results, monkeypatch):
    notes = tuple((frame, "9 Hz\n±0.0058 mm") for frame in range(FRAMES))
    chart = replace(charts.frame_chart(results, "speed", 1), notes=notes)
    monkeypatch.setattr(charts, "beat_chart", lambda *_: chart)
    with drawn(results, make_recipe("beat")) as figure:
        assert len(figure.axes[0].texts) > 2 and not layout_faults(figure, 5)


def test_a_crop_follows_two_through_their_contact_while_others_touch():
    labels = np.zeros((20, 60, 120), np.int32)
    labels[:, 45:50, 5:10], labels[:, 45:50, 10:15] = 1, 2  # they never part
    labels[:, 10:16, 50:60] = 3
    for frame in range(20):
        labels[frame, 16:22, 4 * frame + 10 : 4 * frame + 20] = 4  # it passes beneath 3
    scene = with_labels(labels)
    contact = find_contact(scene)
    assert (set(contact.pair), contact.span) == ({3, 4}, range(8, 13))
    assert find_contact(scene, 1).pair == (1, 2) and not find_contact(scene, 1, 3).touching.any()
    with drawn(scene, make_recipe("contact:count=3")) as figure:
        crops = figure.axes[0].child_axes
        assert [crop.get_title("left") for crop in crops] == ["0.20 s", "0.40 s", "0.60 s"]
        assert [np.mean(crop.get_xlim()) for crop in crops] == pytest.approx([45, 55, 65], abs=1)
