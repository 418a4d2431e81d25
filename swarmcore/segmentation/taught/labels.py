"""From the user's examples to what the network should answer."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.records import Array, Example
from swarmcore.segmentation.taught.frames import WorkingFrames
from swarmcore.segmentation.taught.marks import implied_areas
from swarmcore.segmentation.taught.pseudo_masks import MarkedFrame, guess_masks, window_round
from swarmcore.segmentation.taught.tuning import TEACHING

HEAT, INSIDE, KNOWN, WIDTH, HEIGHT = range(5)  # the layers of the targets


@dataclass(frozen=True, eq=False)
class LabelledFrame:
    """In working pixels."""

    frame: Array
    labels: Array  # (h, w) float32, from 1
    targets: Array  # (h, w, 5) float32
    centres: Array  # (n, 2)
    sizes: Array  # (n, 2)
    rejects: Array  # (m, 2)


def label_frames(frames: WorkingFrames, examples: Sequence[Example], width: float) -> list[LabelledFrame]:
    examples = [*examples, *implied_areas(examples)]
    numbers = sorted({example.frame for example in examples})
    by_frame = [[example for example in examples if example.frame == number] for number in numbers]
    marked = [_marked(frames, own, width) for own in by_frame]
    return [
        _labelled(each, labels, width, frames.to_working(_centres(own, "reject")))
        for own, each, labels in zip(by_frame, marked, guess_masks(marked, width), strict=True)
    ]


def _centres(examples: Sequence[Example], kind: str | None = None) -> Array:
    return np.array([(e.x, e.y) for e in examples if kind in (None, e.kind)]).reshape(-1, 2)


def _marked(frames: WorkingFrames, examples: Sequence[Example], width: float) -> MarkedFrame:
    elements = [example for example in examples if example.is_element]
    known, drawn = np.zeros(frames.shape, np.uint8), np.zeros(frames.shape, np.int32)
    for example in examples:
        if example.kind == "area":
            half = np.array([example.width, example.height]) * frames.zoom_xy / 2 + 0.5
            known[window_round(frames.to_working(np.array([example.x, example.y])), half, known.shape)[0]] = 1
    known[:] = cv2.erode(known, np.ones((2 * round(TEACHING.area_margin * width) + 1,) * 2, np.uint8))
    for example in examples:
        if example.kind == "reject":
            half = np.maximum(np.array([example.width, example.height]) * frames.zoom_xy / 2, 2)
            known[window_round(frames.to_working(np.array([example.x, example.y])), half, known.shape)[0]] = 1
    for label, example in enumerate(elements, 1):
        if example.outline:
            corners = np.rint(16 * frames.to_working(np.array(example.outline))).astype(np.int32)
            cv2.fillPoly(drawn, [corners], (label,), shift=4)
    sizes = np.array([(e.width, e.height) for e in elements]).reshape(-1, 2) * frames.zoom_xy
    is_box = np.array([example.kind == "box" for example in elements], bool)
    centres = frames.to_working(_centres(elements))
    return MarkedFrame(frames.frame(examples[0].frame), known, centres, np.maximum(sizes, 3), is_box, drawn)


def _labelled(marked: MarkedFrame, labels: Array, width: float, rejects: Array) -> LabelledFrame:
    values, cross = labels.astype(np.float32), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    targets = np.zeros((*labels.shape, 5), np.float32)
    # Where two elements touch, a line between them counts as outside, so that the network keeps them apart.
    touching = (cv2.dilate(values, cross) > values) | (
        cv2.erode(np.where(labels, values, np.inf), cross) < values
    )
    targets[..., INSIDE] = (labels > 0) * np.where(touching, 0.35, 1)
    targets[..., KNOWN] = marked.known | (labels > 0)
    for label, (centre, size) in enumerate(zip(marked.centres, marked.sizes, strict=True), 1):
        window, dx, dy = window_round(centre, np.maximum(size, TEACHING.longest * width), labels.shape)
        rows, columns = np.nonzero(labels[window] == label)
        if marked.is_box[label - 1] or len(rows) < 4:
            spread = np.diag((size / 4) ** 2)
        else:
            spread = np.cov(columns, rows)
        # A peak may be no narrower than a cell of the heat map.
        (a, b), (_, c) = np.linalg.inv(TEACHING.peak_spread**2 * spread + 1.7 * np.eye(2))
        heat, part = np.exp(-(a * dx**2 + 2 * b * dx * dy + c * dy**2) / 2), targets[window]
        higher = heat > part[..., HEAT]
        part[higher, HEAT], part[higher, WIDTH:] = (
            heat[higher],
            np.log(size / width) * marked.is_box[label - 1],
        )
        part[heat > 0.1, KNOWN] = 1
    return LabelledFrame(marked.frame, values, targets, marked.centres, marked.sizes, rejects)
