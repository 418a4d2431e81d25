"""Recognition on the Weizmann actions: python -m tests.benchmarks.recognition FOOTAGE_FOLDER"""

import argparse
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import scipy.io

from swarmcore.analysis.recognition import recognise
from swarmcore.core.masks import FrameMasks
from swarmcore.settings import Settings
from swarmcore.settings.files import load_preset
from tests.analysis.helpers import observe


def read_masks(folder):
    """By action, the person and the masks of each sequence. A final digit numbers a take or a wave."""
    sequences = scipy.io.loadmat(folder / "weizmann" / "original_masks.mat")["original_masks"]
    actions = defaultdict(list)
    for name in sorted(sequences.dtype.names):
        person, action = re.sub(r"(?<!wave)\d$", "", name).split("_")
        frames = np.moveaxis(sequences[name][0, 0] > 0, 2, 0).astype(np.uint8)
        actions[action].append((person, [FrameMasks.from_labels(frame) for frame in frames]))
    return actions


def measure(actions, settings, descriptor="model"):
    examples = {name: [observe(masks, settings) for _, masks in takes] for name, takes in actions.items()}
    subjects = {name: [person for person, _ in takes] for name, takes in actions.items()}
    return recognise(examples, settings, descriptor=descriptor, subjects=subjects)


def report(name, found):
    curve = found.accuracy_by_training_size
    print(f"| {name} | {curve[1]:.1%} | {curve[3]:.1%} | {found.leave_one_out:.1%} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    parser.add_argument("--no-paper", action="store_true", help="skip the paper's model, which is slow")
    args = parser.parse_args()
    actions = read_masks(args.footage)
    print("| Descriptor | One example per action | Three | Leave one person out |\n|---|---|---|---|")
    default = measure(actions, Settings())
    report("Default: posture, change of shape and travel", default)
    report("The same without the fitted change of shape", default.posture)
    report("Raw features", default.no_model)
    report("Circulant transformations alone", measure(actions, Settings(), "transformations"))
    if not args.no_paper:
        paper = measure(actions, load_preset("paper").changed({"box_features": True}))
        report("Preset `paper`, with height and width", paper)
        report("Its raw features", paper.no_model)


if __name__ == "__main__":
    main()
