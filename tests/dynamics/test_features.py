import cv2
import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

from swarmcore.core.masks import FrameMasks
from swarmcore.dynamics.features import BOUNDARY, HEIGHT, INTENSITY, KURTOSIS, SKEW, WIDTH, polar_features
from swarmcore.settings import Settings

ROW, COLUMN = np.mgrid[:100, :100]


def features_of(labels, image=None, value_range=(0, 255), **settings):
    return polar_features(
        FrameMasks.from_labels(labels.astype(int)), image, value_range, Settings(**settings)
    )


def lobed(turn=0.0, centre=50 + 50j, radius=30):
    place = COLUMN + 1j * ROW - centre
    angle = np.angle(place) - turn
    return np.abs(place) < radius * (1 + 0.25 * np.cos(3 * angle))


@pytest.mark.parametrize("bins", [20, 40])
def test_a_disc_measures_what_geometry_says(bins):
    disc = np.hypot(COLUMN - 49.3, ROW - 50.6) < 30
    (found,) = features_of(disc, np.full((100, 100), 51, np.uint8), bins=bins)
    # Distances within a sector have a triangular distribution.
    np.testing.assert_allclose(found[KURTOSIS], 2.4, rtol=0.02)
    np.testing.assert_allclose(found[SKEW], -2 * np.sqrt(2) / 5, atol=0.02)
    np.testing.assert_allclose(found[BOUNDARY], 30, atol=0.3)
    np.testing.assert_allclose(found[INTENSITY], 0.2, atol=1e-6)


def test_the_boundary_follows_the_outline_and_turns_clockwise_with_it():
    angle = 2 * np.pi * np.arange(40) / 40
    for turn in 0, 0.4:
        (found,) = features_of(lobed(turn), bins=40)
        np.testing.assert_allclose(found[BOUNDARY], 30 * (1 + 0.25 * np.cos(3 * (angle - turn))), atol=0.6)


def test_a_shift_by_part_of_a_pixel_hardly_shows():
    shifted = [
        features_of(lobed(centre=(50 + shift) * (1 + 1j), radius=12))[0] for shift in np.arange(10) / 10
    ]
    assert np.std(shifted, axis=0)[BOUNDARY].mean() < 0.15


def test_intensity_is_by_sector_and_by_range():
    image = np.where(ROW > 50, 34000, 33000).astype(np.uint16)
    (found,) = features_of(lobed(), image, (33000, 35000))
    assert found[INTENSITY, [5, 15]] == pytest.approx([0.5, 0], abs=0.005)
    colour = np.dstack([np.full((100, 100), value, np.uint8) for value in (0, 51, 102)])
    np.testing.assert_allclose(features_of(lobed(), colour)[0, INTENSITY], 0.2, atol=1e-6)


def test_an_empty_sector_has_no_boundary_and_the_elements_own_intensity():
    arc = cv2.ellipse(np.zeros((100, 100), np.uint8), (50, 50), (30, 30), 0, 45, 315, 1, 3)
    (found,) = features_of(arc, np.full((100, 100), 255, np.uint8))
    assert found[:, 0] == pytest.approx([2.4, -0.566, 0, 1])


def test_height_and_width_are_optional():
    found = features_of((ROW < 7) & (COLUMN < 12), box_features=True)
    assert (found[0, HEIGHT] == 7).all() and (found[0, WIDTH] == 12).all()
    assert features_of(ROW < 0).shape == (0, 4, 20)


@given(arrays(np.int8, (6, 7), elements=st.integers(0, 5)), st.sampled_from([4, 20, 120]))
def test_any_masks_give_finite_features_of_their_own_pixels(labels, bins):
    image = np.random.default_rng(0).random((6, 7))
    image[0, 0] = np.nan
    found = features_of(labels, image, (0, 1), bins=bins)
    assert np.isfinite(found.astype(np.float16)).all()
    for element, own in zip(np.unique(labels[labels > 0]), found, strict=True):
        alone = features_of(labels == element, np.where(labels == element, image, 9), (0, 1), bins=bins)
        np.testing.assert_allclose(own, alone[0], atol=1e-6)
