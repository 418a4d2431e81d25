"""Where the network need not look: scenery in which it sees nothing, for as long as that does not change.

The picture is cut into cells. Whole rows and columns of them are left out, so the rest is still one picture.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import square
from swarmcore.segmentation.taught.frames import change_in
from swarmcore.segmentation.taught.network import MULTIPLE, Answer
from swarmcore.segmentation.taught.tuning import TEACHING

See = Callable[[Array], Answer]  # the network's answer for a working frame, or for a part of one
_CELL = MULTIPLE  # working pixels, so that the network's grid stays where it is


@dataclass(frozen=True, eq=False)
class Attention:
    least_change: float  # levels from the ground that draw it to a cell
    always: Array  # (rows, columns) bool: where it has seen something weak without such a change

    @classmethod
    def learn(cls, see: See, frames: Iterable[Array]) -> "Attention | None":
        """None unless each element in these frames differs clearly from the ground, and little else does."""
        seen = ((_by_cell(see(frame)[0], _CELL // 2), _changes(frame)) for frame in frames)
        heats, changes = map(np.array, zip(*seen, strict=True))
        nearby = np.array([cv2.dilate(change, square(1)) for change in changes])
        at_elements = nearby[heats > TEACHING.strong_peak[0]]
        if len(at_elements) < len(heats):
            return None
        least = TEACHING.attended_change * float(np.quantile(at_elements, 0.1))
        attention = cls(least, ((heats > TEACHING.weak_peak) & (nearby < least)).max(axis=0))
        kept = [rows.mean() * columns.mean() for _, rows, columns in map(attention._cells, changes)]
        return attention if at_elements.min() > least and np.mean(kept) < TEACHING.most_attended else None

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
