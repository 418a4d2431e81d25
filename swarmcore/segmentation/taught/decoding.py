"""From the network's answer to scored masks, and where in a picture it need not look."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.records import Array, TaughtNetwork
from swarmcore.segmentation.classical.images import square, stretch
from swarmcore.segmentation.taught.frames import change_in, network_inputs
from swarmcore.segmentation.taught.labels import fill_boxes, flood
from swarmcore.segmentation.taught.network import MULTIPLE, Answer, Predictor, predict
from swarmcore.segmentation.tuning import TeachingTuning

See = Callable[[Array], Answer]  # the network's answer for a working frame, or for a part of one
_CELL = MULTIPLE  # working pixels, so that the network's grid stays where it is


@dataclass(frozen=True, eq=False)
class Prediction:
    """In working pixels, with the strongest peak first."""

    centres: Array  # (n, 2)
    sizes: Array  # (n, 2)
    peaks: Array  # (n,)
    inside: Array  # (h, w) the chance that a pixel lies in an element

    strong_peak: float
    tuning: TeachingTuning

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
                stretch(self.inside, shape) > 0.4, centres, self.sizes * factor * self.tuning.box_slack
            )
        inside = self.inside.copy()
        for x, y in np.rint(self.centres).astype(int).tolist():  # every centre gets some pixels
            patch = inside[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2]
            if patch.max(initial=0) < 0.6:
                patch[:] = 0.6
        labels = flood(inside, self.centres, self.tuning.longest * network.width).astype(np.float32)
        found = np.where(labels > 0, inside, np.minimum(inside, 0.3))
        labels = np.where(labels > 0, labels, cv2.dilate(labels, np.ones((3, 3), np.uint8)))
        enlarged = cv2.resize(labels.astype(np.int32), shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
        return enlarged * (stretch(found, shape) > 0.42)


def seeing(network: TaughtNetwork, level: float, predictor: Predictor = predict) -> See:
    return lambda frame: predictor(network.weights, network_inputs(frame, level, network.spread))


def find_elements(network: TaughtNetwork, answer: Answer, tuning: TeachingTuning) -> Prediction:
    heat, sizes, inside = answer
    rows, columns = np.nonzero(
        (heat > tuning.weak_peak) & (heat >= cv2.dilate(heat, np.ones((3, 3), np.uint8)))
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
    return Prediction(
        centres[kept], size[kept], heat[rows, columns][kept], inside, network.strong_peak, tuning
    )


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


@dataclass(frozen=True, eq=False)
class Attention:
    """Leaves out whole rows and columns of cells with only unchanged scenery, so the rest is one picture."""

    least_change: float  # levels from the ground that draw it to a cell
    always: Array  # (rows, columns) bool: where it has seen something weak without such a change

    @classmethod
    def learn(cls, see: See, frames: Iterable[Array], tuning: TeachingTuning) -> "Attention | None":
        """None unless each element in these frames differs clearly from the ground, and little else does."""
        seen = ((_by_cell(see(frame)[0], _CELL // 2), _changes(frame)) for frame in frames)
        heats, changes = map(np.array, zip(*seen, strict=True))
        nearby = np.array([cv2.dilate(change, square(1)) for change in changes])
        at_elements = nearby[heats > tuning.strong_peak[0]]
        if len(at_elements) < len(heats):
            return None
        least = tuning.attended_change * float(np.quantile(at_elements, 0.1))
        attention = cls(least, ((heats > tuning.weak_peak) & (nearby < least)).max(axis=0))
        kept = [rows.mean() * columns.mean() for _, rows, columns in map(attention._cells, changes)]
        return attention if at_elements.min() > least and np.mean(kept) < tuning.most_attended else None

    def answer(self, see: See, frame: Array) -> Answer:
        """As ``see(frame)``, with no centre outside the cells that are watched."""
        watched, *lines = self._cells(_changes(frame))
        height, width = frame.shape[:2]
        heat = np.zeros((-(-height // 2), -(-width // 2)), np.float32)
        size, inside = np.zeros((*heat.shape, 2), np.float32), np.zeros((height, width), np.float32)
        if watched.any():
            rows, columns = (
                np.flatnonzero(lines[axis].repeat(_CELL)[: frame.shape[axis]]) for axis in (0, 1)
            )
            halves, pixels = np.ix_(rows[::2] // 2, columns[::2] // 2), rows[:, None] * width + columns
            part = frame.reshape(height * width, -1).take(pixels, axis=0)
            heat[halves], size[halves], inside.ravel()[pixels] = see(part)
            # The seams between the lines are no part of the picture.
            heat *= watched.repeat(_CELL // 2, 0).repeat(_CELL // 2, 1)[: len(heat), : heat.shape[1]]
        return heat, size, inside

    def _cells(self, changes: Array) -> tuple[Array, Array, Array]:
        """Those that are watched, and the rows and the columns that hold them and their surroundings."""
        watched = cv2.dilate((self.always | (changes >= self.least_change)).view(np.uint8), square(1))
        shown = cv2.dilate(watched, square(1))
        return watched, shown.max(axis=1), shown.max(axis=0)


def _changes(frame: Array) -> Array:
    """By cell, the most by which the picture differs from the ground, over a few pixels."""
    return _by_cell(cv2.blur(change_in(frame), (3, 3)), _CELL)


def _by_cell(values: Array, side: int) -> Array:
    return cv2.dilate(values, np.ones((side, side), np.uint8), anchor=(0, 0))[::side, ::side].copy()
