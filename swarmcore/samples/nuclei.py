"""Fluorescent nuclei that crawl, round up and divide."""

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.samples.sample import Patch, Sample, label_image, turned

_RADII = np.array([13.0, 9.5])  # pixels, of a grown nucleus
_RIM = np.column_stack([np.cos(turn := np.linspace(0, 2 * np.pi, 24, endpoint=False)), np.sin(turn)])
_ROUNDING, _GROWING = 5, 30  # frames before a division, and after it
_GRID = (3, 4)


class Nuclei(Sample):
    """Half of twelve divide once. Each daughter has a new id, and its mother in ``parents``."""

    name = "dividing"
    shape = (360, 480)
    frame_rate = 10.0
    motion_names = ("crawling",)

    def __init__(self, seed: int, frames: int = 80) -> None:
        random, founders = np.random.default_rng(seed), _GRID[0] * _GRID[1]
        mothers = random.permutation(founders)[: founders // 2]
        moments = np.linspace(12, 62, len(mothers)).astype(int)
        self._seed, count = seed, founders + 2 * len(mothers)
        self.parents = np.r_[np.zeros(founders, int), np.repeat(mothers + 1, 2)]
        self.motion = np.zeros((frames, count), int)
        self._born, self._gone = (
            np.r_[np.full(founders, -_GROWING), np.repeat(moments, 2)],
            np.full(count, 10**6),
        )
        self._gone[mothers] = moments
        time = np.arange(frames)[:, None]
        rates, phases = random.uniform(0.03, 0.08, (2, count)), random.uniform(0, 2 * np.pi, (3, count))
        wander = 9 * (np.sin(rates[0] * time + phases[0]) + 1j * np.sin(rates[1] * time + phases[1]))
        row, column = np.indices(_GRID).reshape(2, -1)
        homes = 66 + 116 * column + 1j * (64 + 116 * row) + random.uniform(-10, 10, (founders, 2)) @ [1, 1j]
        self._places = np.pad(homes, (0, count - founders)) + wander
        self._angles = phases[2] + 0.01 * time * random.normal(size=count)
        for daughter in range(founders, count):
            mother, age = self.parents[daughter] - 1, np.maximum(time[:, 0] - self._born[daughter], 0)
            away = (-1) ** daughter * np.exp(1j * phases[2, mother]) * (26 - 16 * np.exp(-age / 6))
            self._places[:, daughter] = (
                self._places[:, mother] + away + 0.3 * wander[:, daughter] * age / frames
            )
        self._brightness = random.uniform(130, 170, count)

    def image(self, frame: int) -> Array:
        image = np.full(self.shape, 14, np.float32)
        for element, (patch, packing) in self._patches(frame).items():
            patch.paint(image, np.array(min(self._brightness[element] * packing, 240)))
        noise = np.random.default_rng([self._seed, frame]).normal(0, 2, self.shape)
        return np.clip(cv2.GaussianBlur(image, (0, 0), 0.9) + noise, 0, 255).astype(np.uint8)

    def labels(self, frame: int) -> Array:
        patches = self._patches(frame)
        labels = label_image([patch for patch, _ in patches.values()], self.shape)
        return np.array([0, *(element + 1 for element in patches)], np.int32)[labels]

    def _patches(self, frame: int) -> dict[int, tuple[Patch, float]]:
        """Of those that live, with how densely each is packed."""
        patches = {}
        for element in np.flatnonzero((self._born <= frame) & (frame < self._gone)).tolist():
            size = np.interp(frame - self._born[element], (0, _GROWING), (0.65, 1))
            rounding = np.interp(self._gone[element] - frame, (1, _ROUNDING), (1, 0))
            radii, place = size * _RADII * (1 - rounding) + 9.5 * rounding, self._places[frame, element]
            outline = turned(_RIM * radii, self._angles[frame, element]) + np.array([place.real, place.imag])
            patches[element] = Patch.of([outline], self.shape), float(np.sqrt(_RADII.prod() / radii.prod()))
        return patches
