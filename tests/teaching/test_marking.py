import numpy as np
import pytest
import tifffile

from swarmcore import Control, Detections, Project, SwarmError
from swarmcore.core.masks import FrameMasks
from swarmcore.media.footage import ArrayFootage
from swarmcore.project.operations.marking import Marking
from swarmcore.segmentation.taught.marks import covers, implied_areas
from swarmcore.segmentation.taught.suggestion import frame_to_mark
from tests.teaching import helpers
from tests.teaching.helpers import BRIGHT, DARK, FRAMES, centres, found, points, true_ids, truth, write_scene


def background(project, frame, elements):
    """The true elements that have no mark and lie in an area, and so are taught as background."""
    own = Marking(project).in_frame(frame)
    areas = [example for example in own if example.kind == "area"] + implied_areas(own)
    inside = [place for place in centres(frame, elements) if any(covers(area, *place) for area in areas)]
    return set(true_ids(frame, inside)) - marked(project, frame)


def marked(project, frame):
    return set(true_ids(frame, [(e.x, e.y) for e in Marking(project).in_frame(frame) if e.is_element]))


def test_once_it_has_learned_a_click_never_makes_unmarked_elements_background(project, pretend):
    for mark in points(0, [1, 3]):
        Marking(project).mark(mark)
    project.learn()
    for frame, elements in ((0, [11]), (5, [1, 7, 11])):
        for mark in points(frame, elements):
            Marking(project).mark(mark)
        assert background(project, frame, DARK) == set()
    Marking(project).unmark(points(5, [1])[0])
    assert marked(project, 5) == {7, 11} and background(project, 5, DARK) == set()
    assert Marking(project).areas(5) == [] and len(Marking(project).areas(0)) == 1


def test_accepting_leaves_out_what_the_marks_overrule(project):
    merged = truth(0, [*DARK, 2]).to_labels()
    merged[merged == 3] = 1
    Marking(project).reject(0, *centres(0, [2])[0], 12)
    for mark in points(0, [1, 3]):
        Marking(project).mark(mark)
    assert Marking(project).accept(0, FrameMasks.from_labels(merged)) == 4
    assert marked(project, 0) == set(DARK) and background(project, 0, BRIGHT) == set(BRIGHT)


def test_the_suggested_frame_is_unsure_and_unlike_those_marked():
    class Unsure:
        def detect(self, number, image):
            return Detections.of(truth(0), np.full(6, 0.5 if number in (1, 7) else 1.0))

    images = [helpers.scene().images[0 if number < 2 else 9] for number in range(12)]
    assert frame_to_mark(ArrayFootage(images), range(12), Unsure(), {0}, Control()) == 7
    assert frame_to_mark(ArrayFootage(images), range(1), Unsure(), {0}, Control()) is None


@pytest.fixture
def analysed(tmp_path):
    """Makes a project whose analysis gave these label images, with their ids."""
    opened = []

    def make(change):
        labels = [change(labels.astype(np.uint16)) for labels in helpers.scene().labels]
        tifffile.imwrite(tmp_path / "m.tif", np.array(labels), photometric="minisblack")
        project = Project.create(tmp_path / "p.swarm", write_scene(tmp_path), masks=tmp_path / "m.tif")
        opened.append(project)
        project.configure(mask_ids="keep")
        project.analyse()
        project.use_masks(None)
        return project

    yield make
    opened.pop().close()


def test_one_deleted_track_rids_the_clip_of_its_kind_and_edits_survive(analysed, monkeypatch):
    helpers.use_steps(monkeypatch, 120, preview_every=60)
    project = analysed(lambda labels: labels)
    project.name_track(3, "Ada")
    assert not Marking(project).has_corrections
    with pytest.raises(SwarmError, match="no new correction"):
        project.teach_corrections()
    project.delete_track(2)
    assert Marking(project).has_corrections
    project.teach_corrections()
    frames = {example.frame for example in project.examples}
    assert len(frames) >= 3 and all(marked(project, frame) == set(DARK) for frame in frames)
    project.analyse()
    assert [found(project, frame) for frame in range(FRAMES)] == [DARK] * FRAMES
    x, y = map(round, centres(9, [3])[0])
    assert project.results().name(int(project.labels(9)[y, x])) == "Ada" and project.lapsed_edits == []
    assert not Marking(project).has_corrections


def test_elements_missed_like_a_painted_one_are_not_taught_as_background(analysed):
    project = analysed(lambda labels: labels * np.isin(labels, DARK))
    project.add_element(4, truth(4, [6]).to_labels() > 0)
    assert project.teach_corrections() == 1
    assert marked(project, 4) == {*DARK, 6}
    for frame in {example.frame for example in project.examples}:
        assert background(project, frame, BRIGHT) == set()
        assert sum(area.width * area.height for area in Marking(project).areas(frame)) > 0.5 * 120 * 160


def test_masks_with_the_fault_that_was_erased_are_not_taught(analysed):
    def with_shadows(labels):
        shadows = np.roll(labels * np.isin(labels, [1, 3, 5]), 9, axis=1)
        return np.where(labels, labels, shadows) * np.isin(np.where(labels, labels, shadows), DARK)

    project = analysed(with_shadows)
    project.paint(4, 0, (project.labels(4) == 1) & (truth(4).to_labels() != 1))
    project.teach_corrections()
    assert marked(project, 4) == {1, 7, 9, 11} and background(project, 4, DARK) == set()
    (mended,) = [e for e in Marking(project).in_frame(4) if e.outline and true_ids(4, [(e.x, e.y)]) == [1]]
    assert mended.width <= 14


def test_a_merged_body_casts_no_doubt_on_small_ones_that_stand_alone(analysed):
    def cut(labels):
        """Elements 1 and 3 are in two halves, and 5 is only half there."""
        labels = labels * np.isin(labels, DARK)
        for element, other in ((1, 21), (3, 23), (5, 0)):
            rows, columns = np.nonzero(labels == element)
            labels[rows, columns] = np.where(columns > columns.mean(), other, element)
        return labels

    project = analysed(cut)
    project.merge(4, 1, 21)
    project.teach_corrections()
    assert marked(project, 4) == set(DARK) - {3}
