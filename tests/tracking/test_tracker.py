import numpy as np
import pytest

from swarmcore import pipeline
from swarmcore.core.masks import FrameMasks
from swarmcore.media.footage import ArrayFootage
from swarmcore.runtime.control import Control
from swarmcore.samples import make_sample
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from swarmcore.tracking.cues import ElementScale, extract_cues, optical_flow
from swarmcore.tracking.linking.correspondences import valid_correspondences
from swarmcore.tracking.tuning import LinkingTuning
from tests.tracking.drafts import MemoryDraft
from tests.tracking.helpers import SHAPE, Mover, all_ids, draw, line


def found_in(footage):
    draft = MemoryDraft()
    report = pipeline.lay_out(footage, Settings(), draft, Control(), Hints())
    return [draft.masks[frame] for frame in range(len(footage))], report


def view_of(labels):
    segments = FrameMasks.from_labels(labels)
    scale = ElementScale(10, (0, 255))
    return extract_cues((labels > 0).astype(np.uint8) * 200, segments, np.arange(len(segments)), scale)


def test_the_flock_is_followed_through_its_crossings():
    sample = make_sample("flock")
    layout, _ = found_in(sample.footage)
    pairs = set()
    for frame in range(0, len(layout), 10):
        truth, labels = sample.labels(frame), layout[frame].to_labels()
        birds = np.unique(truth[truth > 0])
        pairs |= {(bird, np.bincount(labels[truth == bird])[1:].argmax() + 1) for bird in birds}
    assert len(pairs) == len(birds) == len(all_ids(layout))


def test_centres_in_noisy_footage_are_true_to_a_pixel():
    movers = [Mover(line((20 + 15 * row, 20 + 26 * row), (170, 20 + 26 * row)), 120) for row in range(4)]
    noise = np.random.default_rng(0).normal(0, 3, (40, *SHAPE))
    layout, _ = found_in(ArrayFootage((200 - draw(movers) + noise).astype(np.uint8)))
    assert all_ids(layout) == [1, 2, 3, 4]
    centres = np.array([[masks.geometry["x"], masks.geometry["y"]] for masks in layout])
    np.testing.assert_allclose(centres.transpose(2, 0, 1), [mover.path for mover in movers], atol=1)


def test_blank_footage_has_no_elements_and_says_why():
    layout, report = found_in(ArrayFootage(np.full((5, *SHAPE), 90, np.uint8)))
    assert all_ids(layout) == [] and report.advice


def test_optical_flow_finds_a_shift():
    labels = np.zeros((50, 60), int)
    labels[20:28, 20:28] = 1
    flow = optical_flow(view_of(labels), view_of(np.roll(labels, (-2, 3), (0, 1))), np.zeros((1, 2)), 1)
    np.testing.assert_allclose(flow, [[3, -2]], atol=0.3)


@pytest.mark.parametrize(("cut", "valid"), [(True, [0, 1]), (False, [0])])
def test_the_cut_accepts_a_thin_limb_that_moves_with_its_body(cut, valid):
    labels = np.zeros((50, 60), int)
    labels[10:30, 10:30], labels[30:45, 18:22] = 1, 2
    before, after = view_of(labels), view_of(np.roll(labels, 3, axis=1))
    found = valid_correspondences(
        before, after, [np.zeros((2, 2))], np.zeros(2, int), 1, 0.1, cut, LinkingTuning()
    )
    assert found.source.tolist() == found.target.tolist() == valid
