"""Finding a corrected mask again in the picture of another frame."""

import cv2
import numpy as np

from swarmcore.correction.tuning import CARRY
from swarmcore.records import Array

_RIM = np.ones((5, 5), np.uint8)  # two pixels of background, without which a flat element has no pattern


class Template:
    """An element as it looked where it was corrected. It is never updated, so it cannot drift off it."""

    def __init__(self, image: Array, mask: Array) -> None:
        left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
        self._half = half = int(np.hypot(width, height) / 2) + 3
        self._reach = max(width, height, 8)
        self._centre, self._angle = (left + width // 2, top + height // 2), 0.0
        self._grey = _window(_grey(image), self._centre, half, cv2.BORDER_REPLICATE)
        self._mask = _window(mask.view(np.uint8), self._centre, half, cv2.BORDER_CONSTANT)
        near = cv2.dilate(self._mask, _RIM) > 0
        inside, rim = self._grey[self._mask > 0], self._grey[near & (self._mask == 0)]
        self._spread = float(self._grey[near].std())
        self._level = (inside.mean() + (np.median(rim) if len(rim) else inside.mean())) / 2
        self._bright = inside.mean() > self._level
        found = self._thresholded(self._grey, self._mask)
        self._plain = (found & (self._mask > 0)).sum() >= CARRY.plain * (found | (self._mask > 0)).sum()

    def find(self, image: Array) -> Array | None:
        """Its mask in the next frame, near where it was last found; None if it is not clearly there."""
        if not self._spread:
            return None
        grey, reach = _grey(image), self._reach
        area = _window(grey, self._centre, self._half + reach, cv2.BORDER_REPLICATE)
        rows, columns = np.indices((2 * reach + 1,) * 2) - reach
        # Neighbours look alike, so of two equal matches the nearer wins.
        distant, tried = 0.2 * np.hypot(rows, columns) / reach, []
        for turns in (0, -1, 1, -2, 2):
            angle = self._angle + turns * CARRY.turn
            scores = self._correlate(area, angle)
            best = int(np.argmax(scores - distant))
            tried.append(((scores - distant).flat[best] - 0.01 * abs(turns), scores.flat[best], best, angle))
        _, score, best, angle = max(tried)
        centre = (self._centre[0] + int(columns.flat[best]), self._centre[1] + int(rows.flat[best]))
        if score < CARRY.lost or not (0 <= centre[0] < grey.shape[1] and 0 <= centre[1] < grey.shape[0]):
            return None
        self._centre, self._angle = centre, angle
        mask = self._turned(self._mask, angle, cv2.INTER_NEAREST)
        if self._plain:
            found = self._thresholded(_window(grey, centre, self._half, cv2.BORDER_REPLICATE), mask)
            if CARRY.least_area < found.sum() / self._mask.sum() < CARRY.most_area:
                mask = found.view(np.uint8)
        shift = np.array([[1, 0, centre[0] - self._half], [0, 1, centre[1] - self._half]], np.float32)
        return cv2.warpAffine(mask, shift, grey.shape[::-1], flags=cv2.INTER_NEAREST) > 0

    def _correlate(self, area: Array, angle: float) -> Array:
        """The correlation at each offset, over the element and its rim; 0 where the contrast has faded."""
        weights = cv2.dilate(self._turned(self._mask, angle, cv2.INTER_NEAREST), _RIM).astype(np.float32)
        weights /= weights.sum()
        pattern = self._turned(self._grey, angle, cv2.INTER_LINEAR)
        pattern, area = ((each - (pattern * weights).sum()) / self._spread for each in (pattern, area))
        mean, square, product = (
            cv2.matchTemplate(values, kernel, cv2.TM_CCORR)
            for values, kernel in ((area, weights), (area * area, weights), (area, pattern * weights))
        )
        spread = np.sqrt(np.maximum(square - mean * mean, 1e-6))
        own = max(float(np.sqrt((pattern * pattern * weights).sum())), 1e-6)
        return np.where(spread >= CARRY.faded, product / (spread * own), 0)

    def _turned(self, window: Array, angle: float, interpolation: int) -> Array:
        turn = cv2.getRotationMatrix2D((self._half, self._half), angle, 1)
        return cv2.warpAffine(
            window, turn, window.shape, flags=interpolation, borderMode=cv2.BORDER_REPLICATE
        )

    def _thresholded(self, grey: Array, mask: Array) -> Array:
        """The patches on the element's side of the threshold that meet ``mask``."""
        parts = cv2.connectedComponents(((grey > self._level) == self._bright).view(np.uint8))[1]
        return np.isin(parts, parts[mask > 0]) & (parts > 0)


def _grey(image: Array) -> Array:
    values = np.nan_to_num(image.astype(np.float32), copy=False, posinf=0, neginf=0)
    return cv2.cvtColor(values, cv2.COLOR_RGB2GRAY) if values.ndim == 3 else values


def _window(image: Array, centre: tuple[int, int], half: int, border: int) -> Array:
    """The square round a pixel of the image, padded where it runs off."""
    (x, y), (height, width) = centre, image.shape
    inside = image[max(y - half, 0) : y + half + 1, max(x - half, 0) : x + half + 1]
    padding = (half - y, y + half + 1 - height, half - x, x + half + 1 - width)
    top, bottom, left, right = (max(side, 0) for side in padding)
    return cv2.copyMakeBorder(inside, top, bottom, left, right, border)
