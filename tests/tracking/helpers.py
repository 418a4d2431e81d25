"""Scenes of ellipses with known paths, laid out without the foreground stage."""

from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.detections import Detections, Detector
from swarmcore.core.masks import FrameMasks
from swarmcore.media.footage import ArrayFootage
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.tracking.draft import Scratch
from swarmcore.tracking.tracker import track

SHAPE = (120, 200)
AXES = (9, 6)
SIZE = 13.5


@dataclass
class Mover:
    path: np.ndarray  # (frames, 2); NaN where it is absent
    grey: int = 160
    axes: tuple = AXES


def line(*corners, frames=40):
    """A path at even times through the corners."""
    times, corners = np.linspace(0, len(corners) - 1, frames), np.array(corners, float)
    return np.column_stack([np.interp(times, range(len(corners)), column) for column in corners.T])


def during(path, start, stop=None):
    shown = np.full_like(path, np.nan)
    shown[start:stop] = path[start:stop]
    return shown


def draw_labels(movers, shape=SHAPE):
    labels = np.zeros((len(movers[0].path), *shape), np.uint8)
    for number, mover in enumerate(movers, 1):
        for frame, centre in enumerate(mover.path):
            if np.isfinite(centre).all():
                cv2.ellipse(
                    labels[frame], np.rint(centre).astype(int).tolist(), mover.axes, 0, 0, 360, number, -1
                )
    return labels


def draw(movers, shape=SHAPE):
    return np.array([0, *(mover.grey for mover in movers)], np.uint8)[draw_labels(movers, shape)]


class Blobs(Detector):
    element_size, instances = SIZE, False

    def detect(self, number, image):
        return Detections.from_labels(cv2.connectedComponents((image > 0).view(np.uint8))[1])


class Instances(Detector):
    """Each label is one detection. ``scores`` is (frames, labels + 1)."""

    element_size = SIZE

    def __init__(self, labels, scores=None, droppable=True):
        self.labels, self.scores, self.droppable = labels, scores, droppable

    def detect(self, number, image):
        masks = FrameMasks.from_labels(self.labels[number])
        return Detections.of(masks, None if self.scores is None else self.scores[number, masks.ids])


def follow_all(images, detector=None, scratch=None, control=None, arenas=None, times=None, **settings):
    """The masks of every frame, and all else that the tracker found."""
    chosen, footage = Settings(**settings), ArrayFootage(images)
    footage.times = footage.times if times is None else times
    tracked = track(footage, chosen, detector or Blobs(), scratch or Scratch(), control or Control(), arenas)
    return [tracked.masks(frame) for frame in chosen.frame_range(len(images))], tracked


def lay_out(images, scratch=None, control=None, **settings):
    """The masks of every frame, and the doubts."""
    layout, tracked = follow_all(images, None, scratch, control, **settings)
    return layout, tracked.doubts


def assert_one_id_each(layout, movers, frames=None):
    ids = [ids_along(layout, mover, frames) for mover in movers]
    assert all(len(found) == 1 and 0 not in found for found in ids), ids
    assert len(set.union(*ids)) == len(movers)


def ids_along(layout, mover, frames=None):
    """The ids found at a mover's centre, in the given frames or wherever it is."""
    frames = np.flatnonzero(np.isfinite(mover.path[:, 0])) if frames is None else frames
    return {layout[frame].id_at(*np.rint(mover.path[frame]).astype(int)) for frame in frames}


def all_ids(layout):
    return sorted({int(element) for masks in layout for element in masks.ids})


def same_layout(one, other):
    pairs = zip(one, other, strict=True)
    return all(np.array_equal(a.ids, b.ids) and np.array_equal(a.runs, b.runs) for a, b in pairs)


def rods(frames=26):
    """Labels of four rods that grow and each divide once, and each daughter's parent."""
    labels, parents = np.zeros((frames, *SHAPE), np.uint8), {}
    for rod, moment in enumerate((6, 10, 14, 18), 1):
        rows, parents[2 * rod + 3], parents[2 * rod + 4] = slice(24 * rod - 3, 24 * rod + 4), rod, rod
        for frame in range(frames):
            half = round(20 * 1.04 ** (frame - moment))
            if frame < moment:
                labels[frame, rows, 100 - half : 100 + half] = rod
            else:
                labels[frame, rows, 98 - half : 98] = 2 * rod + 3
                labels[frame, rows, 102 : 102 + half] = 2 * rod + 4
    return labels, parents


def nest(seed, ants=12, frames=300, shape=(200, 260), hole=(130, 100)):
    """Images in which each ant makes one trip from a hole, and the ants."""
    rng, movers = np.random.default_rng(seed), []
    for ant in range(ants):
        start, length = 25 * ant + rng.integers(-3, 4) - 20, rng.integers(80, 96)
        share = (np.arange(frames) - start) / length
        angle = rng.uniform(0, 2 * np.pi) + rng.choice([-1, 1]) * rng.uniform(1, 2.5) * share
        path = hole + 85 * np.sin(np.pi * share)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        movers.append(Mover(np.where(((share > 0) & (share < 1))[:, None], path, np.nan), axes=(7, 7)))
    images = draw(movers, shape)
    for image in images:
        cv2.circle(image, hole, 13, 0, -1)
    return images, movers
