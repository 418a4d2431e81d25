"""Hidden parts and midlines go wherever their masks go."""

import csv

import numpy as np
from hypothesis import given, strategies as st
from scipy import ndimage

from swarmcore import Project
from swarmcore.core.masks import MIDLINE_POINTS, FrameMasks, touching_in
from swarmcore.project.operations import corrections
from swarmcore.project.store.codec import pack, unpack
from swarmcore.project.store.stacks import Stack


def overlapping(seed):
    """Random boxes, the later on top: the masks, and each id's whole body."""
    rng, labels, bodies = np.random.default_rng(seed), np.zeros((20, 24), np.int32), {}
    for element in rng.permutation(9)[: rng.integers(0, 6)] + 1:
        (top, left), (height, width) = rng.integers(0, 19, 2), rng.integers(1, 8, 2)
        bodies[element] = np.zeros(labels.shape, bool)
        bodies[element][top : top + height, left : left + width] = True
        labels[bodies[element]] = element
    masks = FrameMasks.from_labels(labels)
    under = [FrameMasks.from_labels((bodies[e] & (labels != e)).view(np.uint8)).runs for e in masks.ids]
    hidden = np.concatenate(
        [masks.runs[:0], *(runs + np.int32([k, 0, 0, 0]) for k, runs in enumerate(under))]
    )
    lines = np.broadcast_to(masks.ids[:, None, None], (len(masks), MIDLINE_POINTS, 2))
    return masks.with_hidden(hidden).with_midlines(lines), {e: bodies[e] for e in masks.ids.tolist()}


def check(masks, bodies):
    for slot, element in enumerate(masks.ids.tolist()):
        assert np.array_equal(masks.whole.only([element]).to_labels() > 0, bodies[element])
        y, x = np.nonzero(bodies[element])
        assert np.allclose(masks.geometry[slot].item()[:3], (x.mean(), y.mean(), len(x)))
        assert (masks.midlines[slot] == element).all()


@given(st.integers(0, 10**6))
def test_bodies_survive_choosing_joining_and_storing(seed):
    masks, bodies = overlapping(seed)
    odd = [element for element in bodies if element % 2]
    check(masks.only(odd).plus(masks.without(odd)), bodies)
    check(
        FrameMasks.from_labels(masks.to_labels()).with_bodies_of(masks.only(odd).plus(masks.without(odd))),
        bodies,
    )
    plain = FrameMasks.from_labels(masks.to_labels())
    stack = unpack(pack(Stack.of(dict(enumerate([plain, masks, plain, masks])), 4), deflate=True))
    check(stack.of_frame(3), bodies)
    assert stack.of_frame(2).hidden is None and stack.of_frame(2).midlines is None


@given(st.integers(0, 10**6))
def test_touching_agrees_with_dilation(seed):
    frames, expected = [overlapping(seed + step) for step in range(3)], []
    for masks, bodies in frames:
        labels = masks.to_labels()
        for element, body in bodies.items():
            near = ndimage.binary_dilation(labels == element, np.ones((3, 3)))
            beside = (near & (labels > 0) & (labels != element)).any() or (body & (labels != element)).any()
            expected.append(
                beside or any((other & body).any() for e, other in bodies.items() if e != element)
            )
    found = touching_in([masks for masks, _ in frames])
    assert (found >= np.array(expected, bool)).all()
    plain = [FrameMasks.from_labels(masks.to_labels()) for masks, _ in frames]
    exact = [
        len(np.setdiff1d(m.to_labels()[ndimage.binary_dilation(m.to_labels() == e, np.ones((3, 3)))], [0, e]))
        > 0
        for m in plain
        for e in m.ids
    ]
    assert touching_in(plain).tolist() == exact


def test_a_drawn_body_is_stored_undone_and_flagged(project, tmp_path):
    masks = project.masks(5)
    one, other = masks.ids[:2].tolist()
    under = masks.only([other]).runs[:2]
    body = masks.only([one]).with_hidden(under).with_midlines(np.ones((1, MIDLINE_POINTS, 2)))
    trial = corrections.Trial(project._document)
    corrections.draw(trial, {5: body})
    corrections.Correction(trial, "Draw", [one]).apply()
    project.swap(one, other, 3)
    project.export("csv", tmp_path / "rows.csv")
    with (tmp_path / "rows.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["frame"], row["id"]) for row in rows if row["edited"] == "1"] == [("5", str(other))]
    assert {row["id"] for row in rows if row["touching"] == "1" and row["frame"] == "5"} == {
        str(one),
        str(other),
    }
    with Project.open(project.path, read_only=True) as again:
        stored = again.masks(5).only([other])
        assert np.array_equal(stored.hidden, under) and (stored.midlines == 1).all()
        assert stored.geometry["area"] == masks.geometry["area"][0] + under[:, 3].sum()
    project.undo()
    project.undo()
    assert project.masks(5).hidden is None
    assert np.array_equal(
        project.masks(5).only([one]).all_midlines, masks.only([one]).all_midlines, equal_nan=True
    )
