"""Time and peak memory of a study of many short clips, against single runs. Not for Windows.

python -m tests.benchmarks.study_scale [CLIPS [SINGLE_RUNS]]

The sum of the single runs is taken from the first few, unless SINGLE_RUNS is as large as CLIPS.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from swarmcore.samples.larvae import Larvae
from swarmcore.samples.saving import save_sample


def measured(*arguments):
    """Seconds, and the peak megabytes of the command and its workers together."""
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "swarmscope", *map(str, arguments)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children()]))
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, peak / 1e6


def main(clips=100, single_runs=4):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        dishes = (Larvae(f"dish-{k}", k, (1, 1), 64, 3, 40, 0.3 + 0.4 * (k % 2)) for k in range(clips))
        videos = [save_sample(dish, folder, overwrite=False) for dish in dishes]
        measured("run", videos[0], "-o", folder / "warm.swarm")  # compiles the kernels
        singles = [
            measured("run", video, "-o", video.with_suffix(".swarm")) for video in videos[:single_runs]
        ]
        each = sum(seconds for seconds, _ in singles) / len(singles)
        print(f"a single run: {each:.1f} s, {max(memory for _, memory in singles):.0f} MB")
        for count in (clips // 10, clips):
            lines = [
                f"{video.name},{('control', 'treated')[k % 2]}" for k, video in enumerate(videos[:count])
            ]
            (folder / "design.csv").write_text("\n".join(["input,condition", *lines]))
            command = ("study", folder / "design.csv", "-o", folder / f"study-{count}", "--jobs", 1)
            seconds, memory = measured(*command)
            ratio = seconds / (each * count)
            print(f"{count} clips: {seconds:.0f} s, {ratio:.2f} of the single runs, {memory:.0f} MB")
        print(f"again, with nothing changed: {measured(*command)[0]:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
