"""COCO annotations as masks: run-length codes, polygons, or else boxes."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.exchange import coco
from swarmcore.exchange.imported_masks import ImportedMasks
from swarmcore.exchange.scores import SURE, as_probabilities, worth_keeping
from swarmcore.exchange.tracks.mot import paint_boxes
from swarmcore.exchange.tracks.track_file import number_names
from swarmcore.runtime.files import read_text

_TRACK_KEYS = ("track_id", "instance_id", "object_id")
_SCORE_KEYS = ("score", "confidence")
_FRAME_KEYS = ("frame_id", "frame_index", "frame")


class _Annotation(NamedTuple):
    track: Any
    outline: Any  # run-length text, or lists of runs or polygons
    box: Any  # if it has no outline
    score: float  # NaN if it has none


class CocoMasks(ImportedMasks):
    """Where masks overlap, the smaller is in front, so that it is not lost."""

    def __init__(self, path: Path, shape: tuple[int, int], frame_count: int) -> None:
        super().__init__(path, shape, frame_count)
        self._by_image: dict[Any, list[_Annotation]] = defaultdict(list)
        with self._parsing("it"):
            document = json.loads(read_text(path), object_hook=self._take_annotation)
            if isinstance(document, list) and self._by_image:  # a model's results, with no list of images
                document = {"images": [{"id": image} for image in self._by_image], "annotations": document}
            if not isinstance(document, dict) or not {"images", "annotations"} <= document.keys():
                raise ValueError('it has no "images" and "annotations"')
            if any(document["annotations"]):
                raise ValueError('an annotation has no "image_id"')
            self._images = self._images_by_frame(document["images"])
            if unknown := self._by_image.keys() - self._images.values():
                raise ValueError(f"there is no image with the id {unknown.pop()!r}")
            tracked = [(image, a.track) for image, found in self._by_image.items() for a in found]
            tracked = [(image, track) for image, track in tracked if track is not None]
            self.has_identities = bool(tracked)
            self._ids, self.names = _numbered(tracked)
            self._scored = self._drop_weak()

    def _drop_weak(self) -> bool:
        """Bring the scores into 0 to 1, and leave out what they rule out. False if there are none."""
        every = [(image, each) for image, found in self._by_image.items() for each in found]
        if (scores := as_probabilities(np.array([each.score for _, each in every]))) is None:
            return False
        ids = np.array([self._ids.get(each.track, -1) for _, each in every])
        kept = worth_keeping(self.path, scores, ids, self.warnings)
        self._by_image.clear()
        for (image, each), score in compress(zip(every, scores.tolist(), strict=True), kept):
            self._by_image[image].append(each._replace(score=score))
        return True

    @contextmanager
    def _parsing(self, what: str) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
            why = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{self.path} is not COCO JSON, or {what} is damaged: {why}.") from error

    def _take_annotation(self, entry: dict[str, Any]) -> dict[str, Any] | None:
        """Keep only what is needed of each annotation as it is parsed: there may be millions."""
        if "image_id" not in entry or "file_name" in entry:
            return entry
        outline = entry.get("segmentation")
        if isinstance(outline, dict):
            self._check_size(*outline["size"])
            outline = outline["counts"] if isinstance(outline["counts"], str) else tuple(outline["counts"])
        score = next((float(entry[key]) for key in _SCORE_KEYS if entry.get(key) is not None), math.nan)
        box = None if outline else entry["bbox"]
        self._by_image[entry["image_id"]].append(_Annotation(_track_of(entry), outline, box, score))
        return None

    def _images_by_frame(self, images: list[dict[str, Any]]) -> dict[int, Any]:
        if len({image.get("video_id") for image in images}) > 1:
            raise InputError(f"{self.path} describes several videos. Give a file for this one alone.")
        for image in images:
            self._check_size(image.get("height", self.shape[0]), image.get("width", self.shape[1]))
        counters: list[list[Any]] = [[image.get(key) for image in images] for key in _FRAME_KEYS]
        counters += [
            [_last_number(image.get("file_name", "")) for image in images],
            [im["id"] for im in images],
        ]
        for numbers in counters:
            if all(isinstance(n, int) and n >= 0 for n in numbers) and len(set(numbers)) == len(images):
                order = sorted(range(len(images)), key=numbers.__getitem__)
                frames = self._frames_of([numbers[place] for place in order], len(images))
                return {frame: images[place]["id"] for frame, place in zip(frames, order, strict=True)}
        raise ValueError("nothing gives the order of its images")

    def _elements(self, frame: int) -> list[tuple[int, _Annotation]]:
        found = self._by_image.get(self._images[frame], []) if frame in self._images else []
        return [
            (self._ids[each.track] if self.has_identities else number, each)
            for number, each in enumerate(found, 1)
            if each.track is not None or not self.has_identities
        ]

    def _scores(self, frame: int) -> dict[int, float] | None:
        return {element: each.score for element, each in self._elements(frame)} if self._scored else None

    def _masks(self, frame: int) -> FrameMasks:
        labels, elements = np.zeros(self.shape, np.int32), self._elements(frame)
        with self._parsing(f"a mask in frame {frame}"):
            for weak in (False, True):  # a weak mask takes no pixel from a sure one
                self._paint(
                    labels, [(e, a) for e, a in elements if (self._scored and a.score < SURE) == weak]
                )
        return FrameMasks.from_labels(labels)

    def _paint(self, labels: Array, elements: list[tuple[int, _Annotation]]) -> None:
        """Draw where ``labels`` is still 0."""
        drawn = [(element, self._pixels(each.outline)) for element, each in elements if each.outline]
        for element, pixels in sorted(drawn, key=lambda pair: len(pair[1][0])):
            labels[pixels] = np.where(labels[pixels], labels[pixels], element)
        if boxes := {element: each.box for element, each in elements if not each.outline}:
            corners = np.asarray_chkfinite(list(boxes.values()), float).reshape(len(boxes), 4)
            paint_boxes(labels, np.array(list(boxes)), corners)

    def _pixels(self, outline: str | tuple[int, ...] | list[Any]) -> tuple[Array, Array]:
        if not isinstance(outline, list):
            return coco.decode(outline if isinstance(outline, str) else list(outline), self.shape)
        polygons = outline if isinstance(outline[0], list) else [outline]
        parts = [_inside(np.asarray_chkfinite(part, float).reshape(-1, 2), self.shape) for part in polygons]
        rows, columns = np.concatenate(parts, axis=1)
        return rows, columns


def count_coco(path: Path) -> dict[str, int | None]:
    """What a file holds, without any footage to check it against."""
    try:
        document = json.loads(read_text(path))
        annotations = document if isinstance(document, list) else document["annotations"]
        images = [] if isinstance(document, list) else document["images"]
        tracks = {_track_of(entry) for entry in annotations} - {None}
        return {
            "frames": len(images) or len({entry["image_id"] for entry in annotations}),
            "height": images[0].get("height") if images else None,
            "width": images[0].get("width") if images else None,
            "tracks": len(tracks) or None,
            "detections": len(annotations),
        }
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not COCO JSON, nor any other file that Swarmscope reads.") from error


def _track_of(annotation: dict[str, Any]) -> Any:
    fields = (annotation.get("attributes") or {}) | annotation  # CVAT puts the track among the attributes
    return next((fields[key] for key in _TRACK_KEYS if fields.get(key) not in (None, -1)), None)


def _inside(polygon: Array, shape: tuple[int, int]) -> Array:
    """(2, n) rows and columns of the pixels whose centres are inside. COCO puts those centres at halves."""
    corners = np.clip(polygon, -1e6, 1e6) - 0.5
    left, top = np.clip(np.ceil(corners.min(axis=0)), 0, shape[::-1]).astype(int)
    right, bottom = np.clip(np.ceil(corners.max(axis=0)), 0, shape[::-1]).astype(int)
    (x0, y0), (x1, y1) = corners.T, np.roll(corners, 1, axis=0).T
    y = np.arange(top, bottom)[:, None]
    row, edge = np.nonzero((y0 <= y) != (y1 <= y))
    x = x0[edge] + (row + top - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
    crossings = np.zeros((bottom - top, right - left + 1), np.uint8)
    np.add.at(crossings, (row, np.clip(np.ceil(x), left, right).astype(int) - left), 1)
    return np.array(np.nonzero(np.cumsum(crossings[:, :-1], axis=1) & 1)) + np.array([[top], [left]])


def _last_number(name: str) -> int | None:
    numbers = re.findall(r"[0-9]+", name.rpartition(".")[0] or name)
    return int(numbers[-1]) if numbers else None


def _numbered(tracked: list[tuple[Any, Any]]) -> tuple[dict[Any, int], dict[int, str]]:
    """The id of each track, and any names. Whole numbers are kept, raised by one if they count from 0."""
    tracks = dict.fromkeys(track for _, track in tracked)
    if all(re.fullmatch(r"[0-9]{1,9}(\.0)?", str(track)) for track in tracks):
        shift = any(float(track) == 0 for track in tracks)
        return {track: int(float(track)) + shift for track in tracks}, {}
    ids, names = number_names([(image, str(track)) for image, track in tracked])
    return {track: ids[str(track)] for track in tracks}, names
