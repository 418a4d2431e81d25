"""What 50 answers to the review queue gain: python -m tests.benchmarks.review FOOTAGE_FOLDER [CLIP ...]

A scripted user who knows the truth accepts or dismisses the first entry, and does nothing else. The *identity
error* is how far IDF1 lies below that of the same masks under perfect identities.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np

from swarmcore import Project
from tests.benchmarks.scripted_user import Truth, review, right_links

STEPS = (0, 5, 10, 20, 30, 40, 50)
JUDGES = {"idf1": Truth.idf1, "moment": right_links}


def curve(project, truth, judge, verbose):
    """IDF1 and the identity error before the first answer and after each, and how many were accepted."""

    def scores():
        tracks = project.results().tracks
        return truth.idf1(tracks), truth.ceiling(tracks) - truth.idf1(tracks)

    points, fixes = [scores()], 0
    for question, accepted, listed in review(project, truth, STEPS[-1], judge):
        points.append(scores())
        fixes += accepted
        if verbose:
            print(
                listed, question.kind, question.frame, question.fix, f"{question.score:.2f}", "*" * accepted
            )
    return np.array([points[min(step, len(points) - 1)] for step in STEPS]), fixes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    parser.add_argument("clips", nargs="*", default=["pets", "dancers", "hela"])
    parser.add_argument("--projects", type=Path, help="start from copies of CLIP.swarm in this folder")
    parser.add_argument("--judges", nargs="+", choices=JUDGES, default=list(JUDGES))
    parser.add_argument("--verbose", action="store_true", help="list every answer")
    arguments = parser.parse_args()
    clips = json.loads((arguments.footage / "clips.json").read_text())
    steps = ", ".join(map(str, STEPS))
    print(f"| Clip | Judged by | IDF1 after {steps} answers | Fixes | Identity error | Removed |")
    print("|---|---|---|---|---|---|")
    for name in arguments.clips:
        clip = clips[name]
        rows = np.loadtxt(arguments.footage / clip["truth"], delimiter=",", skiprows=1)
        with tempfile.TemporaryDirectory() as folder:
            analysed = (arguments.projects or Path(folder)) / f"{name}.swarm"
            if not arguments.projects:
                with Project.create(analysed, arguments.footage / clip["input"]) as project:
                    project.analyse()
            for judge in arguments.judges:
                with Project.open(shutil.copy(analysed, Path(folder) / f"{judge}.swarm")) as project:
                    points, fixes = curve(
                        project, Truth(rows, clip.get("radius")), JUDGES[judge], arguments.verbose
                    )
                first, last = points[[0, -1], 1]
                removed = f"{1 - last / first:.0%}" if first > 0 else "none to remove"
                idf1 = ", ".join(f"{value:.1f}" for value in points[:, 0])
                print(f"| `{name}` | {judge} | {idf1} | {fixes} | {first:.1f} to {last:.1f} | {removed} |")


if __name__ == "__main__":
    main()
