"""Pictures of wells, dishes and tubes of many kinds, with their true centres."""

import cv2
import numpy as np

from swarmcore.media import ArrayFootage
from swarmcore.runtime.control import Control
from swarmcore.world.finding import find_arenas

KINDS = ("round", "square", "hexagonal", "tubes", "dish")
FINE = 3


def plate(kind, seed):
    """Tilted, unevenly lit and noisy, with animals at rest. Returns it, the (n, 2) centres and the radius."""
    random = np.random.default_rng([KINDS.index(kind), seed])
    rows, columns = [(2, 3), (3, 4), (4, 6), (6, 8), (8, 12)][random.integers(5)]
    radius = random.uniform(0.8, 1.2) * np.clip(200 / columns, 16, 50)
    pitch = np.full(2, 2 * radius * random.uniform(1.0, 1.3) + 5)
    corners = {"square": 4, "hexagonal": 6}.get(kind, 60)
    turn = 2 * np.pi * (np.arange(corners) + 0.5) / corners
    outline = radius * np.column_stack([np.cos(turn), np.sin(turn)]) * (np.sqrt(2) if kind == "square" else 1)
    if kind == "dish":
        rows, columns, outline, radius, pitch = (
            1,
            int(random.integers(1, 3)),
            3 * outline,
            3 * radius,
            3 * pitch,
        )
    if kind == "tubes":
        rows, columns, radius = int(random.integers(4, 13)), int(random.integers(1, 3)), random.uniform(8, 13)
        half = random.uniform(90, 170)
        outline = np.array([(-half, -radius), (half, -radius), (half, radius), (-half, radius)])
        pitch = np.array([2 * half + 50, 2 * radius + random.choice([0, 5, 8])])
    places = (np.indices((columns, rows)).reshape(2, -1).T - [(columns - 1) / 2, (rows - 1) / 2]) * pitch
    angle = np.radians(random.uniform(-5, 5) + 90 * (kind == "tubes") * random.integers(2))
    tilt = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    frame = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (pitch * (columns, rows) / 2 + 12)
    size = (np.ptp(frame @ tilt, axis=0) + random.uniform(10, 70)).astype(int)

    def fine(points):
        return np.rint((points @ tilt + size / 2 + 0.5) * FINE - 0.5).astype(np.int32)

    floor, between, wall = [(190, 190, 120), (200, 30, 30), (60, 60, 130), (180, 150, 110)][
        random.integers(4)
    ]
    if kind == "tubes":
        between, wall = floor, floor + (45 if floor < 100 else -45)
    image = np.full(size[::-1] * FINE, between, np.uint8)
    if kind != "tubes" and random.random() < 0.5:
        cv2.polylines(image, [fine(frame)], True, between + 45, 2 * FINE)
    thickness = int(random.uniform(1.5, 3.5) * FINE)
    for place in places:
        rim = fine(outline + place)
        cv2.fillPoly(image, [rim], floor)
        cv2.polylines(image, [rim[:2], rim[2:]] if kind == "tubes" else [rim], True, wall, thickness)
        if random.random() < 0.4:
            spot = fine(place + outline[random.integers(len(outline))] * random.uniform(0, 0.85)).tolist()
            body = (int(FINE * min(0.4 * radius, 8)), int(FINE * min(0.2 * radius, 4)))
            cv2.ellipse(image, spot, body, random.uniform(0, 180), 0, 360, 220 if floor < 100 else 40, -1)
    small = cv2.resize(image, size.tolist(), interpolation=cv2.INTER_AREA).astype(np.float32)
    light = np.linspace(random.uniform(0.55, 1), 1, size[0]) * np.linspace(1, 0.85, size[1])[:, None]
    noisy = cv2.GaussianBlur(small, (0, 0), 0.7) * light + random.normal(0, random.uniform(0, 3), small.shape)
    return (
        np.clip(noisy, 0, 255).astype(np.uint8),
        places @ tilt + size / 2,
        radius * np.cos(np.pi / 6 * (kind == "hexagonal")),
    )


def found_in(image):
    return find_arenas(ArrayFootage([image]), range(1), Control())


def all_found(arenas, centres, radius):
    """One arena for each, whose nearest wall is where the true one is."""
    holders = [[arena for arena in arenas if arena.contains(centre)[0]] for centre in centres]
    return len(arenas) == len(centres) and all(
        len(held) == 1 and abs(held[0].distance(centre)[0] - radius) < max(3, 0.2 * radius)
        for held, centre in zip(holders, centres, strict=True)
    )
