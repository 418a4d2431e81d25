"""Checking an input's path, and finding the frames in a folder."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from swarmcore.core.errors import InputError

IMAGE_SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".tif", ".tiff", ".bmp", ".webp", ".jp2", ".gif"}
    | {".pgm", ".ppm", ".pbm", ".pnm", ".tga", ".avif"}
)
VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".wmv", ".asf", ".flv", ".ogv", ".3gp", ".mxf", ".dv"}
    | {".mpg", ".mpeg", ".m2v", ".vob", ".mod", ".tod", ".ts", ".mts", ".m2ts", ".cine", ".y4m", ".dav"}
    | {".h264", ".264", ".h265", ".265", ".hevc", ".mjpg", ".mjpeg"}
)
MICROSCOPE_SUFFIXES = frozenset({".nd2", ".czi", ".lif", ".lsm", ".stk"})
SYSTEM_FILES = frozenset({".DS_Store", "Thumbs.db", "desktop.ini"})  # that appear in any folder
ZARR_MARKS = (".zgroup", ".zarray", "zarr.json")
_GOPRO_FIRST = re.compile(r"^gopr(?=[0-9]{4}$)")  # GOPR0042 is followed by GP010042
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_URL = re.compile(r"[a-z][a-z0-9+.-]+:", re.IGNORECASE)  # two letters at least: one is a Windows drive
_DIGITS = re.compile(r"([0-9]+)")
_MASK_NAME = re.compile("mask|label", re.IGNORECASE)


def local_path(path: str | Path) -> Path:
    """The absolute path of an existing file or folder; anything else raises ``InputError``."""
    found = Path(path)
    try:
        if found.is_dir() or (found.is_file() and found.stat().st_size):
            return found.absolute()
        if found.exists():
            raise InputError(f"{path} is {'empty' if found.is_file() else 'not an ordinary file'}.")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if _URL.match(str(path)):
        raise InputError(f"{path} is a URL. Swarmscope reads local files only: download it first.")
    raise InputError(f"There is no file or folder called {path}.")


def read_bytes(path: Path, count: int, start: int = 0) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(start)
            return file.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def is_tiff(path: Path) -> bool:
    return read_bytes(path, 4) in _TIFF_MARKS


def is_ome_companion(path: Path) -> bool:
    return path.suffix.lower() == ".ome" and b"<OME" in read_bytes(path, 2048)


def is_zarr(path: Path) -> bool:
    return any((path / mark).is_file() for mark in ZARR_MARKS)


def ndtiff_index(folder: Path) -> Path | None:
    places = (folder / "NDTiff.index", folder / "Full resolution" / "NDTiff.index")
    return next((place for place in places if place.is_file()), None)


def frame_files(folder: Path, labels: bool = False) -> tuple[list[Path], list[Path]]:
    """A folder's frames in natural order (f2 before f10), and the images that are not among them.

    Where many images share a name but for its numbers, the rest are strays such as "background.png".
    With ``labels``, images named as masks are preferred, since Cellpose saves them among the frames.
    """
    if not (images := listed_files(folder, IMAGE_SUFFIXES)):
        raise InputError(
            f"The folder {folder} holds no images. Choose a video, a stack or a folder of frames."
        )
    frames = [file for file in images if labels and _MASK_NAME.search(file.stem)]
    frames = frames if 4 * len(frames) >= len(images) else images
    patterns = [_DIGITS.sub("0", file.stem.casefold()) for file in frames]
    usual, count = Counter(patterns).most_common(1)[0]
    if count > 1 and 4 * count >= len(frames):
        frames = [file for file, pattern in zip(frames, patterns, strict=True) if pattern == usual]
    if len({file.stem for file in frames}) < len(frames):  # frames saved twice, in two formats
        suffix = Counter(file.suffix.lower() for file in reversed(frames)).most_common(1)[0][0]
        frames = [file for file in frames if file.suffix.lower() == suffix]
    return frames, sorted(set(images) - set(frames), key=natural_key)


def holds_recordings(path: Path) -> bool:
    """Whether this is a folder of videos or microscope files, and not one of frames with a preview."""
    recordings = len(listed_files(path, VIDEO_SUFFIXES | MICROSCOPE_SUFFIXES)) if path.is_dir() else 0
    if not recordings:
        return False
    images = len(listed_files(path, IMAGE_SUFFIXES))
    return not images or recordings >= max(images, 2)


def recording_files(folder: Path) -> tuple[list[Path], list[Path]]:
    """The parts of one recording in order, and the recordings that are not named like them."""
    files = listed_files(folder, VIDEO_SUFFIXES | MICROSCOPE_SUFFIXES)
    patterns = [_DIGITS.sub("0", _stem(file)) + file.suffix.lower() for file in files]
    (usual, count), *others = Counter(patterns).most_common()
    if others and (count == 1 or others[0][1] > 1):
        raise InputError(
            f"The files in {folder} are not named as the parts of one recording, such as {files[0].name} and "
            f"{files[[p == patterns[0] for p in patterns].index(False)].name}. Open one of them, or analyse "
            "each with `swarmscope batch`."
        )
    parts = [file for file, pattern in zip(files, patterns, strict=True) if pattern == usual]
    return parts, [file for file in files if file not in parts]


def listed_files(folder: Path, suffixes: frozenset[str]) -> list[Path]:
    """The visible files with these suffixes, in natural order."""
    try:
        files = [
            file
            for file in folder.iterdir()
            if file.suffix.lower() in suffixes and not file.name.startswith(".") and file.is_file()
        ]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from error
    return sorted(files, key=natural_key)


def stray_warning(folder: Path, strays: list[Path]) -> list[str]:
    names = ", ".join(file.name for file in strays[:3]) + (" and others" if strays[3:] else "")
    return [f"Left out of {folder.name}, as not named like its frames: {names}."] if strays else []


def gap_warning(folder: Path, files: list[Path]) -> list[str]:
    steps = [after - before for before, after in pairwise(file_numbers(files) or ())]
    if not steps or 2 * steps.count(1) < len(steps) or max(steps) == 1:
        return []
    after = files[[step > 1 for step in steps].index(True)]
    return [f"The numbers in {folder.name} skip after {after.name}: frames may be missing."]


def file_numbers(files: list[Path]) -> list[int] | None:
    """The counter in each file's name; None unless exactly one number varies, and it rises."""
    numbers = [tuple(map(int, _DIGITS.findall(file.stem))) for file in files]
    if len(set(map(len, numbers))) != 1:
        return None
    columns = list(zip(*numbers, strict=True))
    varying = [column for column in columns if len(set(column)) > 1] or columns[-1:]
    if len(varying) != 1 or list(varying[0]) != sorted(set(varying[0])):
        return None
    return list(varying[0])


def spread(total: int, count: int) -> list[int]:
    """Up to ``count`` places from the first to the last of ``total``."""
    return sorted({step * (total - 1) // (count - 1) for step in range(count)}) if total else []


def _stem(file: Path) -> str:
    stem = file.stem.casefold()
    return _GOPRO_FIRST.sub("gp00", stem) if file.suffix.lower() == ".mp4" else stem


def natural_key(file: Path) -> tuple[list[str | int], str]:
    parts = _DIGITS.split(_stem(file))
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], file.name
