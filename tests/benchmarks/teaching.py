"""How long teaching takes, and what a taught analysis costs beside a classical one.

python -m tests.benchmarks.teaching SHARED_FOLDER [CLIP...]

Each figure comes from a new process, so teaching includes loading jax and compiling the network.
The analyses are the medians of three alternating runs of `swarmscope run`.
"""

import json
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from swarmcore import Project
from swarmcore.project.jobs.previewing import Previewing
from tests.benchmarks.scale import measured

CLIPS = ("bacteria",)  # each takes about a minute and a half


def teach(footage, examples, path):
    """Seconds to the first outlines and to the end, with a preview of each stage as in the window; and GB."""
    with Project.create(path, footage) as project:
        project.load_examples(examples)
        frame, shown = project.examples[0].frame, []

        def preview(change):
            if "network" in change.kinds:
                Previewing(project).preview(frame)
                shown.append(time.perf_counter() - start)

        project.subscribe(preview)
        start = time.perf_counter()
        project.learn()
    return shown[0], shown[-1], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def analyse(footage, path, *options):
    return measured("-m", "swarmscope", "run", footage, "-o", path, *options)[0]


def alone(work, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def main(shared, *names):
    index = Path(shared, "footage", "clips.json")
    print(
        "| Clip | First preview, s | Finished, s | Memory, GB | Taught analysis, s | Classical, s | Ratio |"
    )
    print("|---" * 7 + "|")
    for name in names or CLIPS:
        clip = json.loads(index.read_text())[name]
        footage, examples = (index.parent / clip[key] for key in ("input", "examples"))
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder, "model.swarm")
            first, last, memory = alone(teach, footage, examples, model)
            times = [
                (
                    analyse(footage, Path(folder, f"taught{n}.swarm"), "--like", model),
                    analyse(footage, Path(folder, f"classical{n}.swarm")),
                )
                for n in range(3)
            ]
        taught, classical = map(statistics.median, zip(*times, strict=True))
        figures = f"{first:.1f} | {last:.1f} | {memory:.2f} | {taught:.1f} | {classical:.1f}"
        print(f"| `{name}` | {figures} | {taught / classical:.2f}× |")


if __name__ == "__main__":
    main(*sys.argv[1:])
