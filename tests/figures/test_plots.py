"""What the panels show, against the scene's known answers."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from swarmcore.core.colours import palette_colour, to_rgb
from swarmcore.core.errors import ExportError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Neighbours, Tracks
from swarmcore.dynamics.transforms import as_matrix
from swarmcore.figures.plots.parts import plot_series
from swarmcore.figures.recipe import make_recipe
from swarmcore.figures.render import draft_caption, drawn, render_pixels, save_numbers
from swarmcore.figures.shapes import outlines, positions, rows_between, strokes
from swarmcore.results import Units
from tests.figures.helpers import FRAMES, KINDS, SCORES, centre, make_results, recipe_of, shown_texts


@pytest.fixture
def numbers(results, tmp_path):
    def read(kind, source=results):
        (path,) = save_numbers(source, recipe_of(kind), tmp_path / "numbers.csv", overwrite=True)
        with path.open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read


def words(results, kinds):
    with drawn(results, recipe_of(kinds)) as figure:
        return {text.get_text() for text, _ in shown_texts(figure)}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_full_table(numbers, kind):
    rows = numbers(kind)
    assert rows and all(None not in row and None not in row.values() for row in rows)


def test_residuals_cover_the_chosen_frames(numbers):
    rows = numbers("residuals:first=2:last=4")
    assert [float(row["Time (s)"]) for row in rows] == pytest.approx([0.08, 0.12, 0.16])
    assert [float(row["Spatial residual"]) for row in rows] == pytest.approx([0.04, 0.06, 0.08])


def test_trajectories_are_in_real_units_and_against_the_background(numbers, results):
    camera = np.column_stack([-2.0 * np.arange(FRAMES), np.zeros(FRAMES)])
    rows = numbers("trajectories:element=2")
    assert [float(row["x (mm)"]) for row in rows] == [centre(2, frame)[0] / 2 for frame in range(FRAMES)]
    assert {row["x (mm)"] for row in numbers("trajectories:element=2", replace(results, camera=camera))} == {
        "35.0"
    }


def test_the_distance_matrix_is_ordered_by_group_and_agrees_with_the_embedding(numbers):
    rows = numbers("distances")
    assert [row["Group"] for row in rows] == ["Group 1"] * 4 + ["Group 2"] * 4
    matrix = np.array([list(row.values())[5:] for row in rows], float)
    places = {(row["Id"], row["First frame"]): list(row.values())[5:] for row in numbers("embedding3d")}
    points = np.array([places[row["Id"], row["First frame"]] for row in rows], float)
    assert matrix == pytest.approx(np.linalg.norm(points[:, None] - points, axis=2), abs=1e-4)


def test_the_transformation_is_shown_with_or_without_the_identity(numbers):
    change, whole = (
        np.array([list(row.values())[1:] for row in numbers(kind)], float)
        for kind in ("transformation", "transformation:matrix=whole")
    )
    assert change.any()
    assert whole - change == pytest.approx(np.eye(20))


def test_elements_that_head_one_way_are_polarised(numbers):
    rows = numbers("collective:measures=count+polarisation")
    assert list(rows[5]) == ["Frame", "Time (s)", "Count", "Polarisation"]
    assert (rows[5]["Count"], float(rows[5]["Polarisation"])) == ("4", pytest.approx(1))


def test_axes_carry_units(results):
    assert {"x (mm)", "y (mm)", "Time (s)"} <= words(results, "trajectories,residuals")
    assert {"x (px)", "Time (frames)"} <= words(
        replace(results, units=Units(timed=False)), "trajectories,ethogram"
    )
    assert "Time (h)" in words(replace(results, times=np.arange(FRAMES) * 3600.0), "residuals")


def test_edited_and_cut_edges_are_told_apart(results):
    edges = Neighbours(
        np.array([[0, 1], [0, 2], [1, 3]]), np.float32([1, 0, 3]), np.array([False, True, True])
    )
    edited = replace(results, observed=[replace(frame, neighbours=edges) for frame in results.observed])
    assert {"Edited", "Cut"} <= words(edited, "neighbourhood")
    assert not {"Edited", "Cut"} & words(results, "neighbourhood")


@pytest.mark.parametrize(("colour_by", "number"), [("group", 1), ("identity", 3)])
def test_a_mask_lies_on_its_element_in_its_colour(results, colour_by, number):
    recipe = make_recipe("overlay", frame=5, colour_by=colour_by)
    with drawn(results, recipe) as figure:
        x, y = figure.axes[0].transData.transform(centre(3, 5)) / figure.dpi * 100
    pixels = render_pixels(results, recipe, 100)
    blend = 0.2 * np.array(to_rgb(palette_colour(number))) + 0.8 * 220
    assert pixels[len(pixels) - round(y), round(x)] == pytest.approx(blend, abs=3)


def test_the_scale_bar_is_as_long_as_it_says(results):
    with drawn(results, make_recipe("overlay")) as figure:
        figure.draw_without_rendering()
        (bar,) = figure.findobj(AnchoredSizeBar)
        box = bar.size_bar.get_children()[0].get_window_extent()
        assert bar.txt_label.get_text() == "10 mm"
        assert box.transformed(figure.axes[0].transData.inverted()).width == pytest.approx(20)


@pytest.mark.parametrize("seed", range(5))
def test_outlines_enclose_exactly_the_masks_pixels(seed):
    mask = np.random.default_rng(seed).random((9, 11)) < 0.6  # with holes and loose pixels
    pixels = np.argwhere(np.ones_like(mask))[:, ::-1]
    rings = outlines(FrameMasks.from_labels(mask.astype(int)), 0)
    inside = sum(Path(ring, closed=True).contains_points(pixels).astype(int) for ring in rings) % 2
    assert (inside.reshape(mask.shape) == mask).all()


def test_a_path_breaks_at_a_gap_and_not_at_a_change_of_group(results):
    labels = results.grouping.labels.copy()
    labels[1] = 2  # element 1, from frame 6
    changed = replace(results, grouping=replace(results.grouping, labels=labels))
    rows = np.delete(rows_between(changed, range(FRAMES))[:FRAMES], 9)
    pieces, _ = strokes(changed, rows, positions(changed, rows))
    frames = [((piece[[0, -1], 0] - centre(1, 0)[0]) / 2).tolist() for piece in pieces]
    assert frames == [[0, 6], [6, 8], [10, 11]]


def test_a_long_series_is_thinned_without_losing_a_spike():
    axes, values = Figure().add_subplot(), np.ones(10_000)
    values[4321] = 50
    line = plot_series(axes, np.arange(10_000.0), values, "black")
    assert len(line.get_xdata()) <= 400
    assert axes.dataLim.y1 == 50


@pytest.mark.parametrize(
    ("kinds", "reason"),
    [
        ("overlay:frame=99", "There is no frame 99: the last is 11"),
        ("residuals,strip:element=9", r"Panel b \(strip\): There is no element 9"),
        ("transformation:frame=11", "in both frame 11 and the next"),
        ("ethogram:first=50", "choose from 0 to 11"),
        ("residuals:first=5:last=2", "before the first"),
        ("confusion", "swarmscope recognise --json"),
    ],
)
def test_what_cannot_be_shown_is_explained(results, kinds, reason):
    with pytest.raises(ExportError, match=reason):
        render_pixels(results, make_recipe(kinds), 50)


def test_a_matrix_of_few_whole_tracks_names_them():
    results = make_results(frames=6, names={3: "Ada"})
    with drawn(results, make_recipe("distances")) as figure:
        assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["1", "Ada", "2", "4"]


def test_one_groups_paths_are_told_apart_by_identity(results):
    one = replace(results, grouping=replace(results.grouping, labels=np.ones_like(results.grouping.labels)))
    with drawn(one, make_recipe("trajectories")) as figure:
        assert len(np.unique(figure.axes[0].collections[0].get_colors(), axis=0)) == 4


def test_the_strip_passes_over_nearly_empty_frames_unless_they_are_asked_for(numbers, results):
    masks = [m.only([1]) if frame < 3 else m for frame, m in enumerate(results.masks)]
    tracks = Tracks.from_frames([m.ids for m in masks], [m.geometry for m in masks])
    sparse = replace(results, masks=masks, tracks=tracks)
    assert {row["Frame"] for row in numbers("strip:count=3", sparse)} == {"3", "7", "11"}
    assert {row["Frame"] for row in numbers("strip:count=3:first=0", sparse)} == {"0", "5", "10"}


def test_pictures_share_a_width_and_bear_their_time(results):
    recipe = make_recipe(
        "overlay,residuals,neighbourhood:zoom,strip,overlay:element=2:zoom", frame=5, columns=2
    )
    with drawn(results, recipe) as figure:
        assert np.ptp([figure.axes[panel].bbox.width for panel in (0, 2, 3, 4)]) < 0.01
        assert [text.get_text() for text, _ in shown_texts(figure)].count("0.20 s") == 3


def test_temporal_neighbours_are_the_elements_earlier_places(results):
    with drawn(results, make_recipe("neighbourhood", frame=5, element=2)) as figure:
        assert {"Temporal neighbours", "t − 3", "t"} <= {text.get_text() for text, _ in shown_texts(figure)}
        dots = figure.axes[0].child_axes[-1].collections[-1].get_offsets()
        assert dots.tolist() == [list(centre(2, frame)) for frame in (2, 3, 4)]
    assert "Temporal neighbours" not in words(results, "neighbourhood:temporal=no")


def test_single_transformations_lie_at_their_frobenius_distances(numbers, results):
    fits = [
        replace(fit, shape=fit.shape * np.complex64([[1], [2], [-1], [t]]))
        for t, fit in enumerate(results.fits)
    ]
    varied = replace(results, fits=fits)
    rows = numbers("transformation_distances:last=3", varied)
    matrices = np.array(
        [
            as_matrix(varied.model, fits[int(r["First frame"])], int(r["Id"]) - 1, varied.settings)
            for r in rows
        ]
    )
    expected = np.linalg.norm(matrices[:, None] - matrices, axis=(2, 3))
    found = np.array([list(row.values())[5:] for row in rows], float)
    assert len(rows) == 12 and found / found.max() == pytest.approx(expected / expected.max(), abs=1e-3)


def test_recognition_curves_are_named_for_what_they_compare(results):
    scores = SCORES | {"descriptor": "model", "posture": SCORES["no_model"]}
    with drawn(results, make_recipe("recognition", recognition=scores)) as figure:
        shown = {text.get_text() for text, _ in shown_texts(figure)}
    assert {"Posture, travel and fitted shape change", "Posture and travel", "Raw features"} <= shown


def test_a_caption_names_what_was_drawn_and_not_the_frame_that_chose_it(results):
    assert "Element 2, from frame 3 to 4." in draft_caption(
        results, make_recipe("transformation:frame=3:element=2")
    )
    assert "n = " not in draft_caption(results, make_recipe("transformation"))
    assert "n = 4 elements, frames 0 to 11." in draft_caption(results, make_recipe("delays:frame=3"))
