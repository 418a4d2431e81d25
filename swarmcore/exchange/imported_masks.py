"""What all imported masks offer, and the plainest kind: label images."""

import json
import re
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.masks import FrameMasks, within_limit
from swarmcore.core.records import Array
from swarmcore.exchange import ctc
from swarmcore.exchange.delimited import DelimitedFile, not_whole
from swarmcore.media.files import file_numbers, spread
from swarmcore.runtime.files import read_text

_MAIN_PART = 0.7  # of a lone element's area
_CTC_NAME = re.compile(r"man_(seg|track)_?[0-9]+", re.IGNORECASE)  # the challenge counts frames from 0


class ImportedMasks(Sequence[FrameMasks]):
    """The masks of every frame of the footage, made on demand by any thread."""

    has_identities: bool | None = None  # whether an id means the same element in every frame; None if unknown
    outlined = True  # False if the masks are only discs that stand for points

    def __init__(self, path: Path, shape: tuple[int, int], frame_count: int) -> None:
        self.path, self.shape, self._frames = path, (shape[0], shape[1]), range(frame_count)
        self.names: dict[int, str] = {}
        self.parents: dict[int, int] = {}  # by daughter
        self.warnings: list[str] = []

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, frame: int) -> FrameMasks:  # type: ignore[override]
        return within_limit(self._masks(self._frames[frame]), frame)

    def scored(self, frame: int) -> tuple[FrameMasks, Array | None]:
        """A frame's masks, and a score from 0 to 1 for each slot; None if the file gives no scores."""
        masks, by_id = self[frame], self._scores(self._frames[frame])
        return masks, None if by_id is None else np.array([by_id[e] for e in masks.ids.tolist()], np.float32)

    @abstractmethod
    def _masks(self, frame: int) -> FrameMasks: ...

    def _scores(self, frame: int) -> dict[int, float] | None:
        return None

    def _check_size(self, height: object, width: object) -> None:
        if (height, width) != self.shape:
            raise InputError(
                f"The masks in {self.path} are {width} × {height} pixels, but the footage is "
                f"{self.shape[1]} × {self.shape[0]}."
            )

    def _frames_of(self, numbers: list[int] | None, count: int, origin: int | None = None) -> list[int]:
        """The frames of ``count`` images in order: all frames, or else those that ``numbers`` name.

        ``origin`` is the number of the first frame, if that is known.
        """
        if count == len(self):
            return list(self._frames)
        mismatch = f"{self.path} has masks for {count} frames, but the footage has {len(self)}"
        if numbers is None or count > len(self):
            raise InputError(mismatch + ".")
        first, last = min(numbers, default=0), max(numbers, default=0)
        if origin is None or first < origin or last - origin >= len(self):
            origin = 0 if first == 0 else 1 if first == 1 or last == len(self) else None
            if origin == 1 and last < len(self):
                self.warnings.append(
                    f"The numbers in {self.path.name} are taken to count from 1, so number 1 is the first "
                    "frame. If they count from 0, add an empty mask with the number 0."
                )
        if origin is None or last - origin >= len(self):
            raise InputError(
                f"{mismatch}, and their numbers ({first} to {last}) do not say which frames those "
                "are. Give one for every frame, or at least for the first."
            )
        return [number - origin for number in numbers]


class LabelMasks(ImportedMasks):
    def __init__(
        self, path: Path, shape: tuple[int, int], frame_count: int, origin: int | None, series: int | None
    ) -> None:
        """``origin`` is the number in the name of the footage's first frame, if it is a folder of them."""
        from swarmcore.media.series import open_labels

        super().__init__(path, shape, frame_count)
        self._images = images = open_labels(path, series)
        self.warnings += images.warnings
        lists = sorted(path.glob("*_track.txt")) if path.is_dir() else []
        try:
            self._check_size(*images.shape)
            numbers = (
                file_numbers(images.files) if path.is_dir() and len(images.files) == len(images) else None
            )
            if origin is None and (lists or _CTC_NAME.fullmatch(images.files[0].stem)):
                origin = 0
            frames = self._frames_of(numbers, len(images), origin)
            self._places = {frame: place for place, frame in enumerate(frames)}
            self._black_and_white = _black_and_white(images[place] for place in spread(len(images), 5))
        finally:
            images.close()
        self._ids = _ids_of_labels(path / ctc.RECORD)
        if lists:
            self.has_identities, self._black_and_white = True, False
            self.parents = _parents(lists[0], self._ids)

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


def _parents(track_list: Path, ids: dict[int, int]) -> dict[int, int]:
    """From the challenge's rows of label, first frame, last frame and parent."""
    table = DelimitedFile(track_list)
    rows = table.numbers(0, [0, 3])
    table.refuse_rows(0, not_whole(rows, 0).any(axis=1), "a track needs four whole numbers")
    pairs = ([ids.get(label, label) for label in pair] for pair in rows.astype(int).tolist())
    parents = {child: parent for child, parent in pairs if parent not in (0, child)}
    daughters = Counter(parents.values())  # a lone one is how the format continues a track after a gap
    return {child: parent for child, parent in parents.items() if daughters[parent] > 1}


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
