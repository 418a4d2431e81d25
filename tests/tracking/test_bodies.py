"""Contacts solved as whole bodies."""

from itertools import permutations

import cv2
import numpy as np
import pytest

from swarmcore.core.errors import Cancelled
from swarmcore.core.masks import FrameMasks
from swarmcore.project.store.codec import pack, unpack
from swarmcore.runtime.control import Control
from swarmcore.tracking.contacts.bodies import learn_bodies
from swarmcore.tracking.contacts.contact import Contacts
from swarmcore.tracking.contacts.search import _best_matches
from swarmcore.tracking.contacts.solving import ContactSolver
from swarmcore.tracking.draft import Scratch
from swarmcore.tracking.tuning import BodyTuning
from tests.tracking import shoal
from tests.tracking.helpers import Mover, draw_labels, follow_all, line, same_layout
from tests.tracking.shoal import CROSSING, FRAMES

CLOCK = np.arange(FRAMES, dtype=float)


def labels_of(frame):
    labels = np.zeros(shoal.SHAPE, np.int32)
    for fish in range(4):
        labels[shoal.body(fish, frame)] = fish + 1
    return labels


@pytest.fixture(scope="module")
def model():
    return learn_bodies(lambda n: FrameMasks.from_labels(labels_of(n)), range(FRAMES), CLOCK, BodyTuning())


def solved(model, labels, tuning=None, **options):
    masks, tuning = [FrameMasks.from_labels(each) for each in labels], tuning or BodyTuning()
    contacts = Contacts(masks.__getitem__, range(FRAMES), CLOCK, model, tuning, options.get("arenas"))
    solver = ContactSolver(contacts, options.get("spared", ()), tuning)
    for frame in range(FRAMES):
        solver.add(frame, FRAMES, lambda: None)
    result = solver.result()
    return [result.apply(frame, each) for frame, each in enumerate(masks)], result


def test_crossing_fish_stay_whole_and_keep_their_ids_and_a_cancelled_run_resumes():
    layout, tracked = follow_all(images := shoal.images())
    assert shoal.least_overlap(layout.__getitem__, ids := shoal.ids_of(layout[0])) > 0.7
    assert all(
        np.array_equal(masks.to_labels() > 0, image > 0) for masks, image in zip(layout, images, strict=True)
    )
    assert len(layout[CROSSING].hidden) and layout[0].hidden is None
    calls = {frozenset(doubt.elements): doubt.score for doubt in tracked.doubts if doubt.kind == "contact"}
    assert calls[frozenset(ids[2:])] < 0.01 and calls[frozenset(ids[2:])] <= calls[frozenset(ids[:2])]

    class Stopping(Control):
        def progress(self, stage, done, total):
            if stage == "Solving contacts" and done == CROSSING:
                raise Cancelled

    with pytest.raises(Cancelled):
        follow_all(images, scratch=(scratch := Scratch()), control=Stopping())
    scratch.state = unpack(pack(scratch.state))
    assert scratch.state["contacts"][0] == CROSSING
    resumed, again = follow_all(images, scratch=scratch)
    assert same_layout(layout, resumed) and again.doubts == tracked.doubts


@pytest.mark.parametrize("longest", [300, 6])
def test_an_exchange_and_a_brief_loss_are_mended_also_when_solved_in_parts(model, longest):
    labels = np.array([labels_of(frame) for frame in range(FRAMES)])
    labels[CROSSING:] = np.array([0, 2, 1, 3, 4])[labels[CROSSING:]]
    lost = labels[CROSSING - 1 : CROSSING + 3]
    lost[lost == 4] = 3
    layout, _ = solved(model, labels, BodyTuning(longest=longest))
    assert shoal.least_overlap(layout.__getitem__, [1, 2, 3, 4]) > 0.65


def test_a_contact_in_the_first_frame_is_no_doubt_for_that(model):
    _, result = solved(model, [labels_of(min(frame + CROSSING + 4, FRAMES - 1)) for frame in range(FRAMES)])
    assert result.frame[0] == 0 and max(call.score for call in result.calls) < 0.1


def test_relatives_and_contacts_that_bodies_do_not_explain_are_left_alone(model):
    labels = np.array([labels_of(frame) for frame in range(FRAMES)])
    for frame in range(CROSSING - 12, FRAMES):  # a large object follows fish 3
        cv2.circle(labels[frame], shoal.point(shoal.midline(2, frame)[8], round), 24, 3, -1)
    layout, result = solved(model, labels, spared={1})
    assert not len(result.frame) and np.array_equal([masks.to_labels() for masks in layout], labels)


@pytest.mark.parametrize("axes", [[(8, 8)] * 3, [(20, 5), (10, 3), (28, 8)]], ids=["round", "unequal"])
def test_no_model_is_learned_where_one_body_cannot_serve(axes):
    movers = [Mover(line((40, y), (160, y)), axes=each) for y, each in zip((20, 60, 100), axes, strict=True)]
    labels = draw_labels(movers)
    assert learn_bodies(lambda n: FrameMasks.from_labels(labels[n]), range(40), CLOCK, BodyTuning()) is None


def test_matching_agrees_with_trying_every_order():
    costs = np.random.default_rng(0).exponential(5, (3, 5, 4, 5))
    totals, matches = _best_matches(costs)
    for m, n in np.ndindex(3, 4):
        best = min(permutations(range(5)), key=lambda rows: costs[m, rows, n, range(5)].sum())
        assert tuple(matches[m, n]) == best and np.isclose(totals[m, n], costs[m, best, n, range(5)].sum())
