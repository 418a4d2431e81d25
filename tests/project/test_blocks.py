"""Frames in blocks behave as a plain list of frames would."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from swarmcore import Project
from swarmcore.core.masks import FrameMasks
from swarmcore.project.state import frames as blocks
from swarmcore.project.state.frames import EMPTY, Frame, FrameBlock, Frames, Held, in_blocks
from swarmcore.project.state.rounding import restored, rounded
from tests.project.helpers import analysed, hand_work
from tests.project.random_edits import random_edit


def random_frame(random):
    masks = FrameMasks.from_labels(random.integers(0, random.integers(1, 9), (5, 7)))
    derived = {"features": Held(random.random((len(masks), 2, 3)))} if random.random() < 0.7 else {}
    return Frame(masks.ids, masks.geometry, Held(masks), derived) if len(masks) else EMPTY


def plain(frame):
    masks, features = (part and part.get() for part in (frame.masks, frame.part("features")))
    runs = masks.runs.tolist() if masks else None
    return frame.ids.tolist(), frame.geometry.tolist(), runs, None if features is None else features.tolist()


@settings(max_examples=8)
@given(st.integers(0, 2**32))
def test_frames_agree_with_a_list(seed):
    random = np.random.default_rng(seed)
    expected = [random_frame(random) for _ in range(300)]
    original, at_first = (
        Frames([FrameBlock.of(run) for run in in_blocks(expected)]),
        list(map(plain, expected)),
    )
    assert len(original.blocks) > 2
    frames = original.copy()
    for _ in range(12):
        number = int(random.integers(300))
        expected[number] = random_frame(random)
        frames.set_elements(number, expected[number])
        if random.random() < 0.5:
            span, (a, b) = range(*sorted(random.integers(301, size=2))), random.permutation(9)[:2] + 1
            holding = [n for n in span if {a, b} & set(expected[n].ids)]
            for n in holding:
                ids = np.array([{a: b, b: a}.get(e, e) for e in expected[n].ids])
                expected[n] = Frame(ids, expected[n].geometry, expected[n].masks, expected[n].derived)
            assert frames.relabel(span, {a: b, b: a}).tolist() == holding
            assert frames.tracks.id.tolist() == [e for frame in expected for e in frame.ids]
    frames.seal()
    assert list(map(plain, frames)) == list(map(plain, expected))
    assert list(map(plain, original)) == at_first


def test_edits_across_blocks_come_back_from_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 20)
    random = np.random.default_rng(1)
    with analysed(tmp_path) as project:
        for _ in range(25):
            random_edit(project, random)
        before, stale, fits = hand_work(project), project.stale, project.results().row_residuals
        assert np.array_equal(fits, np.vstack([f.residuals for f in project.results().fits]), equal_nan=True)
        assert len(project._document.state.frames.blocks) == 6
    with Project.open(project.path) as project:
        assert (hand_work(project), project.stale) == (before, stale)
        assert np.array_equal(project.results().row_residuals, fits, equal_nan=True)


@pytest.mark.parametrize(("level", "spread"), [(0, 1), (3000, 40), (0.5, 1e-3), (-2, 0), (0, 1e-9)])
def test_rounded_features_are_within_half_a_step(level, spread):
    features = (level + spread * np.random.default_rng(0).normal(size=(50, 4, 20))).astype(np.float32)
    stored = rounded(features)
    assert stored.nbytes == 0.3 * features.nbytes
    reach = np.ptp(features, axis=2, keepdims=True) + abs(level) / 400 + 2e-7  # the ends are float16
    assert (np.abs(restored(stored) - features) <= reach / 500).all()
