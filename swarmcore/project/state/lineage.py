"""Who divided from whom. It is kept by place and not by id, so it stays right whatever edits do to ids."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmcore.core.records import Array, Tracks
from swarmcore.project.store.codec import storable

_OFFSETS = np.array([0, 1, 3, 8])  # sightings from the division, in case the nearest masks are deleted
_REACH = 0.45  # of an element's size: less than the width of a rod that lies beside it


@storable("Descent")
@dataclass(frozen=True, eq=False)
class Descent:
    """Pairs of elements, each as (pairs, sightings, 4) frame, x, y and area."""

    children: Array
    parents: Array  # a frame of -1 says that the child has none

    @classmethod
    def of(cls, tracks: Tracks, parents: Mapping[int, int]) -> "Descent":
        """``parents`` are by child, with 0 for none. Ids that ``tracks`` lack are left out."""
        present = {0, *tracks.elements.tolist()}
        pairs = [pair for pair in parents.items() if present.issuperset(pair)]
        sightings = np.full((2, len(pairs), len(_OFFSETS), 4), -1.0)
        for place, (child, parent) in enumerate(pairs):
            for side, life in enumerate((tracks.rows_of(child), tracks.rows_of(parent)[::-1])):
                if len(life):
                    rows = life[np.minimum(_OFFSETS, len(life) - 1)]
                    found = tracks.frame[rows], *(tracks.geometry[name][rows] for name in ("x", "y", "area"))
                    sightings[side, place] = np.column_stack(found)
        return cls(*sightings)


class Parents(Mapping[int, int]):
    """Each child's parent under the present ids. Later descents overrule earlier ones."""

    def __init__(self, tracks: Tracks, *descents: Descent | None) -> None:
        self._tracks = tracks
        self._descents = [descent for descent in descents if descent and len(descent.children)]

    @cached_property
    def _parents(self) -> dict[int, int]:
        tracks = self._tracks
        if not self._descents or not len(tracks):
            return {}
        children = np.concatenate([descent.children for descent in self._descents])
        parents = np.concatenate([descent.parents for descent in self._descents])
        child, parent = _found_at(tracks, children), _found_at(tracks, parents)
        first = tracks.frame[tracks.by_track[tracks.track_offsets[:-1]]]
        last = tracks.frame[tracks.by_track[tracks.track_offsets[1:] - 1]]
        young, old = np.searchsorted(tracks.elements, [child, parent])
        # A parent that has been joined to a child did not divide. A bud's parent lived on from the start.
        budded = parents[:, 0, 0] >= children[:, 0, 0]
        holds = (parent > 0) & (first[old] < first[young]) & ((last[old] < first[young]) | budded)
        latest = dict(zip(child.tolist(), (parent * holds).tolist(), strict=True))
        return {child: parent for child, parent in sorted(latest.items()) if child and parent}

    def __getitem__(self, child: int) -> int:
        return self._parents[child]

    def __iter__(self) -> Iterator[int]:
        return iter(self._parents)

    def __len__(self) -> int:
        return len(self._parents)

    def __repr__(self) -> str:
        return repr(self._parents)


def _found_at(tracks: Tracks, sightings: Array) -> Array:
    """For each element, the id at the first of its sightings where there is one still, or 0."""
    from scipy.spatial import cKDTree

    rows = np.flatnonzero(np.isin(tracks.frame, sightings[..., 0].astype(np.int32)))
    if not len(rows):
        return np.zeros(len(sightings), np.int32)
    apart = np.array([1e6, 1, 1])  # frames lie further apart than any two pixels
    places = np.column_stack([tracks.frame[rows], tracks.xy[rows]])
    distance, nearest = cKDTree(places * apart).query(sightings[..., :3] * apart)
    matched = distance <= _REACH * np.sqrt(np.maximum(sightings[..., 3], 16))
    return (tracks.id[rows[nearest]] * matched)[np.arange(len(matched)), matched.argmax(axis=1)]
