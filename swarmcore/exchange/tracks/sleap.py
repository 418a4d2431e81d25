"""SLEAP's project file, its analysis HDF5 and its tables."""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.exchange.delimited import DelimitedFile, is_missing, repeated_row
from swarmcore.exchange.tracks.faults import changes_animal
from swarmcore.exchange.tracks.poses import given_names, posed_tracks, texts
from swarmcore.exchange.tracks.track_file import TrackFile, number_names, steady_clock

_AXES = ("frame", "track", "node", "xy")
_SLOT = re.compile(r"inst[0-9]+\.")
_PREDICTED = 1  # an instance's type


def read_analysis(path: Path, file: Any) -> TrackFile:
    stored = file["tracks"]
    default = ["track", "xy", "node", "frame"] if file.attrs.get("transpose", True) else None
    axes = json.loads(stored.attrs["dims"]) if "dims" in stored.attrs else default
    poses = stored[()].transpose([(axes or ["frame", "node", "xy", "track"]).index(axis) for axis in _AXES])
    parts = texts(file["node_names"][()])
    names = texts(file["track_names"][()])
    frames, slots = np.indices(poses.shape[:2]).reshape(2, -1)
    tracks = posed_tracks(
        path, "SLEAP analysis HDF5", frames, slots + 1, poses.reshape(-1, len(parts), 2), parts,
        names=given_names(names), listed=range(len(poses)),
    )  # fmt: skip
    # With no tracks, SLEAP puts every animal into one nameless slot, and sleap-io makes up names.
    scored = "tracking_scores" in file and np.isfinite(file["tracking_scores"][()]).any()
    made_up = not names or (not scored and names == [f"track_{slot}" for slot in range(len(names))])
    if made_up and changes_animal(tracks):
        raise _untracked(path)
    return tracks


def _untracked(path: Path) -> InputError:
    return InputError(f"The animals in {path} have not been tracked. Run SLEAP's tracker on it first.")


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
    return _tracks(
        path, "SLEAP", numbers.astype(float), ids, poses, parts, predicted, names=given_names(names),
        shape=tuple(video["shape"][1:3]) if video.get("shape") else None,
        clock=steady_clock(1 / video["fps"]) if video.get("fps") else None,
    )  # fmt: skip


def is_table(headings: list[str]) -> bool:
    return "frame_idx" in headings and any(heading.endswith(".x") for heading in headings)


def read_table(table: DelimitedFile, start: int, headings: list[str]) -> TrackFile:
    """A row for each animal; or for each frame, with columns such as inst0.nose.x or female.nose.x."""
    spelt = next(cells for line, cells in table.head() if line == start)
    places = [n for n, name in enumerate(headings) if name.endswith(".x") and f"{name[:-2]}.y" in headings]
    owners: dict[str, dict[str, int]] = defaultdict(dict)
    for place in places:
        name = spelt[place][:-2]
        owner = "" if "track" in headings else _owner(name, headings)
        owners[owner][name.removeprefix(owner)] = place
    parts = list(dict.fromkeys(part for own in owners.values() for part in own))
    columns = [column for n in places for column in (n, headings.index(headings[n][:-1] + "y"))]
    values = table.numbers(start, [headings.index("frame_idx"), *columns])
    table.check_frames(start, values[:, 0])
    poses: Array = np.full((len(owners), len(values), len(parts), 2), np.nan)
    tracks: list[str] = []
    for slot, (owner, own) in enumerate(owners.items()):
        for part, place in own.items():
            poses[slot, :, parts.index(part)] = values[:, 1 + 2 * places.index(place) :][:, :2]
        if (heading := f"{owner.lower()}track") in headings:
            tracks += table.texts(start, headings.index(heading))
        else:
            tracks += ["" if _SLOT.fullmatch(owner) else owner[:-1]] * len(values)
    poses, frames = poses.reshape(-1, len(parts), 2), np.tile(values[:, 0], len(owners))
    rows = np.flatnonzero(np.isfinite(poses).any(axis=(1, 2)))
    numbers, names = number_names([(frames[row], tracks[row]) for row in rows if not is_missing(tracks[row])])
    ids = np.array([numbers.get(tracks[row], 0) for row in rows], int)
    return _tracks(
        table.path, "SLEAP CSV", frames[rows], ids, poses[rows], parts, np.zeros(len(ids)), names=names
    )


def _owner(name: str, headings: list[str]) -> str:
    """What comes before the body part in a column's name, with its full stop."""
    starts = (name[: end + 1] for end, sign in enumerate(name) if sign == ".")
    own = ("track", "track_score", "score")
    return next((s for s in starts if _SLOT.fullmatch(s) or any(s.lower() + o in headings for o in own)), "")


def _tracks(
    path: Path, format_name: str, frames: Array, ids: Array, poses: Array, parts: list[str], rank: Array,
    **facts: Any,
) -> TrackFile:  # fmt: skip
    """From instances, whose id is 0 if they have no track. Of two in one track, the lower ``rank`` wins."""
    if not ids.any():
        if repeated_row(frames, ids) is not None:
            raise _untracked(path)
        ids = ids + 1
    order = np.lexsort((rank, frames, ids))
    first = (np.diff(ids[order], prepend=-1) != 0) | (np.diff(frames[order], prepend=-1) != 0)
    rows, loose = order[first & (ids[order] > 0)], np.count_nonzero(ids == 0)
    warnings = (f"{loose} instances in {path.name} belong to no track, and are left out.",) * bool(loose)
    return posed_tracks(
        path, format_name, frames[rows], ids[rows], poses[rows], parts, warnings=warnings, **facts
    )
