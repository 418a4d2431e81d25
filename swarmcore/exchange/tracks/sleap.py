"""SLEAP's project file, its analysis HDF5 and its analysis CSV."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.exchange.delimited import DelimitedFile, is_missing, repeated_row
from swarmcore.exchange.tracks.poses import centres_of, given_names, texts
from swarmcore.exchange.tracks.track_file import TrackFile, number_names, points_of, steady_clock

_AXES = ("frame", "track", "node", "xy")
_PREDICTED = 1  # an instance's type


def read_analysis(path: Path, file: Any) -> TrackFile:
    stored = file["tracks"]
    default = ["track", "xy", "node", "frame"] if file.attrs.get("transpose", True) else None
    axes = json.loads(stored.attrs["dims"]) if "dims" in stored.attrs else default
    poses = stored[()].transpose([(axes or ["frame", "node", "xy", "track"]).index(axis) for axis in _AXES])
    parts = texts(file["node_names"][()])
    places = np.stack([centres_of(poses[:, track], parts) for track in range(poses.shape[1])], axis=1)
    names = given_names(texts(file["track_names"][()]))
    return TrackFile(path, "SLEAP analysis HDF5", points_of(places), names=names, listed=range(len(poses)))


def read_project(path: Path, file: Any) -> TrackFile:
    frames, instances = file["frames"][()], file["instances"][()]
    videos = np.unique(frames["video"][np.isin(frames["frame_id"], instances["frame_id"])])
    if len(videos) > 1:
        raise InputError(
            f"{path} holds the labels of {len(videos)} videos. Export an analysis file for one from SLEAP."
        )
    if not len(videos):
        raise InputError(f"{path} holds no points.")
    order = np.argsort(frames["frame_id"])
    numbers = frames["frame_idx"][order[np.searchsorted(frames["frame_id"][order], instances["frame_id"])]]
    described = json.loads(file["metadata"].attrs["json"])
    skeleton = described["skeletons"][int(instances["skeleton"][0])]
    parts = [described["nodes"][node["id"]]["name"] for node in skeleton.get("nx_graph", skeleton)["nodes"]]
    poses, predicted = (
        np.full((len(instances), len(parts), 2), np.nan),
        instances["instance_type"] == _PREDICTED,
    )
    for table, chosen in (("points", ~predicted), ("pred_points", predicted)):
        if chosen.any():
            rows = file[table][()][
                instances["point_id_start"][chosen, None].astype(int) + np.arange(len(parts))
            ]
            poses[chosen] = np.where(rows["visible"][..., None], np.stack([rows["x"], rows["y"]], 2), np.nan)
    if file["metadata"].attrs["format_id"] < 1.1:  # pixel centres were then at halves
        poses -= 0.5
    ids = instances["track"].astype(int) + 1
    if not ids.any():  # a user's correction stands beside the prediction that it replaces
        kept = ~(predicted & np.isin(numbers, numbers[~predicted]))
        numbers, ids, poses, predicted = numbers[kept], ids[kept], poses[kept], predicted[kept]
    names = [json.loads(entry)[1] for entry in file["tracks_json"][()]] if "tracks_json" in file else []
    video = json.loads(file["videos_json"][int(videos[0])]).get("backend", {})
    points, warnings = _points(path, numbers.astype(float), ids, poses, parts, predicted)
    return TrackFile(
        path, "SLEAP", points, names=given_names(names), warnings=warnings,
        shape=tuple(video["shape"][1:3]) if video.get("shape") else None,
        clock=steady_clock(1 / video["fps"]) if video.get("fps") else None,
    )  # fmt: skip


def is_table(headings: list[str]) -> bool:
    return "frame_idx" in headings and any(heading.endswith(".x") for heading in headings)


def read_table(table: DelimitedFile, start: int, headings: list[str]) -> TrackFile:
    parts = [name[:-2] for name in headings if name.endswith(".x") and f"{name[:-2]}.y" in headings]
    columns = [headings.index(f"{part}.{axis}") for part in parts for axis in "xy"]
    values = table.numbers(start, [headings.index("frame_idx"), *columns])
    table.check_frames(start, values[:, 0])
    tracks = table.texts(start, headings.index("track")) if "track" in headings else [""] * len(values)
    numbers, names = number_names([p for p in zip(values[:, 0], tracks, strict=True) if not is_missing(p[1])])
    ids, poses = (
        np.array([numbers.get(track, 0) for track in tracks]),
        values[:, 1:].reshape(-1, len(parts), 2),
    )
    points, warnings = _points(table.path, values[:, 0], ids, poses, parts, np.zeros(len(ids)))
    return TrackFile(table.path, "SLEAP CSV", points, names=names, warnings=warnings)


def _points(
    path: Path, frames: Array, ids: Array, poses: Array, parts: list[str], rank: Array
) -> tuple[Array, tuple[str, ...]]:
    """From instances, whose id is 0 if they have no track. Of two in one track, the lower ``rank`` wins."""
    if not ids.any():
        if repeated_row(frames, ids) is not None:
            raise InputError(f"The animals in {path} have not been tracked. Run SLEAP's tracker on it first.")
        ids = ids + 1
    order = np.lexsort((rank, frames, ids))
    first = (np.diff(ids[order], prepend=-1) != 0) | (np.diff(frames[order], prepend=-1) != 0)
    order = order[first & (ids[order] > 0)]
    tracks = np.split(order, np.flatnonzero(np.diff(ids[order])) + 1)
    places = np.concatenate([centres_of(poses[rows], parts) for rows in tracks])
    points = np.column_stack([frames[order], ids[order], places])
    loose = np.count_nonzero(ids == 0)
    warnings = (f"{loose} instances in {path.name} belong to no track, and are left out.",) * bool(loose)
    return points[np.isfinite(places).all(axis=1)], warnings
