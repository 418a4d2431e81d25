"""The mouse as tools see it."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Pointer:
    x: float  # in the picture, with pixel centres at whole numbers
    y: float
    adding: bool = False  # Shift or Ctrl is held
    opposite: bool = False  # Alt is held, or it is the right button

    @property
    def point(self) -> tuple[float, float]:
        return self.x, self.y

    @property
    def pixel(self) -> tuple[int, int]:
        return math.floor(self.x + 0.5), math.floor(self.y + 0.5)

    def inside(self, shape: tuple[int, int]) -> bool:
        return 0 <= self.pixel[0] < shape[1] and 0 <= self.pixel[1] < shape[0]
