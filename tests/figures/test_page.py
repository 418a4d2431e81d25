"""Nothing is clipped, overlapping or too small, whatever the style, the fonts and the data."""

from dataclasses import replace

import numpy as np
import pytest

from swarmcore.core.errors import ExportError, SwarmError
from swarmcore.figures import theme
from swarmcore.figures.recipe import MAX_PANELS
from swarmcore.figures.render import drawn
from swarmcore.figures.styles import STYLES
from swarmcore.runtime.control import Control
from tests.figures.helpers import KINDS, layout_faults, make_results, recipe_of, shown_texts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def faults(results, recipe):
    with drawn(results, recipe) as figure:
        return layout_faults(figure, STYLES[recipe.style].least_pt)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_legible_in_each_style(results, kind, style):
    assert faults(results, recipe_of(kind, style)) == []


@pytest.mark.parametrize("style", ["nature", "cvpr"])
def test_all_kinds_share_a_page_with_only_matplotlibs_own_fonts(results, style, monkeypatch):
    own = [entry for entry in theme.fontManager.ttflist if "mpl-data" in entry.fname]
    monkeypatch.setattr(theme.fontManager, "ttflist", own)
    # Other names, so that no cached choice is used.
    for typeface, (generic, wanted) in theme.TYPEFACES.items():
        monkeypatch.setitem(theme.TYPEFACES, typeface, (generic, ["Absent", *wanted]))
    with drawn(results, recipe_of(list(KINDS)[:MAX_PANELS], style, columns=2)) as figure:
        assert layout_faults(figure, STYLES[style].least_pt) == []
        assert figure.texts[0].get_fontname() in ("DejaVu Sans", "STIXGeneral")


def test_natures_type_is_5_to_7_points_and_panels_are_lettered_in_reading_order(results):
    with drawn(results, recipe_of("overlay:names,residuals,confusion,strip", columns=2)) as figure:
        texts = shown_texts(figure)
    assert {text.get_fontsize() for text, _ in texts} <= {5, 6, 7}
    letters = [(-round(box.y0, -1), box.x0, t.get_text()) for t, box in texts if t.get_weight() == "bold"]
    assert [letter for *_, letter in sorted(letters)] == list("abcd")


def test_long_names_titles_and_many_groups_fit():
    results = make_results(shape=(600, 100), elements=30, frames=3)
    grouping = replace(results.grouping, labels=results.grouping.spans[:, 0])
    names = {1: "A group whose name goes on and on " * 5}
    results = replace(results, grouping=grouping, group_names=names, names=names)
    recipe = recipe_of("overlay,ethogram,embedding", "ieee", columns=2, title="Several words of a title " * 4)
    assert faults(results, recipe) == []


def test_a_crowded_page_warns_and_an_impossible_one_is_refused(results):
    warnings = []
    with drawn(
        results, recipe_of(["distances"] * 4, "slides", per_row=1), Control(on_warning=warnings.append)
    ):
        assert "mm tall" in warnings[0]
    with (
        pytest.raises(ExportError, match="do not fit"),
        drawn(results, recipe_of(["distances"] * 5, per_row=5)),
    ):
        pass


@pytest.mark.parametrize("scene", [{"elements": 0}, {"elements": 1, "frames": 1}], ids=["empty", "least"])
@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"recognition", "confusion"}))
def test_next_to_no_data_gives_a_figure_or_a_reason(kind, scene):
    try:
        assert faults(make_results(**scene), recipe_of(kind)) == []
    except SwarmError as error:
        assert kind not in ("overlay", "strip")
        assert "no " in str(error).lower() or "at least two" in str(error)


def test_many_points_are_rasterised_and_the_text_is_not(results):
    count = 6000
    spans = np.column_stack([np.arange(count) + 1, np.zeros(count, int), np.ones(count, int)])
    points = np.random.default_rng(0).normal(size=(count, 3))
    grouping = replace(results.grouping, spans=spans, labels=np.ones(count, int), embedding=points)
    with drawn(replace(results, grouping=grouping), recipe_of("embedding")) as figure:
        assert [marks.get_rasterized() for marks in figure.axes[0].collections] == [True]
        assert not figure.axes[0].get_rasterized()


def test_names_in_a_crowd_keep_off_each_other_and_the_scale_bar():
    names = dict.fromkeys(range(1, 7), "A rather long name")
    results = make_results(shape=(100, 100), elements=6, names=names)
    assert faults(results, recipe_of("overlay:names,neighbourhood:names", per_row=2)) == []
