"""The processor time of each step of the motion model, apart from the project file.

python -m tests.benchmarks.fit_speed [--long]
"""

import argparse
import statistics
import time
import tracemalloc
from dataclasses import replace
from functools import partial

from swarmcore.core.masks import FrameMasks
from swarmcore.dynamics.features import polar_features
from swarmcore.dynamics.fit import fit_in_order
from swarmcore.dynamics.incremental import refit
from swarmcore.dynamics.neighbourhoods import voronoi_neighbours
from swarmcore.runtime.control import Control
from swarmcore.samples import make_sample
from tests.dynamics.helpers import DEFAULT, fit, wandering


def report(step, size, *jobs):
    times = []
    for job in jobs:
        began = time.process_time()
        result = job()
        times.append(time.process_time() - began)
    print(f"| {step} | {size} | {1000 * statistics.median(times):,.1f} ms |", flush=True)
    return result


def measure_frame(elements, shape):
    sample = make_sample("crowd", elements=elements, frames=1, shape=shape)
    masks, image = FrameMasks.from_labels(sample.labels(0)), sample.footage.frame(0)
    size = f"{elements} elements in {shape[1]} × {shape[0]}"
    report("Features", size, *[partial(polar_features, masks, image, (0, 255), DEFAULT)] * 20)
    report("Neighbours", size, *[partial(voronoi_neighbours, masks)] * 20)


def fit_and_edit(elements, frames):
    observed, size = list(wandering(frames, elements)), f"{elements} × {frames:,} frames"
    model, fits = report("Full fit", size, partial(fit, observed))

    def edit(frame):
        features = observed[frame].features.copy()
        features[0] *= 1.2
        edited = [*observed[:frame], replace(observed[frame], features=features), *observed[frame + 1 :]]
        return partial(refit, edited, fits, model, [frame - 1, frame], DEFAULT, Control())

    report("Refit after one edit", size, *map(edit, range(frames // 4, 3 * frames // 4, frames // 20)))


def stream(scene):
    return sum(1 for _ in fit_in_order(scene, DEFAULT, Control())[1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true", help="10 elements over 10,000 and 100,000 frames")
    long = parser.parse_args().long
    print("| Step | Size | Processor time |\n|---|---|---|")
    if long:
        for frames in 10_000, 100_000:
            scene = wandering(frames, 10)
            scene.counts = [10] * frames
            job = partial(stream, scene)
            report("Full fit, making frames as it goes", f"10 × {frames:,} frames", job)
            tracemalloc.start()  # in a run of its own, since tracing is slow
            job()
            print(f"| Its peak memory | | {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB |", flush=True)
            tracemalloc.stop()
        return
    for elements, shape in (8, (576, 768)), (200, (720, 1280)), (2000, (1080, 1920)):
        measure_frame(elements, shape)
    for elements, frames in (6, 800), (200, 100), (200, 1000), (2000, 100):
        fit_and_edit(elements, frames)


if __name__ == "__main__":
    main()
