"""Settings for reading the footage and for its units."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class FootageSettings:
    first_frame: int = setting(
        int, 0, "First frame", "The first frame to analyse, counted from 0.", "Footage", "layout", low=0
    )
    last_frame: int | None = setting(
        int, None, "Last frame", "The last frame to analyse; auto is the end.", "Footage", "layout", low=0
    )
    series: int | None = setting(
        int, None, "Series", "The position or series of a file that holds several, counted from 0.",
        "Footage", "layout", low=0, advanced=True,
    )  # fmt: skip
    channel: int | None = setting(
        int, None, "Channel", "The channel to analyse, counted from 0; auto uses them all.",
        "Footage", "layout", low=0, high=255,
    )  # fmt: skip
    frame_rate: float | None = setting(
        float, None, "Frame rate", "Replaces the times in the file.",
        "Footage", "units", low=1e-9, high=1e9, unit="frames/s",
    )  # fmt: skip
    pixel_size: float | None = setting(
        float, None, "Pixel size", "The real width of a pixel, in the length unit; auto takes the file's.",
        "Footage", "units", low=1e-12, high=1e12,
    )  # fmt: skip
    length_unit: str = setting(
        str, "mm", "Length unit", "The unit of the pixel size.",
        "Footage", "units", choices=("nm", "µm", "mm", "cm", "m", "km"),
    )  # fmt: skip
