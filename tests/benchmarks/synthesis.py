"""A synthetic flock's beat and speed beside its source's, with both found in the video alone.

python -m tests.benchmarks.synthesis [SEED...]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from swarmcore import Project
from swarmcore.samples import write_sample


def analysed(video):
    project = Project.create(video.with_name("found.swarm"), video)
    project.analyse()
    return project


def medians(project):
    values = project.measure("elements").values
    return np.array([np.nanmedian(values[key]) for key in ("beat_frequency", "speed")])


def main():
    print("| Seed | Beat (Hz): source, synthetic | Speed (px/s): source, synthetic |\n|---|---|---|")
    for seed in map(int, sys.argv[1:] or [0]):
        with tempfile.TemporaryDirectory() as scratch:
            with analysed(write_sample("flock", Path(scratch), seed=seed)) as source:
                real, made = medians(source), source.synthesise(Path(scratch) / "new", seed=seed)
            with analysed(made.video) as synthetic:
                cells = [
                    f"{a:.2f}, {b:.2f} ({b / a - 1:+.1%})"
                    for a, b in zip(real, medians(synthetic), strict=True)
                ]
        print(f"| {seed} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
