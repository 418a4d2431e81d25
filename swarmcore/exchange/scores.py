"""A detector's scores: their scale, and the detections that they rule out."""

from pathlib import Path

import numpy as np

from swarmcore.core.records import Array

SURE = 0.5  # from here a detection is an element by itself; under it, it can only continue a track
NOISE = 0.1  # under this it cannot do even that


def as_probabilities(scores: Array) -> Array | None:
    """Scores from 0 to 1, with 1 for a missing one; None if the column only holds a filler such as -1."""
    given = scores[np.isfinite(scores) & (scores != -1)]
    if not len(given) or (given.min() == given.max() and not 0 < given[0] < 1):
        return None
    if given.min() >= 0 and given.max() <= 1:
        scaled = scores
    elif given.min() >= 0 and 100 * SURE < given.max() <= 100:
        scaled = scores / 100
    else:  # a classifier's margins, which are positive for what it accepts
        return np.nan_to_num(0.5 + np.tanh(scores / 2) / 2, nan=1.0)
    return np.where(scaled >= 0, scaled, 1.0)


def worth_keeping(path: Path, scores: Array, ids: Array, warnings: list[str]) -> Array:
    """Which detections are neither noise nor part of a track that is never sure. An id of -1 is no track."""
    kept = (scores >= NOISE) & ((ids < 0) | np.isin(ids, ids[scores >= SURE]))
    if not kept.all():
        warnings.append(
            f"{np.count_nonzero(~kept)} of the {len(kept)} detections in {path.name} are left out: they "
            f"score under {NOISE}" + f", or their track never reaches {SURE}" * bool((ids >= 0).any()) + "."
        )
    return kept
