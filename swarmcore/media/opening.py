"""Choosing a reader by what a path holds, whatever it is called."""

from pathlib import Path

from swarmcore.media.files import is_tiff, local_path
from swarmcore.media.footage import Footage


def open_footage(path: str | Path, channel: int | None = None) -> Footage:
    """Open a video, a TIFF stack or a folder of images. ``channel`` picks one of ``channel_names``."""
    path = local_path(path)
    # The readers are imported on demand, as their libraries would slow the window's start.
    if path.is_dir() or is_tiff(path):
        from swarmcore.media.stills import StillFootage

        return StillFootage(path, channel)
    from swarmcore.media.video import VideoFootage

    return VideoFootage(path, channel)
