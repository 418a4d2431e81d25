"""Results in other tools' formats."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from swarmcore.core.errors import ExportError
from swarmcore.exchange import arrays, bouts, coco, ctc, rows, track_tables
from swarmcore.exchange.provenance import provenance
from swarmcore.exchange.tracks import geff, trackmate
from swarmcore.media import has_fingerprint
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import refuse_to_replace, writing

RECORD_SUFFIX = ".swarmscope.json"


@dataclass(frozen=True)
class Format:
    description: str
    suffix: str
    write: Callable[[Results, Path, Control], None]
    record_beside: bool = False  # the format has no room for the provenance, so it goes in a second file
    is_export: Callable[[Path], bool] | None = None  # for a folder: whether one may be replaced

    @property
    def folder(self) -> bool:
        return self.is_export is not None


FORMATS = {
    "csv": Format("A row for each element and frame", ".csv", rows.write_rows, True),
    "mot": Format(
        "Boxes with ids, for TrackEval and tracking benchmarks", ".txt", track_tables.write_mot, True
    ),
    "coco": Format("Run-length masks with track ids, for pycocotools", ".json", coco.write_coco),
    "coco-whole": Format(
        "The same with whole bodies, which overlap in contacts", ".json", partial(coco.write_coco, whole=True)
    ),
    "ctc": Format(
        "A folder of TIFFs in the Cell Tracking Challenge layout", "", ctc.write_ctc, is_export=ctc.is_export
    ),
    "dlc": Format(
        "Centroids and midlines as poses, for the movement package", ".csv", track_tables.write_dlc, True
    ),
    "geff": Format(
        "A graph with lineage, for napari and motile", ".geff", geff.write_geff, is_export=geff.is_export
    ),
    "trackmate": Format("Spots, links and lineage, for Fiji", ".xml", trackmate.write_trackmate),
    "npz": Format("Arrays of tracks, features, transformations and neighbours", ".npz", arrays.write_npz),
    "bouts": Format("Bouts of behaviour, labelled and learned", ".csv", bouts.write_bouts, True),
    "boris": Format("The same bouts, as BORIS exports its events", ".csv", bouts.write_boris, True),
}


def export(
    results: Results,
    format: str,
    path: str | Path,
    *,
    overwrite: bool = False,
    control: Control | None = None,
) -> None:
    """Write one of ``FORMATS``, a frame at a time. After a failure or a cancellation nothing has changed."""
    if (chosen := FORMATS.get(format.lower())) is None:
        raise ExportError(f"There is no format called {format!r}. The formats are {', '.join(FORMATS)}.")
    path = Path(path)
    refuse_to_replace(path, overwrite, chosen.folder)
    results.spare_footage(path)
    if chosen.is_export and path.is_dir() and any(path.iterdir()) and not chosen.is_export(path):
        raise ExportError(f"The folder {path} holds other files than an earlier export. Choose a new one.")
    if path.is_dir() and any(path.iterdir()) and has_fingerprint(path, results.fingerprint):
        raise ExportError(f"{path} is the project's input, which an export never replaces.")
    with ExitStack() as files:
        if chosen.record_beside:
            # The record belongs to the export: one that is left from a deleted export is replaced.
            record = files.enter_context(writing(f"{path}{RECORD_SUFFIX}", overwrite=True))
            record.write_text(json.dumps(provenance(results.by_group), indent=2) + "\n", encoding="utf-8")
        draft = files.enter_context(writing(path, overwrite, chosen.folder))
        chosen.write(results.by_group, draft, control or Control())
