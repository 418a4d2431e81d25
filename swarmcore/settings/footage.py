"""Settings for reading the footage and for its units."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting
from swarmcore.settings.geometry import checked_floor, checked_lens, checked_names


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
        str, "mm", "Length unit", "The unit of the pixel size, or of the floor's size.",
        "Footage", "units", choices=("nm", "µm", "mm", "cm", "m", "km"),
    )  # fmt: skip
    floor: str | None = setting(
        str, None, "Floor",
        "For a tilted view, in place of the pixel size: a rectangle in the first frame, and its true size.",
        "Footage", "units", advanced=True, check=checked_floor,
        form="x1,y1,x2,y2,x3,y3,x4,y4,width,height, clockwise from top left",
    )  # fmt: skip
    lens: str | None = setting(
        str, None, "Lens", "The distortion to take out of every measure; auto takes out none.",
        "Footage", "units", advanced=True, check=checked_lens,
        form="OpenCV's fx,fy,cx,cy,k1,k2,p1,p2 and any further coefficients, or its calibration file",
    )  # fmt: skip
    camera_motion: str = setting(
        str, "auto", "Camera motion",
        "Take out the camera's or stage's motion, leave it in, or take the elements' mean motion for drift.",
        "Footage", "units", choices=("auto", "off", "drift"), advanced=True,
    )  # fmt: skip
    body_parts: str | None = setting(
        str, None, "Body parts",
        "Those of an imported pose whose centre is its position; auto is centroid, or else all that move.",
        "Footage", "layout", advanced=True, check=checked_names, form="names with commas between",
    )  # fmt: skip
