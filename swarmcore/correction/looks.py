"""What each element looks like in each frame, as the tracker measures it."""

from collections.abc import Callable, Iterable
from itertools import groupby

import numpy as np

from swarmcore.control import Control
from swarmcore.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.records import Array, Tracks
from swarmcore.tracking.appearance import FEATURES, looks_of
from swarmcore.tracking.features import ElementScale, extract_features


class Looks:
    """Remembers each frame until its masks change, so that a change of identity reads no footage."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[bytes, Array]] = {}

    def read(
        self,
        footage: Footage,
        masks_of: Callable[[int], FrameMasks],
        tracks: Tracks,
        frames: Iterable[int],
        control: Control,
    ) -> None:
        wanted = sorted(n for n in set(frames) if tracks.counts[n] and self._of(tracks, n) is None)
        if not wanted:
            return
        size = float(np.sqrt(np.median(tracks.area)))
        scale = ElementScale(size, footage.value_range)
        for _, entries in groupby(enumerate(wanted), lambda entry: entry[1] - entry[0]):
            run = [number for _, number in entries]
            for number, image in zip(run, footage.frames(run[0], run[-1] + 1), strict=True):
                control.check()
                masks = masks_of(number)
                slots = np.arange(len(masks))
                view = extract_features(image, masks, slots, scale)
                # In pixels, so that looks which were read before and after an edit can be compared.
                looks = looks_of(view, slots, view.ellipses, 1.0)
                self._known[number] = _digest(tracks, number), looks

    def known(self, tracks: Tracks) -> tuple[Array, Array]:
        """The rows that have been read, and their (n, FEATURES) looks."""
        rows, looks = [np.empty(0, np.intp)], [np.empty((0, FEATURES))]
        for number in list(self._known):
            if (found := self._of(tracks, number)) is not None:
                rows.append(tracks.offsets[number] + np.arange(len(found)))
                looks.append(found)
        return np.concatenate(rows), np.concatenate(looks)

    def _of(self, tracks: Tracks, number: int) -> Array | None:
        digest, looks = self._known.get(number, (None, None))
        return looks if digest == _digest(tracks, number) else None


def _digest(tracks: Tracks, number: int) -> bytes:
    return tracks.geometry[tracks.rows_in(number)].tobytes()
