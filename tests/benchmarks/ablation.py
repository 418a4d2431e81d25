"""What each refinement of the classical segmenter is worth, over a whole folder of clips.

python -m tests.benchmarks.ablation FOLDER [CLIP...]
python -m tests.benchmarks.ablation generated       the films of tests/tracking/zoo.py

A clip is tracked again only if switching the refinement off changes the masks of its sampled excerpts.
"""

import json
import sys
from collections import defaultdict
from dataclasses import fields
from pathlib import Path

from swarmcore import Control, Settings, pipeline
from swarmcore.media import open_footage
from swarmcore.media.footage import ArrayFootage
from swarmcore.segmentation.classical.choice import survey_of
from swarmcore.segmentation.registry import fit_segmenter
from swarmcore.segmentation.segmenter import Hints
from swarmcore.segmentation.tuning import Refinements, Tuning
from tests.benchmarks.scoring import against_truth, boxes_of, score_clip
from tests.tracking.drafts import MemoryDraft
from tests.tracking.zoo import ZOO


def sampled(footage, hints):
    segmenter = fit_segmenter(footage, Settings(), hints, Control())
    images = survey_of(footage, Settings(), hints, Control()).excerpts.images
    masks = [segmenter.detect(number, image).segments.runs.tobytes() for number, image in images.items()]
    return masks, segmenter.element_size


def scored(footage, score, hints):
    draft = MemoryDraft()
    pipeline.lay_out(footage, Settings(), draft, Control(), hints)
    return score(draft.masks)


def real_clips(folder, names):
    clips = json.loads((folder / "clips.json").read_text())
    for name in names or clips:
        clip = clips[name]
        yield (
            name,
            open_footage(folder / clip["input"]),
            lambda masks, clip=clip: score_clip(folder, clip, masks)["score"],
        )


def generated_clips():
    for name, make in ZOO.items():
        film = make()
        yield (
            name,
            ArrayFootage(film.images),
            lambda masks, film=film: against_truth(film.truth, boxes_of(masks), film.radius)["idf1"],
        )


def main(folder, *names):
    gains, count = defaultdict(dict), 0
    for name, footage, score in (
        generated_clips() if folder == "generated" else real_clips(Path(folder), names)
    ):
        usual, whole, count = sampled(footage, Hints()), scored(footage, score, Hints()), count + 1
        for step in fields(Refinements):
            hints = Hints(tuning=Tuning(Refinements(**{step.name: False})))
            if sampled(footage, hints) != usual:
                gains[step.name][name] = whole - scored(footage, score, hints)
        print(name, whole, {step: round(by[name], 1) for step, by in gains.items() if name in by}, flush=True)
    print("\n| Refinement | Gain in the mean | On single clips |\n|---|---|---|")
    for step in fields(Refinements):
        each = ", ".join(f"{name} {gain:+.0f}" for name, gain in gains[step.name].items() if abs(gain) >= 1)
        print(f"| `{step.name}` | {sum(gains[step.name].values()) / count:+.1f} | {each} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
