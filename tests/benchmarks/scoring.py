"""Tracks against a clip's truth, by TrackEval. docs/measurements.md describes the folder of clips.

Tracks and truth are both rows of frame, id, centre x, centre y, width and height.
"""

import contextlib
import io

import cv2
import numpy as np
from scipy.spatial.distance import cdist

with contextlib.redirect_stdout(io.StringIO()):  # it reports the datasets that it cannot import
    from trackeval.datasets._base_dataset import _BaseDataset
    from trackeval.metrics import CLEAR, Identity

from swarmcore.core.masks import FrameMasks


def boxes_of(masks_by_frame):
    rows = [np.empty((0, 6))]
    for frame, masks in sorted(masks_by_frame.items()):
        left, top, right, bottom = (masks.geometry[side] for side in ("left", "top", "right", "bottom"))
        box = (left + right - 1) / 2, (top + bottom - 1) / 2, right - left, bottom - top
        rows.append(np.column_stack([np.full(len(masks), frame), masks.ids, *box]))
    return np.vstack(rows)


def against_truth(truth, found, radius=None):
    """Boxes match from an overlap of a half; with a ``radius``, centres match within it."""
    sides = {"gt": truth, "tracker": found}
    frames = range(int(max(rows[:, 0].max(initial=0) for rows in sides.values())) + 1)
    data = {"num_timesteps": len(frames)}
    for side, rows in sides.items():
        names, ids = np.unique(rows[:, 1], return_inverse=True)
        data |= {f"num_{side}_ids": len(names), f"num_{side}_dets": len(rows)}
        data[f"{side}_ids"] = [ids[rows[:, 0] == frame] for frame in frames]
    data["similarity_scores"] = [
        _likeness(truth[truth[:, 0] == frame, 2:], found[found[:, 0] == frame, 2:], radius)
        for frame in frames
    ]
    clear, identity = (metric({"PRINT_CONFIG": False}).eval_sequence(data) for metric in (CLEAR, Identity))
    shares = {"idf1": identity["IDF1"], "mota": clear["MOTA"], "f1": clear["CLR_F1"]}
    counts = {"switches": int(clear["IDSW"]), "tracks": data["num_tracker_ids"]}
    return {name: round(100 * float(share), 1) for name, share in shares.items()} | counts


def _likeness(true, found, radius):
    if radius:
        return np.maximum(1 - cdist(true[:, :2], found[:, :2]) / (2 * radius), 0)
    cornered = (np.hstack([box[:, :2] - box[:, 2:] / 2, box[:, 2:]]) for box in (true, found))
    return _BaseDataset._calculate_box_ious(*cornered, box_format="xywh")


def against_count(clip, found):
    """The share of frames with the right number of elements, where only that is known."""
    found = found[(found[:, 4:] <= clip.get("largest", np.inf)).all(axis=1)]
    counts = np.bincount(found[:, 0].astype(int), minlength=clip["frames"])
    return {"score": round(100 * float(np.mean(counts == clip["count"])), 1), "tracks": len(set(found[:, 1]))}


def score_clip(folder, clip, masks_by_frame):
    """The figures of one entry of clips.json, with its headline as "score"."""
    found = boxes_of(masks_by_frame)
    if "count" in clip:
        return against_count(clip, found)
    truth = np.loadtxt(folder / clip["truth"], delimiter=",", skiprows=1)
    figures = against_truth(truth, found, clip.get("radius"))
    if "outlines" in clip:
        figures["seg"] = outline_score(folder / clip["outlines"], masks_by_frame)
    return {"score": figures["f1" if clip.get("ids") == "linked" else "idf1"], **figures}


def outline_score(folder, masks_by_frame):
    """The Cell Tracking Challenge's SEG, over label images that are named by frame."""
    jaccards = []
    for path in folder.glob("*.png"):
        truth = FrameMasks.from_labels(cv2.imread(str(path), cv2.IMREAD_UNCHANGED))
        labels, (slots, places) = masks_by_frame[int(path.stem)].to_labels().ravel(), truth.pixels()
        for slot, area in enumerate(truth.geometry["area"]):
            ids, shared = np.unique(labels[places[slots == slot]], return_counts=True)
            best, most = ids[shared.argmax()], shared.max()
            matched = best > 0 and most > area / 2
            jaccards.append(most / (area + np.sum(labels == best) - most) if matched else 0)
    return round(100 * float(np.mean(jaccards)), 1)
