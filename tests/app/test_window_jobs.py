"""Analysing and updating in the background."""

import threading
from unittest.mock import Mock

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from swarmcore.core.errors import Cancelled, InputError
from swarmcore.core.masks import FrameMasks
from swarmcore.runtime.folders import user_folder
from swarmscope import updater
from swarmscope.common.errors import ErrorDialog
from swarmscope.correct.history import LapsedEditsDialog
from swarmscope.explore import residuals
from swarmscope.explore.model.panel import ModelPanel
from swarmscope.explore.residuals import describe_change
from swarmscope.jobs import Job, LatestJob
from swarmscope.window.status import progress_text
from tests.app.scene import centre, true_labels


@pytest.fixture(autouse=True)
def no_idling(monkeypatch):
    monkeypatch.setattr(updater, "GROUPS_DELAY_MS", 0)
    monkeypatch.setattr(updater, "REFIT_DELAY_MS", 0)


@pytest.fixture
def fresh(start_page, project_path):
    """A user who has just opened footage."""
    start_page.open(project_path.with_name("scene.tif"))
    return start_page


def paint(user, element=1):
    x, y = centre(element, user.session.frame)
    user.press("P", "Esc")
    user.drag((x, y), (x, y + 22))


def wait_until_current(user):
    user.wait(lambda: not user.session.updater.busy)
    user.settle()
    assert not user.project.stale and not user.project.stale.parameters


def test_from_preview_to_results(fresh):
    user = fresh
    assert len(user.canvas.preview.masks(0)) == 6 and "press Analyse" in user.hint
    user.session.edit(lambda project: project.configure(threshold=0.99))
    user.wait(lambda: len(user.canvas.preview.masks(0)) == 0)
    assert "lower threshold" in user.hint
    user.press("Ctrl+Z")
    user.push(user.window.analysis.button)
    wait_until_current(user)
    assert user.canvas.preview.masks(0) is None and len(user.canvas.scene.masks) == 6
    assert "Found 6 tracks" in user.remark and user.window.status.stale.text() == "Up to date"


def test_when_nothing_is_found_the_window_says_what_to_try(fresh):
    fresh.session.edit(lambda project: project.configure(threshold=0.99))
    fresh.press("Ctrl+R")
    fresh.settle()
    assert fresh.window.banner.isVisible() and "threshold" in fresh.window.banner.label.text().lower()


def test_the_fit_follows_an_edit_and_the_change_is_shown(start_page, project_path):
    user = start_page
    user.window.add_panels()
    user.open(project_path)
    before = user.session.results.row_residuals.copy()
    user.seek(9)
    paint(user)
    wait_until_current(user)
    assert not np.allclose(user.session.results.row_residuals, before, equal_nan=True)
    user.press("Ctrl+0")
    user.wait(lambda: (model := user.window.findChild(ModelPanel)) and "%" in model.effect.text())
    assert user.session.residuals_before is not None


def test_with_automatic_updates_off_the_user_sees_what_is_stale(user):
    user.window.commands["analysis.automatic"].trigger()
    paint(user)
    user.settle()
    assert "shapes (1 frame)" in user.window.status.stale.text()
    user.push(user.window.analysis.button)
    user.settle()
    assert user.window.status.stale.text() == "Up to date"


@pytest.fixture
def paused(user, monkeypatch):
    """A user who has paused a refit before its first sweep."""
    go, refit = threading.Event(), user.project.refit
    monkeypatch.setattr(user.project, "refit", lambda control: (go.wait(), refit(control)))
    user.window.commands["analysis.automatic"].trigger()
    user.session.edit(lambda project: project.configure(spatial_strength=3.0))
    user.press("Shift+F5", "F6")
    go.set()
    user.wait(lambda: user.window.analysis.progress.label.text().startswith("Paused after"))
    user.wait(user.window.analysis.progress.isVisible)
    return user


def test_pause_step_and_edit_during_a_job(paused):
    user, job = paused, paused.session.job
    first = job.sweeps
    user.press("F7")
    user.wait(lambda: job.sweeps == first + 1)
    paint(user)
    assert user.session.job is job and job.sweeps == first + 1
    user.press("F6")
    user.settle()
    assert user.labels()[60, 40] == 1 and not user.project.stale


def test_cancel_stops_and_stays_stopped(paused):
    paused.window.commands["analysis.automatic"].trigger()
    paused.push(paused.window.analysis.progress.cancel)
    paused.settle()
    assert paused.project.stale and not paused.window.analysis.progress.isVisible()


def test_closing_the_project_stops_a_paused_job(paused):
    paused.window.documents.close_project()
    paused.settle()
    assert paused.project is None


def test_edits_that_lapse_in_a_rerun_are_listed(fresh):
    user = fresh
    user.press("Ctrl+R")
    user.settle()
    low = user.project.masks(0).id_at(*centre(4, 0))
    user.session.edit(lambda project: project.cut(low, 12))
    user.session.edit(lambda project: project.add_region([(0, 75), (240, 75), (240, 150), (0, 150)], False))
    user.qtbot.wait(1)
    user.push(user.window.banner.button)
    user.wait(lambda: "1 edit could not be kept" in user.window.banner.label.text())
    user.push(user.window.banner.button)
    assert user.dialog(LapsedEditsDialog).table.topLevelItem(0).text(0) == f"Cut {low}"


def test_a_bug_in_a_worker_shows_a_log_to_copy(user):
    paint(user)
    user.session.run_task("Dividing", lambda _: 1 / 0)
    dialog = user.dialog(ErrorDialog)
    user.push(dialog.copy)
    assert "ZeroDivisionError" in QApplication.clipboard().text()
    assert "Dividing" in (user_folder("logs") / "errors.log").read_text()
    dialog.reject()
    assert user.labels()[60, 40] == 1


def test_large_results_are_gathered_by_a_worker(session, settle, monkeypatch):
    monkeypatch.setattr("swarmscope.session.MOST_ROWS_AT_ONCE", 0)
    session.updater.set_automatic(False)
    heard = []
    session.changed.connect(heard.append)
    session.edit(lambda project: project.delete(3, 1))
    session.edit(lambda project: project.delete(5, 1))
    settle()
    assert [change.frames for change in heard] == [range(3, 6)]
    assert session.results.tracks.counts[3:6].tolist() == [5, 6, 5]


def test_only_the_newest_waiting_request_runs(empty_session, settle):
    job, answers = LatestJob(empty_session.jobs, "Counting"), []
    for number in range(5):
        job.request(lambda number=number: number, answers.append)
    settle()
    assert answers == [0, 4]


def test_time_left_follows_the_pace_of_the_stage():
    job = Job("Analysing", quiet=False)
    job.advance("finding elements", 100, 1000, now=50.0)
    assert progress_text(job, 50.2) == "Finding elements…"
    job.advance("finding elements", 400, 1000, now=60.0)
    assert progress_text(job, 60.0) == "Finding elements… 20 s left"


def test_the_change_in_residuals_counts_only_the_frames_that_moved():
    before = np.array([[9, 9, 9], [2, 4, np.nan], [2, 4, 1.0]])
    after = np.array([[9, 9, 9], [1, 5, np.nan], [1, 5, 1.0]])
    assert describe_change(before, after).endswith("the next shape 50.0% better, its neighbours 25.0% worse.")
    assert describe_change(before, before) == "The last edit left the fit as it was."


def test_an_edit_during_the_first_reading_of_residuals_does_not_start_it_again(
    start_page, project_path, monkeypatch
):
    user, go, measure, whole = start_page, threading.Event(), residuals._measure, []

    def slowly(results, known, frames):
        whole.append(known is None)
        go.wait()
        return measure(results, known, frames)

    monkeypatch.setattr(residuals, "_measure", slowly)
    try:
        user.window.documents.open(project_path)
        user.wait(lambda: whole)
        user.session.edit(lambda project: project.delete(3, 1))
        user.wait(lambda: not user.session.updater.busy)
    finally:
        go.set()
    user.settle()
    now = measure(user.session.results, None, range(0))
    user.session.edit(lambda project: project.delete(9, 1))
    assert whole == [True, False] and np.array_equal(user.session.residuals_before, now, equal_nan=True)


def test_beyond_the_early_results_a_found_mask_is_not_taken_for_a_track(fresh, monkeypatch):
    def stop_after_the_part(_time_left, _now):
        raise Cancelled("Stopped.")

    user = fresh
    monkeypatch.setattr("swarmcore.project.jobs.computing.first_parts", lambda *_: [range(12)])
    monkeypatch.setattr("swarmcore.runtime.control.TimeLeft.next_pass", stop_after_the_part)
    user.press("Ctrl+R")
    user.settle()
    monkeypatch.setattr(user.project, "masks", lambda frame: FrameMasks.from_labels(true_labels(frame)))
    user.seek(20)
    user.click(centre(1, 20))
    assert len(user.canvas.scene.masks) == 6 and not user.session.selection and "no results yet" in user.hint
    user.seek(5)
    user.click(centre(1, 5))
    assert user.session.selection == (1,)


def test_a_cancelled_job_does_not_hand_its_error_to_its_owner(empty_session, settle):
    heard = []
    for error in (InputError("Too short."), ZeroDivisionError()):
        empty_session.run_task("Comparing", Mock(side_effect=error), on_error=heard.append).cancel()
    settle()
    assert not heard and isinstance(empty_session.failures.pop(), ZeroDivisionError)


def test_a_pause_holds_when_one_job_gives_way_to_the_next(user):
    updater = user.session.updater
    user.session.edit(lambda project: project.configure(temporal_window=5))
    first = updater.job
    updater.refit()  # takes the place of the update, which has yet to stop
    user.window.commands["analysis.pause"].trigger()
    user.wait(lambda: updater.job is not first and updater.job.sweeps)
    assert updater.job.control.paused and user.window.commands["analysis.pause"].isChecked()
    user.press("F6")
    user.settle()
    assert not user.project.stale.transformations
