"""NumPy's NPZ, with an entry for each row of the tracks. Nothing in it is pickled."""

import json
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from swarmcore.core.records import Array
from swarmcore.exchange.provenance import provenance
from swarmcore.results import Results, in_chunks
from swarmcore.runtime.control import Control


def write_npz(results: Results, path: Path, control: Control) -> None:
    tracks = results.tracks
    edges, weights = bytearray(), bytearray()  # an array for each frame would take many times the memory

    def features() -> Iterator[Array]:
        for frame in np.flatnonzero(tracks.counts).tolist():
            observed = results.observed[frame]  # slow to load, so its edges are taken in the same pass
            edges.extend((observed.neighbours.pairs + tracks.offsets[frame]).astype(np.int32).tobytes())
            weights.extend(observed.neighbours.weights.astype(np.float32).tobytes())
            yield observed.features.astype(np.float32, copy=False)  # few tools compute with 16-bit floats

    def fitted(name: str) -> Iterator[Array]:
        return (getattr(fit, name) for fit in in_chunks(results.fits) if len(fit.valid))

    whole = {
        "provenance": np.array(json.dumps(provenance(results))),
        "frame": tracks.frame,
        "time_s": results.times[tracks.frame],
        "id": tracks.id,
        "xy": tracks.xy,
        "area": tracks.area,
        "cluster": results.row_groups,
    }
    if not results.floor.is_picture or any(results.units.origin):
        whole["floor_xy"] = results.units.places(results.floor_xy)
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

    with zipfile.ZipFile(path, "w") as archive:
        _stream(archive, "features", features(), len(tracks), control)
        _stream(archive, "transformations", fitted("shape"), len(tracks), control)
        for name in ("valid", "travel", "residuals"):
            _stream(archive, name, fitted(name), len(tracks), control)
        whole["edges"] = np.frombuffer(edges, np.int32).reshape(-1, 2)
        whole["edge_weights"] = np.frombuffer(weights, np.float32)
        for name, array in whole.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.asarray(array), allow_pickle=False)


def _stream(archive: zipfile.ZipFile, name: str, parts: Iterator[Array], rows: int, control: Control) -> None:
    """Write parts as one array of so many rows, without holding it."""
    with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
        if not rows:
            np.lib.format.write_array(file, np.empty(0, np.float32))
        done = 0
        for part in parts:
            control.progress(f"Exporting {name}", done, rows)
            if not done:
                dtype = part.dtype
                header = {"descr": dtype.str, "fortran_order": False, "shape": (rows, *part.shape[1:])}
                np.lib.format.write_array_header_1_0(file, header)
            file.write(part.astype(dtype, copy=False).tobytes())
            done += len(part)
