"""The whole of `swarmscope run` on pets against the tracking script, and where the time goes.

python -m tests.benchmarks.speed SHARED_FOLDER PYTHON_WITH_TRACKPY
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from swarmcore import Control, Project

RUNS = 5
# The CPU seconds of the main thread, which no number of cores would share, and those of all processes.
SERIAL = (
    "import os, sys, time; from swarmscope.cli import main; main(sys.argv[1:]); "
    "print(time.thread_time(), sum(os.times()[:4]))"
)
BUSY = "(cores kept busy while finding elements)"


def timed(*command):
    start = time.perf_counter()
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return time.perf_counter() - start, output


def stage_times(video, path):
    """Each stage lasts until the next one first reports progress."""
    cpu, spent, last = {}, Counter(), [time.perf_counter(), "Opening"]

    def on_progress(stage, *_):
        now, times = time.perf_counter(), os.times()
        spent[last[1]] += now - last[0]
        last[:] = now, stage
        cpu.setdefault(stage, sum(times[:4]))

    with Project.create(path, video, overwrite=True) as project:
        project.analyse(Control(on_progress))
    on_progress("")
    spent[BUSY] = (cpu["Separating elements"] - cpu["Finding elements"]) / spent["Finding elements"]
    return spent


def main(shared, python):
    video = Path(shared, "footage", "pets", "vtest.avi")
    script = [python, Path(shared, "tools", "baseline.py"), "pets", "--once", "time", "0.75", "0.3", "3"]
    with tempfile.TemporaryDirectory() as folder:
        timed(sys.executable, "-m", "swarmscope", "run", video, "-o", Path(folder, "first.swarm"))  # compiles
        ours, whole, inner = [], [], []
        for number in range(RUNS):
            ours.append(
                timed(
                    sys.executable, "-m", "swarmscope", "run", video, "-o", Path(folder, f"{number}.swarm")
                )[0]
            )
            elapsed, output = timed(*script)
            whole.append(elapsed)
            inner.append(json.loads(output)["seconds"])
        said = timed(sys.executable, "-c", SERIAL, "run", video, "-o", Path(folder, "serial.swarm"))[1]
        serial, total = map(float, said.split()[-2:])
        stage_times(video, Path(folder, "stages.swarm"))  # loads the modules
        spent = [stage_times(video, Path(folder, "stages.swarm")) for _ in range(RUNS)]
    own = statistics.median(ours)
    print(f"| Median of {RUNS} | Seconds | Swarmscope takes |\n|---|---|---|")
    print(f"| `swarmscope run` | {own:.2f} | |")
    for label, times in (("The script, as a process", whole), ("The script by its own clock", inner)):
        print(f"| {label} | {statistics.median(times):.2f} | {own / statistics.median(times):.2f}× |")
    print(f"\nThe main thread takes {serial:.1f} of {total:.1f} CPU seconds, or {serial / total:.0%}.")
    print("\n| Stage, with the modules loaded | Seconds |\n|---|---|")
    for stage in spent[0]:
        print(f"| {stage} | {statistics.median(run[stage] for run in spent):.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
