"""Tracking accuracy with no options, also on altered and on generated footage.

python -m tests.benchmarks.accuracy FOLDER [--clips pets hela] [--variants] [--ablations]
python -m tests.benchmarks.accuracy FOLDER --generated [SEED]

FOLDER holds footage/.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np

from swarmcore import pipeline
from swarmcore.media import open_footage
from swarmcore.media.footage import ArrayFootage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from tests.benchmarks.scoring import against_count, against_truth, boxes_of
from tests.tracking.drafts import MemoryDraft
from tests.tracking.variants import VARIANTS, Varied
from tests.tracking.zoo import ZOO

TARGETS = {
    "pets": "IDF1 ≥ 65, MOTA ≥ 70",
    "hela": "IDF1 ≥ 87",
    "hexbugs": "IDF1 ≥ 96",
    "zebrafish-10": "IDF1 ≥ 99.5",
    "zebrafish-14": "≥ 80%, ≤ 16 tracks",
    "cranes": "≥ 90%",
}
USUAL_VARIANTS = ("mirrored", "rescaled", "inverted", "reversed", "jolted")
ABLATIONS = {"no graph cut": {"graph_cut": False}, "no dynamics feedback": {"dynamics_feedback": False}}
CRANES = {"input": "cranes/cranes.mp4"}
IDENTITIES = "IDF1 {idf1}, MOTA {mota}, {switches} switches, {tracks} tracks"


def lay_out(footage, **changes):
    """The boxes found, and the CPU seconds that it took."""
    draft, began = MemoryDraft(), time.process_time()
    pipeline.lay_out(footage, Settings(**changes), draft, Control(), Hints())
    seconds = time.process_time() - began
    return boxes_of(draft.masks), seconds


def measure(folder, name, variant=None, **changes):
    clip = json.loads((folder / "clips.json").read_text()).get(name, CRANES)
    source = open_footage(folder / clip["input"])
    footage = Varied(source, VARIANTS[variant]) if variant else source
    boxes, seconds = lay_out(footage, **changes)
    source.close()
    if "truth" in clip:
        truth = np.loadtxt(folder / clip["truth"], delimiter=",", skiprows=1)
        if variant:
            truth, boxes = footage.shown(truth), footage.restored(boxes)
        result = IDENTITIES.format(**against_truth(truth, boxes, clip.get("radius")))
    elif "count" in clip:
        figures = against_count(clip, boxes)
        result = "right count in {score}%, {tracks} tracks".format(**figures)
    else:
        counts = np.bincount(boxes[:, 0].astype(int), minlength=len(footage))
        result = f"8 to 10 in {np.mean(abs(counts - 9) <= 1):.0%}, {len(np.unique(boxes[:, 1]))} tracks"
    return f"{result} | {seconds:.1f}"


def print_generated(seed):
    print("| Generated film | Elements | Result | CPU seconds |\n|---|---|---|---|")
    for name, make in ZOO.items():
        film = make(seed=seed)
        boxes, seconds = lay_out(ArrayFootage(film.images))
        result = IDENTITIES.format(**against_truth(film.truth, boxes, film.radius))
        print(f"| {name} | {len(np.unique(film.truth[:, 1]))} | {result} | {seconds:.1f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--clips", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--variants", nargs="*", choices=VARIANTS, help="also these, or the first five")
    parser.add_argument("--ablations", action="store_true", help="also without the cut, and the feedback")
    parser.add_argument("--generated", nargs="?", type=int, const=0, metavar="SEED", help="generated films")
    args = parser.parse_args()
    if args.generated is not None:
        print_generated(args.generated)
        return
    runs = {"as it is": {}}
    if args.variants is not None:
        runs |= {variant: {"variant": variant} for variant in args.variants or USUAL_VARIANTS}
    if args.ablations:
        runs |= {f"{run}, {name}": runs[run] | off for run in runs for name, off in ABLATIONS.items()}
    print("| Clip | Target | Run | Result | CPU seconds |\n|---|---|---|---|---|")
    for clip in args.clips:
        for name, options in runs.items():
            result = measure(args.folder / "footage", clip, **options)
            print(f"| {clip} | {TARGETS[clip]} | {name} | {result} |", flush=True)


if __name__ == "__main__":
    main()
