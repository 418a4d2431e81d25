"""Opaque, tapering fish that beat their tails and swim over one another. Points are x + iy."""

import cv2
import numpy as np

from swarmcore import Project, Settings
from tests.project.helpers import write_stack

SHAPE, FRAMES, LENGTH = (150, 240), 48, 40
CROSSING = 24  # the frame in which fish 0 and 1, and also 2 and 3, lie on one another
_PATHS = [
    (120 + 40j, 2.6, 0.3),
    (120 + 40j, 2.0, -0.35),
    (120 + 108j, 2.4, 0.12),
    (120 + 108j, 2.4, np.pi - 0.3),
]
_ALONG = np.linspace(0, 1, 25)
_HALF_WIDTH = np.interp(_ALONG, [0, 0.04, 0.15, 0.3, 1], [0.8, 2.6, 3.8, 3.6, 0.9])


def midline(fish, frame):
    """From the head."""
    middle, speed, direction = _PATHS[fish]
    sway = 3.5 * _ALONG**2 * np.sin(0.9 * frame + 2 * fish - 3 * _ALONG)
    return middle + np.exp(1j * direction) * (
        speed * (frame - CROSSING) + LENGTH * (0.4 - _ALONG) + 1j * sway
    )


def body(fish, frame):
    line = midline(fish, frame)
    across = 1j * np.gradient(line) / np.abs(np.gradient(line)) * _HALF_WIDTH
    outline, mask = np.append(line + across, (line - across)[::-1]), np.zeros(SHAPE, np.uint8)
    corners = np.rint(16 * np.column_stack([outline.real, outline.imag])).astype(np.int32)
    return cv2.fillPoly(mask, [corners], 1, shift=4) > 0


def images():
    return np.array(
        [200 * np.any([body(fish, n) for fish in range(4)], axis=0) for n in range(FRAMES)], np.uint8
    )


def ids_of(masks, frame=0):
    """Each fish's id, in a frame in which they are apart."""
    return [masks.id_at(*point(midline(fish, frame)[5], round)) for fish in range(4)]


def point(place, kind=float):
    return kind(place.real), kind(place.imag)


def overlap(masks, element, fish, frame):
    """Intersection over union of an element's whole mask and a fish."""
    found, true = masks.only([element]).whole.to_labels() > 0, body(fish, frame)
    return (found & true).sum() / (found | true).sum()


def least_overlap(masks_of, ids):
    return min(overlap(masks_of(n), ids[fish], fish, n) for n in range(FRAMES) for fish in range(4))


def analysed(folder):
    noise = np.random.default_rng(0).normal(30, 2, (FRAMES, *SHAPE))
    clip = write_stack(folder / "shoal.tif", (images() + noise).astype(np.uint8))
    project = Project.create(folder / "shoal.swarm", clip, Settings(count=4, clusters=1, window=0))
    project.analyse()
    return project
