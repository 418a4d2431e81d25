"""Lineage from hela's own masks, and a closed tank played to and fro.

python -m tests.benchmarks.tracking FOLDER [--frames N]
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
from tests.benchmarks.scoring import boxes_of, score_clip
from tests.tracking.drafts import MemoryDraft


def lineage(folder):
    clip, draft = json.loads((folder / "clips.json").read_text())["hela"], MemoryDraft()
    footage, settings = open_footage(folder / clip["input"]), Settings(mask_ids="link")
    report = pipeline.lay_out(footage, settings, draft, Control(), Hints(), folder / "hela/masks")
    found, truth = boxes_of(draft.masks), np.loadtxt(folder / clip["truth"], delimiter=",", skiprows=1)
    votes = {}
    for frame, element, *place in truth[:, :4]:
        near = found[found[:, 0] == frame]
        votes.setdefault(int(element), []).append(int(near[np.hypot(*(near[:, 2:4] - place).T).argmin(), 1]))
    ids = {element: np.bincount(seen).argmax() for element, seen in votes.items()}
    pairs = np.loadtxt(folder / clip["parents"], int, delimiter=",", skiprows=1)
    right = sum(report.parents.get(ids[child]) == ids[parent] for child, parent in pairs)
    idf1 = score_clip(folder, clip, draft.masks)["idf1"]
    print(f"hela: IDF1 {idf1}; {right} of {len(pairs)} daughters right, of {len(report.parents)} found")


def tank(folder, frames):
    """Without their times, the recorder's stalls are jumps that break tracks."""
    images = list(open_footage(folder.parent / "situations/dropped/stalls.mp4").frames())
    cycle, draft, began = images + images[-2:0:-1], MemoryDraft(), time.process_time()
    footage = ArrayFootage([cycle[number % len(cycle)] for number in range(frames)])
    pipeline.lay_out(footage, Settings(), draft, Control(), Hints())
    tracks = len(np.unique(boxes_of(draft.masks)[:, 1]))
    print(f"8 fish, {frames} frames: {tracks} tracks in {time.process_time() - began:.0f} s of CPU")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--frames", type=int, default=3000)
    arguments = parser.parse_args()
    lineage(arguments.folder)
    tank(arguments.folder, arguments.frames)
