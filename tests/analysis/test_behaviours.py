"""Motion groups against known behaviours, against no behaviours at all, across clips, and through edits."""

import itertools
from dataclasses import replace

import cv2
import numpy as np
import pytest

from swarmcore import Project
from swarmcore.analysis.groups import GroupModel, MotionSample, finding, learn_groups, parts, sample_motion
from swarmcore.analysis.groups.ethogram import bout_lengths, ethogram, transitions
from swarmcore.analysis.groups.landmarks import only_spans
from swarmcore.analysis.groups.splits import likeliest_states
from swarmcore.analysis.groups.summary import describe_groups
from swarmcore.core.errors import SettingsError
from swarmcore.core.records import Grouping
from swarmcore.results import Units
from swarmcore.settings import Settings
from tests.analysis.helpers import RATE, agreement, drift, from_points, grouped, walkers
from tests.project.helpers import write_stack


def groups_among(points):
    return learn_groups([sample_motion(from_points(points))], Settings()).count


def in_bouts(frames, count, length):
    """(frames, count) 0 or 1, switching every ``length`` frames, out of step."""
    return (np.arange(frames)[:, None] + 7 * np.arange(count)) // length % 2


def test_fast_and_slow_are_told_apart_whatever_the_heading_and_the_cards_say_how():
    truth = np.tile(np.arange(12) % 2, (100, 1))
    results = grouped(from_points(walkers(np.where(truth, 3.2, 0.8))))
    slow, fast = describe_groups(results).groups
    assert agreement(results, truth) == 1
    assert fast.traits.endswith("× faster") and float(fast.traits[:3]) == pytest.approx(4, abs=0.2)
    assert "slower" in slow.traits and fast.certainty == "p < 0.001"


def test_some_of_the_spans_are_described_as_all_are():
    results = grouped(from_points(walkers(np.tile([0.8, 3.2] * 6, (60, 1)))))
    some = replace(results, grouping=only_spans(results.grouping, results.grouping.spans[:, 0] > 8))
    for part, whole in zip(describe_groups(some).groups, describe_groups(results).groups, strict=True):
        assert len(part.elements) == 2 and part.traits == whole.traits and part.separation > 0.5


def test_spans_with_no_landmark_among_them_have_no_separation():
    results = grouped(from_points(walkers(np.tile([0.8, 3.2] * 6, (60, 1)))), window=2)
    others = ~np.isin(np.arange(len(results.grouping.spans)), results.grouping.landmarks)
    groups = describe_groups(replace(results, grouping=only_spans(results.grouping, others))).groups
    assert len(groups) == 2 and all(np.isnan(group.separation) for group in groups)


def test_winding_and_straight_paths_at_one_speed_are_told_apart():
    truth = np.tile(np.arange(12) % 2, (100, 1))
    results = grouped(from_points(walkers(np.full(truth.shape, 3.0), np.where(truth, 0.4, 0.02))))
    assert agreement(results, truth) == 1
    assert "path turns" in describe_groups(results).groups[1].traits


def test_bouts_begin_on_the_right_frame():
    truth = in_bouts(200, 4, 50)
    results = grouped(from_points(walkers(2.0 * truth)))
    assert (results.row_groups.reshape(truth.shape) - 1 == truth).all()
    assert [group.traits for group in describe_groups(results).groups] == ["at rest", "moving"]


@pytest.mark.parametrize("count", [1, 5, 20])
def test_one_behaviour_is_one_group(count):
    """Each has a pace of its own, which also drifts."""
    for seed in range(6):
        random = np.random.default_rng(seed)
        change = random.normal(0, 0.03, (150, count)).cumsum(axis=0)
        assert groups_among(walkers(random.uniform(0.5, 3, count) * np.exp(change), seed=seed)) == 1


@pytest.mark.parametrize("seed", [1, 12, 94])
def test_speeds_that_drift_between_hard_bounds_are_one_group(seed):
    speeds = 2 * np.exp(np.tanh(0.85 * drift(np.random.default_rng([seed, 1]), (240, 10), 30)))
    assert groups_among(walkers(speeds, seed=seed)) == 1


def test_an_animal_that_is_in_many_excerpts_of_a_long_clip_counts_once():
    results = from_points(walkers(np.tile([0.5, 0.55, 1.2, 1.6, 2.4], (4000, 1))))
    sample = sample_motion(results, most_rows=12_000)
    assert sample.begins.sum() == 40 and learn_groups([sample], Settings()).count == 1


def test_a_school_that_turns_about_is_one_group_and_two_streams_are_two():
    steps = np.where(in_bouts(200, 1, 100), 2, -2) + np.random.default_rng(0).normal(0, 0.1, (200, 16)).view(
        complex
    )
    assert grouped(from_points(500 + steps.cumsum(axis=0))).groups == [1]
    steps[:, :4] *= -1
    streams = describe_groups(grouped(from_points(500 + steps[:100].cumsum(axis=0)))).groups
    assert [group.traits[:12] for group in streams] == ["heading only"] * 2


def test_groups_that_were_asked_for_say_that_no_test_supports_them():
    results = grouped(from_points(walkers(np.tile(np.linspace(1, 3, 10), (60, 1)))), clusters=2)
    assert {group.certainty for group in describe_groups(results).groups} == {
        "not shown to be a separate behaviour"
    }


def test_the_frame_rate_changes_no_group():
    results = from_points(walkers(0.5 + 2 * in_bouts(120, 4, 40)))
    usual = grouped(results).grouping
    for rate in (0.001, 1000):
        other = grouped(replace(results, times=np.arange(120) / rate)).grouping
        assert np.array_equal(other.spans, usual.spans) and np.array_equal(other.labels, usual.labels)


@pytest.mark.parametrize("seed", range(5))
def test_the_path_of_states_is_the_likeliest_of_all(seed):
    evidence, begins = np.random.default_rng(seed).normal(0, 2, 10), np.isin(np.arange(10), (0, 6))

    def likelihood(states):
        return evidence @ states - 1.5 * (np.diff(states) != 0)[~begins[1:]].sum()

    best = max(map(np.array, itertools.product((0, 1), repeat=10)), key=likelihood)
    assert likeliest_states(evidence, begins, 1.5).tolist() == best.astype(bool).tolist()


def test_groups_are_learned_once_across_clips_of_other_scales(tmp_path):
    """All move 2 px a frame, but the odd clips' pixels are four times as large."""
    clips = [
        replace(from_points(walkers(np.full((60, 4), 2.0), seed=n)), units=Units("mm", 0.4 if n % 2 else 0.1))
        for n in range(4)
    ]
    np.savez(tmp_path / "sample.npz", **sample_motion(clips[0]).as_arrays())
    samples = [MotionSample.from_arrays(np.load(tmp_path / "sample.npz")), *map(sample_motion, clips[1:])]
    model = learn_groups(samples, Settings())
    assert GroupModel.from_json(model.as_json()) == model
    assert [set(grouped(clip, model=model).row_groups.tolist()) for clip in clips] == [{1}, {2}, {1}, {2}]
    with pytest.raises(SettingsError, match="px/s"):
        grouped(replace(clips[0], units=Units()), model=model)


def test_a_long_clip_regroups_only_the_part_that_an_edit_touched(monkeypatch):
    monkeypatch.setattr(parts, "WHOLE_ROWS", 3000)
    monkeypatch.setattr(parts, "_PART_ROWS", 2400)
    truth = in_bouts(2400, 4, 60)
    speeds = 2.0 * truth
    before = grouped(from_points(points := walkers(speeds)))
    assert agreement(before, truth) > 0.99
    # One rests where it walked, and two exchange their ids from there to the end.
    points[800:880, 0], truth[801:880, 0] = points[800, 0], 0
    edited = from_points(points)
    ids = np.where(edited.tracks.frame >= 900, np.array([0, 1, 2, 4, 3])[edited.tracks.id], edited.tracks.id)
    edited = replace(edited, tracks=replace(edited.tracks, id=ids.astype(np.int32)))
    done, real = [], finding._spans_in
    monkeypatch.setattr(
        finding, "_spans_in", lambda results, part, *more: done.append(part) or real(results, part, *more)
    )
    after = grouped(edited, before.grouping)
    assert done == [range(600, 1200)]
    assert (after.row_groups.reshape(truth.shape) - 1 == truth).mean() > 0.995
    assert np.isfinite(after.grouping.embedding).all()
    marks = after.grouping.landmarks
    assert len(set(marks.tolist())) == len(marks) and not after.grouping.distances[marks].diagonal().any()


def test_bout_lengths_transitions_and_counts_follow_from_the_bouts():
    spans = [(1, 0, 10), (1, 10, 30), (1, 30, 40), (1, 40, 100), (2, 0, 50), (2, 50, 100), (3, 0, 100)]
    labels, nothing = np.array([1, 2, 1, 2, 1, 2, 0]), np.empty(0)
    grouping = Grouping(np.array(spans), labels, nothing, nothing, nothing)
    results = replace(from_points(walkers(np.ones((100, 3)))), grouping=grouping)
    first, second = bout_lengths(results).rows
    assert (
        first[1:3] == [3, 1] and first[3] == "" and first[4:] == pytest.approx(np.array([10, 50, 70]) / RATE)
    )
    times, lasting = bout_lengths(results).survival(1)
    assert times * RATE == pytest.approx([0, 20, 50, 60]) and lasting == pytest.approx(
        [1, 2 / 3, 2 / 3, 2 / 3]
    )
    assert second[1:3] == [3, 1]
    assert transitions(results).rows[0] == ["Group 1", "Group 2", 3, 1, pytest.approx(3 * RATE / 70)]
    assert transitions(results).counts.tolist() == [[0, 3], [1, 0]]
    groups, counts = ethogram(results).layers
    assert groups == [1, 2, 0] and (counts.sum(axis=0) == 3).all()


def test_a_name_stays_only_with_a_group_that_is_still_the_same(tmp_path):
    """Odd ones are fast and even ones slow; the first six spin one way and the others the other."""
    labels = np.zeros((16, 270, 120), np.uint8)
    for frame, element in np.ndindex(16, 12):
        x = 60 + (1 if element % 2 else 5) * (frame - 8)
        spin = 12 * frame * (1 if element < 6 else -1)
        cv2.ellipse(labels[frame], ((x, 12 + 22 * element), (18, 8), spin), element + 1, -1)
    stack = write_stack(tmp_path / "shapes.tif", labels)
    with Project.create(
        tmp_path / "shapes.swarm", stack, Settings(mask_ids="keep", clusters=2, motion="travel"), masks=stack
    ) as project:

        def named(**settings):
            project.configure(**settings)
            project.update()
            results = project.results()
            groups = results.row_groups[results.tracks.rows_in(8)].tolist()
            return [
                element + 1 for element, group in enumerate(groups) if results.group_name(group) == "Fast"
            ]

        project.analyse()
        project.name_group(project.results().row_groups[0], "Fast")
        assert named(window=0) == [1, 3, 5, 7, 9, 11]
        assert named(motion="shape") == [] and len(project.results().groups) == 2
        assert named(motion="travel", clusters=1) == []
        project.delete_track(11)
        assert named(clusters=2) == [1, 3, 5, 7, 9]
