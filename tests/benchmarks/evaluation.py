"""The neighbour gain, and leave-five-out beside its rivals, on generated scenes and on real clips.

python -m tests.benchmarks.evaluation REFERENCE [CLIP | PROJECT.swarm ...] [--scenes SEED]
"""

import argparse
import subprocess
import sys
import tempfile
from itertools import combinations
from pathlib import Path

from swarmcore import Project, Settings

CLIPS = (
    "birds/birds.mp4", "cranes/cranes.mp4", "bats/bats.mp4", "hall/people.mp4", "pets/vtest.avi",
    "dancers/frames", "ucsd/Test019.avi", "zebrafish-10/fish.mp4", "zebrafish-14/frames", "hela/frames",
    "hexbugs/hexbugs.mp4",
)  # fmt: skip
HEADER = (
    "Clip", "Neighbour gain (95%)", "8 frames ahead, px: with neighbours / alone / repeating",
    "Gap of 8, px: predicted / interpolating", "Shape: model / none / repeating / interpolating",
)  # fmt: skip


def report(name, project):
    found = project.evaluate(repeats=5)
    gain, shape = found.neighbour_gain, (found.model, found.identity, found.repeating, found.interpolating)
    cells = [
        f"{gain.value:z.2f} ({gain.low:z.3f} to {gain.high:z.3f})",
        " / ".join(f"{error:.1f}" for error in gain.forecast[[0, 1, 3]]),
        " / ".join(f"{error:.2f}" for error in gain.gap[[0, 4]]),
        " / ".join(f"{errors[0]:.3f}" for errors in shape),
    ]
    print("|", " | ".join([name, *cells]), "|", flush=True)


def scenes(reference, seed, scratch):
    names = "flock", "two_flocks", "null_brownian"
    subprocess.run([sys.executable, reference / "tools/behaviours.py", scratch, seed, *names], check=True)
    for name in names:
        footage, masks = scratch / f"{name}.tif", scratch / f"{name}-labels.tif"
        with Project.create(
            scratch / f"{name}.swarm", footage, Settings(mask_ids="keep"), masks=masks
        ) as project:
            project.analyse()
            report(f"`{name}`", project)
            if name == "two_flocks":
                ids = [
                    project.masks(frame).ids[project.neighbours(frame).pairs] for frame in range(0, 240, 4)
                ]
                joined = {frozenset(pair) for pairs in ids for pair in pairs.tolist()}
                for pair in filter(lambda pair: frozenset(pair) in joined, combinations(range(1, 21, 2), 2)):
                    project.set_weight(*pair, 0)
                report("The same, with the edges within one flock cut", project)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="the folder that holds footage and tools")
    parser.add_argument("clips", nargs="*", help="within its footage, or projects that are analysed already")
    parser.add_argument("--scenes", metavar="SEED", help="the generated scenes, in place of the clips")
    args = parser.parse_args()
    print("|", " | ".join(HEADER), "|\n" + "|---" * len(HEADER) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        if args.scenes:
            return scenes(args.reference, args.scenes, Path(scratch))
        for clip in args.clips or CLIPS:
            if clip.endswith(".swarm"):
                with Project.open(clip, read_only=True) as project:
                    report(f"`{Path(clip).stem}`", project)
                continue
            with Project.create(
                Path(scratch) / "p.swarm", args.reference / "footage" / clip, overwrite=True
            ) as project:
                project.analyse()
                report(f"`{clip.split('/')[0]}`", project)


if __name__ == "__main__":
    main()
