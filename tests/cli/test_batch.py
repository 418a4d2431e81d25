import csv
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed

from swarmcore import Project
from swarmcore.runtime.control import Control
from swarmcore.study.batch import Outcome, write_summary
from tests.project.helpers import write_clip


def summary():
    rows = csv.DictReader(Path("out/summary.csv").read_text("utf-8-sig").splitlines())
    return [(Path(row["project"]).name, row["status"], row["tracks"]) for row in rows]


def test_batch_passes_a_bad_input_and_skips_what_is_done(swarmscope):
    Path("bad.mp4").write_text("not a video")
    Path("day2").mkdir()
    write_clip(Path("day2/clip.tif"), frames=12)
    Path("more.txt").write_text("# later\nday2/clip.tif\n")
    line = "batch bad.mp4 clip.tif --list more.txt -o out --jobs 2 --set clusters=2"
    status, out, err = swarmscope(line)
    assert status == 1
    assert out.endswith("2 done, 0 skipped, 1 failed\n")
    assert "bad.mp4" in err
    first = f"{Path.cwd().name}-clip.swarm"
    assert summary() == [("", "failed", ""), (first, "done", "6"), ("day2-clip.swarm", "done", "6")]
    saved = Path("out", first).read_bytes()
    assert swarmscope(line)[1].endswith("0 done, 2 skipped, 1 failed\n")
    assert "other footage or settings" in swarmscope(line.replace("=2", "=3"))[2]
    assert Path("out", first).read_bytes() == saved


def test_a_cluster_finishes_though_a_worker_is_killed_midway(swarmscope):
    names = [write_clip(Path(f"{letter}.tif"), frames=48).name for letter in "abc"]
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        victim = min(client.run(os.getpid).values())
        batch = thread.submit(
            swarmscope, f"batch {' '.join(names)} -o out --scheduler {cluster.scheduler_address}"
        )
        while len(list(Path("out").glob("*.swarm"))) < 2 and not batch.done():  # until both are at work
            time.sleep(0.005)
        os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        status, _, err = batch.result()
    assert status == 0
    assert "Resuming" in err
    assert summary() == [(f"{letter}.swarm", "done", "6") for letter in "abc"]
    for letter in "abc":
        with Project.open(f"out/{letter}.swarm") as project:
            assert project.finished
            assert not project.stale


def test_a_summary_that_is_open_in_excel_stops_nothing(tmp_path, monkeypatch):
    def replace_unless_open(draft, target):
        if target.name == "summary.csv":
            raise PermissionError(13, "Access is denied")
        return os.replace(draft, target)  # noqa: PTH105

    said, outcomes = [], [Outcome.failed(Path("a.mp4"), "No.")]
    write_summary(tmp_path, [], Control())
    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", replace_unless_open)
        write_summary(tmp_path, outcomes, Control(on_warning=said.append))
    assert "close it there" in said[0] and "a.mp4" in (tmp_path / "summary-latest.csv").read_text("utf-8")
    write_summary(tmp_path, outcomes, Control())
    assert [file.name for file in tmp_path.iterdir()] == ["summary.csv"]
