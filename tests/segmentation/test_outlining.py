"""Outlines from a click or a box: with the real network, without it, and fetching its weights."""

import hashlib

import cv2
import huggingface_hub
import numpy as np
import pytest
import tifffile

from swarmcore import Control, Project, Settings
from swarmcore.core import EditError, InputError
from swarmcore.project import Segmenting
from swarmcore.segmentation.prompted import weights
from tests.segmentation.helpers import texture

SHAPE, FRAMES = (120, 200), 4


def animal(frame, place=(50, 60)):
    """It grows and turns, as no rigid template can."""
    mask = np.zeros(SHAPE, np.uint8)
    return cv2.ellipse(mask, (place[0] + 3 * frame, place[1]), (20 + frame, 11), 8 * frame, 0, 360, 1, -1) > 0


def other(frame):
    return animal(frame, (150, 50))


def overlap(one, two):
    return (one & two).sum() / (one | two).sum()


@pytest.fixture
def project(tmp_path):
    """Of two animals on rough ground, the masks hold only the ``other``."""
    ground = 70 + texture(SHAPE, 8)
    images = [np.where(animal(n) | other(n), 190, ground).astype(np.uint16) * 9 for n in range(FRAMES)]
    tifffile.imwrite(tmp_path / "clip.tif", np.array(images), photometric="minisblack")
    masks = np.array([other(n) for n in range(FRAMES)], np.uint8)
    tifffile.imwrite(tmp_path / "masks.tif", masks, photometric="minisblack")
    with Project.create(
        None, tmp_path / "clip.tif", Settings(mask_ids="keep"), masks=tmp_path / "masks.tif"
    ) as made:
        yield made


def test_the_real_network_outlines_mends_and_follows(project, monkeypatch):
    monkeypatch.delenv("SWARMSCOPE_WEIGHTS")
    try:
        weights.fetch_weights()
    except InputError as error:
        pytest.skip(f"The weights cannot be fetched: {error}")
    tool = Segmenting(project)
    assert tool.outliner().network
    assert overlap(project.outline(0, [(44, 62)], size=26), animal(0)) > 0.9
    assert overlap(project.outline(0, box=(29, 48, 71, 72)), animal(0)) > 0.9
    project.analyse()
    project.paint(0, 7, animal(0) & (np.arange(SHAPE[1]) < 58))
    assert tool.apply(tool.at(0, 63, 60, selected=7)) == 7
    assert overlap(project.labels(0) == 7, animal(0)) > 0.9
    assert project.carry_forward(0, [7]) == range(1, FRAMES)
    assert overlap(project.labels(3) == 7, animal(3)) > 0.9


def test_without_the_network_outlines_are_classical_and_a_warning_says_so(project, caplog):
    assert overlap(project.outline(0, [(50, 60)], size=26), animal(0)) > 0.8
    assert overlap(project.outline(1, box=(30, 46, 76, 74)), animal(1)) > 0.8
    assert project.outline(0, [(199, 119)])[119, 199] and project.outline(0, box=(190, -9, 250, 4)).any()
    assert caplog.text.count("swarmscope weights") == 1 and not project.history


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Give a point"),
        ({"points": (5, 5)}, "no such pair"),
        ({"points": [(200, 5)]}, "outside the picture"),
        ({"points": [(5, 5)], "size": 0}, "positive"),
        ({"box": (30, 30, 10, 50)}, "A box is"),
        ({"box": (300, 30, 310, 50)}, "A box is"),
    ],
)
def test_a_bad_prompt_is_refused(project, given, message):
    with pytest.raises(EditError, match=message):
        project.outline(0, **given)


def test_an_outline_replaces_the_mask_that_it_covers_in_one_step(project):
    project.analyse()
    project.paint(0, 1, np.roll(other(0), 5, axis=0))
    before, tool = project.labels(0), Segmenting(project)
    assert tool.apply(tool.at(0, 150, 50, selected=0)) == 1
    assert overlap(project.labels(0) == 1, other(0)) > 0.8
    project.undo()
    assert np.array_equal(project.labels(0), before)
    assert tool.apply(tool.at(0, 50, 60, selected=1)) == 2


def test_a_click_in_a_loose_mask_redraws_it_unless_that_could_hold_two(project):
    project.analyse()
    loose = cv2.dilate(other(0).view(np.uint8), np.ones((11, 11), np.uint8)) > 0
    project.paint(0, 1, loose)
    tool = Segmenting(project)
    assert other(0).sum() < tool.tuning.covered * loose.sum()
    assert tool.at(0, 150, 50, selected=0, size=34).element == 1
    assert tool.at(0, 150, 50, selected=0, size=26).element == 0


def test_a_broken_download_is_refused_and_can_be_tried_again(tmp_path, monkeypatch):
    good, fetched, seen = b"w" * 2**21, tmp_path / "fetched", []
    answers = [ConnectionError(), b"x" * len(good), good]

    def download(*_, tqdm_class, **__):
        if isinstance(answer := answers.pop(0), Exception):
            raise answer
        tqdm_class(total=len(answer)).update(len(answer))
        fetched.write_bytes(answer)
        return str(fetched)

    monkeypatch.setenv("SWARMSCOPE_WEIGHTS", str(tmp_path / "kept"))
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    monkeypatch.setattr(weights, "_SHA256", hashlib.sha256(good).hexdigest())
    monkeypatch.setattr(weights, "WEIGHTS_BYTES", len(good))
    for message in ("could not be downloaded", "damaged"):
        with pytest.raises(InputError, match=message):
            weights.fetch_weights()
        assert weights.find_weights() is None and not fetched.exists()
    kept = weights.fetch_weights(control=Control(lambda *progress: seen.append(progress[1:])))
    assert kept.read_bytes() == good and seen == [(2, 2)] and weights.fetch_weights() == kept
    kept.write_bytes(b"y" * len(good))
    assert weights.outlining_network() is None
    with pytest.raises(InputError, match="damaged"):
        weights.fetch_weights(kept.parent)
