"""A small scene of turning, drifting ellipses."""

import hashlib

import cv2
import numpy as np
import tifffile

from swarmcore import Project, Settings

SHAPE = (120, 160)
FRAMES = 24
STARTS = [(22, 22), (80, 24), (134, 26), (26, 88), (80, 92), (132, 90)]


def centre(element, frame):
    x, y = STARTS[element - 1]
    return x + 7 * np.sin(frame / 6 + element), y + 6 * np.cos(frame / 7 + 2 * element)


def true_labels(frames=FRAMES):
    """Odd ids turn one way and even ids the other."""
    labels = np.zeros((frames, *SHAPE), np.uint8)
    for frame in range(frames):
        for element in range(1, len(STARTS) + 1):
            angle = 25 * element + 9 * frame * (-1) ** element
            cv2.ellipse(labels[frame], (centre(element, frame), (24, 11), angle), element, -1)
    return labels


def write_stack(path, images):
    tifffile.imwrite(path, np.asarray(images), photometric="minisblack")
    return path


def write_clip(path, frames=FRAMES):
    noise = np.random.default_rng(0).normal(0, 2, (frames, *SHAPE))
    return write_stack(path, (np.where(true_labels(frames) > 0, 200, 40) + noise).astype(np.uint8))


def analysed(folder, labels=None, frames=FRAMES, **settings):
    """A project on the scene, with ``labels`` (the truth, unless given) as its imported masks."""
    masks = write_stack(folder / "masks.tif", true_labels(frames) if labels is None else labels)
    chosen = Settings(**{"mask_ids": "keep", "clusters": 2, "motion": "shape", "window": 0, **settings})
    project = Project.create(
        folder / "scene.swarm", write_clip(folder / "scene.tif", frames), chosen, masks=masks
    )
    project.analyse()
    return project


def rerun_on(project, labels):
    """Put another layout under the project's edits, as a rerun with other settings does."""
    name = hashlib.sha256(labels.tobytes()).hexdigest()[:8]
    project.use_masks(write_stack(project.path.with_name(f"{name}.tif"), labels))
    project.analyse()


def all_labels(project):
    return np.array([project.labels(frame) for frame in range(project.frame_count)])


def disc(x, y, radius):
    rows, columns = np.indices(SHAPE)
    return np.hypot(columns - x, rows - y) <= radius


def weights(project, frame):
    ids, edges = project.masks(frame).ids, project.neighbours(frame)
    return {
        tuple(sorted(pair)): w
        for pair, w in zip(ids[edges.pairs].tolist(), edges.weights.tolist(), strict=True)
    }


def hand_work(project):
    """Everything that edits decide directly, in a form that can be compared."""
    results = project.results()
    return {
        "labels": hashlib.sha256(all_labels(project).tobytes()).hexdigest(),
        "names": dict(results.names),
        "group names": dict(results.group_names),
        "group colours": dict(results.group_colours),
        "settings": project.settings,
        "regions": project.regions,
        "notes": {
            name: len(entries) for name, entries in project._document.state.notes.sections.items() if entries
        },
    }
