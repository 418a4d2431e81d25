import threading

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from swarmcore.core.errors import Cancelled
from swarmcore.core.masks import FrameMasks
from swarmcore.runtime.control import Control
from swarmcore.tracking import tracker
from swarmcore.tracking.draft import Scratch
from tests.tracking.helpers import Instances, Mover, all_ids, draw, follow_all, lay_out, line, same_layout


def jostling(seed, movers=9, frames=30):
    rng = np.random.default_rng(seed)
    paths = [line(*rng.uniform((-20, -20), (220, 140), (2, 2)), frames=frames) for _ in range(movers)]
    sizes = rng.integers(2, 12, (movers, 2)).tolist()
    images = draw([Mover(path, rng.integers(50, 255), axes) for path, axes in zip(paths, sizes, strict=True)])
    images[rng.random(images.shape) < 0.0002] = 255
    images[:, :, 90:93] = 0
    return images


@settings(max_examples=30)
@given(
    st.integers(0, 2**31),
    st.integers(1, 14),
    st.integers(1, 24),
    st.none() | st.integers(1, 12),
    st.booleans(),
)
def test_any_scene_gives_sound_masks(seed, movers, frames, count, learned):
    images = jostling(seed, movers, frames)
    layout, doubts = lay_out(images, count=count, graph_cut=learned, dynamics_feedback=learned)
    for masks, image in zip(layout, images, strict=True):
        labels = masks.to_labels()
        assert not labels[image == 0].any()
        assert same_layout([masks], [FrameMasks.from_labels(labels)])
    assert count is None or len(all_ids(layout)) <= count
    assert all(0 <= doubt.score <= 1 and 0 <= doubt.frame < frames for doubt in doubts)


@settings(max_examples=25)
@given(st.integers(0, 2**31), st.integers(1, 30), st.none() | st.integers(1, 4), st.booleans(), st.booleans())
def test_any_detections_give_sound_masks(seed, frames, count, droppable, walled):
    rng, images = np.random.default_rng(seed), jostling(seed, frames=frames)
    labels = images * (rng.random((frames, 256)) < 0.85)[np.arange(frames)[:, None, None], images]
    detector = Instances(labels, rng.random((frames, 256)) ** rng.uniform(0.1, 3), droppable)
    arenas = np.tile(np.arange(200) // 70, (120, 1)) if walled else None
    times = np.cumsum(rng.choice([1, 1, 1, 2, 9], frames))
    layout, tracked = follow_all(images, detector, arenas=arenas, times=times, count=count)
    for masks, given_labels in zip(layout, labels, strict=True):
        assert len(set(masks.ids)) == len(masks) and (masks.to_labels() > 0).sum() == masks.runs[:, 3].sum()
        assert droppable or walled or np.array_equal(masks.to_labels() > 0, given_labels > 0)
    assert set(tracked.parents) | set(tracked.parents.values()) <= set(all_ids(layout))


@pytest.mark.parametrize(
    ("stage", "at"),
    [("Finding", 1), ("Finding", 17), ("Finding", 30), ("Separating", 9)],
)
@pytest.mark.parametrize("how", [Cancelled, MemoryError])
def test_an_interrupted_layout_resumes_to_the_same_result(stage, at, how, monkeypatch):
    monkeypatch.setattr(tracker, "CHECKPOINT_SECONDS", 0)
    images, scratch, reports = jostling(1), Scratch(), []

    def interrupt(name, done, _):
        if name.startswith(stage) and done == at:
            raise how()

    threads = threading.active_count()
    with pytest.raises(how):
        lay_out(images, scratch, Control(interrupt))
    assert threading.active_count() == threads
    resumed, doubts = lay_out(images, scratch, Control(lambda *report: reports.append(report)))
    expected, expected_doubts = lay_out(images)
    assert same_layout(resumed, expected) and doubts == expected_doubts
    found_again = [done for name, done, _ in reports if name.startswith("Finding")]
    assert found_again == (list(range(at + 1, 31)) if stage == "Finding" else [])


def test_a_decided_layout_is_not_worked_out_again():
    images, scratch, reports = jostling(1), Scratch(), []
    first, doubts = lay_out(images, scratch)
    again, same_doubts = lay_out(images, scratch, Control(lambda *report: reports.append(report)))
    assert same_layout(first, again) and doubts == same_doubts and not reports


def test_masks_reach_the_scratch_space_as_they_are_found():
    scratch, held = Scratch(), []
    lay_out(jostling(2), scratch, Control(lambda *_: held.append(len(scratch.masks))))
    assert held[:30] == list(range(1, 31))
