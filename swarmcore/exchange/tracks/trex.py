"""TRex's NPZ and CSV exports, which have a file for each animal."""

import re
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.exchange.delimited import DelimitedFile
from swarmcore.exchange.tracks.track_file import TrackFile, clock_of, points_of
from swarmcore.media.calibration import length

_ANIMAL = re.compile(r"(.*)_(?:fish|id)([0-9]+)")
_WIDEST_CM = 100  # few tanks are wider, and few pictures narrower in pixels
_SOURCES = ("#wcentroid", "#centroid", "#pcentroid", "")  # with none, X and Y are the head
_USED = {"frame", "time", "missing", "num_pixels", "cm_per_pixel", "video_size", "id"} | {
    axis + source for axis in "xy" for source in _SOURCES
}


def is_npz(path: Path) -> bool:
    with suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(path) as archive:
        return _has_positions([name.lower().removesuffix(".npy") for name in archive.namelist()])
    return False


def read_npz(path: Path) -> TrackFile:
    with np.load(path, allow_pickle=False) as file:
        return _track(path, "TRex NPZ", {key.lower(): file[key] for key in file if key.lower() in _USED})


def is_table(headings: list[str]) -> bool:
    names = list(map(_without_unit, headings))
    return _has_positions(names) and "id" not in names and any("#" in n or n == "missing" for n in names)


def read_table(table: DelimitedFile, start: int, headings: list[str]) -> TrackFile:
    names = list(map(_without_unit, headings))
    used = sorted(_USED.intersection(names))
    values = table.numbers(start, [names.index(name) for name in used])
    table.check_frames(start, values[:, used.index("frame")])
    return _track(table.path, "TRex CSV", dict(zip(used, values.T, strict=True)))


def animal_files(folder: Path) -> list[Path]:
    """The exports in a folder, of one kind; the outlines that TRex saves beside them are not."""
    for suffix in (".npz", ".csv"):
        files = [f for f in sorted(folder.glob(f"[!.]*{suffix}")) if _ANIMAL.fullmatch(f.stem)]
        if files := [
            file for file in files if not re.search("_(posture|recognition|visual_field)_", file.name)
        ]:
            return files
    return []


def joined(folder: Path, animals: list[TrackFile]) -> TrackFile:
    videos = sorted({match[1] for animal in animals if (match := _ANIMAL.fullmatch(animal.path.stem))})
    if len(videos) > 1:
        raise InputError(
            f"{folder} holds TRex's tracks of several videos, such as {videos[0]} and {videos[1]}."
        )
    clocks = [animal.clock for animal in animals if animal.clock is not None]
    return replace(
        min(animals, key=lambda animal: animal.unit is not None),  # one that must be in pixels speaks for all
        path=folder,
        points=np.vstack([animal.points for animal in animals]),
        listed=range(min(a.frames.start for a in animals), max(a.frames.stop for a in animals)),
        clock=clock_of(*np.vstack(clocks).T) if clocks else None,
    )


def _without_unit(heading: str) -> str:
    return heading.partition("(")[0].strip()


def _has_positions(names: list[str]) -> bool:
    return "frame" in names and any(f"x{source}" in names and f"y{source}" in names for source in _SOURCES)


def _track(path: Path, format_name: str, fields: Mapping[str, Array]) -> TrackFile:
    source = next(source for source in _SOURCES if f"x{source}" in fields and f"y{source}" in fields)
    places = np.column_stack([fields[f"x{source}"], fields[f"y{source}"]]).astype(float)
    if "missing" in fields:
        places[fields["missing"] == 1] = np.nan
    frames = fields["frame"].astype(float)
    named = _ANIMAL.fullmatch(path.stem)
    number = int(named[2]) if named else int(np.ravel(fields.get("id", 0))[0])
    scale = float(np.ravel(fields.get("cm_per_pixel", 0))[0])
    areas = fields.get("num_pixels", np.empty(0))
    areas = areas[np.isfinite(areas)]
    size = np.ravel(fields.get("video_size", ()))
    uncalibrated = scale == 1  # its "centimetres" are then pixels
    # Without the scale, only their size tells: TRex heads its columns cm even if it was given none.
    guessed = not scale and (places[np.isfinite(places)] > _WIDEST_CM).any()
    uncalibrated |= guessed
    warning = (
        f"TRex's positions pass {_WIDEST_CM} and it saved no scale, so they are taken for pixels, which "
        "it also calls cm. If they really are centimetres, set pixel_size to 1 and length_unit to cm."
    )
    return TrackFile(
        path, format_name, points_of(places[:, None], frames, np.array([number + 1])),
        unit=None if uncalibrated else (1.0, "cm"), warnings=(warning,) * bool(guessed),
        pixel_size=None if uncalibrated else length(scale, "cm"),
        radius=scale * float(np.sqrt(np.median(areas) / np.pi)) if scale and len(areas) else None,
        listed=range(int(frames.min()), int(frames.max()) + 1) if len(frames) else None,
        shape=(int(size[1]), int(size[0])) if len(size) == 2 else None,
        clock=clock_of(frames, fields["time"].astype(float)) if "time" in fields else None,
    )  # fmt: skip
