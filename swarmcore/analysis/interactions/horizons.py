"""How far ahead a prediction looks, in the user's seconds and in frames."""

import math
from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import SettingsError
from swarmcore.core.wording import counted, duration, parse_duration
from swarmcore.results import Results

_LONGEST = 2.0  # seconds; few animals react later
_FRAMES_AT_LEAST, _FRAMES_UNTIMED = 16, 32  # where frames are far apart, or their rate is unknown
_BRIEF, _BRIEF_UNTIMED = 0.25, 4
_MOST_HORIZONS = 6


@dataclass(frozen=True)
class Clock:
    step: float  # from one frame to the next, in ``unit``
    unit: str  # "s", or "frame" where the footage gives no rate

    @classmethod
    def of(cls, results: Results) -> "Clock":
        steps = np.diff(results.times)
        return cls(float(np.median(steps)) if len(steps) else 1.0, results.units.time)

    @property
    def longest(self) -> int:
        """The frames within which a reaction is looked for."""
        return max(round(_LONGEST / self.step), _FRAMES_AT_LEAST) if self.unit == "s" else _FRAMES_UNTIMED

    @property
    def brief(self) -> int:
        """The frames in which an element can answer one event: about a quarter of a second."""
        return max(round(_BRIEF / self.step), 1) if self.unit == "s" else _BRIEF_UNTIMED

    def frames(self, horizon: int | str) -> int:
        """A horizon such as 8, "8 frames", "1s" or "250 ms"."""
        text = str(horizon).strip().lower()
        if (count := text.removesuffix("frames").removesuffix("frame").removesuffix("f").strip()).isdecimal():
            frames = int(count)
        else:
            try:
                frames = round(parse_duration(text) / self.step)
            except (ValueError, OverflowError):
                raise SettingsError(
                    f"A horizon is a time, such as 1s, or a whole number of frames; not {horizon!r}."
                ) from None
            if self.unit != "s":
                raise SettingsError(
                    f"A horizon of {text} needs a frame rate: set frame_rate, or give frames."
                )
        if not 1 <= frames <= 10**6:
            raise SettingsError(f"A horizon must be from one frame to a million, and {text} is {frames:,}.")
        return frames

    def horizons(self) -> list[int]:
        """In frames, doubling up to ``longest``."""
        return sorted({math.ceil(self.longest / 2**halved) for halved in range(_MOST_HORIZONS)})

    def seconds(self, frames: float) -> float | None:
        return frames * self.step if self.unit == "s" else None

    def words(self, frames: int) -> str:
        return counted(frames, "frame") + (f" ({duration(frames * self.step)})" if self.unit == "s" else "")

    def roughly(self, frames: float) -> str:
        """A length of recording, to two figures."""
        if self.unit == "s":
            return duration(float(f"{frames * self.step:.2g}"))
        return counted(math.ceil(float(f"{frames:.2g}")), "frame")
