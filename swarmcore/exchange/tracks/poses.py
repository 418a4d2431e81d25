"""One position for an animal, from the body parts that a pose tracker found."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from swarmcore.core.errors import SettingsError
from swarmcore.core.records import Array
from swarmcore.exchange.tracks.track_file import NoPoints, Poses, TrackFile

_CENTRES = ("centroid", "center", "centre")
_PLACEHOLDERS = (0, -1)  # as both x and y; DeepLabCut 3 pads with -1
_STILL = 0.1  # a landmark's range, over the range of its distance from the part that moves most
_LEAST_FRAMES = 10  # in which to see that a part never moves


def posed_tracks(
    path: Path, format_name: str, frames: Array, ids: Array, places: Array, parts: Sequence[str], **facts: Any
) -> TrackFile:
    """Tracks from (n, parts, 2) poses with their frames and ids. ``facts`` are as in ``TrackFile``."""
    order = np.lexsort((frames, ids))
    facts["warnings"] = facts.get("warnings", ()) + placeholder_warning(path, is_placeholder(places).sum())
    frames, ids, places = frames[order], ids[order], without_placeholders(places[order])
    seen: Any = np.isfinite(places).all(axis=2)
    places[~seen] = np.nan
    frames, ids, places = (each[seen.any(axis=1)] for each in (frames, ids, places))
    if not len(places):
        raise NoPoints(f"{path} holds no points.")
    verdicts = np.array([_stillness(own) for own in np.split(places, np.flatnonzero(np.diff(ids)) + 1)])
    still: Any = (verdicts > 0).any(axis=0) & ~(verdicts < 0).any(axis=0)
    landmarks = tuple(part for part, fixed in zip(parts, still, strict=True) if fixed)
    body = [
        part for part, found in zip(parts, seen.any(axis=0), strict=True) if found and part not in landmarks
    ]
    used = tuple([part for part in body if part.lower() in _CENTRES] or body)
    points = np.column_stack([frames, ids, np.zeros((len(ids), 2))]).astype(float)
    return _centred(
        TrackFile(path, format_name, points, poses=Poses(tuple(parts), places, used, landmarks), **facts)
    )


def without_placeholders(places: Array) -> Array:
    """A float copy of (..., 2) positions, with NaN for those that only say "not found"."""
    return np.where(is_placeholder(places)[..., None], np.nan, places.astype(float))


def is_placeholder(places: Array) -> Array:
    return np.isin(places[..., 0], _PLACEHOLDERS) & (places[..., 0] == places[..., 1])


def placeholder_warning(path: Path, count: int) -> tuple[str, ...]:
    said = f"{count} points in {path.name} are placeholders for “not found”, such as 0,0, and are left out."
    return (said,) * bool(count)


def with_parts(tracks: TrackFile, wanted: str | None) -> TrackFile:
    """With the centre of the parts that ``wanted`` lists, or else with a word on any that were left out."""
    if (poses := tracks.poses) is None:
        return tracks
    if wanted is None:
        said = (
            f"{', '.join(poses.landmarks)} in {tracks.path.name} never move, so they are taken for landmarks "
            f"and left out. Positions come from {', '.join(poses.used)}; the setting body_parts picks others."
        )
        return tracks.warned(said) if poses.landmarks else tracks
    known = {part.casefold(): part for part in poses.parts} | {part: part for part in poses.parts}
    names = [name.strip() for name in wanted.split(",") if name.strip()]
    if unknown := [name for name in names if name not in known and name.casefold() not in known]:
        raise SettingsError(
            f"The setting body_parts names {unknown[0]!r}, but {tracks.path.name} has only "
            f"{', '.join(poses.parts)}."
        )
    used = tuple(known.get(name) or known[name.casefold()] for name in names)
    landmarks = tuple(part for part in poses.landmarks if part not in used)
    return _centred(replace(tracks, poses=replace(poses, used=used, landmarks=landmarks)))


def _centred(tracks: TrackFile) -> TrackFile:
    """The rows are in order of id and frame. Those in which no part in use is seen are dropped."""
    assert tracks.poses is not None
    places = tracks.poses.places[:, [part in tracks.poses.used for part in tracks.poses.parts]]
    animals = np.split(places, np.flatnonzero(np.diff(tracks.points[:, 1])) + 1)
    points = np.hstack([tracks.points[:, :2], np.concatenate(list(map(centres_of, animals)))])
    return replace(tracks, points=points).only(np.isfinite(points).all(axis=1))


def _stillness(places: Array) -> Array:
    """For each part of one animal: 1 if it is a landmark, -1 if it is not, and 0 if it is too seldom seen.

    The body of a tethered animal is still too, but its parts keep their distances.
    """
    if len(places) < _LEAST_FRAMES:
        return np.zeros(places.shape[1])
    places = places[:: len(places) // 5000 + 1] @ np.array([1, 1j])
    ranges = np.array([np.hypot(_range(part.real), _range(part.imag)) for part in places.T])
    mover = places[:, np.nan_to_num(ranges).argmax()]
    distances = np.abs(places - mover[:, None]).T
    varies = np.array(list(map(_range, distances)))
    usual = np.array(
        [np.median(each[np.isfinite(each)]) if np.isfinite(each).any() else 0 for each in distances]
    )
    fixed = (ranges < _STILL * varies) & (varies > _STILL * 3 * usual)
    return np.where(np.isnan(ranges), 0, np.where(fixed, 1, -1))


def _range(values: Array) -> float:
    """Without the few frames in which a part is put in the wrong place."""
    values = values[np.isfinite(values)]
    return float(np.ptp(np.percentile(values, (3, 97)))) if len(values) >= _LEAST_FRAMES else np.nan


def centres_of(poses: Array) -> Array:
    """(n, 2) from one animal's (n, parts, 2) in order of time, which are NaN where a part was not found.

    It is the mean of the parts. The mean of those that happen to be seen would jump as one comes and goes,
    so each stands in by its offset in the nearest whole poses.
    """
    seen = np.asarray(np.isfinite(poses).all(axis=2))
    if not seen.any():
        return np.full((len(poses), 2), np.nan)
    poses, seen = poses[:, seen.any(axis=0)], seen[:, seen.any(axis=0)]
    if len(whole := np.flatnonzero(seen.all(axis=1))):
        offsets = poses[whole] - poses[whole].mean(axis=1, keepdims=True)
        nearest = np.searchsorted((whole[1:] + whole[:-1]) / 2, np.arange(len(poses)))
        poses = poses - offsets[nearest]
    with np.errstate(invalid="ignore"):
        return np.where(seen[..., None], poses, 0).sum(axis=1) / seen.sum(axis=1)[:, None]


def given_names(names: Sequence[str]) -> dict[int, str]:
    """By id from 1, without those that only repeat the id."""
    return {number: name for number, name in enumerate(names, 1) if name and name != str(number)}


def texts(values: Sequence[bytes | str] | Array) -> list[str]:
    return [value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in values]
