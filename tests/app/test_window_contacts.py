"""Mending a contact of whole bodies, from a script and with the mouse."""

import json
import shutil

import numpy as np
import pytest
from pycocotools import mask as coco

from swarmcore import Project
from swarmcore.core.errors import EditError
from swarmcore.project.operations import corrections
from tests.tracking import shoal
from tests.tracking.shoal import CROSSING, FRAMES, midline, point

LATE = CROSSING + 6  # fish 0 and 1 still touch, but their heads are apart


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    shoal.analysed(path := tmp_path_factory.mktemp("shoal")).close()
    return path


@pytest.fixture
def project_path(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy") / "shoal.swarm"


@pytest.fixture
def project(project_path):
    with Project.open(project_path) as opened:
        yield opened


def test_dragging_a_head_mends_an_exchange_after_a_preview(user):
    project, ids = user.project, shoal.ids_of(user.project.masks(0))
    project.swap(ids[0], ids[1], CROSSING)
    user.settle()
    user.seek(LATE)
    user.click(point(midline(1, LATE)[3]))
    user.wait(lambda: "drag its head" in user.hint)
    head = tuple(project.masks(LATE).only([ids[0]]).midlines[0, 0])
    user.drag(head, point(midline(0, LATE)[0]))
    user.wait(lambda: f"Move the head of {ids[0]} in frames" in user.hint)
    assert "changes the identity" in user.hint and shoal.least_overlap(project.masks, ids) < 0.1
    user.drag(point(midline(1, LATE)[0]), (5, 5))  # a bad second drag loses nothing
    user.wait(lambda: "Drop the head on one of the bodies" in user.remark)
    user.press("Return")
    assert shoal.least_overlap(project.masks, ids) > 0.65 and len(project.history) == 2
    project.undo()
    assert shoal.least_overlap(project.masks, ids) < 0.1


def test_a_drag_overrules_the_solver_and_a_later_one_keeps_it(project):
    one, other, *_ = shoal.ids_of(project.masks(0))
    first = project.plan.drag(LATE, one, "head", point(midline(1, LATE)[0]))
    assert shoal.ids_of(first.masks(FRAMES - 1), FRAMES - 1)[:2] == [other, one]
    early, tail = CROSSING - 5, point(midline(0, CROSSING - 5)[-1])
    chained = project.plan.drag(early, one, "tail", tail, after=first)
    first.apply()
    for second in (chained, project.plan.drag(early, one, "tail", tail)):
        assert shoal.overlap(second.masks(early), one, 0, early) > 0.7
        assert shoal.overlap(second.masks(LATE), one, 1, LATE) > 0.7
        assert shoal.ids_of(second.masks(FRAMES - 1), FRAMES - 1)[:2] == [other, one]
    with pytest.raises(EditError, match="touches no other"):
        project.plan.drag(0, one, "head", point(midline(0, 0)[0]))
    with pytest.raises(EditError, match='"head", "middle" or "tail"'):
        project.plan.drag(LATE, one, "fin", tail)


def test_carry_solves_the_rest_of_a_contact_as_bodies(project):
    ids, trial = shoal.ids_of(project.masks(0)), corrections.Trial(project._document)
    spoiled = {}
    for frame in range(CROSSING - 1, CROSSING + 3):  # cut across, as if they were two short fish
        pair = project.masks(frame).only(ids[2:])
        halves = np.where(np.arange(shoal.SHAPE[1]) < 120, *ids[2:]) * (pair.to_labels() > 0)
        spoiled[frame] = pair.from_labels(halves)
    corrections.draw(trial, spoiled)
    corrections.Correction(trial, "Spoil", ids[2:]).apply()
    assert shoal.least_overlap(project.masks, ids) < 0.6
    project.plan.carry(CROSSING - 2, ids[2:]).apply()
    assert shoal.least_overlap(project.masks, ids) > 0.65


@pytest.mark.parametrize("frames", [range(CROSSING - 4, CROSSING + 9), None])
def test_with_a_count_a_split_gives_back_the_merged_id(project, frames):
    ids = shoal.ids_of(project.masks(0))
    project.plan.merge(LATE, ids[:2], frames).apply()
    seeds = [point(midline(fish, LATE)[4]) for fish in (0, 1)]
    assert set(project.split_by_seeds(LATE, ids[0], seeds)) == set(ids[:2])


def test_painting_under_another_takes_none_of_its_pixels(user):
    project, (one, other, *_) = user.project, shoal.ids_of(user.project.masks(0))
    before, ends = project.labels(0), [point(midline(fish, 0)[5]) for fish in (0, 1)]
    user.click(ends[0])
    user.press("P", "Shift+B")
    user.drag(*ends)
    spot = np.zeros(shoal.SHAPE, bool)
    spot[point(midline(1, 0)[5], round)[::-1]] = True
    assert np.array_equal(project.labels(0) == other, before == other)
    assert project.masks(0).only([one]).whole.to_labels()[spot] == one
    project.erase(0, other, spot)
    assert project.labels(0)[spot] == one
    project.erase(0, None, before == other)
    assert project.masks(0).hidden is None and other not in project.masks(0).ids


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_coco_has_what_is_in_view_or_whole_bodies(project, tmp_path):
    masks = project.masks(CROSSING)
    for format, expected in (("coco", masks), ("coco-whole", masks.whole)):
        project.export(format, path := tmp_path / f"{format}.json")
        found = [a for a in json.loads(path.read_text())["annotations"] if a["image_id"] == CROSSING + 1]
        assert len(found) == 4
        for each in found:
            mask = coco.decode(each["segmentation"]) > 0
            assert np.array_equal(mask, expected.only([each["track_id"]]).to_labels() > 0)
            assert each["area"] == mask.sum() and each["bbox"] == coco.toBbox(each["segmentation"]).tolist()
