"""Choosing a reader by what a path holds, whatever it is called."""

from pathlib import Path

from swarmcore.media.files import holds_recordings, is_ome_companion, is_tiff, local_path
from swarmcore.media.footage import Footage
from swarmcore.media.images import check_series
from swarmcore.media.kinds import microscope_format, refuse_foreign


def open_footage(path: str | Path, channel: int | None = None, series: int | None = None) -> Footage:
    """Open a video, a stack, a microscope's file, or a folder of frames or of one recording's files.

    ``channel`` picks one of ``channel_names``, and ``series`` one of ``series_names``.
    """
    path = local_path(path)
    refuse_foreign(path, as_footage=True)
    # The readers are imported on demand, as their libraries would slow the window's start.
    from_microscope = microscope_format(path) is not None
    if not from_microscope and holds_recordings(path):
        from swarmcore.media.joined import JoinedFootage

        return JoinedFootage(path, lambda part: open_footage(part, channel, series))
    if from_microscope or path.is_dir() or is_tiff(path) or is_ome_companion(path):
        from swarmcore.media.stills import StillFootage

        return StillFootage(path, channel, series)
    from swarmcore.media.video import VideoFootage

    check_series(path, series, ())
    return VideoFootage(path, channel)
