"""A long clip: its first frames are there to correct early, and the time left is for the whole job."""

import numpy as np
import pytest

from swarmcore import Cancelled, Control, Project, Settings
from swarmcore.project.jobs import layout
from swarmcore.runtime.control import COSTS, TimeLeft
from tests.project.helpers import centre, write_clip


@pytest.fixture
def unanalysed(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "_GROWTH", 2)
    monkeypatch.setattr(layout, "_LEAST_FRAMES", 10)
    with Project.create(
        tmp_path / "p.swarm", write_clip(tmp_path / "clip.tif"), Settings(clusters=1)
    ) as project:
        yield project


def id_at(project, element, frame):
    return project.masks(frame).id_at(*map(round, centre(element, frame)))


def test_the_first_frames_are_corrected_while_the_rest_is_analysed(unanalysed):
    project, seen, stages = unanalysed, {}, set()

    def on_progress(stage, done, total):
        stages.add(stage)
        if (stage, done, total) == ("Finding elements", 18, 24):
            seen["early"] = project.results().frames, project.stale.partial, len(project.masks(16))
            seen["ids"] = id_at(project, 1, 0), id_at(project, 2, 0)
            project.swap(*seen["ids"], 6)
            assert project.stale.transformations
        elif (stage, done, total) == ("Finding elements", 19, 24):
            seen["fit followed"] = not project.stale.transformations

    project.analyse(Control(on_progress), early=True)
    assert seen["early"] == (range(12), True, 6) and seen["fit followed"]
    assert (id_at(project, 1, 0), id_at(project, 2, 0)) == seen["ids"]
    assert (id_at(project, 2, 23), id_at(project, 1, 23)) == seen["ids"]
    assert project.finished and not project.stale and not project.stale.partial
    assert stages >= set(COSTS)  # the forecast goes by these names


def test_a_cancelled_analysis_keeps_its_first_frames_and_does_not_repeat_them(unanalysed):
    control = Control(lambda *step: step == ("Finding elements", 18, 24) and control.cancel())
    with pytest.raises(Cancelled):
        unanalysed.analyse(control, early=True)
    assert unanalysed.results().frames == range(12) and unanalysed.stale.layout and not unanalysed.finished
    totals = set()
    unanalysed.analyse(
        Control(lambda stage, _, total: stage == "Finding elements" and totals.add(total)), True
    )
    assert totals == {24} and unanalysed.results().frames == range(24)


@pytest.mark.parametrize(("passes", "odd"), [([1000], 1), ([300, 3000], 1), ([100, 1000, 10_000], 4)])
def test_the_forecast_is_for_the_whole_job(passes, odd):
    """With earlier passes to learn from, it holds even where measuring is four times dearer than usual."""
    forecast, now, guesses = TimeLeft(passes, 0.0), 0.0, []
    for frames in passes:
        now += 3  # learning the background
        for stage, cost in COSTS.items():
            for done in range(0, frames + 1, frames // 10):
                now += bool(done) * frames / 10 * 0.05 * cost * (odd if stage == "Measuring shapes" else 1)
                now += 4 * (frames == passes[0] != passes[-1] and done == frames // 10)  # compiling
                forecast.note(stage, done, frames, now)
                guesses.append((now, forecast.seconds_left(now)))
        if frames != passes[-1]:
            forecast.next_pass(now)
    ends = [then + left for then, left in guesses if 0.2 * now < then and left is not None]
    assert len(ends) > 40
    assert np.abs(np.array(ends) / now - 1).max() < 0.1
