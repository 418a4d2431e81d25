"""Keeping frames from a fit, so that it can be judged on them."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from swarmcore.dynamics.features import channel_count
from swarmcore.records import GEOMETRY, Array, Neighbours, Observed
from swarmcore.settings import Settings


def unseen_frame(ids: Array, settings: Settings) -> Observed:
    """A frame of which nothing is known but who is in it."""
    features = np.full((len(ids), channel_count(settings), settings.bins), np.nan, np.float32)
    nobody = Neighbours(np.empty((0, 2), np.int32), np.empty(0, np.float32), np.empty(0, bool))
    return Observed(ids, np.zeros(len(ids), GEOMETRY), features, nobody, 0.0)


class Hiding(Sequence[Observed]):
    """The frames, with the hidden ones never read.

    In a hidden frame stand, unseen, the elements that are in the nearest visible frames on both sides.
    """

    def __init__(self, observed: Sequence[Observed], hidden: Collection[int], settings: Settings) -> None:
        self._observed, self._hidden, self._settings = observed, frozenset(hidden), settings

    def __len__(self) -> int:
        return len(self._observed)

    def __getitem__(self, frame: Any) -> Any:
        if frame not in self._hidden:
            return self._observed[frame]
        ids = np.intersect1d(self._visible_ids(frame, -1), self._visible_ids(frame, 1))
        return unseen_frame(ids, self._settings)

    def _visible_ids(self, frame: int, direction: int) -> Array:
        while frame in self._hidden:
            frame += direction
        return self._observed[frame].ids if 0 <= frame < len(self) else np.empty(0, np.int32)
