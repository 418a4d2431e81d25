"""Training batches: crops of the labelled frames, turned, zoomed, relit and pasted over."""

from collections.abc import Sequence
from typing import TypeVar

import cv2
import numpy as np
from numba import njit

from swarmcore.core.records import Array, TaughtNetwork
from swarmcore.segmentation.taught.frames import network_inputs, parts_of
from swarmcore.segmentation.taught.labels import (
    HEAT,
    HEIGHT,
    INSIDE,
    KNOWN,
    WIDTH,
    LabelledFrame,
    window_round,
)
from swarmcore.segmentation.tuning import TeachingTuning

T = TypeVar("T")
Place = tuple[LabelledFrame, Array]


class Crops:
    def __init__(
        self, frames: Sequence[LabelledFrame], network: TaughtNetwork, level: float, tuning: TeachingTuning
    ) -> None:
        self._network, self._level, self._tuning = network, level, tuning
        self._random = np.random.default_rng(network.steps)
        self._count, self._side = tuning.box_batch if network.boxes else tuning.point_batch
        self.mistakes: list[Place] = []
        self._elements: list[tuple[LabelledFrame, int]] = []
        self._anywhere: list[Place] = []
        for frame in frames:
            self._elements += [(frame, n) for n in range(len(frame.centres))]
            known = np.argwhere(frame.targets[::8, ::8, KNOWN])[:, ::-1] * 8.0
            self._anywhere += [(frame, place) for place in known]
        resting = [_rests(frame, n) for frame, n in self._elements]
        self._without_motion = tuning.without_motion[0 if np.mean(resting) > 0.1 else 1 + network.boxes]
        tall = np.array([frame.sizes[n, 1] > frame.sizes[n, 0] for frame, n in self._elements])
        # Boxes that all stand or all lie are seen from the side, where nothing is upside down.
        self._upright = network.boxes and abs(tall.mean() - 0.5) > 0.3

    def batch(self) -> tuple[Array, Array]:
        """Inputs and targets, each (crops, side, side, layers)."""
        crops, targets = map(np.array, zip(*(self._crop() for _ in range(self._count)), strict=True))
        inputs = network_inputs(crops, self._level, self._network.spread)
        return inputs, targets

    def _pick(self, choices: Sequence[T]) -> T:
        return choices[int(self._random.integers(len(choices)))]

    def _crop(self) -> tuple[Array, Array]:
        random, chance = self._random, self._random.random()
        if chance < self._tuning.on_mistakes and self.mistakes:
            frame, place = self._pick(self.mistakes)
        elif chance > 1 - self._tuning.on_elements or not self._anywhere:
            frame, n = self._pick(self._elements)
            place = frame.centres[n]
        else:
            frame, place = self._pick(self._anywhere)
        at = self._side * random.uniform(0.2, 0.8, 2)
        crop, targets, labels, shown = self._warp(frame, place, at, self._side)
        if self._network.boxes:
            self._recolour(crop, labels > 0)
        elif random.random() < self._tuning.intruders:
            self._intrude(crop, targets)
        while random.random() < self._tuning.pasted:
            self._paste(crop, targets, at)
        self._relight(crop)
        if not shown.all():  # beyond the picture's edge the network sees zeros
            blank = np.full(crop.shape[-1], self._level, np.float32)
            blank[crop.shape[-1] // 2] = 0
            crop[~shown], targets[~shown] = blank, 0
        return crop, targets

    def _warp(self, frame: LabelledFrame, place: Array, at: Array, side: int) -> tuple[Array, ...]:
        """The crop with ``place`` at ``at``, its targets, its labels, and where it shows the picture."""
        random, boxes = self._random, self._network.boxes
        zoom = self._tuning.zoom[boxes] ** random.uniform(-1, 1) * 1.1 ** random.uniform(-1, 1, 2)
        quarters = 0 if self._upright else random.integers(4)
        angle = quarters * np.pi / 2 + random.uniform(-1, 1) * (0.08 if boxes else np.pi / 4)
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        linear = turn * zoom * (2 * random.integers(2) - 1, 1)
        motion = np.column_stack([linear, at - linear @ place])
        crop, targets, labels = _sample(
            frame.frame, frame.targets, frame.labels, cv2.invertAffineTransform(motion), side
        )
        if boxes:
            sizes = targets[..., WIDTH:] + np.log(zoom).astype(np.float32)
            targets[..., WIDTH : HEIGHT + 1] = sizes[..., ::-1] if quarters % 2 else sizes
        return crop, targets, labels, labels >= 0

    def _paste(self, crop: Array, targets: Array, beside: Array) -> None:
        random, (frame, n) = self._random, self._pick(self._elements)
        at = self._side * random.uniform(0.1, 0.9, 2)
        if random.random() < 0.5:  # in contact with whatever the crop is round
            angle = random.uniform(0, 2 * np.pi)
            reach = frame.sizes[n] * random.uniform(0.4, 1.1) * (1, 0.3 if self._upright else 1)
            at = beside + reach * (np.cos(angle), np.sin(angle))
        side = min(self._side, round(frame.sizes[n].max() * (1.5 if self._network.boxes else 2.5)))
        left, top = corner = np.clip(at - side / 2, 0, self._side - side).astype(int)
        crop, targets = (layers[top : top + side, left : left + side] for layers in (crop, targets))
        source, own, labels, _ = self._warp(frame, frame.centres[n], at - corner, side)
        mask = labels == n + 1
        hidden = targets[..., HEAT] * mask
        if (
            not mask.any()
            or hidden.max() > 0.9
            or np.sum(targets[..., INSIDE][mask] > 0.5) > 0.5 * mask.sum()
        ):
            return
        if self._network.boxes:
            self._recolour(source, mask)
        rim = cv2.dilate(mask.view(np.uint8), np.ones((3, 3), np.uint8))
        alpha = np.maximum(cv2.blur(rim.astype(np.float32), (3, 3)) ** 2, mask)[..., None]
        shown = crop.shape[-1] // 2 + 1  # the picture and its roughness; the ground stays
        crop[..., :shown] += alpha * (source[..., :shown] - crop[..., :shown])
        targets[rim > 0, INSIDE] *= 0.35
        targets[mask, INSIDE], targets[mask, KNOWN] = 1, 1
        higher = (own[..., HEAT] > targets[..., HEAT]) & (rim > 0)
        targets[higher, HEAT], targets[higher, WIDTH:] = own[higher, HEAT], own[higher, WIDTH:]

    def _intrude(self, crop: Array, targets: Array) -> None:
        """Something far too wide to be an element, such as a hand, which the marked frames may not show."""
        random, (frame, n) = self._random, self._pick(self._elements)
        x, y = np.clip(np.rint(frame.centres[n]).astype(int), 0, np.array(frame.labels.shape[::-1]) - 1)
        size = max(self._network.element_size * self._network.zoom, 0.6 * self._network.width)
        ends = (self._side * random.uniform((0.1, -0.5), (0.9, 1.5), (2, 2)).T).astype(int).tolist()
        mask = cv2.line(
            np.zeros(crop.shape[:2], np.uint8), ends[0], ends[1], 1, round(size * random.uniform(1.3, 2))
        )
        cv2.circle(mask, ends[0], round(size * random.uniform(0.9, 1.5)), 1, -1)
        shown, alpha = crop.shape[-1] // 2, cv2.blur(mask.astype(np.float32), (3, 3))[..., None]
        colour = self._level + (frame.frame[y, x, :shown] - self._level) * random.uniform(-0.8, 1.2)
        crop[..., :shown] += alpha * (colour - crop[..., :shown])
        crop[..., shown : shown + 1] *= 1 - alpha
        targets[mask > 0] = np.arange(targets.shape[-1]) == KNOWN

    def _recolour(self, crop: Array, mask: Array) -> None:
        """People and cars come in other colours than the few that were boxed."""
        random, picture = self._random, parts_of(crop)[0]
        if random.random() < 0.5 and mask.any():
            colours = picture[mask][:, random.permutation(picture.shape[-1])]
            middle = colours.mean()
            gain, shift = random.uniform(0.5, 1.4), 0.6 * (random.uniform(0, 255) - middle)
            picture[mask] = np.clip(
                middle + gain * (colours - middle) + shift + random.normal(0, 8, picture.shape[-1]), 0, 255
            )

    def _relight(self, crop: Array) -> None:
        random, (picture, _, ground) = self._random, parts_of(crop)
        spread, channels = self._network.spread, picture.shape[-1]
        gain = 1.4 ** random.uniform(-1, 1)
        shift = self._level * (1 - gain) + spread * (
            random.normal(0, 0.15) + random.normal(0, 0.04, channels)
        )
        if random.random() < self._without_motion:
            ground[:] = picture
        drift = random.normal(0, 0.04 * spread)
        gains = np.full(crop.shape[-1], gain)
        gains[channels] *= 1.3 ** random.uniform(-1, 1)
        rows = crop.reshape(len(crop), -1)  # NumPy is slow along a short last axis
        rows *= np.tile(gains, len(crop)).astype(np.float32)
        rows += np.tile([*(shift + drift), 0, *shift], len(crop)).astype(np.float32)


def _rests(frame: LabelledFrame, n: int) -> bool:
    """Whether an element lies in the clip's median, as far as its contrast with the ground there shows."""
    window = window_round(frame.centres[n], frame.sizes[n], frame.labels.shape)[0]
    (picture, _, ground), mask = parts_of(frame.frame[window]), frame.labels[window] == n + 1
    contrast = np.abs(picture[mask] - np.median(picture, axis=(0, 1))).sum()
    return bool(np.abs(picture - ground)[mask].sum() < 0.4 * contrast)


@njit(cache=True, nogil=True, fastmath=True)
def _sample(
    frame: Array, targets: Array, labels: Array, inverse: Array, side: int
) -> tuple[Array, Array, Array]:
    """Bilinear crops of all layers in one pass, ten times faster than OpenCV. Labels are -1 off the frame."""
    height, width = labels.shape
    crop = np.zeros((side, side, frame.shape[2]), np.float32)
    answers = np.zeros((side, side, targets.shape[2]), np.float32)
    owners = np.full((side, side), -1, np.float32)
    for row in range(side):
        for column in range(side):
            x = inverse[0, 0] * column + inverse[0, 1] * row + inverse[0, 2]
            y = inverse[1, 0] * column + inverse[1, 1] * row + inverse[1, 2]
            if not (-0.5 < x < width - 0.5 and -0.5 < y < height - 0.5):
                continue
            owners[row, column] = labels[int(y + 0.5), int(x + 0.5)]
            left, top = min(int(x), width - 2), min(int(y), height - 2)
            u, v = np.float32(min(max(x - left, 0), 1)), np.float32(min(max(y - top, 0), 1))
            _blend(frame, top, left, u, v, crop, row, column)
            _blend(targets, top, left, u, v, answers, row, column)
    return crop, answers, owners


@njit(inline="always")
def _blend(
    layers: Array, top: int, left: int, u: np.float32, v: np.float32, out: Array, row: int, column: int
) -> None:
    for n in range(layers.shape[2]):
        upper = layers[top, left, n] + u * (layers[top, left + 1, n] - layers[top, left, n])
        lower = layers[top + 1, left, n] + u * (layers[top + 1, left + 1, n] - layers[top + 1, left, n])
        out[row, column, n] = upper + v * (lower - upper)
