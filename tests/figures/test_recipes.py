import json
import subprocess
import sys

import pytest
from hypothesis import given, strategies as st

from swarmcore.core.errors import ExportError, InputError, SettingsError, SwarmError
from swarmcore.figures.files import file_name_for, plan_redraw
from swarmcore.figures.kinds import KINDS, OPTIONS
from swarmcore.figures.recipe import Recipe, make_recipe
from swarmcore.figures.render import redraw
from tests.figures.helpers import SCORES


def test_one_column_of_nature_is_the_default():
    assert make_recipe("overlay").width_mm == 89


def test_a_panels_own_option_beats_a_shared_one():
    recipe = make_recipe(["overlay:frame=3:names,residuals", {"kind": "Transformation"}], frame=7)
    overlay, residuals, transformation = recipe.panels
    assert overlay.options == {"frame": 3, "names": True}
    assert residuals.options == {}
    assert transformation["frame"] == 7


def test_a_recipe_survives_json():
    recipe = make_recipe("collective:measures=count+speed,confusion", "ieee", columns=2, recognition=SCORES)
    recipe = recipe.saved_as("Fig. 1", "paper/one.svg", "one.csv")
    assert Recipe.from_json(json.loads(json.dumps(recipe.to_json()))) == recipe


@pytest.mark.parametrize(
    ("kinds", "options", "words"),
    [
        ("overly", {}, "Did you mean overlay"),
        ("overlay", {"style": "natur"}, "Did you mean nature"),
        ("overlay", {"fram": 1}, "Did you mean frame"),
        ("overlay:frame=-1", {}, "frame must be a whole number from 0"),
        ("overlay:show=stars", {}, "masks, outlines"),
        ("overlay", {"columns": 3}, "from 1 to 2"),
        ("residuals", {"frame": 2}, "No panel of this figure takes frame"),
        ("collective:measures=", {}, "at least one"),
        ([], {}, "from 1 to 26 panels"),
    ],
)
def test_a_mistake_is_named(kinds, options, words):
    with pytest.raises(SettingsError, match=words):
        make_recipe(kinds, **options)


def test_a_recognition_result_is_copied_into_the_recipe(tmp_path):
    path = tmp_path / "result.json"
    path.write_text(json.dumps(SCORES), "utf-16")  # as PowerShell's > saves it
    stored = make_recipe("confusion", recognition=path).to_json()
    path.unlink()
    assert Recipe.from_json(stored).panels[0]["recognition"]["confusion"] == SCORES["confusion"]


@pytest.mark.parametrize("text", ["[]", "walk,run", json.dumps(SCORES | {"classes": ["one"]})])
def test_a_file_that_is_no_recognition_result_is_named(tmp_path, text):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(InputError, match=r"other\.json is not what"):
        make_recipe("recognition", recognition=tmp_path / "other.json")


_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)


@given(
    st.sampled_from(list(KINDS)),
    st.dictionaries(st.sampled_from(list(OPTIONS)), _VALUES, max_size=1),
    st.dictionaries(st.sampled_from(["panels", "style", "columns", "file", "later"]), _VALUES, max_size=1),
)
def test_a_damaged_recipe_is_read_or_refused(kind, options, page):
    try:
        recipe = Recipe.from_json({"panels": [{"kind": kind, **options}]} | page)
    except SwarmError:
        return
    assert Recipe.from_json(recipe.to_json()) == recipe


def test_a_redraw_stays_in_its_folder_and_gives_each_figure_its_own_file(tmp_path):
    files = {"a": "../../fig.pdf", "b": "C:\\paper\\FIG.pdf", "c/d": ""}
    recipes = {name: {"panels": [{"kind": "overlay"}], "file": file} for name, file in files.items()}
    jobs, faults = plan_redraw(recipes, tmp_path)
    assert [paths for _, paths in jobs] == [[tmp_path / name] for name in ("fig.pdf", "FIG-2.pdf", "c_d.pdf")]
    assert not faults


def test_file_names_suit_windows():
    assert [file_name_for(name, ".pdf") for name in ("con", "a: b?", "..")] == [
        "_con.pdf",
        "a_ b_.pdf",
        "figure.pdf",
    ]


def test_recipes_need_no_matplotlib_and_figures_no_pyplot():
    script = (
        "import sys, swarmscope.commands.figure; assert 'matplotlib' not in sys.modules;"
        "import swarmcore.figures.render, swarmcore.figures.video;"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("names", [{"data_file": "run.sh"}, {"file": "notes.txt"}, {"file": "link.pdf"}])
def test_a_stored_recipe_writes_only_figure_and_csv_files(results, tmp_path, names):
    for name in ("run.sh", "notes.txt"):
        (tmp_path / name).write_text("mine")
    try:
        (tmp_path / "link.pdf").symlink_to("notes.txt")
    except OSError:
        pytest.skip("This user may not make links.")
    with pytest.raises(ExportError, match="“odd” was not drawn"):
        redraw(results, {"odd": make_recipe("residuals").to_json() | names}, tmp_path, overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"] * 3
