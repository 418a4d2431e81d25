import csv

import cv2
import numpy as np
import pytest
from scipy import ndimage

from swarmcore.core.errors import ExportError, SettingsError
from swarmcore.media import open_footage
from swarmcore.media.series import open_labels
from swarmcore.samples import SAMPLES, make_sample, write_sample


@pytest.mark.parametrize("name", SAMPLES)
def test_the_files_hold_the_scene_and_its_truth(tmp_path, name):
    sample = make_sample(name, 3, frames=6)
    footage = open_footage(write_sample(name, tmp_path, 3, frames=6))
    np.testing.assert_allclose(footage.times, sample.footage.times)
    assert np.abs(footage.frame(4).astype(int) - np.atleast_3d(sample.footage.frame(4))).mean() < 2.5
    labels = open_labels(tmp_path / f"{name}-labels.tif")[4]
    np.testing.assert_array_equal(labels, sample.labels(4))
    with (tmp_path / f"{name}-truth.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["frame"] == "4"]
    kinds = sample.motion[4, np.unique(labels)[1:] - 1]
    assert [row["motion"] for row in rows] == [sample.motion_names[kind] for kind in kinds]
    centres = ndimage.center_of_mass(labels > 0, labels, [int(row["id"]) for row in rows])
    errors = np.abs(np.array([(row["y"], row["x"]) for row in rows], float) - centres)
    assert np.median(errors) < 0.3


@pytest.mark.parametrize("name", SAMPLES)
def test_the_seed_decides_the_scene(name):
    first, again, other = (make_sample(name, seed, frames=5).image(2) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("name", ["rotating", "opposite", "crossed"])
def test_the_drawn_turns_are_the_true_ones(name):
    sample = make_sample(name)

    def directions(frame):
        """From each centroid to the centre of brightness, which the shading puts to one side."""
        labels, ids = sample.labels(frame), np.arange(1, 9)
        bright = ndimage.center_of_mass(sample.image(frame).astype(float) ** 4, labels, ids)
        y, x = (np.array(bright) - ndimage.center_of_mass(labels > 0, labels, ids)).T
        return x + 1j * y

    assert sample.motion.shape == (25, 8) and np.bincount(sample.kinds).tolist() == [4, 4]
    np.testing.assert_allclose(
        np.angle(directions(10) / directions(0)), sample.turns[:10].sum(axis=0), atol=0.06
    )
    speeds = sample.turns * (1 - 2 * sample.motion[0])
    assert speeds.mean() == pytest.approx(np.pi / 25, rel=0.04) and speeds.std() == pytest.approx(
        0.02, rel=0.2
    )


def test_shape_tells_the_motion_in_the_opposite_scene_but_not_in_the_crossed():
    opposite, crossed = make_sample("opposite"), make_sample("crossed")
    np.testing.assert_array_equal(opposite.motion[0], opposite.kinds)
    assert np.bincount(2 * crossed.kinds + crossed.motion[0]).tolist() == [2, 2, 2, 2]
    centres = crossed.centres(0)[1]
    nearest = np.linalg.norm(centres[:, None] - centres, axis=2).argsort(axis=1)[:, 1]
    assert (crossed.motion[0][nearest] != crossed.motion[0]).all()


def test_birds_flap_glide_switch_and_cross():
    flock = make_sample("flock")
    areas, contacts = [], 0
    for frame in range(len(flock.footage)):
        labels = flock.labels(frame)
        areas.append(np.bincount(labels[labels > 0], minlength=15)[1:])
        contacts += cv2.connectedComponents((labels > 0).astype(np.uint8))[0] <= 14
    assert np.min(areas) > 0 and 0 < contacts < 50
    flutter = np.abs(np.diff(np.log(areas), axis=0))
    assert np.median(flutter[flock.motion[1:] == 1]) > 5 * np.median(flutter[flock.motion[1:] == 0])
    assert set(np.diff(flock.motion, axis=0).ravel()) == {-1, 0, 1}


def test_a_crowd_can_be_large():
    crowd = make_sample("crowd", elements=2000, frames=10_000, shape=(1080, 1920))
    assert len(np.unique(crowd.labels(9_999))) == 2001


def test_refusals(tmp_path):
    write_sample("rotating", tmp_path, frames=2)
    with pytest.raises(ExportError, match="already exists"):
        write_sample("rotating", tmp_path, frames=2)
    with pytest.raises(SettingsError, match="flock, practice"):
        make_sample("flok")
    with pytest.raises(SettingsError, match="do not fit"):
        make_sample("crowd", elements=5000, shape=(100, 100))
