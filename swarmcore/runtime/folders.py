"""Where things are kept: a user's own files, the shipped resources and numba's kernels."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parents[1]


def user_folder(name: str, make: bool = True) -> Path:
    """A folder under the user's data folder, or under ``SWARMSCOPE_HOME`` if that is set; made on demand."""
    home = os.environ.get("SWARMSCOPE_HOME") or platformdirs.user_data_dir("Swarmscope", appauthor=False)
    folder = Path(home) / name
    if make:
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def untitled_projects() -> list[Path]:
    """Projects that were never given a name, newest first."""
    return sorted(user_folder("untitled").glob("*.swarm"), key=lambda path: -path.stat().st_mtime)


def resource_path(*parts: str) -> Path:
    """The resource inside the installed package, or beside it in a checkout."""
    root = _PACKAGE / "resources"
    return (root if root.is_dir() else _PACKAGE.parent / "resources").joinpath(*parts)


def provide_cache_folder() -> None:
    """Without one, numba refuses to define a cached kernel at all. Call it before any is defined."""
    if sys.platform == "win32" or any(map(_writable, _usual_places())):
        return
    with suppress(OSError):  # with no temporary folder either, only an analysis needs to fail
        folder = os.environ["NUMBA_CACHE_DIR"] = str(_private_folder())
        if numba := sys.modules.get("numba"):
            numba.config.CACHE_DIR = folder


def _usual_places() -> list[Path]:
    """Those that numba tries."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111  Path.home() raises for a user with no home
    per_user = home / "Library/Caches" if sys.platform == "darwin" else os.environ.get("XDG_CACHE_HOME")
    places = (
        os.environ.get("NUMBA_CACHE_DIR"),
        _PACKAGE / "__pycache__",
        Path(per_user or home / ".cache", "numba"),
    )
    return [Path(place) for place in places if place]


def _writable(folder: Path) -> bool:
    """Whether it can be written, or made."""
    existing = next((place for place in (folder, *folder.parents) if os.path.exists(place)), folder)  # noqa: PTH110
    return os.access(existing, os.W_OK | os.X_OK)


def _private_folder() -> Path:
    """numba runs what it finds in its cache, so no other user may be able to write there."""
    folder = Path(tempfile.gettempdir(), f"swarmscope-kernels-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
            return folder
    passing = tempfile.mkdtemp(prefix="swarmscope-kernels-")
    atexit.register(shutil.rmtree, passing, ignore_errors=True)
    return Path(passing)
