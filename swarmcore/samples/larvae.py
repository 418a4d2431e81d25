"""Larvae in round wells, which swim in bouts and rest between them; and a small experiment on them."""

from pathlib import Path

import numpy as np

from swarmcore.core.errors import SettingsError
from swarmcore.core.records import Array
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import refuse_to_replace, writing
from swarmcore.samples.sample import Patch, Sample, fractal_noise, label_image, turned
from swarmcore.samples.saving import save_sample

_LENGTH = 18.0  # pixels
_ALONG = np.linspace(0, 1, 9)  # from the snout to the tip of the tail
_HALF_WIDTHS = _LENGTH * np.array([0.04, 0.14, 0.16, 0.14, 0.11, 0.09, 0.07, 0.06, 0.04])
_SPEEDS = np.array([0.0, 2.4])  # pixels a frame, resting and swimming
_CYCLE = 50  # frames in a bout and the pause after it, on average
_GAP = 8  # pixels between wells


class Larvae(Sample):
    """``activity`` is the share of time spent swimming, and ``pace`` scales the speed."""

    frame_rate = 25.0
    motion_names = ("resting", "swimming")

    def __init__(
        self,
        name: str,
        seed: int,
        wells: tuple[int, int],
        radius: int,
        per_well: int,
        frames: int = 150,
        activity: float = 0.5,
        pace: float = 1.0,
    ) -> None:
        random, pitch = np.random.default_rng(seed), 2 * radius + _GAP
        self.name, self.shape = name, (wells[0] * pitch + 2 * _GAP, wells[1] * pitch + 2 * _GAP)
        row, column = np.indices(wells).reshape(2, -1)
        centres = _GAP + (column + 0.5) * pitch + 1j * (_GAP + (row + 0.5) * pitch)  # as x + iy
        homes = np.repeat(centres, per_well)
        self.motion = np.column_stack([_bouts(random, frames, activity) for _ in homes])
        speeds = pace * _SPEEDS[self.motion] * random.uniform(0.9, 1.1, len(homes))
        self._places, self._headings = _swim(random, homes, radius - 0.8 * _LENGTH, speeds, per_well)
        self._phases = 1.1 * np.arange(frames)[:, None] + random.uniform(0, 2 * np.pi, len(homes))
        y, x = np.indices(self.shape)
        from_centre = np.min([np.abs(x + 1j * y - centre) for centre in centres], axis=0)
        rims = 70 * np.exp(-(((from_centre - radius) / 1.8) ** 2)) + 22 * (from_centre > radius)
        self._background = (212 - rims + 2.5 * fractal_noise(random, self.shape, (3, 4), 3)).astype(np.uint8)

    def image(self, frame: int) -> Array:
        image = self._background.copy()
        for patch in self._patches(frame):
            patch.paint(image, np.array(55.0))
        return image

    def labels(self, frame: int) -> Array:
        return label_image(self._patches(frame), self.shape)

    def _patches(self, frame: int) -> list[Patch]:
        patches = []
        for larva, place in enumerate(self._places[frame]):
            bend = (
                3.0 * self.motion[frame, larva] * _ALONG**2 * np.sin(self._phases[frame, larva] - 3 * _ALONG)
            )
            x = (0.42 - _ALONG) * _LENGTH
            body = np.column_stack(
                [np.r_[x, x[::-1]], np.r_[bend + _HALF_WIDTHS, (bend - _HALF_WIDTHS)[::-1]]]
            )
            outline = turned(body, self._headings[frame, larva]) + np.array([place.real, place.imag])
            patches.append(Patch.of([outline], self.shape))
        return patches


def _bouts(random: np.random.Generator, frames: int, activity: float) -> Array:
    cycles = frames // _CYCLE * 2 + 4
    lengths = np.rint(
        _CYCLE * np.tile([1 - activity, activity], cycles) * random.uniform(0.7, 1.3, 2 * cycles)
    )
    return np.repeat(np.tile([0, 1], cycles), lengths.astype(int))[random.integers(_CYCLE) :][:frames]


def _swim(
    random: np.random.Generator, homes: Array, room: float, speeds: Array, per_well: int
) -> tuple[Array, Array]:
    """(frames, larvae) positions as x + iy and headings. They turn from the wall and from each other."""
    turn = np.arange(len(homes)) / per_well + random.random()
    place = homes + room * random.uniform(0.4, 0.8, len(homes)) * np.exp(2j * np.pi * turn)
    heading, places, headings = random.uniform(0, 2 * np.pi, len(homes)), [], []
    companions = (homes[:, None] == homes) & ~np.eye(len(homes), dtype=bool)
    for speed in speeds:
        places.append(place)
        headings.append(heading)
        apart, outward = place[:, None] - place, (place - homes) / room
        push = (companions * apart / _LENGTH * np.exp(1.5 - np.abs(apart / _LENGTH) ** 2)).sum(axis=1)
        push -= 2 * outward * np.abs(outward) ** 6
        steer = np.angle(1 + push * np.exp(-1j * heading)) + random.normal(0, 0.25, len(homes))
        heading = heading + np.clip(steer, -1, 1) * np.minimum(0.14 * speed, 0.5)
        offset = place + speed * np.exp(1j * heading) - homes
        place = homes + offset / np.maximum(np.abs(offset) / room, 1)
    return np.array(places), np.array(headings)


# By condition, the share of time spent swimming. Speed in a bout is the same in both.
ACTIVITY = {"control": 0.3, "caffeine": 0.7}
DISHES = 4  # in each condition


def write_experiment(
    folder: Path, seed: int = 0, overwrite: bool = False, control: Control | None = None
) -> Path:
    """Write the videos with their truth, and return the path of ``design.csv``."""
    if seed < 0:
        raise SettingsError(f"The seed must be 0 or more, not {seed}.")
    design, random = folder / "design.csv", np.random.default_rng(seed)
    refuse_to_replace(design, overwrite)
    lines = ["input,condition"]
    for done, (condition, number) in enumerate((c, n + 1) for c in ACTIVITY for n in range(DISHES)):
        (control or Control()).progress("Drawing the videos", done, len(ACTIVITY) * DISHES)
        # Dishes differ among themselves, as real ones do.
        activity, pace = ACTIVITY[condition] + random.uniform(-0.06, 0.06), random.uniform(0.95, 1.05)
        dish = Larvae(
            f"{condition}-{number}", int(random.integers(2**31)), (1, 1), 108, 5, 150, activity, pace
        )
        lines.append(f"{save_sample(dish, folder, overwrite).name},{condition}")
    with writing(design, overwrite) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return design
