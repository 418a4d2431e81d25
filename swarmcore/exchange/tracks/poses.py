"""One position for an animal, from the body parts that a pose tracker found."""

from collections.abc import Sequence

import numpy as np

from swarmcore.core.records import Array

_CENTRES = ("centroid", "center", "centre")


def centres_of(poses: Array, parts: Sequence[str]) -> Array:
    """(n, 2) from one animal's (n, parts, 2) in order of time, which are NaN where a part was not found.

    It is the part called centroid, or else the mean of the parts. The mean of those that happen to be seen
    would jump as one comes and goes, so each stands in by its offset in the nearest whole poses.
    """
    seen = np.asarray(np.isfinite(poses).all(axis=2))
    if not seen.any():
        return np.full((len(poses), 2), np.nan)
    used = seen.sum(axis=0) > 0
    named = np.array([part.lower() in _CENTRES for part in parts]) & used
    poses, seen = poses[:, named if named.any() else used], seen[:, named if named.any() else used]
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
