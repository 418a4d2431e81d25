"""Leaves and squares that turn on the spot: the paper's two synthetic scenes, and the crossed one."""

import numpy as np

from swarmcore.core.records import Array
from swarmcore.samples.sample import Patch, Sample, label_image, turned

LEAF, SQUARE = 0, 1
_ROWS, _COLUMNS, _CELL = 2, 4, 120
_BACKGROUND = 24


class TurningShapes(Sample):
    """Each element's turn in each frame is normal, with mean ``turn`` and deviation ``noise`` in radians.

    In "opposite" the direction follows the shape. In "crossed" it alternates like a chessboard, so each
    shape turns both ways and the nearest neighbours always differ.
    """

    shape = (_ROWS * _CELL + 40, _COLUMNS * _CELL + 40)
    frame_rate = 25.0
    motion_names = ("clockwise", "anticlockwise")

    def __init__(
        self, name: str, seed: int, frames: int = 25, turn: float = np.pi / 25, noise: float = 1 / 50
    ) -> None:
        random = np.random.default_rng(seed)
        rows, columns = np.divmod(np.arange(_ROWS * _COLUMNS), _COLUMNS)
        self.name, self.kinds = name, np.where(columns < _COLUMNS / 2, LEAF, SQUARE)
        reverse = {"rotating": 0 * rows, "opposite": self.kinds, "crossed": (rows + columns) % 2}[name]
        self.motion = np.tile(reverse, (frames, 1))
        self._places = (
            (np.column_stack([columns, rows]) + 0.5) * _CELL + 20 + random.uniform(-7, 7, (len(rows), 2))
        )
        self._sizes = random.uniform(38, 44, len(rows))
        start = random.uniform(0, 2 * np.pi, len(rows))
        # (frames - 1, elements) radians from each frame to the next; positive is clockwise on screen
        self.turns = random.normal(turn, noise, (frames - 1, len(rows))) * (1 - 2 * reverse)
        self._angles = np.cumsum(np.vstack([start, self.turns]), axis=0)

    def image(self, frame: int) -> Array:
        image = np.full(self.shape, _BACKGROUND, np.uint8)
        for element, patch in enumerate(self._patches(frame)):
            y, x = np.mgrid[patch.box]
            offsets = (np.stack([x, y], axis=-1) - self._places[element]) / self._sizes[element]
            along, across = np.moveaxis(turned(offsets, -self._angles[frame, element]), -1, 0)
            patch.paint(image, _texture(self.kinds[element], along, across))
        return image

    def labels(self, frame: int) -> Array:
        return label_image(self._patches(frame), self.shape)

    def _patches(self, frame: int) -> list[Patch]:
        poses = zip(self.kinds, self._sizes, self._angles[frame], self._places, strict=True)
        return [
            Patch.of([turned(_outline(kind) * size, angle) + place], self.shape)
            for kind, size, angle, place in poses
        ]


def _outline(kind: int) -> Array:
    """Of about unit radius, with its centroid at the origin."""
    if kind == SQUARE:
        return 0.66 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    along = np.linspace(0, 1, 40)
    half_width = 0.52 * np.sin(np.pi * along**0.72) * (1 - 0.25 * along**3)
    side = np.column_stack([2 * (along - np.average(along, weights=half_width)), half_width])
    return np.vstack([side, side[::-1] * (1, -1)])


def _texture(kind: int, along: Array, across: Array) -> Array:
    """Grey values in the element's own axes. The shading from end to end breaks a square's symmetry."""
    if kind == SQUARE:
        return 175 + 42 * along + 16 * np.sin(9.5 * along) * np.sin(9.5 * across)
    veins = np.cos(15 * (along - 0.9 * np.abs(across)))
    return 168 - 26 * along + 28 * across + 11 * veins + 24 * np.exp(-((across / 0.05) ** 2))
