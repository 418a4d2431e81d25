"""The dashed outline of the parts of bodies that lie under others, for the window, figures and video."""

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array

_FINER = 3  # times the picture's grid, so that the outline runs along the pixels' edges


def hidden_dashes(masks: FrameMasks, dash: float) -> tuple[Array, Array]:
    """The slot of each dash, and (n, 2, 2) the x, y of its ends. Dashes and gaps are ``dash`` pixels long."""
    import cv2

    slots, dashes = [np.empty(0, int)], [np.empty((0, 2, 2))]
    for slot in np.unique(masks.hidden_runs[:, 0]).tolist():
        (seen, _), (whole, (top, left)) = masks.crop(slot), masks.whole.crop(slot)
        fine = whole.view(np.uint8).repeat(_FINER, axis=0).repeat(_FINER, axis=1)
        for contour in cv2.findContours(fine, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
            ring = (np.vstack([contour[:, 0], contour[:1, 0]]) + 0.5) / _FINER - 0.5
            arcs = np.append(0, np.cumsum(np.hypot(*np.diff(ring, axis=0).T)))
            along = np.arange(0, arcs[-1], 2 * dash)[:, None] + dash * np.array([0, 0.5, 1])
            points = np.stack([np.interp(along, arcs, axis) for axis in ring.T], axis=2)
            column, row = np.rint(points[:, 1]).astype(int).T
            dashes.append(points[~seen[row, column]][:, ::2] + np.array([left, top]))
            slots.append(np.full(len(dashes[-1]), slot))
    return np.concatenate(slots), np.concatenate(dashes)
