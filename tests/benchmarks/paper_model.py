"""The preset ``paper`` on the paper's own scene: 8 elements, 25 frames, d = 160, up to 50 sweeps.

python -m tests.benchmarks.paper_model [--all-sets]
"""

import argparse
import time

import numpy as np

from swarmcore.analysis.evaluation import leave_five_out
from swarmcore.dynamics.transforms import frame_residuals
from swarmcore.settings import SPECS, Settings
from swarmcore.settings.files import load_preset
from tests.dynamics.helpers import found_turns, rendered, results_of, turns_of


def report(name, settings, repeats):
    _, observed = rendered("rotating", settings=settings)
    wall, processor = time.perf_counter(), time.process_time()
    results = results_of(observed, settings)
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    turn = turns_of(results.model, results.fits, observed).mean() / (np.pi / 25)
    residuals = ", ".join(f"{value:.2g}" for value in np.nanmean(frame_residuals(results.fits), axis=0))
    held_out = f"{leave_five_out(results, repeats=repeats).error_ratio:.2f}" if repeats else ""
    sweeps = len(results.model.energy)
    print(
        f"| {name} | {wall:.2f} | {processor:.2f} | {sweeps} | {turn:.3f} | {residuals} | {held_out} |",
        flush=True,
    )


def report_turns():
    print(
        "\n| Scene, five seeds, no masks supplied | Turn / (π/25), mean | Least | Most |\n|---|---|---|---|"
    )
    for name in "rotating", "opposite", "crossed":
        turns = np.concatenate([found_turns(name, seed) for seed in range(5)]) / (np.pi / 25)
        print(f"| {name} | {turns.mean():.3f} | {turns.min():.3f} | {turns.max():.3f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--all-sets", action="store_true", help="also the constrained sets, which take minutes"
    )
    all_sets = parser.parse_args().all_sets
    print("| Model | Wall, s | Processor, s | Sweeps | Turn / (π/25) | ζ_R, ζ_S, ζ_T | Held-out ratio |")
    print("|---|---|---|---|---|---|---|")
    report("default", Settings(), repeats=10)
    paper = load_preset("paper")
    report("paper (target: 5 s)", paper, repeats=3)
    for feasible in SPECS["transformations"].choices[1:] if all_sets else ():
        report(f"paper, {feasible}", paper.changed({"transformations": feasible}), repeats=0)
    report_turns()


if __name__ == "__main__":
    main()
