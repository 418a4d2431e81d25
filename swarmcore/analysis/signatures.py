"""What is compared when two motions are compared."""

import numpy as np

from swarmcore.analysis.dtw import Series
from swarmcore.analysis.paths import Paths, positions
from swarmcore.analysis.shapes import shape_changes
from swarmcore.control import Control
from swarmcore.records import Array
from swarmcore.results import Results


def motion_signature(results: Results, paths: Paths, motion: str, control: Control) -> Array:
    turn, deformation = shape_changes(results, paths, control)
    travel = paths.steps(positions(results, paths)) / paths.body_length[paths.owner]
    parts = {"shape": [turn, deformation], "travel": [travel.real, travel.imag]}
    parts["both"] = parts["shape"] + parts["travel"]
    return np.column_stack([paths.smooth(part, 4) for part in parts.get(motion, parts["shape"])])


def span_series(signature: Array, paths: Paths, spans: Array) -> tuple[Array, Series]:
    starts, stops = paths.locate(spans)
    usable = np.flatnonzero(stops - starts >= 4)
    return usable, Series(np.nan_to_num(signature).astype(np.float32), starts, stops - starts).take(usable)
