"""Leave-five-out on the paper's scene and on real clips, each analysed with no options.

python -m tests.benchmarks.evaluation FOOTAGE_FOLDER
"""

import argparse
import tempfile
from pathlib import Path

from swarmcore import Project
from swarmcore.analysis.evaluation import MEASURES, leave_five_out
from swarmcore.samples import write_sample

CLIPS = ("birds/birds.mp4", "ucsd/*.avi", "hexbugs/hexbugs.mp4", "zebrafish-14/frames")


def report(name, footage, scratch):
    with Project.create(scratch / "clip.swarm", footage, overwrite=True) as project:
        project.analyse()
        found = leave_five_out(project.results(), repeats=20)
    cells = [f"{model:.3f} / {identity:.3f} = {ratio:.2f}" for _, model, identity, ratio, _ in found.rows]
    print("|", " | ".join([name, *cells, str(found.counts[0])]), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path, help="the folder that holds the clips' folders")
    folder = parser.parse_args().footage
    print("Each cell is the model's error over the identity's.\n")
    print("|", " | ".join(["Clip", *(name.capitalize() for name in MEASURES), "Transformations"]), "|")
    print("|---" * (len(MEASURES) + 2) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        report("the paper's scene", write_sample("rotating", Path(scratch) / "rotating"), Path(scratch))
        for pattern in CLIPS:
            for footage in sorted(folder.glob(pattern)) or parser.error(f"{folder} has no {pattern}"):
                report(footage.relative_to(folder).as_posix(), footage, Path(scratch))


if __name__ == "__main__":
    main()
