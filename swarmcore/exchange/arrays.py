"""NumPy's NPZ, with an entry for each row of the tracks. Nothing in it is pickled."""

import json
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from swarmcore.control import Control
from swarmcore.exchange.provenance import provenance
from swarmcore.records import Array
from swarmcore.results import Results


def write_npz(results: Results, path: Path, control: Control) -> None:
    tracks = results.tracks
    filled = np.flatnonzero(tracks.counts).tolist()
    edges, weights = [np.empty((0, 2), np.int32)], [np.empty(0, np.float32)]

    def features(frame: int) -> Array:
        observed = results.observed[frame]  # slow to load, so its edges are taken in the same pass
        edges.append((observed.neighbours.pairs + tracks.offsets[frame]).astype(np.int32))
        weights.append(observed.neighbours.weights)
        return observed.features

    whole = {
        "provenance": np.array(json.dumps(provenance(results))),
        "frame": tracks.frame,
        "time_s": results.times[tracks.frame],
        "id": tracks.id,
        "xy": tracks.xy,
        "area": tracks.area,
        "cluster": results.row_groups,
    }
    if results.camera is not None:
        whole["camera"] = results.camera
    if results.model is not None:
        whole |= {f"model_{name}": value for name, value in results.model.parameters.items()}
        whole |= {"model_kind": np.array(results.model.kind), "model_energy": results.model.energy}
    if (grouping := results.grouping) is not None:
        whole |= {
            "spans": grouping.spans,
            "span_cluster": grouping.labels,
            "span_embedding": grouping.embedding,
        }
    small: dict[str, list[Array]] = {"valid": [], "travel": [], "residuals": []}

    def transformations(frame: int) -> Array:
        fit = results.fits[frame]
        for name, parts in small.items():
            parts.append(getattr(fit, name))
        return fit.shape

    with zipfile.ZipFile(path, "w") as archive:
        for name, part in (("features", features), ("transformations", transformations)):
            _stream(archive, name, part, filled, len(tracks), control)
        whole |= {name: np.concatenate(parts or [np.empty(0)]) for name, parts in small.items()}
        whole |= {"edges": np.concatenate(edges), "edge_weights": np.concatenate(weights)}
        for name, array in whole.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.asarray(array), allow_pickle=False)


def _stream(
    archive: zipfile.ZipFile,
    name: str,
    part_of: Callable[[int], Array],
    frames: Sequence[int],
    rows: int,
    control: Control,
) -> None:
    """Write the frames' parts as one array, without holding it."""
    with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
        if not frames:
            np.lib.format.write_array(file, np.empty(0, np.float32))
        for done, frame in enumerate(frames):
            control.progress(f"Exporting {name}", done, len(frames))
            part = part_of(frame)
            if not done:
                dtype = np.result_type(part.dtype, np.float32)  # few tools compute with 16-bit floats
                header = {"descr": dtype.str, "fortran_order": False, "shape": (rows, *part.shape[1:])}
                np.lib.format.write_array_header_1_0(file, header)
            file.write(part.astype(dtype, copy=False).tobytes())
