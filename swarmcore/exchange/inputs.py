"""What can be analysed: footage, or tracks alone. And what a file of any kind was read as."""

from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.exchange.tracks.track_file import TrackFile
from swarmcore.media import Footage, open_footage
from swarmcore.media.calibration import Length, in_unit
from swarmcore.media.files import IMAGE_SUFFIXES, VIDEO_SUFFIXES, local_path
from swarmcore.settings import Settings


def open_input(path: str | Path, settings: Settings) -> Footage:
    """The footage; or for a file of tracks, a plain ``Ground`` to draw them on."""
    if Path(path).suffix.lower() not in VIDEO_SUFFIXES | IMAGE_SUFFIXES:  # these spare loading every reader
        from swarmcore.exchange.tracks.ground import Ground
        from swarmcore.exchange.tracks.reading import holds_tracks, read_tracks

        if holds_tracks(local_path(path)):
            return Ground(read_tracks(path))
    return open_footage(path, settings.channel, settings.series)


class _Lengthened(Footage):
    """A stopped recording, for a project of format 1 or 2 that counted its unwritten last frames."""

    def __init__(self, footage: Footage, frame_count: int) -> None:
        self._footage = footage
        self.path, self.shape, self.warnings = footage.path, footage.shape, footage.warnings
        self.timed, self.pixel_size = footage.timed, footage.pixel_size
        self.channel_names, self.format_name = footage.channel_names, footage.format_name
        self.series, self.series_names, self.aspect = footage.series, footage.series_names, footage.aspect
        step = np.diff(footage.times)[-1] if len(footage) > 1 else 1
        later = footage.times[-1] + step * np.arange(1, frame_count - len(footage) + 1)
        self.times = np.append(footage.times, later)

    def frame(self, number: int) -> Array:
        return self._footage.frame(min(self._checked(number), len(self._footage) - 1))

    def close(self) -> None:
        self._footage.close()


def reopen_input(path: Path, settings: Settings, shape: tuple[int, int], frame_count: int) -> Footage:
    """A project's input, which must still be read as it was, or its results would be misplaced."""
    footage = open_input(path, settings)
    if (tuple(footage.shape), len(footage)) != (tuple(shape), frame_count):
        if stand_in := getattr(footage, "stand_in_for", None):  # a plain ground misplaces nothing
            stand_in(shape, frame_count)
            return footage
        stopped = any("cut off" in warning for warning in footage.warnings)
        if stopped and tuple(footage.shape) == tuple(shape) and len(footage) < frame_count:
            return _Lengthened(footage, frame_count)
        footage.close()
        raise InputError(
            f"{path} is now read as {len(footage)} frames of {footage.shape[1]} × {footage.shape[0]}, but "
            f"was analysed as {frame_count} of {shape[1]} × {shape[0]}. Analyse it afresh in a new project."
        )
    return footage


def describe_input(path: str | Path, settings: Settings) -> dict[str, Any]:
    """What was read, as JSON values. What the file does not say is None."""
    from swarmcore.exchange.coco_import import count_coco
    from swarmcore.exchange.imports import is_json
    from swarmcore.exchange.tracks.reading import holds_tracks, read_tracks

    path = local_path(path)
    if holds_tracks(path):
        return _describe_tracks(read_tracks(path, settings.body_parts))
    if path.is_file() and is_json(path):
        return {"kind": "masks", "format": "COCO JSON", **count_coco(path), "warnings": []}
    with closing(open_footage(path, settings.channel, settings.series)) as footage:
        steps = np.diff(footage.times)
        return {
            "kind": "footage",
            "format": footage.format_name,
            "frames": len(footage),
            "height": footage.shape[0],
            "width": footage.shape[1],
            "pixel_um": _micrometres(footage.pixel_size),
            "interval_s": _usual_step(steps) if footage.timed and len(steps) else None,
            "duration_s": float(footage.times[-1]) if footage.timed else None,
            "pixel_type": footage.frame(0).dtype.name,
            "channels": list(footage.channel_names),
            "series": list(footage.series_names),
            "warnings": list(footage.warnings),
        }


def _usual_step(steps: Array) -> float:
    """The mean of those near the median: a clock's jitter averages out, and pauses do not count."""
    near = steps[np.abs(steps / np.median(steps) - 1) < 0.1]
    return float(near.mean() if len(near) else np.median(steps))


def _describe_tracks(tracks: TrackFile) -> dict[str, Any]:
    height, width = tracks.shape or (None, None)
    places = tracks.points[:, 2:] * (tracks.unit[0] if tracks.unit else 1)
    low, high = places.min(axis=0).round(3).tolist(), places.max(axis=0).round(3).tolist()
    return {
        "kind": "tracks",
        "format": tracks.format_name,
        "tracks": len(np.unique(tracks.points[:, 1])),
        "frames": len(tracks.frames),
        "first_frame": tracks.frames.start,
        "points": len(tracks.points),
        "unit": tracks.unit[1] if tracks.unit else "px",
        "x_range": [low[0], high[0]],
        "y_range": [low[1], high[1]],
        "height": height,
        "width": width,
        "pixel_um": _micrometres(tracks.pixel_size),
        "interval_s": tracks.interval,
        "names": list(tracks.names.values()),
        "body_parts": list(tracks.poses.parts) if tracks.poses else [],
        "body_parts_used": list(tracks.poses.used) if tracks.poses else [],
        "divisions": len(set(tracks.parents.values())),
        "warnings": list(tracks.warnings),
    }


def _micrometres(size: Length | None) -> float | None:
    return None if size is None else float(in_unit(size, "µm"))
