"""Birds that wheel in an evening sky."""

from functools import cached_property

import cv2
import numpy as np

from swarmcore.records import Array
from swarmcore.samples.bird import silhouette
from swarmcore.samples.drawing import Patch, label_image, turned
from swarmcore.samples.sample import Sample
from swarmcore.samples.sky import paint_sky

_NEAR_COLOUR, _FAR_COLOUR = np.array([26.0, 26, 44]), np.array([48.0, 50, 76])
_HALF_SPANS = (25, 35)  # pixels, for the farthest and the nearest bird
_CROSSING_EVERY = 4  # every fourth bird is sent across another's path
_SWITCHING_EVERY = 4
_CANDIDATES = 400


class Flock(Sample):
    """Size, place, speed and direction say nothing of whether a bird flaps: only its change of shape does."""

    name = "flock"
    shape = (540, 960)
    frame_rate = 30.0
    motion_names = ("gliding", "flapping")

    def __init__(self, seed: int, elements: int = 14, frames: int = 200) -> None:
        random = np.random.default_rng(seed)
        self._seed = seed
        self._nearness = np.linspace(0, 1, elements)  # later birds are drawn in front
        self._sizes = np.interp(self._nearness, (0, 1), _HALF_SPANS)
        self._places, self._headings = _flight_paths(random, self._sizes, frames, self.shape)
        self.motion = _behaviour(random, elements, frames)
        self._effort = cv2.blur(self.motion.astype(float), (1, 5))
        time = np.arange(frames)[:, None]
        self._phases = 2 * np.pi * (time / random.uniform(9, 11, elements) + random.random(elements))
        self._banks = 0.04 * np.sin(
            2 * np.pi * (time / random.uniform(50, 80, elements) + random.random(elements))
        )
        self._latest: tuple[int, list[Patch]] = -1, []

    @cached_property
    def _sky(self) -> Array:
        return paint_sky(np.random.default_rng([self._seed, 1]), self.shape)

    def image(self, frame: int) -> Array:
        image = self._sky.copy()
        for patch, nearness in zip(self._patches(frame), self._nearness, strict=True):
            patch.paint(image, _FAR_COLOUR + nearness * (_NEAR_COLOUR - _FAR_COLOUR))
        return image

    def labels(self, frame: int) -> Array:
        return label_image(self._patches(frame), self.shape)

    def _patches(self, frame: int) -> list[Patch]:
        drawn, patches = self._latest  # a frame's image and labels are usually wanted together
        if drawn != frame:
            patches = [self._patch(frame, bird) for bird in range(len(self._sizes))]
            self._latest = frame, patches
        return patches

    def _patch(self, frame: int, bird: int) -> Patch:
        at = frame, bird
        parts = silhouette(self._phases[at], self._effort[at], self._banks[at])
        place = self._places[at].real, self._places[at].imag
        return Patch.of(
            [turned(part * self._sizes[bird], self._headings[at]) + place for part in parts], self.shape
        )


def _behaviour(random: np.random.Generator, elements: int, frames: int) -> Array:
    """Half of the birds begin by flapping, and some of each half switch once, in mid-clip."""
    turn = random.permutation(elements)
    switches = (turn // 2) % _SWITCHING_EVERY == 1
    when = random.integers(2, 4, elements) * frames // 5
    return (turn % 2) ^ (switches & (np.arange(frames)[:, None] >= when))


def _flight_paths(
    random: np.random.Generator, sizes: Array, frames: int, shape: tuple[int, int]
) -> tuple[Array, Array]:
    """(frames, birds) complex positions and headings in radians.

    Each bird takes the best of many random arcs: one that keeps clear of the earlier birds or, for some,
    one that crosses them briefly in mid-clip.
    """
    height, width = shape
    time = np.arange(frames)[:, None]
    early_or_late = (time < 0.12 * frames) | (time > 0.9 * frames)
    places: list[Array] = []
    headings = []
    for bird, size in enumerate(sizes):
        half = np.array([[width / 2], [0.9 * height / 2]])  # the hills take the lowest tenth
        room = half - 1.3 * size
        radii = room * random.uniform((0.35, 0.6), (1, 1), (_CANDIDATES, 2)).T
        radii[0] = np.minimum(radii[0], 1.9 * radii[1])  # no hairpin bends
        x, y = half + (room - radii) * random.uniform(-1, 1, (2, _CANDIDATES))
        crosses = bird % _CROSSING_EVERY == _CROSSING_EVERY - 1
        rate = random.uniform(3.0, 4.0, _CANDIDATES) / radii.mean(axis=0) * (-1 if crosses else 1)
        angle = rate * time + random.uniform(0, 2 * np.pi, _CANDIDATES)
        cos, sin = np.cos(angle), np.sin(angle)
        arcs = x + radii[0] * cos + 1j * (y + radii[1] * sin)
        gap = np.full(arcs.shape, 9.0)  # to the nearest bird; at 1 their wing tips could touch
        for other, other_size in zip(places, sizes, strict=False):
            gap = np.minimum(gap, np.abs(arcs - other[:, None]) / (size + other_size))
        cost = ((gap < 1.05) * (1 + 9 * early_or_late)).sum(axis=0) + np.exp(-gap).mean(axis=0)
        if crosses:
            cost += frames * (gap.min(axis=0) > 0.45)
        best = int(np.argmin(cost))
        places.append(arcs[:, best])
        headings.append(np.angle(rate * (1j * radii[1] * cos - radii[0] * sin))[:, best])
    return np.column_stack(places), np.column_stack(headings)
