"""How fast an outline beats: wings, tails, legs."""

import numpy as np

from swarmcore.analysis.measures import expand
from swarmcore.analysis.paths import Paths
from swarmcore.control import Control
from swarmcore.records import Array
from swarmcore.results import Results


def beat_frequencies(
    results: Results, paths: Paths, turn: Array, owner: Array, count: int, control: Control
) -> Array:
    return np.full(count, np.nan)
