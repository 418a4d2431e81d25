"""An evening sky, light enough everywhere for a dark bird to stand out."""

import cv2
import numpy as np

from swarmcore.records import Array
from swarmcore.samples.drawing import fractal_noise

# From the top of the picture to the horizon: a height from 0 to 1, and a colour.
_GRADIENT = (
    (0.0, (88, 138, 200)), (0.3, (136, 174, 220)), (0.55, (192, 198, 226)),
    (0.76, (244, 204, 194)), (0.92, (255, 200, 152)), (1.0, (255, 186, 132)),
)  # fmt: skip
_SUN = (0.76, 0.9)  # across and down, as fractions of the picture
_SUNLIGHT, _CLOUD_LIGHT, _CLOUD_SHADE = (255, 244, 210), (255, 236, 222), (186, 178, 210)
_HILLS = ((0.915, (226, 172, 164)), (0.95, (188, 150, 166)), (0.985, (152, 132, 162)))  # far to near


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
