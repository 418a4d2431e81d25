"""Remembering the indexes that were slow to make, so that a long video is read through only once."""

import hashlib
import json
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from swarmcore.core.errors import ExportError
from swarmcore.media.fingerprints import fingerprint
from swarmcore.media.video_index import VideoIndex, index_video
from swarmcore.runtime.files import writing
from swarmcore.runtime.folders import user_folder
from swarmcore.version import __version__

SLOW = 1.0  # seconds
_MOST_KEPT = 50
_REVISION = 2  # raised when the same file would be indexed otherwise
_UNREADABLE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)


def remembered_index(path: Path) -> VideoIndex:
    """The memo is only a short cut: if it cannot be read or written, the video is indexed as usual."""
    with suppress(*_UNREADABLE), _memo_of(path).open("rb") as file, np.load(file) as saved:
        timed, warnings, by_index = json.loads(saved["facts"].item())
        return VideoIndex(
            saved["packets"], saved["numbers"], saved["times"], timed, tuple(warnings), by_index
        )
    began = time.monotonic()
    index = index_video(path)
    if index.stamps is None and time.monotonic() - began > SLOW:
        with suppress(OSError, ExportError):
            _save(index, _memo_of(path))
    return index


def _memo_of(path: Path) -> Path:
    identity = __version__, _REVISION, path.name, path.stat().st_mtime_ns, fingerprint(path)
    return user_folder("indexes") / f"{hashlib.sha256(ascii(identity).encode()).hexdigest()[:32]}.npz"


def _save(index: VideoIndex, memo: Path) -> None:
    facts = json.dumps([index.timed, index.warnings, index.by_index])
    with writing(memo, overwrite=True) as draft:
        np.savez(draft, packets=index.packets, numbers=index.numbers, times=index.times, facts=facts)
    for old in sorted(memo.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime)[:-_MOST_KEPT]:
        old.unlink()
