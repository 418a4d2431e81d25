"""Scores on real footage.

python -m tests.benchmarks.suite FOLDER [CLIP...]     every clip of FOLDER/clips.json, or those named
python -m tests.benchmarks.suite FOLDER --taught     those with examples, taught from them
python -m tests.benchmarks.suite FOLDER --floors      a few quick clips; fails if one is under its floor
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from swarmcore import Project
from tests.benchmarks.scoring import score_clip

FLOORS = {
    "hela": 88,
    "hexbugs": 96,
    "dancers": 79,
    "zebrafish-14": 95,
    "sperm-sparse": 90,
    "birds-thermal": 88,
}


def analyse(folder, clip, taught):
    with (
        tempfile.TemporaryDirectory() as scratch,
        Project.create(Path(scratch) / "clip.swarm", folder / clip["input"]) as project,
    ):
        if taught:
            project.load_examples(folder / clip["examples"])
        project.analyse()
        figures = score_clip(folder, clip, dict(enumerate(project.results().masks)))
        return figures | {"verdict": project.quality.verdict}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("clips", nargs="*")
    parser.add_argument("--floors", action="store_true")
    parser.add_argument("--taught", action="store_true")
    args = parser.parse_args()
    clips, scores = json.loads((args.folder / "clips.json").read_text()), {}
    usable = [name for name in clips if "examples" in clips[name] or not args.taught]
    for name in args.clips or (FLOORS if args.floors else usable):
        figures = analyse(args.folder, clips[name], args.taught)
        scores[name] = figures["score"]
        print(f"{name:14}", *(f"{key} {value}" for key, value in figures.items()), sep="  ", flush=True)
    print(f"mean {np.mean(list(scores.values())):.1f}")
    if args.floors and (low := [name for name, score in scores.items() if score < FLOORS.get(name, 0)]):
        sys.exit("Under the floor: " + ", ".join(f"{name} ({FLOORS[name]})" for name in low))


if __name__ == "__main__":
    main()
