"""Tracking accuracy on real footage, with no options, by the reference folder's own scoring tool.

python -m tests.benchmarks.accuracy FOLDER [--clips pets hela] [--variants] [--ablations]

FOLDER holds footage/ and tools/score.py, which needs trackeval.
"""

import argparse
import json
import runpy
import time
from pathlib import Path

import cv2
import numpy as np

from swarmcore.control import Control
from swarmcore.layout.draft import MemoryDraft
from swarmcore.layout.finder import find_layout
from swarmcore.media import Footage, open_footage
from swarmcore.settings import Settings

TARGETS = {
    "pets": "IDF1 ≥ 65, MOTA ≥ 70",
    "hela": "IDF1 ≥ 87",
    "hexbugs": "IDF1 ≥ 96",
    "zebrafish-10": "IDF1 ≥ 99.5",
    "zebrafish-14": "≥ 80%, ≤ 16 tracks",
    "cranes": "≥ 90%",
}
VARIANTS = ("mirrored", "rescaled", "inverted", "reversed", "jolted")
ABLATIONS = {"no graph cut": {"graph_cut": False}, "no dynamics feedback": {"dynamics_feedback": False}}
RESCALE = 0.7
JOLT = 0.02  # the spread of a frame's displacement, as a share of its height
CRANES = "cranes/cranes.mp4"


class Varied(Footage):
    """The same clip mirrored, rescaled, inverted, reversed, or jolted as by a microscope's stage."""

    def __init__(self, source, variant):
        self.source, self.variant = source, variant
        self.path, self.times, self.timed, self.warnings = source.path, source.times, source.timed, []
        self.shape = tuple(round(side * (RESCALE if variant == "rescaled" else 1)) for side in source.shape)
        self._backwards = list(source.frames())[::-1] if variant == "reversed" else None
        self.jolts = np.random.default_rng(0).normal(0, JOLT * self.shape[0], (len(source), 2)).round()

    def frame(self, number):
        return self._backwards[number] if self._backwards else self._vary(self.source.frame(number), number)

    def frames(self, start=0, stop=None):
        if self._backwards:
            return iter(self._backwards[start:stop])
        return map(self._vary, self.source.frames(start, stop), range(start, len(self)))

    def _vary(self, image, number):
        if self.variant == "jolted":
            shift = np.column_stack([np.eye(2), self.jolts[number]])
            return cv2.warpAffine(image, shift, self.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        if self.variant == "rescaled":
            return cv2.resize(image, self.shape[::-1], interpolation=cv2.INTER_AREA)
        return cv2.flip(image, 1) if self.variant == "mirrored" else np.invert(image)

    def restore(self, boxes):
        """Move ``boxes_of`` rows back to the original clip, in place."""
        if self.variant == "mirrored":
            boxes[:, 2] = self.shape[1] - 1 - boxes[:, 2]
        elif self.variant == "jolted":
            boxes[:, 2:4] -= self.jolts[boxes[:, 0].astype(int)]
        elif self.variant == "reversed":
            boxes[:, 0] = len(self) - 1 - boxes[:, 0]
        elif self.variant == "rescaled":
            factor = np.divide(self.source.shape, self.shape)[::-1]
            boxes[:, 2:4] = (boxes[:, 2:4] + 0.5) * factor - 0.5
            boxes[:, 4:6] *= factor


def boxes_of(masks_by_frame):
    """Rows of frame, id, and the centre, width and height of the box."""
    rows = []
    for frame, masks in sorted(masks_by_frame.items()):
        left, top, right, bottom = (masks.geometry[side] for side in ("left", "top", "right", "bottom"))
        box = (left + right - 1) / 2, (top + bottom - 1) / 2, right - left, bottom - top
        rows.append(np.column_stack([np.full(len(masks), frame), masks.ids, *box]))
    return np.vstack(rows)


def describe(folder, clip, boxes, frames):
    if clip == "cranes":
        counts = np.bincount(boxes[:, 0].astype(int), minlength=frames)
        return f"8 to 10 in {np.mean(abs(counts - 9) <= 1):.0%}, {len(np.unique(boxes[:, 1]))} tracks"
    score = runpy.run_path(str(folder / "tools" / "score.py"))["score"]
    figures = score(folder / "footage" / "clips.json", clip, boxes)
    if "idf1" in figures:
        return "IDF1 {idf1}, MOTA {mota}, {switches} switches, {tracks} tracks".format(**figures)
    return "right count in {exact_count}%, {tracks} tracks".format(**figures)


def measure(folder, clip, variant=None, **changes):
    clips = json.loads((folder / "footage" / "clips.json").read_text())
    source = open_footage(folder / "footage" / (CRANES if clip == "cranes" else clips[clip]["input"]))
    footage, draft = Varied(source, variant) if variant else source, MemoryDraft()
    began = time.process_time()
    find_layout(footage, Settings(**changes), draft, Control())
    seconds = time.process_time() - began
    boxes = boxes_of(draft.masks)
    if variant:
        footage.restore(boxes)
    source.close()
    return f"{describe(folder, clip, boxes, len(footage))} | {seconds:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--clips", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--variants", nargs="*", choices=VARIANTS, help="also these variants, or all of them")
    parser.add_argument("--ablations", action="store_true", help="also without the cut, and the feedback")
    args = parser.parse_args()
    runs = {"as it is": {}}
    if args.variants is not None:
        runs |= {variant: {"variant": variant} for variant in args.variants or VARIANTS}
    if args.ablations:
        runs |= {f"{run}, {name}": runs[run] | off for run in runs for name, off in ABLATIONS.items()}
    print("| Clip | Target | Run | Result | CPU seconds |\n|---|---|---|---|---|")
    for clip in args.clips:
        for name, options in runs.items():
            print(
                f"| {clip} | {TARGETS[clip]} | {name} | {measure(args.folder, clip, **options)} |", flush=True
            )


if __name__ == "__main__":
    main()
