"""What every reader of still images offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from swarmcore.core.errors import InputError, LimitError, SettingsError, SwarmError
from swarmcore.core.records import Array
from swarmcore.media.calibration import FileCalibration

MOST_CHANNELS = 64
_LISTED_SERIES = 8


@contextmanager
def reading(path: Path, what: str = "an image") -> Iterator[None]:
    """Report a failure to parse as the file's fault: libraries raise all sorts on damaged files."""
    try:
        yield
    except (SwarmError, MemoryError, ImportError):
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged, or is not {what} that Swarmscope can read ({error})."
        ) from error


class Images(ABC):
    """The time points of one series. Opening reads only headers. Use it from one thread at a time."""

    format_name: str
    shape: tuple[int, int]  # height, width
    channels: int
    channel_names: tuple[str, ...]
    has_alpha = False
    calibration = FileCalibration()
    series_names: tuple[str, ...] = ()  # empty unless there is a choice
    series = 0

    def __init__(self, path: Path) -> None:
        self.path, self.warnings = path, list[str]()

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def read(self, number: int, raw: bool = False) -> Array:
        """(height, width, channels), upright, with any alpha last. ``raw`` keeps the values as stored."""

    def moment(self) -> float:
        """When the first frame was taken, in seconds on a clock that its sibling files share; or NaN."""
        return math.nan

    def close(self) -> None:  # noqa: B027
        """Release any open file."""

    def _choose(self, series: int | None, names: Sequence[str], default: int = 0) -> int:
        """The series to read, of those with these names."""
        self.series_names = tuple(names) if len(names) > 1 else ()
        check_series(self.path, series, self.series_names)
        if series is None and self.series_names:
            self.warnings.append(
                f"{self.path.name} holds {len(names)} series or positions; number {default} "
                f"({names[default]}) is used. The setting series picks another."
            )
        self.series = default if series is None else series
        return self.series

    def _name_channels(self, count: int) -> None:
        if count > MOST_CHANNELS:
            raise LimitError(f"{self.path} has more than {MOST_CHANNELS} channels, which is the limit.")
        named = dict(enumerate(self.calibration.channel_names))
        self.channels = count
        self.channel_names = tuple(named.get(c) or f"channel {c}" for c in range(count))

    def _note_slices(self, count: int) -> None:
        if count > 1:
            self.warnings.append(f"The slices of each time point in {self.path.name} are merged by maximum.")

    def _note_cut(self, frames: int) -> None:
        self.warnings.append(
            f"{self.path.name} seems to be cut off. The {frames} frames that it holds are used."
        )


def check_series(path: Path, series: int | None, names: Sequence[str]) -> None:
    if series is not None and not 0 <= series < max(len(names), 1):
        listed = [f"{number} ({name})" for number, name in enumerate(names)]
        if len(listed) > _LISTED_SERIES:
            listed = [f"{listed[0]} to {listed[-1]}"]
        raise SettingsError(
            f"The setting series is {series}, but {path} has only {', '.join(listed) or 'series 0'}."
        )
