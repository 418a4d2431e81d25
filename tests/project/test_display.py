"""Display levels and identity colours."""

import cv2
import numpy as np
import pytest

from swarmcore import Project
from swarmcore.core.colours import IDENTITY_PALETTE, IdentityColours, to_rgb
from swarmcore.core.errors import EditError
from swarmcore.core.records import GEOMETRY, Region, Tracks
from swarmcore.media.display import Level, pixels_of, stretched_levels, to_display, usual_levels
from swarmcore.media.footage import ArrayFootage
from tests.project.helpers import centre, disc, true_labels


def stack(ground, elements, patch=None):
    values = np.where(true_labels(9) > 0, elements, ground).astype(float)
    if patch:
        values[:, 50:65, 40:70] = patch
    return ArrayFootage(np.random.default_rng(0).poisson(values).astype(np.uint16))


def contrast(footage, levels):
    shown, inside = to_display(footage.frame(0), levels).astype(float), true_labels(1)[0] > 0
    return abs(np.median(shown[inside]) - np.median(shown[~inside]))


@pytest.mark.parametrize(("ground", "elements"), [(100, 300), (400, 150)])
def test_a_bright_patch_does_not_leave_a_dim_stack_black(ground, elements):
    footage = stack(ground, elements, patch=60_000)
    assert contrast(footage, (Level(*footage.value_range),)) < 3
    assert contrast(footage, usual := usual_levels(footage)) > 100
    assert contrast(footage, stretched_levels(pixels_of(footage.frame(0)), usual[0])) > 100


def test_footage_whose_brightest_things_move_keeps_its_whole_range():
    footage = stack(100, 30_000)
    assert usual_levels(footage) == (Level(*footage.value_range),)


def test_a_patch_in_an_ignored_region_does_not_count():
    footage = stack(100, 300, patch=1000)
    ignored = Region(((35, 45), (75, 45), (75, 70), (35, 70)), include=False)
    assert usual_levels(footage, (ignored,))[0].white < 400 < 1000 < usual_levels(footage)[0].white


@pytest.mark.parametrize("kind", [np.uint8, np.uint16, np.float32])
def test_each_channel_follows_its_own_level(kind):
    image = np.random.default_rng(0).integers(0, 256, (9, 9, 3)).astype(kind)
    black, white, gamma = np.array(levels := (Level(0, 255), Level(50, 100), Level(-20, 300, 2))).T
    expected = 255 * np.clip((image - black) / (white - black), 0, 1) ** (1 / gamma)
    assert np.abs(to_display(image, levels) - expected).max() < 1


def test_levels_are_kept_with_the_project_and_reach_its_results(project):
    project.set_levels([(20, 120, 1)])
    for wrong in ([(5, 5, 1)], [(0, np.nan, 1)], [(0, 9, 0)], [(0, 9, 1)] * 2):
        with pytest.raises(EditError):
            project.set_levels(wrong)
    assert not project.stale and not project.history
    with Project.open(project.path, read_only=True) as reader:
        assert reader.results().to_display(np.array([[20, 60, 200]], np.uint8)).tolist() == [[0, 102, 255]]


def lab(colours):
    return cv2.cvtColor(np.array([list(map(to_rgb, colours))], np.float32) / 255, cv2.COLOR_RGB2Lab)[0]


def test_no_default_colour_is_near_the_sky_or_the_selection():
    others = lab(["#87CEEB", "#5B9BD5", "#3A6EA5", "#C9D6E3", "#FFFFFF", "#0969B2", "#56B4E9"])
    assert np.linalg.norm(lab(IDENTITY_PALETTE)[:, None] - others, axis=2).min() > 40


def test_nearest_neighbours_have_clearly_different_colours():
    geometry, ids = np.zeros(400, GEOMETRY), np.arange(1, 401, dtype=np.int32)
    geometry["x"], geometry["y"] = xy = np.random.default_rng(0).uniform(0, 500, (2, 400))
    geometry["area"] = 50
    nearest = np.linalg.norm(xy[:, :, None] - xy[:, None], axis=0).argsort(axis=1)[:, 1:3]

    def alike(colours):
        seen = lab(colours.of(ids))
        return (np.linalg.norm(seen[:, None] - seen[nearest], axis=2) < 45).mean()

    assert alike(IdentityColours()) > 0.12
    assert alike(IdentityColours().including(Tracks.from_frames([ids], [geometry]))) < 0.01


def test_an_edit_colours_a_new_element_and_recolours_no_other(project):
    before = [project.results().colour(element) for element in range(1, 7)]
    assert len(set(before)) == 6
    x, y = centre(1, 3)
    project.paint(3, 1 + len(IDENTITY_PALETTE), disc(x, y + 14, 4))
    project.swap(2, 3, 5)
    assert [project.results().colour(element) for element in range(1, 7)] == before
    assert project.results().colour(1 + len(IDENTITY_PALETTE)) not in before


def crowd(frames):
    """Tracks at random places, from the ids that each frame has."""
    random, geometry = np.random.default_rng(1), [np.zeros(len(ids), GEOMETRY) for ids in frames]
    for each in geometry:
        each["x"], each["y"], each["area"] = *random.uniform(0, 500, (2, len(each))), 50
    return Tracks.from_frames([np.array(ids, np.int32) for ids in frames], geometry)


def test_fourteen_animals_are_told_apart_even_if_their_tracks_break():
    frames = [range(1, 15), range(8, 22), range(20, 34)]
    colours = IdentityColours().including(crowd(frames))
    for ids in frames:
        seen = lab(colours.of(np.array(ids)))
        assert np.linalg.norm(seen[:, None] - seen, axis=2)[np.triu_indices(14, 1)].min() > 30


def test_an_older_projects_repeated_colours_are_made_distinct():
    ids, choices = np.arange(1, 15), np.array([0, 1, 2, 1, 4, 5, 6, 7, 8, 2, 2, 0, 9, 4], np.uint8)
    places = IdentityColours(ids, choices).places(ids)
    assert len(set(places.tolist())) == 14 and places[:3].tolist() == [0, 1, 2]
