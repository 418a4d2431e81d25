import json
from functools import cache

import numpy as np
import pytest

from swarmcore.analysis.recognition import recognise
from swarmcore.core.errors import InputError, SettingsError
from swarmcore.core.masks import FrameMasks
from swarmcore.settings import Settings
from tests.analysis.helpers import blobs, observe

SETTINGS = Settings(max_sweeps=8)


@cache
def action(take, beat=0.0, drift=0.0, mirror=False, settings=SETTINGS):
    masks = blobs([0], beat * (1 + take / 20), 18 + 3 * take, drift=drift * (1 + take / 20))
    if mirror:
        masks = [FrameMasks.from_labels(frame.to_labels()[:, ::-1]) for frame in masks]
    return observe(masks, settings)


def takes(**options):
    return [action(take, **options) for take in range(3)]


def test_travel_is_recognised_by_the_model_and_not_by_the_raw_features():
    found = recognise({"rest": takes(), "slide": takes(drift=3), "beat": takes(beat=0.1)}, SETTINGS, draws=20)
    assert found.accuracy_by_training_size == {1: 1, 2: 1} and found.leave_one_out == 1
    np.testing.assert_array_equal(found.confusion, np.eye(3))
    assert found.no_model.accuracy_by_training_size[1] < 0.9
    written = json.loads(json.dumps(found.as_json(), allow_nan=False))
    assert written["accuracy_by_training_size"]["1"] == 1 and written["no_model"]["descriptor"] == "features"


def test_an_action_is_the_same_in_either_direction():
    examples = {
        "slide": [action(0, drift=3), action(1, drift=3, mirror=True)],
        "creep": [action(0, drift=0.5, mirror=True), action(1, drift=0.5)],
    }
    assert recognise(examples, SETTINGS, draws=20).accuracy_by_training_size[1] == 1


def test_unless_the_classes_are_the_directions():
    examples = {"right": takes(drift=3), "left": takes(drift=3, mirror=True)}
    assert recognise(examples, SETTINGS, draws=20).leave_one_out == 1


def test_no_example_is_tested_against_itself_or_its_subject():
    twins = {
        "a": [action(0, drift=1)] * 2 + [action(0, beat=0.1)] * 2,
        "b": [action(1, beat=0.1)] * 2 + [action(1, drift=1)] * 2,
    }
    assert recognise(twins, SETTINGS, draws=5).leave_one_out == 1
    assert recognise(twins, SETTINGS, draws=5, subjects={"a": "ppqq", "b": "rrss"}).leave_one_out == 0


def test_draws_are_seeded():
    examples = {"a": [*takes(), action(0, beat=0.1)], "b": [*takes(beat=0.12), action(4)]}
    curves = [recognise(examples, SETTINGS, descriptor="features", draws=9, seed=s).rows for s in (0, 0, 1)]
    assert curves[0] == curves[1] != curves[2]


def test_the_dense_model_is_compared_by_its_transformations():
    settings = Settings(model="dense", max_sweeps=3)
    found = recognise({"rest": takes(), "beat": takes(beat=0.1)}, settings, draws=5)
    assert found.descriptor == "transformations" and found.leave_one_out > 0.8


def test_bad_examples_are_named():
    pair = observe(blobs([0, 0], 0, 3), SETTINGS)
    for examples, message in [
        ({"a": takes()}, "two classes"),
        ({"a": takes(), "b": []}, "class b has no"),
        ({"a": takes(), "b": [action(0), pair]}, "Example 2 of b"),
        ({"a": takes(), "b": [action(0)[:1]]}, "Example 1 of b"),
        ({"a": [action(0)], "b": [action(1)]}, "only one example"),
    ]:
        with pytest.raises(InputError, match=message):
            recognise(examples, SETTINGS)
    with pytest.raises(SettingsError, match="descriptor"):
        recognise({"a": takes(), "b": takes()}, SETTINGS, descriptor="magic")
