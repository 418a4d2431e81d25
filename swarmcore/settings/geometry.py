"""The settings that are lists of numbers: the floor's corners and the lens."""

import json
import math
import re
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from swarmcore.core.errors import InputError
from swarmcore.runtime.files import read_text

_COEFFICIENTS = (4, 5, 8, 12, 14)  # as many as OpenCV's models have
_MATRIX_KEYS = ("cameramatrix", "mtx", "k", "matrix", "intrinsics")
_COEFFICIENT_KEYS = (
    "distortioncoefficients",
    "distcoeffs",
    "distcoeff",
    "distcoefs",
    "dist",
    "d",
    "distortions",
)


def numbers_in(text: str | None) -> tuple[float, ...]:
    return tuple(map(float, filter(None, re.split(r"[\s,;()\[\]]+", text or ""))))


def checked_floor(value: Any) -> str:
    """Ten numbers, as text. The corners must go clockwise round a convex shape."""
    *corners, width, height = numbers = numbers_in(str(value))
    points = [complex(*pair) for pair in zip(corners[::2], corners[1::2], strict=True)]
    sides = [after - before for before, after in zip(points, points[1:] + points[:1], strict=True)]
    turns = [
        (after * side.conjugate()).imag for side, after in zip(sides, sides[1:] + sides[:1], strict=True)
    ]
    if len(points) != 4 or not all(0 < each < math.inf for each in (*turns, width, height)):
        raise ValueError(value)
    return _as_text(numbers)


def checked_lens(value: Any) -> str:
    """The numbers, as text. A calibration file is read at once, so that a project never depends on it."""
    try:
        numbers = numbers_in(str(value))
    except ValueError:
        numbers = _read_lens(Path(str(value)))
    if len(numbers) - 4 not in _COEFFICIENTS or not math.isfinite(sum(numbers)) or min(numbers[:2]) <= 0:
        raise ValueError(value)
    return _as_text(numbers)


def checked_names(value: Any) -> str:
    names = [
        str(name).strip() for name in (value if isinstance(value, list | tuple) else str(value).split(","))
    ]
    if not any(names):
        raise ValueError(value)
    return ", ".join(filter(None, names))


def _as_text(numbers: tuple[float, ...]) -> str:
    return ",".join(f"{number:.8g}" for number in numbers)


def _read_lens(path: Path) -> tuple[float, ...]:
    """From OpenCV's YAML, XML or JSON, from ROS's YAML, or from NumPy's NPZ."""
    import numpy as np

    try:
        if path.suffix.lower() == ".npz":
            with np.load(path, allow_pickle=False) as file:
                found = {key: file[key].ravel().tolist() for key in file}
        else:
            found = _lists_in(text := read_text(path))
            if re.search(r"(?i)equidistant|fisheye\w*\W+(1|true)\b|model\W+fisheye", text):
                raise InputError(f"{path} is for OpenCV's fisheye model. Calibrate with its ordinary model.")
    except (EOFError, BadZipFile) as error:
        raise InputError(f"{path} is damaged.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    found = {re.sub(r"[\W_]", "", key.lower()): numbers for key, numbers in found.items()}
    matrix: list[float] = next((found[key] for key in _MATRIX_KEYS if key in found), [])
    coefficients = next((found[key] for key in _COEFFICIENT_KEYS if key in found), ())
    if len(matrix) != 9 or not coefficients:
        raise InputError(f"{path} has no camera_matrix and distortion_coefficients, as OpenCV saves them.")
    return matrix[0], matrix[4], matrix[2], matrix[5], *coefficients


def _lists_in(text: str) -> dict[str, list[float]]:
    """The numbers under each key. Not by OpenCV's own reader, which takes no file that it did not write."""
    number = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
    if text.lstrip().startswith("{"):
        entries = {key: json.dumps(value) for key, value in json.loads(text).items()}
    elif text.lstrip().startswith("<"):
        entries = dict(re.findall(r"(?s)<(\w+) type_id[^>]*>(.*?)</\1>", text))
    else:
        entries = dict(re.findall(r"(?ms)^(\w+):(.*?)(?=^\w+:|\Z)", text))
    datas = {key: re.search(r"(?s)data\W(.*?)(\]|</|\Z)", entry) for key, entry in entries.items()}
    return {
        key: list(map(float, re.findall(number, data[1] if data else entries[key])))
        for key, data in datas.items()
    }
