"""GEFF, the graph exchange file format, in and out."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.exchange.provenance import provenance
from swarmcore.exchange.tracks.lineage import families_of, graph_of_tracks, tracks_of_graph
from swarmcore.exchange.tracks.track_file import TrackFile, clock_of, depth_warning, steady_clock, unit_called
from swarmcore.media.calibration import UNIT_NAMES, FileCalibration, length, seconds, seconds_in
from swarmcore.media.files import SYSTEM_FILES, is_zarr
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_FRAME_NAMES = ("frame", "FRAME")
_TRACK_NAMES = ("tracklet_id", "track_id")


def store_in(folder: Path) -> Path | None:
    """The folder, if it is a GEFF; or else the one GEFF inside a Zarr group that is no image."""
    if "geff" in (described := _attributes(folder)):
        return folder
    if not is_zarr(folder) or described.keys() & {"multiscales", "ome", "plate"}:
        return None
    inside = [child for child in folder.iterdir() if "geff" in _attributes(child)]
    return inside[0] if len(inside) == 1 else None


def is_export(folder: Path) -> bool:
    own = {".zattrs", ".zgroup", "nodes", "edges"} | SYSTEM_FILES
    ours = "swarmscope" in _attributes(folder).get("geff", {}).get("extra", {})
    return ours and all(file.name in own for file in folder.iterdir())


def _attributes(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (folder / "zarr.json").is_file():
            return dict(json.loads((folder / "zarr.json").read_bytes())["attributes"])
        return dict(json.loads((folder / ".zattrs").read_bytes()))
    return {}


def read_geff(path: Path, store: Path) -> TrackFile:
    described, nodes, edges, values = _load(store)
    time = next((axis for axis in described.axes or () if axis.type == "time"), None)
    space = [axis for axis in described.axes or () if axis.type == "space"]
    if time is None or len(space) < 2:
        raise InputError(f"{path} is a GEFF without a time axis and two of space, so it holds no tracks.")
    by_letter = {axis.name.lower()[-1]: axis for axis in space}
    x, y = (by_letter["x"], by_letter["y"]) if {"x", "y"} <= by_letter.keys() else space[:-3:-1]
    frames, clock = _frames(path, time, values)
    declared = (described.track_node_props or {}).get("tracklet")
    labels = next((values[name] for name in (declared, *_TRACK_NAMES) if name in values), None)
    if labels is not None and not (labels >= 0).all():  # some are missing
        labels = None
    order = np.argsort(nodes)
    links = order[np.searchsorted(nodes[order], edges)].reshape(-1, 2)
    ids, parents = tracks_of_graph(frames, links, None if labels is None else labels + (labels == 0).any())
    # An axis with a scale counts pixels, and the scale says how large they are.
    scaled = y.scale is not None and y.scaled_unit is not None
    # Pixels that are not square are made so, as those of footage are.
    aspect = FileCalibration.of(length(x.scale, x.scaled_unit), length(y.scale, y.scaled_unit)).aspect
    across = values[x.name] if aspect == 1 else (values[x.name] + 0.5) * aspect - 0.5
    points = np.column_stack([frames, ids, across, values[y.name]])
    radius = float(np.nanmedian(values[described.sphere])) if described.sphere in values else None
    if size := _motile_pixel(store, described, y):
        points[:, 2:], radius = points[:, 2:] / size, radius and radius / size
    record = described.extra.get("swarmscope", {})
    footage = record.get("footage", {})
    return TrackFile(
        path, "GEFF", points[np.isfinite(points).all(axis=1)],
        unit=None if scaled else unit_called(path, y.unit), parents=parents,
        names={int(element): str(name) for element, name in record.get("names", {}).items()},
        radius=radius,
        warnings=next((depth_warning(path, values[axis.name]) for axis in space if axis not in (x, y)), ()),
        shape=(footage["height"], footage["width"]) if footage else None,
        pixel_size=length(y.scale, y.scaled_unit), clock=clock,
    )  # fmt: skip


def _motile_pixel(store: Path, described: Any, y: Any) -> float | None:
    """A pixel's height in the positions' own unit. motile saves real positions, and names no unit."""
    theirs = {"funtracks", "tracksdata"} & described.extra.keys() or "segmentation_shape" in _attributes(
        store
    )
    if not theirs or y.unit or y.scaled_unit:
        return None
    scale = described.extra.get("tracksdata", {}).get("scale")
    return float(scale[-2]) if scale else y.scale


def _load(store: Path) -> tuple[Any, Array, Array, dict[str, Array]]:
    """The metadata, node ids, edges, and the plain numbers of each node with NaN for those missing."""
    import geff

    reader = geff.GeffReader(store)
    described = reader.metadata
    wanted = {axis.name for axis in described.axes or ()} | set((described.track_node_props or {}).values())
    wanted |= {described.sphere, "time_s", *_FRAME_NAMES, *_TRACK_NAMES}
    reader.read_node_props(name for name in reader.node_prop_names if name in wanted)
    graph = reader.build()
    values = {
        name: np.where(False if (gone := held["missing"]) is None else gone, np.nan, held["values"])
        for name, held in graph["node_props"].items()
        if held["values"].dtype.kind in "iuf" and held["values"].ndim == 1
    }
    return described, graph["node_ids"], graph["edge_ids"], {k: v.astype(float) for k, v in values.items()}


def _frames(path: Path, axis: Any, values: dict[str, Array]) -> tuple[Array, Array | None]:
    """Each node's frame, and the clock."""
    times = values[axis.name]
    frames = next((values[name] for name in _FRAME_NAMES if name in values), times)
    if "time_s" in values:
        return frames, clock_of(frames, values["time_s"])
    if np.isnan(scale := seconds_in(axis.unit)):
        return frames, steady_clock(seconds(axis.scale, axis.scaled_unit))
    if frames is times and len(moments := np.unique(times)) > 1:
        step = np.diff(moments).min()
        counted = (times - moments[0]) / step + max(np.rint(moments[0] / step), 0)  # it may start anywhere
        if np.abs(counted - np.rint(counted)).max() > 0.1:
            raise InputError(f"{path} gives uneven times and no frames. Add the node property frame.")
        frames = np.rint(counted)
    return frames, clock_of(frames, times * scale)


def write_geff(results: Results, folder: Path, control: Control) -> None:
    """Positions are in pixels and frames; the axes' scales give real units."""
    from geff import GeffMetadata
    from geff.core_io import write_arrays
    from geff_spec import Axis

    tracks, units = results.tracks, results.units
    control.progress("Exporting", 0, 1)
    links = graph_of_tracks(tracks, results.parents)
    properties = {
        "t": tracks.frame,
        "y": tracks.xy[:, 1],
        "x": tracks.xy[:, 0],
        "radius": np.sqrt(tracks.area / np.pi),
        "area": tracks.area,
        "track_id": tracks.id,
        "lineage_id": families_of(tracks, links),
        "cluster": results.row_groups,
    } | ({"time_s": results.times[tracks.frame]} if units.timed else {})
    if not results.floor.is_picture or any(units.origin):
        properties["floor_x"], properties["floor_y"] = units.places(results.floor_xy).T
    steps = np.diff(results.times)
    in_time = {"scale": float(steps.mean()), "scaled_unit": "second"} if units.timed and len(steps) else {}
    in_space = {"scale": units.per_pixel, "scaled_unit": UNIT_NAMES[units.length]} if units.calibrated else {}
    # A tracklet must run from one branching to the next, which a track with one daughter does not.
    changes = tracks.id[links[:, 0]] != tracks.id[links[:, 1]]
    whole = ((np.bincount(links[:, 0], minlength=len(tracks))[links[:, 0]] > 1) == changes).all()
    described = GeffMetadata(
        directed=True,
        axes=[Axis(name="t", type="time", unit="frame", **in_time)]
        + [Axis(name=name, type="space", unit="pixel", **in_space) for name in "yx"],
        node_props_metadata={},
        edge_props_metadata={},
        sphere="radius",
        track_node_props={"lineage": "lineage_id"} | ({"tracklet": "track_id"} if whole else {}),
        extra={"swarmscope": provenance(results)},
    )
    nodes: Any = {
        name: {"values": np.ascontiguousarray(v), "missing": None} for name, v in properties.items()
    }
    folder.rmdir()  # the library makes it
    write_arrays(
        folder, np.arange(len(tracks), dtype=np.uint64), nodes, links.astype(np.uint64), {}, described
    )
