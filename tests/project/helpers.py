"""A small scene of turning, drifting ellipses, and random edits to make on it."""

import hashlib

import cv2
import numpy as np
import tifffile

from swarmcore import Project, Settings
from swarmcore.errors import EditError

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


def random_edit(project, random):
    """Try one edit of any kind. One that cannot be made is refused, which is part of the test."""
    frame = int(random.integers(project.frame_count))
    one, other = (
        int(e) for e in random.choice([*project.results().tracks.elements, 40, 41], 2, replace=False)
    )
    x, y = centre(int(random.integers(1, 7)), frame) + random.normal(0, 5, 2)
    frames = [None, range(frame, frame + 1), range(frame, frame + 6)][random.integers(3)]
    there = project.masks(frame).id_at(round(x), round(y)) or one
    edits = [
        lambda: project.paint(frame, one, disc(x, y, 5), protect=bool(random.integers(2))),
        lambda: project.paint(frame, there, disc(x, y, 7)),
        lambda: project.paint(frame, 0, disc(x, y, random.integers(2, 14))),
        lambda: project.add_element(frame, disc(x, y, 4)),
        lambda: project.fill(frame, one, x, y),
        lambda: project.delete(frame, one),
        lambda: project.merge(frame, one, other),
        lambda: project.split_by_line(frame, there, [(x, y - 30), (x, y + 30)]),
        lambda: project.split_by_seeds(frame, there, [(x - 6, y), (x + 6, y)]),
        lambda: project.carry_forward(frame, [one]),
        lambda: project.swap(one, other, frame),
        lambda: project.cut(one, frame),
        lambda: project.join(one, other),
        lambda: project.fill_gap(one, frame),
        lambda: project.delete_track(one),
        lambda: project.name_track(one, f"name {frame}"),
        lambda: project.set_weight(one, other, float(random.integers(3)), frames),
        lambda: project.scale_weight(one, other, 2.0, frames),
        lambda: project.isolate(one, frames),
        lambda: project.reset_weights(one, None, frames),
        lambda: project.cut_between_groups(1, 2, frames),
        lambda: project.name_group(1, f"kind {frame}"),
        lambda: project.pin(one, 2, frames),
        lambda: project.configure(pixel_size=frame + 1.0),
        project.undo,
        project.redo,
    ]
    try:
        edits[random.integers(len(edits))]()
    except EditError:
        return
