"""Properties of seeded random sequences of every kind of edit."""

import numpy as np
import pytest

from swarmcore import Control, Project
from swarmcore.dynamics.incremental import refit
from swarmcore.dynamics.transforms import blank_fit
from tests.project.helpers import all_labels, analysed, hand_work, weights
from tests.project.random_edits import edits_at_random, random_edit

SEEDS = range(8)


def everything(project):
    results = project.results()
    fits = [(fit.shape.tobytes(), fit.travel.tobytes()) for fit in results.fits]
    edges = [weights(project, frame) for frame in range(project.frame_count)]
    return hand_work(project), project.history, project.stale, fits, edges, results.row_groups.tolist()


def test_no_kind_of_edit_is_always_refused_and_each_can_be_undone(project):
    random = np.random.default_rng(0)
    untried = set(edits_at_random(project, random))
    for _ in range(12):
        for kind in random.permutation(sorted(untried)).tolist():
            # A short random past leaves gaps and touching pieces to work on.
            for earlier in ("delete", "split by line", "undo")[: 3 if kind == "redo" else random.integers(3)]:
                random_edit(project, random, earlier)
            before = hand_work(project)
            if random_edit(project, random, kind):
                untried.remove(kind)
                assert project.redo() if kind == "undo" else project.undo()
                assert hand_work(project) == before, kind
        while project.undo():
            pass
    assert not untried


@pytest.mark.parametrize("seed", SEEDS)
def test_undoing_and_redoing_pass_through_the_same_states(project, seed):
    random, states = np.random.default_rng(seed), {0: hand_work(project)}
    start_edges = [weights(project, frame) for frame in range(project.frame_count)]
    for step in range(40):
        random_edit(project, random)
        states[sum(entry.done for entry in project.history)] = hand_work(project)
        if step % 13 == 0:
            project.update()
    done = sum(entry.done for entry in project.history)
    assert done > 10
    project.close()
    with Project.open(project.path) as reopened:
        for count in reversed(range(done)):
            assert reopened.undo()
            assert hand_work(reopened) == states[count]
        reopened.update()
        for frame, edges in enumerate(start_edges):
            assert weights(reopened, frame) == pytest.approx(edges, rel=0.1, abs=0.02)
        for count in range(done):
            assert reopened.redo()
            assert hand_work(reopened) == states[count + 1]


@pytest.mark.parametrize("seed", SEEDS)
def test_masks_never_overlap_and_neither_reopening_nor_a_rerun_changes_an_edit(project, seed):
    random = np.random.default_rng(100 + seed)
    for step in range(40):
        random_edit(project, random)
        if step == 25:
            project.update()
    for masks in project.results().masks:
        places = masks.pixels()[1]
        assert len(np.unique(places)) == len(places)
        assert len(np.unique(masks.ids)) == len(masks) == len(np.unique(masks.runs[:, 0]))
    before = everything(project)
    project.close()
    with Project.open(project.path) as reopened:
        assert everything(reopened) == before
        labels, work = all_labels(reopened), hand_work(reopened)
        reopened.rerun()
        assert np.array_equal(all_labels(reopened), labels)
        assert hand_work(reopened) == work
        assert reopened.lapsed_edits == []


@pytest.mark.parametrize("seed", SEEDS)
def test_the_incremental_fit_is_within_one_percent_of_a_full_solve(tmp_path, seed):
    with analysed(tmp_path, frames=120) as project:
        random = np.random.default_rng(300 + seed)
        for _ in range(14):
            random_edit(project, random)
            project.update(groups=False)
        results = project.results()
        blank = [blank_fit(len(masks), results.settings) for masks in results.masks]
        full = refit(
            results.observed, blank, results.model, list(results.frames), results.settings, Control()
        )
        for block in ("shape", "travel"):
            expected = np.concatenate([getattr(full[frame], block) for frame in results.frames])
            found = np.concatenate([getattr(fit, block) for fit in results.fits])
            assert np.linalg.norm(found - expected) <= 0.01 * np.linalg.norm(expected)
