"""From the network's answer to scored masks."""

from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.records import Array, TaughtNetwork
from swarmcore.segmentation.classical.images import stretch
from swarmcore.segmentation.taught.attention import See
from swarmcore.segmentation.taught.frames import network_inputs
from swarmcore.segmentation.taught.network import Answer, Predictor, predict
from swarmcore.segmentation.taught.pseudo_masks import fill_boxes, flood
from swarmcore.segmentation.taught.tuning import TEACHING


@dataclass(frozen=True, eq=False)
class Prediction:
    """In working pixels, with the strongest peak first."""

    centres: Array  # (n, 2)
    sizes: Array  # (n, 2)
    peaks: Array  # (n,)
    inside: Array  # (h, w) the chance that a pixel lies in an element

    strong_peak: float

    @property
    def scores(self) -> Array:
        """A centre counts in full only where the network sees a body too."""
        x, y = np.rint(self.centres).astype(int).T
        body = cv2.dilate(self.inside, np.ones((5, 5), np.uint8))[y, x]
        return np.interp(
            self.peaks * np.minimum(body / 0.7, 1),
            (0, self.strong_peak, 1.75 * self.strong_peak),
            (0, 0.5, 1),
        )

    def labels(self, network: TaughtNetwork, shape: tuple[int, int]) -> Array:
        """int32 labels from 1, in a picture of this shape."""
        factor = np.array(shape[::-1]) / self.inside.shape[::-1]
        if network.boxes:
            centres = (self.centres + 0.5) * factor - 0.5
            return fill_boxes(
                stretch(self.inside, shape) > 0.4, centres, self.sizes * factor * TEACHING.box_slack
            )
        inside = self.inside.copy()
        for x, y in np.rint(self.centres).astype(int).tolist():  # every centre gets some pixels
            patch = inside[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2]
            if patch.max(initial=0) < 0.6:
                patch[:] = 0.6
        labels = flood(inside, self.centres, TEACHING.longest * network.width).astype(np.float32)
        found = np.where(labels > 0, inside, np.minimum(inside, 0.3))
        labels = np.where(labels > 0, labels, cv2.dilate(labels, np.ones((3, 3), np.uint8)))
        enlarged = cv2.resize(labels.astype(np.int32), shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
        return enlarged * (stretch(found, shape) > 0.42)


def seeing(network: TaughtNetwork, level: float, predictor: Predictor = predict) -> See:
    return lambda frame: predictor(network.weights, network_inputs(frame, level, network.spread))


def find_elements(network: TaughtNetwork, answer: Answer) -> Prediction:
    heat, sizes, inside = answer
    rows, columns = np.nonzero(
        (heat > TEACHING.weak_peak) & (heat >= cv2.dilate(heat, np.ones((3, 3), np.uint8)))
    )
    order = np.argsort(-heat[rows, columns], kind="stable")
    rows, columns = rows[order], columns[order]
    padded, total, offsets = np.pad(heat, 1, mode="edge") ** 2, np.zeros(len(rows)), np.zeros((len(rows), 2))
    for dy, dx in np.ndindex(3, 3):
        weight = padded[rows + dy, columns + dx]
        total, offsets = total + weight, offsets + weight[:, None] * (dx - 1, dy - 1)
    centres = 2 * (np.column_stack([columns, rows]) + offsets / total[:, None]) + 0.5
    centres = np.clip(centres, 0, np.array(inside.shape[::-1]) - 1)
    size = network.width * np.exp(np.clip(sizes[rows, columns], -2, 2) * network.boxes)
    kept = _distinct(heat, rows, columns, centres, size)
    return Prediction(centres[kept], size[kept], heat[rows, columns][kept], inside, network.strong_peak)


def _distinct(heat: Array, rows: Array, columns: Array, centres: Array, sizes: Array) -> Array:
    """Which peaks have a clear valley between them and every higher one nearby."""
    from scipy.spatial import cKDTree

    kept = np.ones(len(rows), bool)
    if len(rows) < 2:
        return kept
    high, low = cKDTree(centres).query_pairs(float(sizes.max()), output_type="ndarray").T
    along = np.linspace(0, 1, 9)[:, None]
    y, x = (np.rint(side[high] + along * (side[low] - side[high])).astype(int) for side in (rows, columns))
    kept[low[heat[y, x].min(axis=0) > 0.75 * heat[rows[low], columns[low]]]] = False
    return kept
