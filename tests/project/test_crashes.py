"""Killing the program in the middle of editing."""

import multiprocessing
import shutil
import time
from contextlib import suppress

import numpy as np

from swarmcore import Project
from tests.project.editor import edit
from tests.project.helpers import hand_work

KILLS = 200


def edit_until_killed(path, reports):
    with Project.open(path) as project:
        for number in range(len(project.history), len(project.history) + 4):
            edit(project, number)
            reports.send(number + 1)
        time.sleep(60)  # on a busy machine the kill may come late


def completed_before_a_kill(context, path, share):
    """The editor is killed that share of the way through an edit."""
    heard, reports = context.Pipe(duplex=False)
    editor = context.Process(target=edit_until_killed, args=(path, reports))
    editor.start()
    reports.close()
    completed, began = heard.recv(), time.perf_counter()
    completed = heard.recv()
    time.sleep(share * (time.perf_counter() - began))
    editor.kill()
    editor.join()
    with heard, suppress(EOFError):
        while True:
            completed = heard.recv()
    return completed


def test_two_hundred_kills_lose_no_completed_edit(project_path):
    # A server that has done the imports once makes each editor in a few milliseconds.
    context = multiprocessing.get_context(multiprocessing.get_all_start_methods()[-1])
    context.set_forkserver_preload([__name__, "pytest", "scipy.sparse", "scipy.spatial"])
    random, start, mid_write = np.random.default_rng(0), project_path.with_name("start.swarm"), 0
    shutil.copy(project_path, start)
    with Project.open(shutil.copy(start, project_path.with_name("twin.swarm"))) as twin:
        expected = [hand_work(twin)]
        for kill in range(KILLS):
            if kill % 20 == 0:  # so that one short history serves for all
                shutil.copy(start, project_path)
            completed = completed_before_a_kill(context, project_path, random.random())
            mid_write += project_path.with_name("scene.swarm-journal").exists()
            with Project.open(project_path, read_only=bool(random.integers(2))) as project:
                # The edit in hand may have reached the disk before it could be reported.
                assert len(project.history) in (completed, completed + 1)
                while len(expected) <= len(project.history):
                    edit(twin, len(expected) - 1)
                    expected.append(hand_work(twin))
                assert hand_work(project) == expected[len(project.history)]
    assert mid_write, "No kill fell within a write."
    with Project.open(project_path) as project:
        project.update()
        assert not project.stale
