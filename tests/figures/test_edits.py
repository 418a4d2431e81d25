"""Edits and arrangements: what they do to the page, and that a recipe keeps them."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, strategies as st
from matplotlib.colors import to_hex
from matplotlib.text import Annotation

from swarmcore.core.errors import SettingsError
from swarmcore.figures import arranging
from swarmcore.figures.recipe import Recipe, Row, make_recipe
from swarmcore.figures.render import drawn, render_sheet
from swarmcore.results import Units
from swarmcore.runtime.control import Control
from tests.figures.helpers import layout_faults, make_results, shown_texts

EDITS = {
    "axes": {"y: Speed (mm/s)": {"label": "Pace (mm/s)", "low": 1, "high": 100, "scale": "log"}},
    "keys": {"Mean": {"label": "Discs", "colour": "#ff0000"}, "95% CI": {"label": ""}},
    "legend": "lower_right",
    "notes": [{"text": "Here", "place": [0.3, 0.9], "tip": [0.2, 25]}],
}


def edited(kind, edits, **page):
    return make_recipe([{"kind": kind, "edits": edits}], **page)


def test_edits_are_kept_and_survive_a_correction_that_changes_n():
    recipe = edited("over_time", EDITS, rows=[{"widths": [120], "height_mm": 30}])
    assert Recipe.from_json(json.loads(json.dumps(recipe.to_json()))) == recipe
    assert recipe.to_json()["panels"][0]["edits"] == EDITS
    with drawn(make_results(elements=3), recipe) as figure:
        axes, words = figure.axes[0], {text.get_text() for text, _ in shown_texts(figure)}
        assert {"Pace (mm/s)", "Discs (n = 3)", "Here"} <= words and "95% CI" not in words
        assert (axes.get_ylim(), axes.get_yscale()) == ((1, 100), "log")
        assert (
            to_hex(axes.lines[0].get_color()) == to_hex(axes.collections[0].get_facecolor()[0]) == "#ff0000"
        )
        assert axes.bbox.contains(*axes.get_legend().get_window_extent().min)
        assert axes.bbox.height / figure.dpi * 25.4 == pytest.approx(30)
        (note,) = figure.findobj(Annotation)
        assert (note.xy, note.xycoords) == ((0.2, 25), axes.transData) and not layout_faults(figure, 5)


def test_an_edit_lapses_with_a_warning_when_its_axis_changes_unit(results):
    chart = render_sheet(results, make_recipe("over_time"), 30).panels[0].charts[0].name
    recipe, warnings = edited("over_time", EDITS | {"notes": [EDITS["notes"][0] | {"chart": chart}]}), []
    with drawn(replace(results, units=Units()), recipe, Control(on_warning=warnings.append)) as figure:
        assert (figure.axes[0].get_ylabel(), figure.axes[0].get_yscale()) == ("Speed (px/s)", "linear")
        assert figure.findobj(Annotation)[0].arrow_patch is None
    assert "no longer has “y: Speed (mm/s)”" in warnings[0] and "arrow is left out" in warnings[1]


def test_a_cropped_map_keeps_one_scale_and_its_colours_can_be_set(results):
    edits = {"axes": {"x": {"low": 10, "high": 40}, "colour": {"high": 3}}, "colour_map": "Greys"}
    with drawn(results, edited("occupancy", edits)) as figure:
        axes = figure.axes[0]
        (x, y), image = axes.transData.transform((1, 1)) - axes.transData.transform((0, 0)), axes.images[0]
        assert axes.get_xlim() == (10, 40) and x == pytest.approx(-y)
        assert (image.get_clim(), image.cmap.name) == ((0, 3), "Greys")


def test_each_chart_of_a_stack_is_edited_by_itself(results):
    edits = {"axes": {"y: Count": {"label": "Discs", "high": 9}, "x: Time (s)": {"low": 0.2}}}
    with drawn(results, edited("collective", edits)) as figure:
        first, *_, last = figure.axes[0].child_axes
        assert (last.get_title("left"), last.get_ylim()) == ("Discs", (0, 9))
        assert (first.get_ylim(), first.get_xlim()[0]) == ((0, 1.04), 0.2)


@pytest.mark.parametrize(
    "edits",
    [
        [], {"later": 1}, {"legend": "top"}, {"colour_map": "jet"}, {"keys": {"Mean": {"colour": "red"}}},
        {"axes": {"x": {"low": 2, "high": 1}}}, {"axes": {"x": {"low": float("nan")}}},
        {"axes": {"x": {"low": 0, "scale": "log"}}}, {"notes": [{"text": None, "place": [0, 0]}]},
        {"notes": [{"text": "", "place": [0]}]},
    ],
)  # fmt: skip
def test_damaged_edits_are_refused(edits):
    with pytest.raises(SettingsError):
        edited("overlay", edits)


def test_rows_of_different_divisions_share_the_lines_that_they_have_in_common(results):
    rows = [{"widths": [60, 60]}, {"widths": [60, 20, 40]}]
    a, b, c, d, e = (
        parts.area
        for parts in render_sheet(results, make_recipe(["residuals"] * 5, columns=2, rows=rows), 30).panels
    )
    assert (a[0], a[2], b[0], b[2]) == pytest.approx((c[0], c[2], d[0], e[2]))
    assert e[2] - e[0] == pytest.approx(2 * (d[2] - d[0]))


_SIDES = st.sampled_from(["left", "right", "above", "below", "onto"])


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), _SIDES, st.floats(-50, 200)), max_size=6))
def test_no_arranging_loses_a_panel(steps):
    recipe = make_recipe([f"overlay:frame={n}" for n in range(5)], rows=[Row((24,) * 5)])
    for place, target, side, width in steps:
        moved, beside = recipe.panels[place], recipe.panels[target]
        recipe = arranging.with_panel_moved(recipe, recipe.rows, place, target, side)
        if side in ("left", "right") and place != target:
            assert recipe.panels.index(moved) - recipe.panels.index(beside) == (1 if side == "right" else -1)
        recipe = arranging.with_width(recipe, recipe.rows, place, width)
        recipe = arranging.with_new_panel(arranging.without_panel(recipe, place), recipe.panels[place])
    assert sorted(panel["frame"] for panel in recipe.panels) == list(range(5))


def test_a_recipe_as_it_was_first_stored_is_read_and_stored_the_same():
    stored = {
        "panels": [{"kind": "overlay", "names": True}, {"kind": "collective", "measures": ["count"]}],
        "style": "ieee", "columns": 2, "per_row": 2, "name": "One", "file": "one.pdf", "data_file": "",
    }  # fmt: skip
    assert Recipe.from_json(stored).to_json() == stored


def test_a_histogram_bins_what_its_limits_leave_and_its_caption_counts_the_rest(results):
    panel = {"kind": "histogram", "x_measure": "path_length", "edits": {"axes": {"x": {"low": 0, "high": 5}}}}
    assert "Not drawn: 4 beyond the axis." in render_sheet(results, make_recipe([panel]), 30).caption


def test_a_cropped_transformation_keeps_its_cells_square(results):
    with drawn(results, edited("transformation", {"axes": {"x": {"low": 90, "high": 270}}})) as figure:
        axes = figure.axes[0]
        x, y = axes.transData.transform((1, 1)) - axes.transData.transform((0, 0))
        assert axes.get_xlim() == (90, 270) and x == pytest.approx(-y)
