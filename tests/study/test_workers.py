import os
import subprocess
import sys
import time

import distributed
import psutil
import pytest

from swarmcore import Cancelled, Control
from swarmcore.runtime import tasks
from swarmcore.runtime.tasks import Failure, Workers
from swarmcore.runtime.workers import usable_cores
from swarmcore.study.batch import expanded
from tests.study.tasks import halve

PARENT = """
import sys
from swarmcore import Control
from swarmcore.runtime.tasks import Workers
from tests.study.tasks import linger
with Workers(Control(), 1) as workers:
    list(workers.each(linger, [0], lambda _, pid, *rest: print(pid, flush=True)))
"""


def test_a_crash_or_an_error_takes_no_other_task_with_it():
    with Workers(Control(), jobs=1) as pool:
        results = dict(pool.each(halve, [4, "crash", None, 6]))
    assert (results[4], results[6]) == (2, 3)
    assert isinstance(results[None], Failure) and "status 9" in results["crash"].message


def test_a_worker_ends_when_its_parent_is_killed():
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE, env=environment) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    deadline = time.monotonic() + 60
    with pytest.raises(psutil.NoSuchProcess):
        while time.monotonic() < deadline:
            if worker.status() == psutil.STATUS_ZOMBIE:  # where nothing reaps orphans
                raise psutil.NoSuchProcess(worker.pid)
            time.sleep(0.02)


def test_a_cluster_with_no_workers_is_reported(monkeypatch):
    monkeypatch.setattr(tasks, "PATIENCE_SECONDS", 0)
    warnings = []
    control = Control(on_warning=lambda text: (warnings.append(text), control.cancel()))
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://", "processes": False}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        Workers(control, scheduler=cluster.scheduler_address) as pool,
        pytest.raises(Cancelled),
    ):
        list(pool.each(halve, [4]))
    assert "has no workers" in warnings[0]


def test_jobs_keep_within_a_slurm_allocation(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert usable_cores() == 4


def test_wildcards_are_expanded_where_the_shell_does_not(tmp_path):
    folder = tmp_path / "day [1]"
    folder.mkdir()
    for name in ("b.mp4", "a.mp4", "c[1].avi"):
        (folder / name).touch()
    found = expanded([folder / "*.mp4", folder / "c[1].avi", folder / "*.mov"])
    assert [path.name for path in found] == ["a.mp4", "b.mp4", "c[1].avi", "*.mov"]
