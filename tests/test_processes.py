"""Work on frames gives the same answers in processes as in the caller's thread."""

import os
import sys
from functools import partial

import numpy as np
import psutil
import pytest

from swarmcore import Control, Project
from swarmcore.core.errors import LimitError, SwarmError
from swarmcore.media import open_footage
from swarmcore.media.video import VideoFootage
from swarmcore.runtime import workers as working
from swarmcore.runtime.processes import in_processes
from swarmcore.segmentation.classical import sampling
from swarmcore.segmentation.tuning import SamplingTuning
from tests.media.helpers import write_video
from tests.segmentation.helpers import make_scene

only_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
either_start = pytest.mark.parametrize("fork", [pytest.param(True, marks=only_linux), False])
IMAGES = np.random.default_rng(0).integers(0, 255, (61, 8, 9, 3), np.uint8)


def run(work, fork, workers=2, batch=4):
    return in_processes(work, enumerate(IMAGES), workers, batch, fork, like=IMAGES[0])


def echo(number, image):
    print("This must not get among the results.", flush=True)
    return number, image.copy(), os.getpid()


def fail_at(last, how, number, image):
    if number == last and how == "die":
        os._exit(1)
    if number == last:
        raise LimitError("too many")
    return number


@either_start
@pytest.mark.parametrize(("workers", "batch"), [(1, 100), (3, 4)])
def test_results_come_in_order_from_other_processes(fork, workers, batch):
    with run(echo, fork, workers, batch) as results:
        numbers, images, processes = zip(*results, strict=True)
    assert list(numbers) == list(range(61))
    assert np.array_equal(images, IMAGES)
    assert len(set(processes) - {os.getpid()}) == workers


@either_start
def test_an_error_a_death_and_an_early_stop_leave_no_worker(fork):
    before = set(psutil.Process().children())
    with pytest.raises(LimitError, match="too many"), run(partial(fail_at, 20, "raise"), fork) as results:
        list(results)
    with pytest.raises(SwarmError, match="died"), run(partial(fail_at, 20, "die"), fork) as results:
        list(results)
    with run(echo, fork) as results:
        assert next(results)[0] == 0
    assert set(psutil.Process().children()) <= before


@either_start
@pytest.mark.parametrize("workers", [2, 3])
def test_a_frame_that_cannot_be_read_fails_only_after_those_before_it(fork, workers):
    def tasks():
        yield from enumerate(IMAGES[:40])
        raise LimitError("unreadable")

    done, work = [], partial(fail_at, None, "")
    with (
        pytest.raises(LimitError, match="unreadable"),
        in_processes(work, tasks(), workers, 4, fork, like=IMAGES[0]) as results,
    ):
        done.extend(results)
    assert done == list(range(40))


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    scene = make_scene(contrasts=((-110, -60, -90),))
    return write_video(tmp_path_factory.mktemp("video") / "clip.mp4", scene.images)


def contents(project):
    results = project.results()
    by_frame = zip(results.masks, results.observed, results.fits, strict=True)
    parts = ((m.ids, m.runs, o.features, o.neighbours.weights, f.shape) for m, o, f in by_frame)
    return [array.tolist() for arrays in parts for array in arrays]


@pytest.mark.parametrize(("fork", "workers"), [pytest.param(True, 3, marks=only_linux), (False, 2)])
def test_an_analysis_is_the_same_at_any_number_of_workers(video, tmp_path, monkeypatch, fork, workers):
    with Project.create(tmp_path / "alone.swarm", video) as project:
        project.analyse()
        alone = contents(project)
        assert len(project.results().tracks) == 6 * 40
    teams = []
    monkeypatch.setattr(working, "in_processes", lambda *a: teams.append(a[2]) or in_processes(*a))
    monkeypatch.setattr(working, "can_fork", lambda: fork)
    monkeypatch.setattr(working, "usable_processes", lambda: workers)
    for name in ("_LEAST_FORKED_PIXELS", "_LEAST_STARTED_PIXELS"):
        monkeypatch.setattr(working, name, 0)
    with Project.create(tmp_path / "spread.swarm", video) as project:
        project.analyse()
        assert contents(project) == alone
    assert teams == [workers] * 2  # to find, and to measure


def test_an_embedded_python_starts_no_copy_of_its_host(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/Applications/Host")
    monkeypatch.setattr(working, "can_fork", lambda: False)
    monkeypatch.setattr(working, "usable_processes", lambda: 2)
    results = working.work_ahead(echo, enumerate(IMAGES), len(IMAGES), 10**9, stateless=True)
    assert [process for _, _, process in results] == [os.getpid()] * len(IMAGES)


def test_measuring_decodes_nothing_again_and_comes_to_the_same(video, tmp_path, monkeypatch):
    passes, frames = [], VideoFootage.frames
    monkeypatch.setattr(VideoFootage, "frames", lambda *a: passes.append(a[1:]) or frames(*a))
    with Project.create(tmp_path / "p.swarm", video) as project:
        project.analyse()
        spooled = contents(project)
        assert passes == [(0, 40)]
        for bins in (12, project.settings.bins):
            project.configure(bins=bins)
            project.update()
        assert len(passes) == 3
        assert contents(project) == spooled


@only_linux
def test_sampled_frames_are_the_same_from_other_processes(video, monkeypatch):
    monkeypatch.setattr(sampling, "can_fork", lambda: True)
    monkeypatch.setattr(sampling, "usable_processes", lambda: 4)
    footage, called = open_footage(video), []
    sampled = sampling.sampled_frames(
        footage, range(3, 40), SamplingTuning(), Control(), lambda: called.append(True)
    )
    assert called and len(sampled.frames) > 21
    for number, image in sampled.frames.items():
        assert np.array_equal(image, footage.frame(number))
