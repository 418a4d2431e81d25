"""Results made from label images, with every number known."""

import json

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import FrameFit, Grouping, Model, Neighbours, Observed, Tracks
from swarmcore.results import Results
from swarmcore.settings import Settings

SHAPE = (30, 40)
TIMES = np.array([0, 0.04, 0.1, 0.14, 0.3, 0.34])


def saved(folder, text, name="in.txt"):
    (folder / name).write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
    return folder / name


def scene():
    """Element 7 moves right, and is hidden in frame 3. Element 2 is an L, in the corner. Frame 0 is empty."""
    labels = np.zeros((len(TIMES), *SHAPE), np.int32)
    for frame in range(1, len(TIMES)):
        labels[frame, 25:, 38:] = labels[frame, 28:, 34:] = 2
        if frame != 3:
            labels[frame, 4:7, 2 * frame : 2 * frame + 5] = 7
    return labels


def results_of(labels, **fields):
    # Slots in falling order of id, as nothing promises that they rise.
    masks = [FrameMasks.from_labels(-image) for image in labels]
    masks = [frame.with_ids(-frame.ids) for frame in masks]
    observed, fits = [], []
    for frame, part in enumerate(masks):
        code, pairs = 10.0 * frame + part.ids, np.array([[0, 1]] * (len(part) > 1), int).reshape(-1, 2)
        edges = Neighbours(pairs, np.full(len(pairs), frame, np.float32), np.zeros(len(pairs), bool))
        features = np.tile(code[:, None, None], (1, 4, 5)).astype(np.float16)
        observed.append(Observed(part.ids, part.geometry, features, edges, frame))
        gains, travel = (np.tile(code[:, None], (1, n)).astype(np.float32) for n in (3, 2))
        fits.append(FrameFit(code > 0, 1j * gains, travel, gains))
    spans = np.array([[2, 1, 6], [7, 1, 3], [7, 3, 6]])
    defaults = {
        "settings": Settings(first_frame=1),
        "shape": labels.shape[1:],
        "times": TIMES,
        "frames": range(1, len(labels)),
        "tracks": Tracks.from_frames([m.ids for m in masks], [m.geometry for m in masks]),
        "masks": masks,
        "observed": observed,
        "fits": fits,
        "model": Model("circulant", {"variance": np.ones(2)}, np.ones(3), np.ones(3), True),
        "grouping": Grouping(spans, np.array([1, 1, 2]), np.arange(3), np.zeros((3, 3)), np.zeros((3, 3))),
        "source_name": "fish.mp4",
        "fingerprint": "abc",
    }
    return Results(**(defaults | fields))
