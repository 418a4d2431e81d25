"""What all imported masks offer, and the plainest kind: label images."""

import json
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from swarmcore.errors import InputError
from swarmcore.exchange import ctc
from swarmcore.masks import FrameMasks, within_limit
from swarmcore.media.files import file_numbers
from swarmcore.records import Array
from swarmcore.textfiles import read_text

_MAIN_PART = 0.7  # of a lone element's area


class ImportedMasks(Sequence[FrameMasks]):
    """The masks of every frame of the footage, made on demand by any thread."""

    has_identities: bool | None = None  # whether an id means the same element in every frame; None if unknown

    def __init__(self, path: Path, shape: tuple[int, int], frame_count: int) -> None:
        self.path, self.shape, self._frames = path, (shape[0], shape[1]), range(frame_count)

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, frame: int) -> FrameMasks:  # type: ignore[override]
        return within_limit(self._masks(self._frames[frame]), frame)

    @abstractmethod
    def _masks(self, frame: int) -> FrameMasks: ...

    def _check_size(self, height: object, width: object) -> None:
        if (height, width) != self.shape:
            raise InputError(
                f"The masks in {self.path} are {width} × {height} pixels, but the footage is "
                f"{self.shape[1]} × {self.shape[0]}."
            )

    def _frames_of(self, numbers: list[int] | None, count: int) -> list[int]:
        """The frames of ``count`` images in order: all frames, or else those that ``numbers`` name."""
        if count == len(self):
            return list(self._frames)
        mismatch = f"{self.path} has masks for {count} frames, but the footage has {len(self)}"
        if numbers is None or count > len(self):
            raise InputError(mismatch + ".")
        first = min(numbers, default=0)
        base = 0 if first == 0 else 1 if first == 1 or max(numbers) == len(self) else None
        if base is None or max(numbers, default=0) - base >= len(self):
            raise InputError(
                f"{mismatch}, and their numbers ({first} to {max(numbers)}) do not say which frames those "
                "are. Give one for every frame, or at least for the first."
            )
        return [number - base for number in numbers]


class LabelMasks(ImportedMasks):
    def __init__(self, path: Path, shape: tuple[int, int], frame_count: int) -> None:
        from swarmcore.media.labels import open_labels  # its libraries are slow to import

        super().__init__(path, shape, frame_count)
        self._images = images = open_labels(path)
        try:
            self._check_size(*images.shape)
            numbers = (
                file_numbers(images.files) if path.is_dir() and len(images.files) == len(images) else None
            )
            self._places = {frame: place for place, frame in enumerate(self._frames_of(numbers, len(images)))}
            tried = sorted({step * (len(images) - 1) // 4 for step in range(5)})
            self._black_and_white = _black_and_white(images[place] for place in tried)
        finally:
            images.close()
        if path.is_dir() and any(path.glob("*_track.txt")):
            self.has_identities, self._black_and_white = True, False
        self._ids = _ids_of_labels(path / ctc.RECORD)

    def _masks(self, frame: int) -> FrameMasks:
        if frame not in self._places:
            return FrameMasks.empty(self.shape)
        labels = self._images[self._places[frame]]
        masks = FrameMasks.from_labels(labels)
        if self._ids:
            return masks.with_ids(np.array([self._ids.get(label, label) for label in masks.ids.tolist()]))
        if self._black_and_white and len(masks) == 1:
            return _connected_parts(labels)
        return masks


def _black_and_white(images: Iterable[Array]) -> bool:
    """Whether masks only say where the elements are, and do not tell them apart."""
    values, scattered = set[int](), []
    for labels in images:
        values.update(FrameMasks.from_labels(labels).ids.tolist())
        if len(values) > 1:
            return False
        if len(areas := _connected_parts(labels).geometry["area"]):
            scattered.append(areas.max() < _MAIN_PART * areas.sum())
    # A value other than white may be the id of a lone element, which is then mostly in one piece.
    return values in ({255}, {65535}) or 2 * sum(scattered) > len(scattered)


def _connected_parts(labels: Array) -> FrameMasks:
    import cv2  # slow to import

    return FrameMasks.from_labels(cv2.connectedComponents((labels > 0).view(np.uint8))[1])


def _ids_of_labels(record: Path) -> dict[int, int]:
    """Our own export notes which labels it made up for the pieces of tracks with gaps."""
    if not record.is_file():
        return {}
    try:
        return {
            int(label): int(element)
            for label, element in json.loads(read_text(record))["ids_of_labels"].items()
        }
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{record} is damaged. Delete it to import the labels as they are.") from error
