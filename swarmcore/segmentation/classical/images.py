"""Working pictures: frames reduced in size, with values from 0 to 255, and arithmetic on them.

A working picture is uint8 if the footage is, for speed, and float32 otherwise, so that no depth is lost.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import cv2
import numpy as np
from numba import njit

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Region
from swarmcore.core.regions import allowed_pixels
from swarmcore.segmentation.tuning import Tuning

WHITE = 255.0
_BAND_BYTES = 100_000  # of each picture at a time, so that they all stay in the processor's cache


@dataclass(frozen=True)
class WorkingScale:
    """How frames become working pictures, and how masks come back."""

    shape: tuple[int, int]  # of the footage
    values: tuple[float, float]  # the footage's black and white
    step: int = 1  # footage pixels along the side of a working pixel
    smoothing: float = 0.0  # a Gaussian's sigma in working pixels, against heavy noise
    bars: tuple[int, ...] = (0, 0, 0, 0)  # a letterbox to paint over: top, bottom, left, right working pixels

    @property
    def working_shape(self) -> tuple[int, int]:
        return self.shape[0] // self.step, self.shape[1] // self.step

    @property
    def _inside(self) -> tuple[slice, slice]:
        (height, width), (top, bottom, left, right) = self.working_shape, self.bars
        return slice(top, height - bottom), slice(left, width - right)

    def levelled(self, image: Array) -> Array:
        """From 0 to 255, at full size."""
        if image.dtype != np.uint8:
            low, high = self.values
            image = np.subtract(image, low, dtype=np.result_type(image, np.float32)) * (WHITE / (high - low))
            image = np.nan_to_num(image.astype(np.float32, copy=False), copy=False, posinf=WHITE, neginf=0)
        return image

    def picture(self, image: Array) -> Array:
        image = shrink(self.levelled(image), self.step)
        if any(self.bars):
            top, bottom, left, right = self.bars
            image = cv2.copyMakeBorder(image[self._inside], top, bottom, left, right, cv2.BORDER_REPLICATE)
        return cv2.GaussianBlur(image, (0, 0), self.smoothing) if self.smoothing else image

    def enlarge(self, masks: FrameMasks) -> FrameMasks:
        """Masks of a working picture as masks of the footage."""
        if self.step == 1:
            return masks
        runs = np.repeat(masks.runs * np.array([1, *[self.step] * 3], np.int32), self.step, axis=0)
        runs[:, 1] += np.tile(np.arange(self.step, dtype=np.int32), len(masks.runs))
        return FrameMasks(self.shape, masks.ids, runs[np.lexsort((runs[:, 1], runs[:, 0]))])

    def allowed(self, regions: Sequence[Region]) -> Array | None:
        """A uint8 mask of where elements are looked for, or None for everywhere. Ignoring wins."""
        if not regions and not any(self.bars):
            return None
        allowed = allowed_pixels(regions, self.working_shape, self.step)
        mask = np.zeros(self.working_shape, np.uint8)
        mask[self._inside] = 1 if allowed is None else allowed[self._inside]
        return mask


def find_bars(images: Sequence[Array], scale: WorkingScale) -> tuple[int, ...]:
    """The working widths of even strips at the top, bottom, left and right that end in a hard edge.

    They are looked for at full size, since a reduced picture blends a thin one with its surroundings.
    """
    full = WorkingScale(scale.shape, scale.values)
    stack = np.array([grey(full.picture(image)) for image in images[:: len(images) // 3 + 1]])
    across = stack.transpose(0, 2, 1)
    widths = (_bar(side) for side in (stack, stack[:, ::-1], across, across[:, ::-1]))
    return tuple(-(-width // scale.step) for width in widths)


def _bar(stack: Array) -> int:
    """The number of top rows, in (pictures, rows, columns), that form a bar, with its blurred edge."""
    colour = np.float32(np.median(stack[:, 0]))
    for row in range(stack.shape[1] // 3):
        if np.mean(np.abs(stack[:, row] - colour) > 16) > 0.01:
            return row + 2 if row and np.mean(np.abs(stack[:, row + 1] - colour) > 16) > 0.7 else 0
    return 0


def shrink(image: Array, step: int) -> Array:
    """The means of squares of ``step`` pixels a side; a remainder at the right and bottom is left out."""
    if step == 1:
        return image
    height, width = image.shape[0] // step, image.shape[1] // step
    image = image[: height * step, : width * step]
    while step % 2 == 0:  # OpenCV halves far faster than it reduces by any other factor
        step //= 2
        image = cv2.resize(image, (width * step, height * step), interpolation=cv2.INTER_AREA)
    return image if step == 1 else cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)


def step_for(shape: Sequence[int], pixels: int) -> int:
    """The least reduction that leaves at most about this many pixels."""
    return max(1, min(int(np.ceil(np.sqrt(shape[0] * shape[1] / pixels))), min(shape[:2]) // 8))


def affordable(count: int, picture: Array, tuning: Tuning) -> int:
    """How many pictures of this size to read a statistic from: fewer, if they are very large."""
    return min(count, max(3, tuning.sampling.most_pixels // (picture.shape[0] * picture.shape[1])))


def lattice(image: Array, points: int) -> Array:
    """About this many evenly spaced pixels, as a view."""
    step = step_for(image.shape, points)
    return image[step // 2 :: step, step // 2 :: step]


def points_in(image: Array, rows: int, columns: int) -> Array:
    """The pixel at the centre of each cell of a grid."""
    return image.reshape(-1, *image.shape[2:]).take(_cell_centres(*image.shape[:2], rows, columns), axis=0)


@lru_cache(8)
def _cell_centres(height: int, width: int, rows: int, columns: int) -> Array:
    y, x = ((2 * np.arange(n) + 1) * side // (2 * n) for n, side in ((rows, height), (columns, width)))
    return y[:, None] * width + x


def stretch(image: Array, shape: Sequence[int]) -> Array:
    """Resized smoothly to a (height, width)."""
    return cv2.resize(image, (shape[1], shape[0]), interpolation=cv2.INTER_LINEAR)


def like(values: Array, picture: Array) -> Array:
    """Float values in the type of a working picture."""
    if picture.dtype == np.uint8:
        return np.clip(values + 0.5, 0, WHITE).astype(np.uint8)
    return values.astype(np.float32, copy=False)


def grey(picture: Array) -> Array:
    return picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)


def colours_at(picture: Array, places: Array) -> Array:
    """(n, channels) float32 values at flat pixel indices."""
    return picture.reshape(picture.shape[0] * picture.shape[1], -1).take(places, axis=0).astype(np.float32)


def strongest(channels: Array) -> Array:
    """(h, w) the largest value over the channels."""
    if channels.shape[2:] == (3,) and channels.dtype == np.uint8:
        return _largest_of_three(channels.ravel()).reshape(channels.shape[:2])
    return channels if channels.ndim == 2 else reduce(cv2.max, cv2.split(channels))


@njit(cache=True, nogil=True)
def _largest_of_three(values: Array) -> Array:
    """Several times faster than splitting the channels, which every colour frame would need."""
    largest = np.empty(len(values) // 3, np.uint8)
    for n in range(len(largest)):
        largest[n] = max(values[3 * n], values[3 * n + 1], values[3 * n + 2])
    return largest


def difference(picture: Array, background: Array) -> Array:
    """(h, w) the distance in the channel that differs most, lightly smoothed."""
    alike = picture.shape == background.shape and picture.dtype == background.dtype
    if alike and picture.shape[2:] == (3,) and picture.dtype == np.uint8:
        gap = _largest_gap(picture.ravel(), background.ravel()).reshape(picture.shape[:2])
    else:
        gap = strongest(cv2.absdiff(picture, background))
    return cv2.GaussianBlur(gap, (3, 3), 0)


@njit(cache=True, nogil=True)
def _largest_gap(one: Array, other: Array) -> Array:
    """In one pass over the pixels, since a colour frame does not fit in the processor's cache."""
    largest = np.empty(len(one) // 3, np.uint8)
    for n in range(len(largest)):
        gap = np.uint8(0)
        for channel in range(3):
            a, b = one[3 * n + channel], other[3 * n + channel]
            gap = max(gap, np.uint8(max(a, b) - min(a, b)))
        largest[n] = gap
    return largest


def excess(picture: Array, other: Array) -> Array:
    """By how much a picture is the lighter, and 0 where it is not."""
    gap = cv2.subtract(picture, other)
    return gap if gap.dtype == np.uint8 else cv2.max(gap, 0)


def edge_strength(picture: Array) -> Array:
    """(h, w) the range of values among each pixel's neighbours."""
    return strongest(cv2.morphologyEx(picture, cv2.MORPH_GRADIENT, square(1)))


def square(radius: float) -> Array:
    return np.ones((2 * round(radius) + 1,) * 2, np.uint8)


def disc(radius: float) -> Array:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, square(radius).shape)


def within(contrast: Array, allowed: Array | None) -> Array:
    return contrast if allowed is None else contrast * allowed


def above(image: Array, level: float) -> Array:
    """A uint8 mask of 0 and 1."""
    return (image > (int(level) if image.dtype == np.uint8 else level)).view(np.uint8)


def median_of(pictures: Sequence[Array]) -> Array:
    """Each pixel's median. Of an even number it is the upper middle value, so always one that was seen."""
    return ranked_layers(pictures, [len(pictures) // 2])[0]


def ranked_layers(pictures: Sequence[Array], ranks: Sequence[int]) -> list[Array]:
    """For each rank from 0 for the lowest, every pixel's value of that rank among the pictures."""
    found, rows = [np.empty_like(pictures[0]) for _ in ranks], _BAND_BYTES // pictures[0][0].nbytes + 1
    for top in range(0, len(pictures[0]), rows):
        layers = _sorted_layers([picture[top : top + rows] for picture in pictures])
        for layer, rank in zip(found, ranks, strict=True):
            layer[top : top + rows] = layers[rank]
    return found


def _sorted_layers(pictures: Sequence[Array]) -> list[Array]:
    """Each pixel's values from low to high, by Batcher's network: many times faster than sorting a stack."""
    layers, count = [picture.copy() for picture in pictures], len(pictures)
    spare = np.empty_like(layers[0])
    for merged in (2**power for power in range(count.bit_length())):
        for reach in (merged >> power for power in range(merged.bit_length())):
            for start in range(reach % merged, count - reach, 2 * reach):
                for low in range(start, min(start + reach, count - reach)):
                    high = low + reach
                    if low // (2 * merged) == high // (2 * merged):
                        cv2.min(layers[low], layers[high], spare)
                        cv2.max(layers[low], layers[high], layers[high])
                        layers[low], spare = spare, layers[low]
    return layers


def spatial_background(picture: Array, window: float, tuning: Tuning) -> Array:
    """A picture without whatever covers under half of a square ``window`` pixels wide.

    A wide median gives a first guess. The pixels that agree with it are then averaged more finely, which
    follows gradients to the picture's edge and is not pulled towards the elements where they crowd.
    """
    (height, width), cells = picture.shape[:2], tuning.smooth_ground.window_cells
    step = max(1.0, window / cells)
    points = points_in(cv2.medianBlur(picture, 3), max(1, round(height / step)), max(1, round(width / step)))
    rough = cv2.medianBlur(np.clip(points, 0, 255).astype(np.uint8), cells)
    ground = _refined(
        cv2.blur(rough.astype(np.float32), (5, 5), borderType=cv2.BORDER_REPLICATE), points, cells
    )
    gap = strongest(np.abs(points - ground))
    tolerance = 2 * float(np.percentile(gap, 30)) + 0.5
    if (explained := np.mean(gap < tolerance)) < tuning.smooth_ground.most_ground:
        # Where a crowd covers over half of the ground, the median lies in it. The commonest value does not.
        level = _refined(np.full_like(ground, _commonest(points)), points, cells)
        if np.mean(strongest(np.abs(points - level)) < tolerance) > explained:
            ground = level
    if picture.dtype != np.uint8:
        return stretch(ground, picture.shape)
    fine = stretch((256 * ground.clip(0, WHITE) + 0.5).astype(np.uint16), picture.shape)  # half the memory
    return cv2.convertScaleAbs(fine, alpha=1 / 256)


def _commonest(points: Array) -> Array:
    """(channels,) the value that most points are near."""
    channels = np.clip(np.atleast_3d(points), 0, 255).astype(np.uint8).T
    counts = (np.bincount(channel.ravel(), minlength=256) for channel in channels)
    return np.array([np.convolve(count, (1, 2, 3, 2, 1), "same").argmax() for count in counts])


def _refined(ground: Array, points: Array, cells: int) -> Array:
    """A float32 guess at the ground, drawn in place towards the points that nearly agree with it."""
    for reach in (cells / 4, cells / 8, cells / 12):
        rest = points - ground
        gap = strongest(np.abs(rest))
        # On a steep gradient the guess is poor, above all at the picture's edge.
        strays = gap > 6 * float(np.percentile(gap, 30)) + 1 + edge_strength(ground)
        clear = 1 - cv2.dilate(strays.view(np.uint8), square(1))
        ground += weighted_blur(rest, clear.astype(np.float32), reach)
    return ground


def weighted_blur(values: Array, weights: Array, sigma: float) -> Array:
    """A Gaussian mean of the float32 values that have weight (h, w); it falls to zero far from any."""
    if values.ndim == 3:
        weights = cv2.merge([weights] * values.shape[2])
    return cv2.GaussianBlur(values * weights, (0, 0), sigma) / (
        cv2.GaussianBlur(weights, (0, 0), sigma) + 0.01
    )
