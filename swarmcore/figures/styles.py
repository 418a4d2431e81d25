"""Page sizes and type sizes of the journals, read from ``resources/styles``."""

import tomllib
from dataclasses import dataclass

from swarmcore.runtime.folders import resource_path

MM_PER_INCH = 25.4


@dataclass(frozen=True)
class Style:
    label: str
    widths_mm: list[float]  # of one column and of two
    max_height_mm: float
    dpi: int
    typeface: str  # "sans" or "serif"
    text_pt: float
    small_pt: float
    least_pt: float
    letter: str  # how a panel's letter is written; {} is the letter
    letter_pt: float
    line_pt: float  # axes and ticks; data is drawn in multiples of it

    @property
    def em(self) -> float:
        """The size of small text in inches: the unit of all spacing, so that pages scale with their type."""
        return self.small_pt / 72


STYLES: dict[str, Style] = {
    path.stem: Style(**tomllib.loads(path.read_text("utf-8")))
    for path in sorted(resource_path("styles").glob("*.toml"), key=lambda p: (p.stem != "nature", p.stem))
}
