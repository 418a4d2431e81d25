"""Generated films of many kinds of subject, with the true centre of each element in every frame."""

from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from tests.segmentation.helpers import texture

SUBPIXEL = 4  # bits of the coordinates that OpenCV draws with


@dataclass
class Film:
    images: list
    truth: np.ndarray  # rows of frame, id, x, y and two zeros
    radius: float  # within which a found centre counts as the true one


def wander(random, count, frames, reach, speed, spacing, resting=0.0, turning=0.15, huddle=0.0):
    """(frames, count) complex places within ``reach`` of 0, headings, and distances walked.

    Elements rest in long bouts for the share ``resting`` of the time, and keep about ``spacing`` apart.
    """
    place = 0.9 * reach * np.sqrt(random.random(count)) * np.exp(2j * np.pi * random.random(count))
    heading, turn, walked = random.uniform(0, 2 * np.pi, count), np.zeros(count), np.zeros(count)
    pace, walking = speed * random.uniform(0.6, 1.4, count), random.random(count) >= resting
    rows = []
    for _ in range(frames + 10):
        walking = np.where(random.random(count) < 0.025, random.random(count) >= resting, walking)
        turn = 0.7 * turn + random.normal(0, turning / 2, count)
        inward = np.angle(-place * np.exp(-1j * heading))
        heading = heading + walking * (turn + inward * np.where(abs(place) > 0.97 * reach, 0.15, huddle))
        apart = place[:, None] - place
        push = (apart / (abs(apart) + 1e-9) * np.maximum(spacing - abs(apart), 0)).sum(axis=1)
        place = place + walking * pace * np.exp(1j * heading) + 0.3 * push
        place *= np.minimum(1, reach / abs(place))
        walked = walked + walking * pace
        rows.append((place, heading, walked))
    return [np.array(column[10:]) for column in zip(*rows, strict=True)]


def _fixed(points):
    return np.rint(np.column_stack([np.real(points), np.imag(points)]) * 2**SUBPIXEL).astype(np.int32)


def oval(image, centre, ahead, length, width, colour):
    """``centre`` is complex, ``ahead`` a complex direction, and the sizes are half axes."""
    turns = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    outline = centre + ahead * (length * np.cos(turns) + 1j * width * np.sin(turns))
    cv2.fillPoly(image, [_fixed(outline)], colour, cv2.LINE_AA, SUBPIXEL)


def stroke(image, points, width, colour):
    cv2.polylines(image, [_fixed(np.array(points))], False, colour, width, cv2.LINE_AA, SUBPIXEL)


def ant(image, at, ahead, walked, _):
    for leg in range(6):
        side, pair = (-1) ** leg, leg // 2 - 1
        swing = 0.3 * np.sin(walked / 2 + np.pi * (leg + leg // 2))
        knee = ahead * np.exp(1j * side * (np.pi / 2 + 0.7 * pair + swing))
        stroke(image, [at, at + 6 * knee, at + 11 * knee - 2 * pair * ahead], 1, 120)
    for along, length, width in ((-7, 4.5, 3), (0, 3.5, 1.4), (6.5, 2.8, 2.4)):
        oval(image, at + along * ahead, ahead, length, width, 45)


def fly(image, at, ahead, walked, element):
    for side in (-1, 1):
        wing = ahead * np.exp(1j * side * (0.25 + 0.9 * (np.sin(walked / 9 + element) > 0.9)))
        oval(image, at - 6 * wing, wing, 6, 2.4, 150)
    oval(image, at, ahead, 6 + element % 2, 2.5, 40)


def fish(image, at, ahead, walked, _):
    along = np.linspace(0, 1, 6)
    spine = at + ahead * (7 - 20 * along + 2j * along * np.sin(walked / 4 - 4 * along))
    stroke(image, spine, 1, 140)
    stroke(image, spine[:4], 2, 95)
    oval(image, spine[1], ahead, 4, 1.8, 55)


def shadowed_fish(image, at, ahead, walked, element):
    """With a soft shadow on the floor of the tank, well apart from it."""
    shadow = np.zeros_like(image)
    oval(shadow, at + 9 + 9j, ahead, 9, 2.5, 32)
    cv2.subtract(image, cv2.blur(shadow, (5, 5)), image)
    fish(image, at, ahead, walked, element)


def speck(image, at, ahead, _, element):
    oval(image, at, ahead, 1 + element % 3 / 3, 0.7, 90 + element % 5 * 12)


def worm(image, at, ahead, walked, _):
    along = np.linspace(-24, 24, 25)
    stroke(image, at + ahead * (along + 5j * np.sin((along + walked) / 5.5)), 3, 95)


def mouse(image, at, ahead, walked, _):
    along = np.linspace(0, 1, 8)
    stroke(image, at - ahead * (30 + 50 * along + 9j * along**2 * np.sin(walked / 20)), 2, 105)
    oval(image, at - 5 * ahead, ahead, 28 + 4 * np.sin(walked / 30), 17, 38)
    oval(image, at + 22 * ahead, ahead * np.exp(0.4j * np.sin(walked / 13)), 16, 9, 46)


def haloed_cell(image, at, ahead, walked, element):
    length, width = 11 + element % 4 + 2 * np.sin(walked / 5 + element), 8 + element % 3
    oval(image, at, ahead, length + 3, width + 3, 185)
    oval(image, at, ahead, length, width, 85)
    oval(image, at + 2 * ahead, ahead, 3, 3, 60)


def ring(image, at, ahead, _, element):
    oval(image, at, ahead, 13 + element % 3, 12 + element % 3, 55)
    oval(image, at, ahead, 10 + element % 3, 9 + element % 3, 125)


def nucleus(image, at, ahead, _, element):
    random = np.random.default_rng(element)
    glow, length = 14 * 7 ** random.random(), random.uniform(17, 24)
    oval(image, at, ahead, length, 0.8 * length, 8 + glow)
    for radius in (1.5,) * 25 + (4, 5):  # grains, and then two dark nucleoli
        spot = at + ahead * 0.6 * length * np.sqrt(random.random()) * np.exp(2j * np.pi * random.random())
        oval(
            image, spot, ahead, radius, radius, 8 + glow * (random.uniform(0.6, 1.4) if radius < 2 else 0.25)
        )


def plain(side, level, rough=1.0, grain=6.0):
    return level + texture((side, side), rough, grain)


def dish(side):
    """A lit round floor with specks of dirt, a dark rim and a dim bench round it."""
    out = np.hypot(*(np.indices((side, side)) - side / 2)) / side
    ground = np.interp(out, (0, 0.3, 0.44, 0.452, 0.46, 0.47, 0.48), (215, 205, 180, 70, 160, 60, 95))
    for x, y in np.random.default_rng(5).integers(side // 4, 3 * side // 4, (6, 2)):
        ground[y : y + 2, x : x + 2] -= 70
    return ground + texture((side, side), 1.5)


def film(draw, ground, count, size, speed, *, frames=120, reach=0.43, noise=2.5, blur=0.7, seed=0, **gait):
    """``count`` elements about ``size`` pixels long, painted by ``draw`` and compressed like video."""
    random, ground = np.random.default_rng(seed), np.clip(ground(), 0, 255).astype(np.uint8)
    side, spacing = len(ground), gait.pop("spacing", 0.6) * size
    places, headings, walked = wander(random, count, frames, reach * side - size / 4, speed, spacing, **gait)
    places += side / 2 * (1 + 1j)
    images, truth = [], []
    for frame in range(frames):
        image = ground.copy()
        for element, at in enumerate(places[frame]):
            draw(image, at, np.exp(1j * headings[frame, element]), walked[frame, element], element)
            truth.append((frame, element, at.real, at.imag, 0, 0))
        images.append(_recorded(image, random, noise, blur))
    return Film(images, np.array(truth), max(size / 2, 4))


def _recorded(image, random, noise, blur):
    image = cv2.GaussianBlur(image, (0, 0), blur) + noise * random.standard_normal(image.shape, np.float32)
    packed = cv2.imencode(".jpg", image.clip(0, 255).astype(np.uint8), (cv2.IMWRITE_JPEG_QUALITY, 85))[1]
    return cv2.imdecode(packed, cv2.IMREAD_UNCHANGED)


def traffic(frames=120, seed=0):
    """Cars of many colours, and a few lorries, with dark windows and shadows, on four lanes."""
    random, road = np.random.default_rng(seed), np.dstack([110 + texture((200, 480), 4, 1)] * 3)
    road[40::40, np.arange(480) % 40 < 20] = 220
    colours = (230, 230, 230), (30, 30, 35), (170, 40, 40), (150, 155, 160), (40, 60, 140)
    starts = (np.arange(-8, 4) * 130 + random.uniform(0, 50, (4, 12))).ravel()
    images, truth = [], []
    for frame in range(frames):
        image = road.astype(np.uint8)
        for car, start in enumerate(starts):
            lane, length = car // 12, 34 if car % 7 == 0 else 19
            x = start + (4, 6, 7, 5)[lane] * frame
            at = (x if lane < 2 else 480 - x) + 1j * (22 + 40 * lane + car % 5)
            stroke(image, [at - length + 11 + 4j, at + length - 5 + 4j], 17, (70, 70, 70))
            stroke(image, [at - length + 8, at + length - 8], 17, colours[car % 5])
            for along in (-9, 7):
                stroke(image, [at + along - 5j, at + along + 5j], 4, (85, 95, 105))
            if 0 <= x < 480:
                truth.append((frame, car, at.real, at.imag, 0, 0))
        images.append(_recorded(image, random, 2.5, 0.7))
    return Film(images, np.array(truth), 20)


def handled(seed=0):
    """Mice, and an arm that reaches in for a fifth of the time."""
    made = film(mouse, partial(plain, 500, 170, 4), 3, 70, 9, seed=seed)
    for step, image in enumerate(made.images[50:74]):
        tip = 250j + 260 * np.sin(np.pi * step / 24)
        stroke(image, [150j - 100, tip - 60], 70, 110)
        oval(image, tip, 1, 65, 48, 115)
    return made


_DISH, _BEDDING = partial(dish, 420), partial(plain, 400, 150, 24, 1.5)
_MEDIUM, _DARK = partial(plain, 420, 120, 2), partial(plain, 480, 8, 0.5)
_CELLS = {"frames": 40, "spacing": 0.95, "turning": 0.3, "reach": 0.48}
ZOO = {
    "ants": partial(film, ant, _DISH, 12, 22, 3, resting=0.3),
    "resting ants": partial(film, ant, _DISH, 12, 22, 3, resting=0.8),
    "flies": partial(film, fly, _DISH, 20, 18, 3, resting=0.5),
    "resting flies": partial(film, fly, _DISH, 10, 18, 3, resting=0.9),
    "two flies": partial(film, fly, _DISH, 2, 18, 3, resting=0.6, huddle=0.05),
    "flies at the rim": partial(film, fly, _DISH, 10, 18, 3, resting=0.6, reach=0.445, turning=0.05),
    "one fly": partial(film, fly, _DISH, 1, 18, 3, resting=0.7),
    "ants on sand": partial(film, ant, partial(plain, 400, 160, 14, 1), 15, 22, 3, resting=0.6),
    "ants in a large dish": partial(film, ant, partial(dish, 1800), 8, 22, 6, resting=0.4, frames=30),
    "shoal": partial(film, fish, _DISH, 20, 20, 3, spacing=0.35, huddle=0.04),
    "shadowed fish": partial(film, shadowed_fish, _DISH, 8, 20, 4, reach=0.4, frames=60),
    "five fish": partial(film, fish, _DISH, 5, 20, 7, spacing=0),
    "eighty fish": partial(film, fish, _DISH, 80, 20, 3, spacing=0.4, frames=60),
    "specks": partial(film, speck, partial(plain, 360, 190), 50, 4, 2.5, frames=60),
    "fast specks": partial(film, speck, partial(plain, 360, 190), 25, 4, 12, frames=60),
    "worms": partial(film, worm, _DISH, 8, 44, 1.2, turning=0.04, spacing=0.3),
    "slow worms": partial(film, worm, _DISH, 8, 44, 0.25, turning=0.01, frames=60),
    "mice": partial(film, mouse, _BEDDING, 2, 70, 5, resting=0.3, spacing=0.45),
    "huddling mice": partial(film, mouse, _BEDDING, 2, 70, 4, resting=0.6, spacing=0.45, huddle=0.06),
    "four mice": partial(film, mouse, _BEDDING, 4, 70, 4, resting=0.5, spacing=0.45, huddle=0.02),
    "haloed cells": partial(film, haloed_cell, _MEDIUM, 30, 28, 0.8, blur=1.3, **_CELLS),
    "rings": partial(film, ring, _MEDIUM, 30, 28, 0.8, **_CELLS),
    "nuclei": partial(film, nucleus, _DARK, 22, 42, 0.8, blur=1.2, **_CELLS),
    "noisy nuclei": partial(film, nucleus, _DARK, 22, 42, 1.5, blur=1.2, noise=9, **_CELLS),
    "roaming nuclei": partial(film, nucleus, _DARK, 22, 42, 2.5, blur=1.2, **_CELLS | {"frames": 80}),
    "crowded nuclei": partial(film, nucleus, _DARK, 75, 42, 0.8, blur=1.2, **_CELLS),
    "crowded haloed cells": partial(film, haloed_cell, _MEDIUM, 110, 28, 1.5, blur=1.3, **_CELLS),
    "handled mice": handled,
    "traffic": traffic,
}
