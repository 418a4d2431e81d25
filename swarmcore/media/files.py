"""Checking an input's path, finding the frames in a folder, and recognising an input after a move."""

import hashlib
import re
from collections import Counter
from pathlib import Path

from swarmcore.errors import InputError

IMAGE_SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".tif", ".tiff", ".bmp", ".webp", ".jp2", ".gif"}
    | {".pgm", ".ppm", ".pbm", ".pnm", ".tga", ".avif"}
)
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_URL = re.compile(r"[a-z][a-z0-9+.-]+:", re.IGNORECASE)  # two letters at least: one is a Windows drive
_DIGITS = re.compile(r"([0-9]+)")
_MASK_NAME = re.compile("mask|label", re.IGNORECASE)
_BLOCK = 1 << 16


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


def frame_files(folder: Path, labels: bool = False) -> tuple[list[Path], list[Path]]:
    """A folder's frames in natural order (f2 before f10), and the images that are not among them.

    Where many images share a name but for its numbers, the rest are strays such as "background.png".
    With ``labels``, images named as masks are preferred, since Cellpose saves them among the frames.
    """
    try:
        images = [
            file
            for file in folder.iterdir()
            if file.suffix.lower() in IMAGE_SUFFIXES and not file.name.startswith(".") and file.is_file()
        ]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from error
    if not images:
        raise InputError(
            f"The folder {folder} holds no images. Choose a video, a stack or a folder of frames."
        )
    images.sort(key=_natural_key)
    frames = [file for file in images if labels and _MASK_NAME.search(file.stem)]
    frames = frames if 4 * len(frames) >= len(images) else images
    patterns = [_DIGITS.sub("0", file.stem.casefold()) for file in frames]
    usual, count = Counter(patterns).most_common(1)[0]
    if count > 1 and 4 * count >= len(frames):
        frames = [file for file, pattern in zip(frames, patterns, strict=True) if pattern == usual]
    if len({file.stem for file in frames}) < len(frames):  # frames saved twice, in two formats
        suffix = Counter(file.suffix.lower() for file in reversed(frames)).most_common(1)[0][0]
        frames = [file for file in frames if file.suffix.lower() == suffix]
    return frames, sorted(set(images) - set(frames), key=_natural_key)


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


def fingerprint(path: str | Path) -> str:
    """A digest of sizes and sampled content: quick for any input, and the same after a move or a rename."""
    path = local_path(path)
    files = [path]
    if path.is_dir():  # it may be read as frames or as labels
        files = list(dict.fromkeys(frame_files(path)[0] + frame_files(path, labels=True)[0]))
    sizes = [file.stat().st_size for file in files]
    digest = hashlib.sha256(repr(sizes).encode())
    for place in _spread(len(files), 16):
        for block in _spread(-(-sizes[place] // _BLOCK), max(4, 64 // len(files))):
            digest.update(read_bytes(files[place], _BLOCK, block * _BLOCK))
    return digest.hexdigest()[:32]


def _spread(total: int, count: int) -> list[int]:
    """Up to ``count`` places from the first to the last of ``total``."""
    return sorted({step * (total - 1) // (count - 1) for step in range(count)}) if total else []


def _natural_key(file: Path) -> tuple[list[str | int], str]:
    parts = _DIGITS.split(file.stem.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], file.name
