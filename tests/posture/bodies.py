"""Drawn animals whose midlines are known."""

from dataclasses import replace

import cv2
import numpy as np

from swarmcore import Project, Settings
from swarmcore.core.masked_pixels import MaskedPixels
from swarmcore.core.masks import MIDLINE_POINTS, FrameMasks
from swarmcore.posture import find_postures
from swarmcore.runtime.control import Control
from tests.analysis.helpers import of_masks
from tests.project.helpers import write_stack

ALONG = np.linspace(0, 1, 4 * (MIDLINE_POINTS - 1) + 1)  # from the head
FISH, WORM = 1 + 3 * np.sin(np.pi * ALONG**0.5), 0.8 + 2 * np.sin(np.pi * ALONG) ** 0.4  # half widths
SHAPE = (160, 420)


def spine(centre, facing, turns=0.0, length=60.0):
    """Points from head to tail. ``turns`` is the direction of each step less ``facing``, in radians."""
    steps = -np.exp(1j * (facing + turns + 0 * ALONG))[1:] * length / (len(ALONG) - 1)
    line = np.append(0, np.cumsum(steps))
    return line - line.mean() + centre


def wave(phase, size=0.5):
    """It runs towards the tail as the phase grows."""
    return size * np.sin(2 * np.pi * (1.2 * ALONG - phase))


def draw(lines, radii=FISH, shape=SHAPE):
    labels = np.zeros(shape, np.int32)
    for element, line in enumerate(lines, 1):
        for point, radius in zip(16 * line, 16 * radii, strict=True):
            cv2.circle(labels, (round(point.real), round(point.imag)), round(radius), element, -1, shift=4)
    return FrameMasks.from_labels(labels)


def posed(frames, images=None, control=None):
    def pixels(number, masks):
        return images and MaskedPixels.of(masks, images[number])

    with find_postures(
        range(len(frames)), frames.__getitem__, pixels, None, control or Control()
    ) as masks_of:
        return [masks_of(number) for number in range(len(frames))]


def errors(frames, lines):
    """(frames, elements) the mean distance from the true midlines, point by point, in body lengths."""
    found, true = np.array([masks.all_midlines for masks in frames]) @ [1, 1j], np.array(lines)
    return np.abs(found - true[..., ::4]).mean(axis=2) / np.abs(np.diff(true)).sum(axis=2)


def with_true_midlines(lines, **settings):
    """Results whose midlines are the true ones."""
    points = np.array(lines)[..., ::4]
    frames = [
        draw(own).with_midlines(np.dstack([p.real, p.imag])) for own, p in zip(lines, points, strict=True)
    ]
    results = of_masks(frames)
    return replace(results, settings=results.settings.changed(settings))


def fish_lines(frames=24):
    """Two fish that swim past each other, far apart."""
    return [
        [spine(60 + 4 * t + 40j, 0, wave(t / 8, 0.3)), spine(360 - 4 * t + 120j, np.pi, wave(t / 8, 0.3))]
        for t in range(frames)
    ]


def fish_project(folder):
    """Those fish, analysed from their masks."""
    labels = np.array([draw(lines).to_labels() for lines in fish_lines()], np.uint8)
    clip, masks = (
        write_stack(folder / "fish.tif", 200 - 150 * (labels > 0).view(np.uint8)),
        folder / "masks.tif",
    )
    settings = Settings(mask_ids="keep", frame_rate=24)
    project = Project.create(folder / "fish.swarm", clip, settings, masks=write_stack(masks, labels))
    project.analyse()
    return project


def backwards(project):
    """(frames, 2) whether each of those fish has its head at its tail."""
    frames = [project.masks(frame) for frame in range(project.frame_count)]
    return errors([masks.only([1]).plus(masks.only([2])) for masks in frames], fish_lines()) > 0.3
