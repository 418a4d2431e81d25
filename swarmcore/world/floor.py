"""From the picture to the floor: the camera's motion, then its lens, then its tilt.

Masks live in the picture. Arenas, zones and the floor's corners are stored as they lie in the *first view*,
the picture of the first analysed frame. Measures are taken in *floor pixels*, which are square, and as large
as an average pixel of the first view; ``Units.per_pixel`` makes them real lengths.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.settings import Settings
from swarmcore.settings.geometry import numbers_in
from swarmcore.world.rois import Roi, box

_NEAREST_HORIZON = 0.02  # the perspective divisor, over that of the floor's middle; beyond it is no floor
_FURTHEST = 2  # lengths of the picture, at a usual mask's scale, that a mask may lie from the others
_SIDE_POINTS = 16  # into which a straight side is cut where a lens bends it


@dataclass(frozen=True, eq=False)
class Floor:
    """Positions are (n, 2) x, y. ``frames`` is one frame for all of them, or one for each."""

    camera: Array | None = None  # (frames, 2, 3) affine, from each frame to the first view
    lens: tuple[float, ...] = ()  # fx, fy, cx, cy and the distortion coefficients, as OpenCV orders them
    plane: Array | None = None  # (3, 3) homography from the straightened first view to floor pixels
    per_pixel: float | None = None  # the real length of a floor pixel, if the floor's size is known
    size: tuple[float, float] | None = None  # the calibrated rectangle's, in floor pixels

    @classmethod
    def of(
        cls, camera: Array | None = None, lens: Sequence[float] = (), rectangle: Sequence[float] = ()
    ) -> "Floor":
        """From a camera's motion, and the numbers of the settings ``lens`` and ``floor``."""
        floor = cls(None if camera is None else as_motions(camera), tuple(lens))
        if not len(rectangle):
            return floor
        corners, sides = floor.laid(np.reshape(rectangle[:8], (4, 2))), np.array(rectangle[8:])
        per_pixel = float(np.sqrt(sides.prod() / Roi.of("", corners).area))
        width, height = (sides / per_pixel).tolist()
        plane = _homography(corners, box((0, 0), (width, height)))
        return replace(floor, plane=plane, per_pixel=per_pixel, size=(width, height))

    @property
    def is_picture(self) -> bool:
        """Whether the two are the same."""
        return self.camera is None and not self.distorts

    @property
    def distorts(self) -> bool:
        """Whether it changes shapes and angles, which a camera's shift, turn and zoom do not."""
        return bool(self.lens) or self.plane is not None

    def points(self, xy: ArrayLike, frames: ArrayLike) -> Array:
        """Positions in the picture, as floor pixels."""
        return self.laid(self.steadied(xy, frames))

    def to_picture(self, xy: ArrayLike, frames: ArrayLike) -> Array:
        """Floor pixels, as positions in the picture."""
        return self.unsteadied(self.raised(xy), frames)

    def vectors(self, xy: ArrayLike, frames: ArrayLike, vectors: ArrayLike) -> Array:
        """(n, 2) short steps or directions in the picture, which are centred on ``xy``, on the floor."""
        xy, vectors = np.asarray(xy, float), np.asarray(vectors, float)
        if self.is_picture:
            return vectors
        return self.points(xy + vectors / 2, frames) - self.points(xy - vectors / 2, frames)

    def scales(self, xy: ArrayLike, frames: ArrayLike) -> Array:
        """(n,) floor pixels to a pixel of the picture there: the square root of the ratio of areas."""
        return np.sqrt(np.abs(np.linalg.det(self.stretches(xy, frames))))

    def stretches(self, xy: ArrayLike, frames: ArrayLike) -> Array:
        """(n, 2, 2) the matrices that take short steps round each position to the floor."""
        steps = (np.broadcast_to(step, np.shape(xy)) for step in np.eye(2))
        return np.stack([self.vectors(xy, frames, step) for step in steps], axis=2)

    def masks(self, masks: FrameMasks, frame: int) -> FrameMasks:
        """A frame's masks as seen from above, in their slots, at a scale of its own. They may overlap."""
        if not (self.distorts and len(masks)):
            return masks
        xy, (slots, places) = np.column_stack([masks.geometry["x"], masks.geometry["y"]]), masks.pixels()
        centres, stretches = self.points(xy, frame), self.stretches(xy, frame)
        offsets = np.column_stack(np.divmod(places, masks.shape[1])[::-1]) - xy[slots]
        laid = centres[slots] + np.einsum("nij,nj->ni", stretches[slots], offsets)
        # One mask near the horizon would otherwise shrink all the rest to specks.
        usual, middle = np.median(np.linalg.norm(stretches, 2, (1, 2))), np.median(centres, axis=0)
        reach = _FURTHEST * usual * max(masks.shape)
        laid = laid.clip(middle - reach, middle + reach)
        low, high = self.bounds(masks.shape, laid)
        # Coarse enough that a usual mask is not pulled apart, and that the picture does not grow.
        step = max(usual, np.max(high - low) / max(masks.shape))
        width, height = ((high - low) // step).astype(int) + 1
        columns, rows = ((laid - low) // step).astype(np.int64).T
        keys = np.unique((slots * height + rows) * width + columns)
        labels, places = np.divmod(keys, height * width)
        return FrameMasks.from_pixels(labels + 1, places, (int(height), int(width))).with_ids(masks.ids)

    def geometry(self, table: Array, frames: ArrayLike) -> Array:
        """Rows of GEOMETRY with their centres and areas on the floor. The boxes stay in the picture."""
        if self.is_picture:
            return table
        xy, table = np.column_stack([table["x"], table["y"]]), table.copy()
        table["x"], table["y"] = self.points(xy, frames).T
        table["area"] = np.clip(np.rint(table["area"] * self.scales(xy, frames) ** 2), 1, 2**30)
        return table

    def steadied(self, xy: ArrayLike, frames: ArrayLike) -> Array:
        """From the picture to the first view."""
        return _affine(self.camera, xy, frames)

    def unsteadied(self, xy: ArrayLike, frames: ArrayLike) -> Array:
        """From the first view to the picture."""
        return _affine(self._from_first, xy, frames)

    def laid(self, xy: ArrayLike) -> Array:
        """From the first view to the floor."""
        places = straightened(np.asarray(xy, float), self.lens)
        return places if self.plane is None else _projected(self.plane, places)

    def raised(self, xy: ArrayLike) -> Array:
        """From the floor to the first view."""
        places = np.asarray(xy, float)
        return bent(
            places if self.plane is None else _projected(np.linalg.inv(self.plane), places), self.lens
        )

    def outline(self, roi: Roi) -> Roi:
        """An arena or a zone, on the floor."""
        if not self.distorts:
            return roi
        corners = np.array(roi.points)
        if self.lens and len(corners) < _SIDE_POINTS:
            along = np.linspace(corners, np.roll(corners, -1, axis=0), _SIDE_POINTS, endpoint=False, axis=1)
            corners = along.reshape(-1, 2)
        return replace(roi, points=Roi.of("", self.laid(corners)).points)

    def bounds(self, shape: tuple[int, int], including: ArrayLike = ()) -> Array:
        """[[left, top], [right, bottom]] of the calibrated rectangle, or else of the first view."""
        view = self.outline(Roi.of("", box((0, 0), shape[::-1]) - 0.5)).bounds
        places = np.vstack([[(0, 0), self.size] if self.size else view, np.reshape(including, (-1, 2))])
        return np.array([places.min(axis=0), places.max(axis=0)])

    def shifts(self, shape: tuple[int, int]) -> Array | None:
        """(frames, 2) how far the middle of each frame lies from that of the first view."""
        if self.camera is None:
            return None
        middle = np.broadcast_to((np.array(shape[::-1]) - 1) / 2, (len(self.camera), 2))
        return self.steadied(middle, np.arange(len(middle))) - middle

    @cached_property
    def _from_first(self) -> Array | None:
        if self.camera is None:
            return None
        linear = np.linalg.inv(self.camera[..., :2])
        return np.concatenate([linear, -linear @ self.camera[..., 2:]], axis=2)


def floor_of(settings: Settings, camera: Array | None) -> Floor:
    return Floor.of(camera, numbers_in(settings.lens), numbers_in(settings.floor))


def as_motions(camera: Array) -> Array:
    """(frames, 2, 3) from those, or from (frames, 2) shifts. A frame with NaN takes the view before it."""
    camera = np.asarray(camera, float)
    if camera.ndim == 2:
        camera = np.concatenate([np.broadcast_to(np.eye(2), (len(camera), 2, 2)), camera[..., None]], axis=2)
    known = np.isfinite(camera).all(axis=(1, 2))
    return camera[np.maximum.accumulate(np.where(known, np.arange(len(camera)), known.argmax()))]


def straightened(xy: Array, lens: Sequence[float]) -> Array:
    """Where a perfect lens, with square pixels of the same height, would have shown the positions."""
    if not len(lens) or not len(xy):
        return xy
    import cv2  # slow to import

    until = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-4)  # its default stops far too soon
    solve = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)  # one function since OpenCV 5
    ideal = solve(xy.reshape(-1, 1, 2), _matrix(lens), np.array(lens[4:]), R=None, P=None, criteria=until)
    return ideal.reshape(-1, 2) * lens[1] + lens[2:4]


def bent(xy: Array, lens: Sequence[float]) -> Array:
    """The inverse of ``straightened``."""
    if not len(lens) or not len(xy):
        return xy
    import cv2

    rays = np.column_stack([(xy - lens[2:4]) / lens[1], np.ones(len(xy))])
    return cv2.projectPoints(rays, np.zeros(3), np.zeros(3), _matrix(lens), np.array(lens[4:]))[0][:, 0]


def lens_from_edges(edges: Sequence[ArrayLike], shape: tuple[int, int]) -> tuple[float, ...]:
    """The numbers of the setting ``lens`` that make some edges straightest.

    Each edge is (n, 2) points, three at least, along something that is really straight. The distortion is
    taken to be radial about the picture's middle, and its one coefficient is fitted by least squares.
    """
    from scipy.optimize import minimize_scalar

    focal, middle = float(np.hypot(*shape)) / 2, ((shape[1] - 1) / 2, (shape[0] - 1) / 2)

    def lens(k1: float) -> tuple[float, ...]:
        return focal, focal, *middle, k1, 0.0, 0.0, 0.0

    def crookedness(k1: float) -> float:
        lines = [straightened(np.asarray(edge, float), lens(k1)) for edge in edges]
        spreads = np.array([np.linalg.svd(line - line.mean(axis=0), compute_uv=False) for line in lines])
        return float(np.sum(spreads[:, 1] ** 2) / np.sum(spreads[:, 0] ** 2))

    # A stronger barrel would fold the picture over before the furthest point.
    furthest = max(np.hypot(*(np.concatenate(edges) - middle).T).max() / focal, 0.3)
    return lens(float(minimize_scalar(crookedness, bounds=(-0.14 / furthest**2, 0.5), method="bounded").x))


def _matrix(lens: Sequence[float]) -> Array:
    return np.array([[lens[0], 0, lens[2]], [0, lens[1], lens[3]], [0, 0, 1]], float)


def _homography(corners: Array, onto: Array) -> Array:
    import cv2

    plane = cv2.getPerspectiveTransform(corners.astype(np.float32), onto.astype(np.float32))
    return plane / (plane[2] @ (*corners.mean(axis=0), 1))


def _projected(plane: Array, xy: Array) -> Array:
    return (xy @ plane[:2, :2].T + plane[:2, 2]) / np.maximum(
        xy @ plane[2, :2] + plane[2, 2], _NEAREST_HORIZON
    )[:, None]


def _affine(motions: Array | None, xy: ArrayLike, frames: ArrayLike) -> Array:
    places = np.asarray(xy, float)
    if motions is None:
        return places
    own = motions[np.asarray(frames)]
    return own[..., 0] * places[:, :1] + own[..., 1] * places[:, 1:] + own[..., 2]
