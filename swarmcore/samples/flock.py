"""Birds that wheel in an evening sky; and for practice, with two things that an analysis gets wrong."""

from functools import cached_property

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.samples.sample import Patch, Sample, fractal_noise, label_image, turned

# From the top of the picture to the horizon: a height from 0 to 1, and a colour.
_GRADIENT = (
    (0.0, (88, 138, 200)), (0.3, (136, 174, 220)), (0.55, (192, 198, 226)),
    (0.76, (244, 204, 194)), (0.92, (255, 200, 152)), (1.0, (255, 186, 132)),
)  # fmt: skip
_SUN = (0.76, 0.9)  # across and down, as fractions of the picture
_SUNLIGHT, _CLOUD_LIGHT, _CLOUD_SHADE = (255, 244, 210), (255, 236, 222), (186, 178, 210)
_HILLS = ((0.915, (226, 172, 164)), (0.95, (188, 150, 166)), (0.985, (152, 132, 162)))  # far to near


# One side of the body, from the beak to the middle of the tail.
_BODY = np.array([
    (0.47, 0.0), (0.39, 0.022), (0.35, 0.058), (0.28, 0.062), (0.21, 0.07), (0.1, 0.105), (-0.1, 0.1),
    (-0.26, 0.06), (-0.33, 0.065), (-0.5, 0.15), (-0.52, 0.11), (-0.55, 0.0),
])  # fmt: skip
# Along the wing from shoulder to tip: the distance out, and where the leading and trailing edges are.
_WING = np.array([
    (0.0, 0.15, -0.19), (0.12, 0.15, -0.16), (0.27, 0.2, -0.125), (0.43, 0.245, -0.075),
    (0.6, 0.19, -0.075), (0.78, 0.1, -0.11), (0.92, -0.02, -0.16), (1.0, -0.15, -0.195),
])  # fmt: skip
_WRIST = 0.43


def silhouette(phase: float, effort: float, bank: float) -> list[Array]:
    """The body and both wings as (n, 2) polygons.

    ``phase`` is the place in the wingbeat, in radians; ``effort`` runs from 0, a glide, to 1; ``bank``
    shortens one wing and lengthens the other, as a fraction.
    """
    fold = effort * (1 - np.cos(phase)) / 2  # the hand tucks in on the upstroke
    sweep = effort * np.sin(phase)  # and the whole wing rows forwards and back
    out, leading, trailing = _WING.T
    hand = np.maximum(out - _WRIST, 0)
    reach = out * (1 - 0.3 * fold) - 0.3 * fold * hand
    shift = 0.17 * sweep * out + 0.14 * fold * (out - hand) - 0.5 * fold * hand
    edges = [np.column_stack([edge + shift, reach]) for edge in (leading, trailing)]
    wing = np.vstack([_rounded(edges[0]), _rounded(edges[1])[::-1]])
    body = _rounded(_BODY)
    return [np.vstack([body, body[::-1] * (1, -1)]), wing * (1, 1 + bank), wing * (1, bank - 1)]


def _rounded(line: Array) -> Array:
    """Chaikin's corner cutting, which keeps the two ends."""
    cut = np.stack([0.75 * line[:-1] + 0.25 * line[1:], 0.25 * line[:-1] + 0.75 * line[1:]], axis=1)
    return np.vstack([line[:1], cut.reshape(-1, 2), line[-1:]])


def paint_sky(random: np.random.Generator, shape: tuple[int, int]) -> Array:
    """(height, width, 3) uint8."""
    height, width = shape
    down = np.linspace(0, 1, height, dtype=np.float32)[:, None]
    across = np.linspace(0, 1, width, dtype=np.float32)
    stops, colours = zip(*_GRADIENT, strict=True)
    ramp = np.stack([np.interp(down, stops, part) for part in np.transpose(colours)], axis=-1)
    sky = np.repeat(cv2.blur(ramp.astype(np.float32), (1, height // 8)), width, axis=1)

    # Squeezing the noise towards the horizon puts the clouds in perspective.
    noise = fractal_noise(random, shape, (7, 4), 7)
    depth = np.log(1.25 / (1.25 - down)) / np.log(5)
    columns, rows = np.meshgrid(across * (width - 1), depth.astype(np.float32) * (height - 1))
    density = cv2.remap(noise, columns, rows, cv2.INTER_LINEAR)
    soft = cv2.GaussianBlur(density, (0, 0), height / 200)
    lit = _smooth_step(np.gradient(soft, axis=0) * -height / 36 + 0.6)  # the low sun lights the undersides
    cover = _smooth_step((density - 0.05) / 1.7) * (0.55 + 0.35 * down)
    _blend(sky, _CLOUD_SHADE, cover)
    _blend(sky, _CLOUD_LIGHT, cover * lit)

    from_sun = np.hypot((across - _SUN[0]) * width / height, (down - _SUN[1]) * 1.35)
    _blend(sky, _SUNLIGHT, 0.55 * np.exp(-from_sun / 0.33) + 0.45 * np.exp(-((from_sun / 0.1) ** 2)))
    for level, colour in _HILLS:
        ridge = level + 0.016 * fractal_noise(random, (1, width), (1, 5), 5)
        _blend(sky, colour, 0.9 * _smooth_step((down - ridge) * height / 2.5))
    return np.clip(sky + random.random((height, width, 1), np.float32), 0, 255).astype(np.uint8)  # dithered


def _smooth_step(value: Array) -> Array:
    value = np.clip(value, 0, 1)
    return value * value * (3 - 2 * value)


def _blend(sky: Array, colour: tuple[int, int, int], cover: Array) -> None:
    sky += cover[..., None] * (np.array(colour, np.float32) - sky)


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


HIDDEN = range(70, 130)  # frames: longer than a track is kept for by default
LEAF = range(20, 60)
_LEAF_OUTLINE = np.array([(-15, 0), (-8, -7), (3, -8), (15, 0), (3, 8), (-8, 7)], float)


class Practice(Flock):
    """One bird vanishes in the haze and comes back as another track, and a leaf blows by as one more."""

    name = "practice"

    def __init__(self, seed: int, elements: int = 14, frames: int = 200) -> None:
        super().__init__(seed, elements, frames)
        apart = np.abs(self._places[:, :, None] - self._places[:, None]) + 1e6 * np.eye(elements)
        self._hidden = int(apart.min(axis=2).min(axis=0).argmax())  # the one that keeps most clear

    def image(self, frame: int) -> Array:
        image = super().image(frame)
        if frame in LEAF:
            age = frame - LEAF.start
            place = np.array([self.shape[1] - 30 + 8 * np.sin(age / 3), 16 + 9.0 * age])
            leaf = Patch.of([turned(_LEAF_OUTLINE, age / 3) + place], self.shape)
            leaf.paint(image, np.array([70.0, 40, 20]))
        return image

    def _patch(self, frame: int, bird: int) -> Patch:
        patch = super()._patch(frame, bird)
        if bird != self._hidden:
            return patch
        clear = np.interp(max(HIDDEN.start - frame, frame - HIDDEN[-1]), (0, 2), (0, 1))
        return Patch(patch.box, patch.cover * np.float32(clear))
