"""The files, read back by other programs' loaders."""

import base64
import io
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest
import tifffile
from fontTools.ttLib import TTFont
from PIL import Image
from pypdf import PdfReader

from swarmcore.core.errors import ExportError
from swarmcore.figures.recipe import make_recipe
from swarmcore.figures.render import redraw, render_pixels, save_figure, save_numbers
from swarmcore.runtime.control import Control
from tests.figures.helpers import recipe_of

SVG = "{http://www.w3.org/2000/svg}"
INCHES = {
    "nature": (89 / 25.4, 183 / 25.4),
    "ieee": (3.5, 7.16),
    "cvpr": (3.25, 6.875),
    "slides": (20 / 3, 40 / 3),
}
NAMES = ["$x^2$ and $\\frac", "_hidden", "<b>a & b</b>", "Стая πουλιά"]


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("style", INCHES)
def test_the_page_is_exactly_as_wide_as_the_style_says(results, tmp_path, style, columns):
    save_figure(results, make_recipe("residuals", style, columns=columns), tmp_path / "a.pdf")
    width = float(PdfReader(tmp_path / "a.pdf").pages[0].mediabox.width)
    assert width / 72 == pytest.approx(INCHES[style][columns - 1], abs=1e-6)


def test_rasters_are_rgb_at_the_styles_resolution(results, tmp_path):
    for name in ("a.png", "a.TIF"):
        save_figure(results, make_recipe("residuals"), tmp_path / name)
        with Image.open(tmp_path / name) as image:
            assert (image.mode, image.width) == ("RGB", round(89 / 25.4 * 450))
            assert image.info["dpi"] == pytest.approx((450, 450), abs=0.02)
    assert tifffile.imread(tmp_path / "a.TIF").min() == 0


@pytest.mark.parametrize("style", ["nature", "ieee"])
def test_pdf_has_real_text_in_embedded_truetype_and_vector_outlines(results, tmp_path, style):
    named = replace(results, group_names={1: NAMES[0], 2: NAMES[3]})
    save_figure(named, make_recipe("overlay,residuals", style), tmp_path / "a.pdf")
    page = PdfReader(tmp_path / "a.pdf").pages[0]
    fonts = [font.get_object() for font in page["/Resources"]["/Font"].values()]
    assert {font["/Subtype"] for font in fonts} == {"/Type0"}
    assert all("/FontFile2" in font["/DescendantFonts"][0]["/FontDescriptor"] for font in fonts)
    text = page.extract_text().replace(" ", "")
    assert all(words.replace(" ", "") in text for words in (NAMES[0], NAMES[3], "Time (s)", "10 mm"))
    (frame,) = page.images
    assert all(
        low == high
        for low, high in [(min(c[:3]), max(c[:3])) for _, c in frame.image.convert("RGB").getcolors()]
    )


@pytest.mark.parametrize("name", [*NAMES, "鳥の群れ"])
def test_names_stay_text_in_svg(results, tmp_path, name):
    named = replace(results, group_names={1: name, 2: "bell\x07\nring"})
    save_figure(named, recipe_of("embedding", title=name), tmp_path / "a.svg")
    root = ElementTree.parse(tmp_path / "a.svg").getroot()
    texts = [text.text for text in root.iter(f"{SVG}text")]
    assert texts.count(name) == 2 and "bell ring" in texts
    assert float(root.get("width").removesuffix("pt")) == pytest.approx(89 / 25.4 * 72)


def test_svg_carries_the_glyphs_that_it_uses(results, tmp_path):
    save_figure(results, make_recipe("residuals", title="Стая"), tmp_path / "a.svg")
    svg = (tmp_path / "a.svg").read_text("utf-8")
    glyphs = set()
    for family, data in re.findall(r'font-family:"([^"]+)"[^}]*base64,([^)]+)\)', svg):
        assert f"'{family}'" in svg
        glyphs |= set(map(chr, TTFont(io.BytesIO(base64.b64decode(data))).getBestCmap()))
    assert set("Стая Time(s)0.1") <= glyphs


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_character_that_no_font_has_gets_one_warning(results, monkeypatch):
    monkeypatch.setattr("swarmcore.figures.theme._family_with", lambda character: None)
    warnings = []
    render_pixels(results, make_recipe("residuals", title="𓅓"), 50, Control(on_warning=warnings.append))
    assert len(warnings) == 1 and "No installed font has 𓅓" in warnings[0]


def test_names_are_no_formulas_in_the_numbers(results, tmp_path):
    named = replace(results, group_names={1: "=SUM(A1)"})
    paths = save_numbers(named, make_recipe("overlay,embedding"), tmp_path / "n.csv")
    assert [path.name for path in paths] == ["n-a.csv", "n-b.csv"]
    assert all(",'=SUM(A1)" in path.read_text("utf-8") for path in paths)


def test_threads_and_the_users_own_matplotlib_settings_change_nothing(results, tmp_path):
    def draw(name):
        save_figure(results, make_recipe("residuals", name.split("-")[0]), tmp_path / f"{name}.pdf")
        return (tmp_path / f"{name}.pdf").read_bytes()

    alone = [draw("nature-alone"), draw("ieee-alone")]
    own = {"text.usetex": True, "pdf.fonttype": 3, "savefig.bbox": "tight"}
    with matplotlib.rc_context(own), ThreadPoolExecutor(2) as pool:
        assert list(pool.map(draw, ["nature-beside", "ieee-beside"])) == alone
        assert {key: matplotlib.rcParams[key] for key in own} == own


def test_nothing_is_replaced_unasked_or_left_by_a_failure(results, tmp_path):
    kept = tmp_path / "n-b.csv"
    kept.write_text("mine")
    with pytest.raises(ExportError, match="already exists"):
        save_numbers(results, make_recipe("overlay,residuals"), tmp_path / "n.csv")
    with pytest.raises(ExportError, match="no frame 99"):
        save_figure(results, make_recipe("overlay:frame=99"), tmp_path / "a.pdf")
    with pytest.raises(ExportError, match=r"must end in \.pdf"):
        save_figure(results, make_recipe("overlay"), tmp_path / "a.jpg")
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == "mine"


def test_a_redraw_goes_on_past_recipes_that_no_longer_apply(results, tmp_path):
    recipes = {
        "gone": make_recipe("strip:element=9").to_json(),
        "newer": {"panels": [{"kind": "hologram"}]},
        "good": make_recipe("residuals").saved_as("good", "r.svg", "r.csv").to_json(),
    }
    with pytest.raises(
        ExportError, match=r"“newer” was not drawn.*“gone” was not drawn: There is no element 9"
    ):
        redraw(results, recipes, tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.csv", "r.svg"]
