"""A small scene with known masks, for the window's tests."""

import cv2
import numpy as np
import tifffile

FRAMES, SHAPE = 24, (150, 240)
ELEMENTS = (1, 2, 3, 4, 5, 6)


def centre(element, frame):
    """Elements 1 to 3 travel right along the top row, and 4 to 6 left along the bottom one."""
    row, column = divmod(element - 1, 3)
    return 40 + 70 * column + (frame if row == 0 else FRAMES - frame), 40 + 70 * row


def true_labels(frame):
    labels = np.zeros(SHAPE, np.uint16)
    for element in ELEMENTS:
        angle = 7 * frame * (1 if element <= 3 else -1)
        cv2.ellipse(labels, centre(element, frame), (15, 8), angle, 0, 360, element, -1)
    return labels


def write_scene(folder):
    """Write scene.tif and labels.tif."""
    labels = np.array([true_labels(frame) for frame in range(FRAMES)])
    noise = np.random.default_rng(0).normal(0, 2, labels.shape)
    images = (np.where(labels > 0, 200, 40) + noise).astype(np.uint8)
    tifffile.imwrite(folder / "scene.tif", images, photometric="minisblack")
    tifffile.imwrite(folder / "labels.tif", labels, photometric="minisblack")
