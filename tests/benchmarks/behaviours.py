"""False motion groups, noise in the measures, and regrouping after an edit.

python -m tests.benchmarks.behaviours [--seeds N] [--project LONG.swarm]
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from swarmcore import Project, Settings
from swarmcore.analysis.groups import learn_groups, sample_motion
from swarmcore.analysis.groups.valleys import best_cut
from swarmcore.analysis.measures.collective import collective_measures
from tests.analysis.helpers import RATE, drift, from_points, of_masks, ragged_ellipses, walkers

# The speeds of one behaviour.
NULLS = {
    "5 at one speed": lambda random: np.full((120, 5), 2.0),
    "5 with paces spread tenfold": lambda random: np.tile(random.uniform(0.2, 2, 5), (240, 1)),
    "20 with paces spread tenfold": lambda random: np.tile(random.uniform(0.2, 2, 20), (240, 1)),
    "1 whose speed drifts": lambda random: 2 * np.exp(0.6 * drift(random, (600, 1), 30)),
    "5 whose speeds drift": lambda random: 2 * np.exp(0.6 * drift(random, (240, 5), 60)),
    "10 whose speeds drift together": lambda random: np.tile(
        2 * np.exp(0.6 * drift(random, (240, 1), 30)), 10
    ),
    "10 whose speeds drift within bounds": lambda random: (
        2 * np.exp(np.tanh(0.85 * drift(random, (240, 10), 30)))
    ),
}


def false_groups(seeds):
    """The rival cuts the windows' log speeds in two if that explains over 3/4 of their variance."""
    print(f"| One behaviour | Divided, of {seeds} | By the plain rule |\n|---|---|---|")
    for name, speeds_of in NULLS.items():
        ours = plain = 0
        for seed in range(seeds):
            speeds = speeds_of(np.random.default_rng([seed, 1]))
            ours += (
                learn_groups([sample_motion(from_points(walkers(speeds, seed=seed)))], Settings()).count > 1
            )
            windows = np.log(speeds.reshape(-1, 24, speeds.shape[1]).mean(axis=1)).ravel()
            plain += best_cut(windows)[0] > 0.75 * len(windows) * windows.var() + 1e-9
        print(f"| {name} | {ours} | {plain} |", flush=True)


def slow_group():
    print("\n| Raggedness (px) | Smoothing | Polarisation | Speed over the truth |\n|---|---|---|---|")
    places = 20 + 20j + 35.3 * np.arange(12) + 0.1 * np.exp(0.4j) * np.arange(200)[:, None]
    for raggedness in (0.25, 0.5, 1):
        masks = ragged_ellipses(places, raggedness=raggedness)
        for smoothing in ("auto", 0):
            values = collective_measures(of_masks(masks, smoothing=smoothing)).values
            polarisation, speed = np.nanmean(values["polarisation"]), values["speed"].mean() / (0.1 * RATE)
            print(f"| {raggedness} | {smoothing} | {polarisation:.3f} | {speed:.2f} |", flush=True)


def regrouping(path):
    """On a copy of an analysed project. The fit is brought up to date first, and is not counted."""
    print("\n| Groups after | Seconds | CPU seconds |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, Project.open(shutil.copy(path, folder)) as project:
        middle = project.frame_count // 2
        one, other = project.masks(middle).ids[:2].tolist()
        edits = {
            "a change of setting": lambda: project.configure(motion="both"),
            "a cut": lambda: project.cut(one, middle + 5000),
            "a swap to the end": lambda: project.swap(one, other, middle),
            "a weight": lambda: project.set_weight(one, other, 2.0, range(middle, middle + 10)),
        }
        for name, edit in edits.items():
            edit()
            project.update(groups=False)
            start, cpu = time.perf_counter(), time.process_time()
            project.update()
            print(
                f"| {name} | {time.perf_counter() - start:.2f} | {time.process_time() - cpu:.2f} |",
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="0 skips the false groups and the noise")
    parser.add_argument("--project", type=Path, help="a long, analysed project, to time regrouping on")
    args = parser.parse_args()
    if args.seeds:
        false_groups(args.seeds)
        slow_group()
    if args.project:
        regrouping(args.project)


if __name__ == "__main__":
    main()
