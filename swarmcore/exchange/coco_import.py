"""COCO annotations as masks: run-length codes, polygons, or else boxes."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from swarmcore.errors import InputError
from swarmcore.exchange import rle
from swarmcore.exchange.imported_masks import ImportedMasks
from swarmcore.exchange.mot_import import paint_boxes
from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmcore.textfiles import read_text

_TRACK_KEYS = ("track_id", "instance_id", "object_id")
_FRAME_KEYS = ("frame_id", "frame_index", "frame")
# An annotation's track, and its run-length text, its lists of runs or polygons, or its box.
_Annotation = tuple[Any, Any, Any]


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
            tracks = dict.fromkeys(track for found in self._by_image.values() for track, _, _ in found)
            self.has_identities = any(track is not None for track in tracks)
            self._ids = _numbered([track for track in tracks if track is not None])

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
        fields = (entry.get("attributes") or {}) | entry  # CVAT puts the track among the attributes
        track = next((fields[key] for key in _TRACK_KEYS if fields.get(key) not in (None, -1)), None)
        outline = entry.get("segmentation")
        if isinstance(outline, dict):
            self._check_size(*outline["size"])
            outline = outline["counts"] if isinstance(outline["counts"], str) else tuple(outline["counts"])
        self._by_image[entry["image_id"]].append((track, outline, None if outline else entry["bbox"]))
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

    def _masks(self, frame: int) -> FrameMasks:
        found = self._by_image.get(self._images[frame], []) if frame in self._images else []
        elements = [
            (self._ids[track] if self.has_identities else number, outline, box)
            for number, (track, outline, box) in enumerate(found, 1)
            if track is not None or not self.has_identities
        ]
        labels = np.zeros(self.shape, np.int32)
        with self._parsing(f"a mask in frame {frame}"):
            drawn = [(element, self._pixels(outline)) for element, outline, _ in elements if outline]
            for element, pixels in sorted(drawn, key=lambda pair: -len(pair[1][0])):
                labels[pixels] = element
            if boxes := {element: box for element, outline, box in elements if not outline}:
                corners = np.asarray_chkfinite(list(boxes.values()), float).reshape(len(boxes), 4)
                paint_boxes(labels, np.array(list(boxes)), corners)
        return FrameMasks.from_labels(labels)

    def _pixels(self, outline: str | tuple[int, ...] | list[Any]) -> tuple[Array, Array]:
        if not isinstance(outline, list):
            return rle.decode(outline if isinstance(outline, str) else list(outline), self.shape)
        polygons = outline if isinstance(outline[0], list) else [outline]
        parts = [_inside(np.asarray_chkfinite(part, float).reshape(-1, 2), self.shape) for part in polygons]
        rows, columns = np.concatenate(parts, axis=1)
        return rows, columns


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


def _numbered(tracks: list[Any]) -> dict[Any, int]:
    """Ids from 1: the tracks' own if they are whole numbers, raised by one if they count from 0."""
    if all(re.fullmatch(r"[0-9]{1,9}(\.0)?", str(track)) for track in tracks):
        shift = any(float(track) == 0 for track in tracks)
        return {track: int(float(track)) + shift for track in tracks}
    return {track: number for number, track in enumerate(tracks, 1)}
