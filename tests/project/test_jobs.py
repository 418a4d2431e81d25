"""Editing, pausing and cancelling while a job runs."""

import queue
import threading

import numpy as np
import pytest

from swarmcore import Cancelled, Control, Project, pipeline
from swarmcore.dynamics.features import polar_features
from swarmcore.project.state.rounding import restored, rounded
from tests.project.helpers import all_labels, centre, disc, true_labels, write_clip


def once_at(stage, action):
    """A control that calls ``action`` from another thread, in the middle of a stage."""
    waiting = [action]

    def on_progress(name, done, total):
        if name.startswith(stage) and waiting and (done or total <= 1):
            thread = threading.Thread(target=waiting.pop())
            thread.start()
            thread.join()

    return Control(on_progress), waiting


@pytest.mark.parametrize("stage", ["", "Measuring", "Fitting"])
def test_edits_made_during_a_rerun_are_kept_and_fitted(project, stage):
    stroke = disc(*centre(1, 0), 11)

    def edit():
        project.paint(0, 1, stroke)
        project.swap(2, 3, 12)

    control, waiting = once_at(stage, edit)
    project.rerun(control)
    assert not waiting
    assert (project.labels(0)[stroke] == 1).all()
    assert (project.labels(20)[true_labels()[20] == 2] == 3).all()
    assert not project.stale
    footage = project.footage
    expected = polar_features(project.masks(0), footage.frame(0), footage.value_range, project.settings)
    assert np.array_equal(project.results().observed[0].features, restored(rounded(expected)))


def test_a_mask_drawn_on_the_draft_of_a_first_analysis_is_kept(tmp_path):
    with Project.create(tmp_path / "p.swarm", write_clip(tmp_path / "clip.tif")) as project:
        stroke, painted = disc(*centre(1, 0), 9), []

        def paint_first_draft(change):
            if "draft" in change.kinds and not painted:
                painted.append(project.masks(0).id_at(*map(round, centre(1, 0))))
                project.paint(0, painted[0], stroke)

        project.subscribe(paint_first_draft)
        project.analyse()
        assert painted[0] > 0
        assert len(project.results().tracks.elements) == 6
        assert (project.labels(0)[stroke] == project.masks(1).id_at(*map(round, centre(1, 1)))).all()


def test_a_snapshot_does_not_change_with_later_edits(project):
    results = project.results()
    gains = results.fits[4].shape.copy()
    project.delete_track(1)
    project.rerun()
    assert np.array_equal(results.masks[4].to_labels(), true_labels()[4])
    assert np.array_equal(results.fits[4].shape, gains)


def test_icm_can_be_paused_stepped_and_cancelled(project):
    sweeps, outcome = queue.Queue(), []
    control = Control(on_sweep=lambda number, _: sweeps.put(number))
    control.pause()
    project.configure(temporal_window=5)

    def job():
        with pytest.raises(Cancelled):
            project.update(control)
        outcome.append("cancelled")

    thread = threading.Thread(target=job)
    thread.start()
    first = sweeps.get(timeout=60)
    control.step()
    assert sweeps.get(timeout=60) == first + 1
    control.cancel()
    thread.join()
    assert outcome == ["cancelled"]
    assert sweeps.empty()
    assert project.stale.transformations
    project.update()
    assert not project.stale


def test_a_fit_that_stopped_between_its_writes_is_made_again(project):
    def stop_after_the_transformations(change):
        if "fit" in change.kinds and project.results().model is None and not stopped:
            stopped.append(True)
            raise KeyboardInterrupt

    stopped = []
    project.subscribe(stop_after_the_transformations)
    project.configure(temporal_window=2)
    with pytest.raises(KeyboardInterrupt):
        project.update()
    project.update()
    assert project.results().model is not None
    assert not project.stale


def test_a_cancelled_rerun_leaves_the_old_results(project):
    control = Control(lambda *_: control.cancel())
    with pytest.raises(Cancelled):
        project.rerun(control)
    assert np.array_equal(all_labels(project), true_labels())
    assert not project.stale


def test_reopening_recomputes_nothing(project_path, monkeypatch):
    for stage in ("lay_out", "fit", "group"):
        monkeypatch.setattr(pipeline, stage, None)
    monkeypatch.setattr(pipeline, "measure", None)
    with Project.open(project_path) as project:
        project.analyse()
        assert project.results().groups == [1, 2]


def test_a_setting_newer_than_the_project_counts_as_having_had_its_default(project):
    with project._document.transition() as transition:
        status = transition.state.status
        older = {name: value for name, value in status.used["dynamics"].items() if name != "harmonics"}
        transition.state.status = status.having_used("dynamics", older)
    assert not project.stale
    project.configure(harmonics=3)
    assert project.stale.transformations
    assert project.results().settings.harmonics == 6  # what the fit that is shown was made with
