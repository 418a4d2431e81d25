from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from hypothesis import given, strategies as st
from sklearn.metrics import silhouette_samples

from swarmcore import pipeline
from swarmcore.analysis.groups import find_groups, group_estimates, landmarks
from swarmcore.analysis.groups.ethogram import ethogram
from swarmcore.analysis.groups.finding import model_of
from swarmcore.analysis.groups.summary import describe_groups
from swarmcore.analysis.shapes import unit_matrices
from swarmcore.analysis.similar import find_similar
from swarmcore.core.errors import SwarmError
from swarmcore.core.masks import FrameMasks
from swarmcore.dynamics.transforms import as_matrix
from swarmcore.runtime.control import Control
from swarmcore.samples import make_sample
from swarmcore.settings import Settings
from swarmcore.settings.files import load_preset
from tests.analysis.helpers import (
    RATE,
    agreement,
    blobs,
    fitted,
    from_points,
    from_sample,
    grouped,
    of_masks,
    walkers,
)


@cache
def scene(name, **options):
    sample = make_sample(name, 3, **options)
    return sample.motion, from_sample(sample)


@cache
def switching():
    """Blobs 1 to 3 beat, 4 to 6 do not, and 7 stops beating at frame 53."""
    beats = np.tile([0.1, 0.11, 0.12, 0, 0, 0, 0.1], (120, 1))
    beats[53:, 6] = 0
    return grouped(of_masks(blobs(np.zeros(7), beats, 120)))


def streams(velocities, each, frames, seed=0):
    """Points that travel with some jitter, and the (frames, elements) stream of each."""
    random, truth = np.random.default_rng(seed), np.repeat(np.arange(len(velocities)), each)
    steps = np.array(velocities)[truth] + random.normal(0, 0.3, (frames, 2 * len(truth))).view(complex)
    return 500 + 500j + steps.cumsum(axis=0), np.tile(truth, (frames, 1))


@pytest.mark.parametrize("name", ["opposite", "crossed"])
@pytest.mark.parametrize("settings", [{}, {"clusters": 2}, {"motion": "both"}, {"window": 0}, {"window": 8}])
def test_turning_shapes_group_by_motion_and_not_by_shape(name, settings):
    truth, results = scene(name)
    assert agreement(grouped(results, **settings), truth) == 1


@pytest.mark.parametrize("motion", ["auto", "shape", "travel", "both"])
def test_one_kind_of_motion_is_one_group(motion):
    assert grouped(scene("rotating")[1], motion=motion).groups == [1]


def test_a_stream_with_a_spread_of_speeds_is_one_group():
    speeds = np.random.default_rng(0).normal(2, 0.4, 60)
    assert grouped(from_points(streams(speeds, 1, 60)[0])).groups == [1]


def test_a_single_odd_span_is_not_a_group():
    assert grouped(from_points(streams([2] * 9 + [-2], 1, 40)[0]), window=0).groups == [1]


def test_an_even_mill_is_one_group():
    angles = np.linspace(0, 2 * np.pi, 41)[:-1] + 0.011 * np.arange(96)[:, None]
    assert grouped(from_points(500 + 500j + 300 * np.exp(1j * angles))).groups == [1]


def test_size_and_the_pictures_edge_make_no_groups():
    """Small and large discs travel left and right; small masks flicker more, and the edge cuts some."""
    masks, truth = [], np.arange(12) // 2 % 2
    for t in range(60):
        labels = np.zeros((480, 130), np.int32)
        for k, way in enumerate(1 - 2 * truth):
            centre = round(16 * (65 + way * 1.83 * (t - 26 + k))), 16 * (20 + 40 * k) + 5 * k
            cv2.circle(labels, centre, 16 * (5 if k % 2 else 15), k + 1, -1, shift=4)
        masks.append(FrameMasks.from_labels(labels))
    results = of_masks(masks)
    assert grouped(results, motion="shape").groups == [1]
    assert agreement(grouped(results), np.tile(truth, (60, 1))) == 1


def test_the_flock_splits_into_flapping_and_gliding():
    truth, results = scene("flock", elements=8, frames=115)
    assert agreement(grouped(results), truth) >= 0.9


def test_the_papers_model_and_distance_tell_the_opposite_scene_apart():
    sample, settings = make_sample("opposite"), load_preset("paper")
    assert agreement(grouped(from_sample(sample, settings), clusters=2), sample.motion) == 1


@pytest.mark.parametrize(("model", "tolerance"), [("circulant", 0.01), ("dense", 0.15)])
def test_matrices_are_compared_by_the_papers_distance(model, tolerance):
    results = fitted(blobs([0.2, -0.2], 0, 6), Settings(model=model, max_sweeps=5))
    one, other = (as_matrix(results.model, results.fits[2], slot, results.settings) for slot in (0, 1))
    paper = 1 - np.trace(one.T @ other) / np.linalg.norm(one) / np.linalg.norm(other)
    vectors = unit_matrices(results.model, results.fits[2])
    assert ((vectors[0] - vectors[1]) ** 2).sum() / 2 == pytest.approx(paper, rel=tolerance)


@pytest.mark.parametrize("velocities", [[2, -2], [2, -2, 2j], [2, -2, 2j, -2j, 0], [0.7, 4]])
def test_streams_are_counted_and_told_apart_by_travel(velocities):
    points, truth = streams(velocities, 5, 60)
    results = grouped(from_points(points))
    assert agreement(results, truth) == 1
    assert group_estimates(results.grouping) == {
        "motion": "travel",
        "window": 24,
        "clusters": len(velocities),
    }


def test_motion_chooses_what_is_compared():
    results = of_masks(blobs([0.1, 0.1, -0.1, -0.1] * 2, 0, 20))
    moved = np.where(results.tracks.id > 4, 3, -3) * results.tracks.frame
    geometry = results.tracks.geometry.copy()
    geometry["y"] += moved
    results = replace(results, tracks=replace(results.tracks, geometry=geometry))
    shape, travel = np.tile([0, 0, 1, 1] * 2, (20, 1)), np.tile([0] * 4 + [1] * 4, (20, 1))
    for motion, truth in {
        "auto": shape,
        "shape": shape,
        "travel": travel,
        "both": shape + 2 * travel,
    }.items():
        assert agreement(grouped(results, motion=motion), truth) == 1, motion


@pytest.mark.parametrize("count", [1, 3, 8, 50])
def test_a_given_number_of_groups_is_kept_if_there_are_enough_spans(count):
    assert len(grouped(scene("crossed")[1], clusters=count, window=0).groups) == min(count, 8)


@given(st.integers(0, 999), st.sampled_from([None, 0, 1, 2, 7, 500]), st.integers(1, 70), st.floats(0, 1))
def test_spans_tile_every_track(seed, window, frames, absent):
    points = streams([2, -2], 2, frames, seed)[0]
    spells = np.random.default_rng(seed).random((frames, 4))[np.arange(frames) // (1 + seed % 9)]
    points[spells < absent] = np.nan
    results = grouped(from_points(points), window=window)
    element, start, stop = results.grouping.spans.T
    assert set(results.row_spans.tolist()) == set(range(len(element)))
    assert ((element[1:] > element[:-1]) | (start[1:] >= stop[:-1])).all()
    assert (np.isfinite(results.grouping.embedding).all(axis=1) == (results.grouping.labels > 0)).all()


def test_many_spans_are_compared_only_with_landmarks(monkeypatch):
    monkeypatch.setattr("swarmcore.analysis.similar.MOST_SIMILAR", 1000)
    points, truth = streams([2, -2, 2j], 20, 120)
    results = grouped(from_points(points), motion="travel", window=12)
    assert results.grouping.distances.shape == (600, landmarks.MOST_LANDMARKS)
    assert agreement(results, truth) == 1
    query = next(span for span in range(600) if span not in results.grouping.landmarks)
    similar = find_similar(results, *results.grouping.spans[query, :2])
    assert len(similar.spans) == 599 and set(similar.groups[:199]) == {results.grouping.labels[query]}
    assert similar.distances[0] <= results.grouping.distances[query].min() + 1e-6


def test_the_ethogram_finds_when_the_behaviour_changes():
    found = ethogram(switching())
    *steady, beating, still = found.bouts.tolist()
    assert [bout[:3] for bout in steady] == [[element, 0, 120] for element in range(1, 7)]
    assert abs(beating[2] - 53) <= 3 and (beating[3], still[3]) == (steady[0][3], steady[5][3])
    assert found.counts[beating[3] - 1, [10, 110]].tolist() == [4, 3]
    assert found.rows[0][-1] == pytest.approx(120 / RATE)


def test_groups_are_described():
    results = replace(switching(), group_names={1: "Still"})
    still, beating = (summaries := describe_groups(results)).groups
    assert (still.name, still.elements.tolist(), beating.elements.tolist()) == (
        "Still",
        [4, 5, 6, 7],
        [1, 2, 3, 7],
    )
    assert still.share == pytest.approx(427 / 840, abs=0.01) and still.clarity == "distinct"
    assert np.isnan(still.values["beat_frequency"])
    assert beating.values["beat_frequency"] == pytest.approx(0.11 * RATE, rel=0.1)
    assert len({element for element, _, _ in beating.examples[:3]}) == 3
    assert all(results.row_groups[results.tracks.row(e, start)] == 2 for e, start, _ in beating.examples)
    labels = results.grouping.labels
    expected = silhouette_samples(np.sqrt(results.grouping.distances), labels, metric="precomputed")
    assert beating.separation == pytest.approx(expected[labels == 2].mean(), abs=1e-4)
    assert [len(row) for row in summaries.rows] == [len(summaries.header)] * 2


def test_similar_motion_comes_first():
    found = find_similar(switching(), 7, 10)
    assert found.query[0] == 7 and list(found.query) not in found.spans.tolist()
    assert (np.diff(found.distances) >= 0).all() and set(found.spans[:8, 0]) <= {1, 2, 3, 7}


def test_similar_motion_says_why_it_cannot_answer():
    points = streams([2, -2], 3, 60)[0]
    points[2:, 0] = np.nan
    results = grouped(from_points(points))
    with pytest.raises(SwarmError, match="too briefly"):
        find_similar(results, 1, 0)
    with pytest.raises(SwarmError, match="frame 30"):
        find_similar(results, 1, 30)


@pytest.mark.parametrize("motion", ["auto", "travel"])
def test_fish_that_cross_a_tank_to_and_fro_are_not_grouped_by_heading(motion):
    turns = np.random.default_rng(0).random((1500, 4)) < 1 / 100
    points = (2 * np.exp(1j * np.pi * turns.cumsum(axis=0))).cumsum(axis=0) + 0.3j * walkers(
        np.ones((1500, 4))
    ).imag
    results = replace(from_points(points + 500), outlined=False)
    grouping, _ = pipeline.group(
        replace(
            results,
            model=SimpleNamespace(energy=np.zeros(1)),
            settings=results.settings.changed({"motion": motion}),
        ),
        Control(),
        None,
    )
    assert "heading" not in {split.descriptor for split in model_of(grouping).splits.values()}


def test_points_that_circle_in_two_senses_are_two_groups():
    random = np.random.default_rng(0)
    senses, radii = random.integers(0, 2, 60), random.uniform(20, 60, 60)
    angles = random.uniform(0, 7, 60) + (2 * senses - 1) * 1.5 / radii * np.arange(90)[:, None]
    points = 500 + 500j + radii * np.exp(1j * angles) + random.normal(0, 0.3, (90, 60, 2)) @ [1, 1j]
    results = grouped(replace(from_points(points), outlined=False))
    assert agreement(results, np.broadcast_to(senses, points.shape)) > 0.95
    assert model_of(results.grouping).traits(2) == "circles clockwise"


def test_an_edit_stays_local_or_says_what_else_it_changed():
    def regrouped(points, previous):
        return find_groups(from_points(points), Control(on_warning=said.append), previous)

    said, points = [], walkers(np.tile(np.repeat([0.6, 3.0], 15), (100, 1)))
    before = regrouped(points, None)
    assert model_of(regrouped(points[:, 1:], None)) != model_of(before)
    assert model_of(regrouped(points[:, 1:], before)) == model_of(before) and not said
    assert model_of(regrouped(points[:, 15:], before)).count == 1
    assert "there are now 1 in place of 2" in said.pop()
