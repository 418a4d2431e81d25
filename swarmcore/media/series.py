"""The images of a stack or a folder as one numbered series, for footage and for labels alike."""

import threading
from collections import Counter
from contextlib import closing
from itertools import pairwise
from pathlib import Path

from swarmcore.errors import InputError
from swarmcore.media.files import file_numbers, frame_files, is_tiff
from swarmcore.media.picture import Picture
from swarmcore.media.tiff import TiffImages
from swarmcore.records import Array


class ImageSeries:
    """Every header is checked on opening; pixels are read on demand. Any thread may call any method."""

    def __init__(self, path: Path, labels: bool = False) -> None:
        self.files, strays = frame_files(path, labels) if path.is_dir() else ([path], [])
        self.warnings: list[str] = []
        self._lock = threading.Lock()
        self._current: TiffImages | Picture | None = None
        self._places: list[tuple[Path, int]] = []
        if len(self.files) == 1:
            self.first = self._current = self._open(self.files[0])
            self.channels = self.first.channels
            self._places = [(self.files[0], number) for number in range(len(self.first))]
        else:
            self._survey()
        self.shape = self.first.shape
        self.warnings += self.first.warnings
        if strays:
            names = ", ".join(file.name for file in strays[:3]) + (" and others" if strays[3:] else "")
            self.warnings.append(f"Left out of {path.name}, as not named like its frames: {names}.")
        steps = [after - before for before, after in pairwise(file_numbers(self.files) or ())]
        if steps and 2 * steps.count(1) > len(steps) and max(steps) > 1:
            after = self.files[[step > 1 for step in steps].index(True)]
            self.warnings.append(
                f"The numbers in {path.name} skip after {after.name}: frames may be missing."
            )

    def _survey(self) -> None:
        examples: dict[tuple[int, int], TiffImages | Picture] = {}
        shapes: Counter[tuple[int, int]] = Counter()
        faults, self.channels = [], 1
        for file in self.files:
            try:
                with closing(self._open(file)) as images:
                    examples.setdefault(images.shape, images)
                    shapes[images.shape] += 1
                    self.channels = max(self.channels, images.channels)
                    self._places += [(file, number) for number in range(len(images))]
            except InputError as error:  # a damaged file keeps its number
                faults.append(error)
                self._places.append((file, 0))
        if not shapes:
            raise faults[0]
        self.first = examples.pop(shapes.most_common(1)[0][0])
        for (height, width), odd in examples.items():
            raise InputError(
                f"{odd.path} is {width} × {height} pixels, but {self.first.path.name} is "
                f"{self.first.shape[1]} × {self.first.shape[0]}. All frames must be the same size."
            )

    def __len__(self) -> int:
        return len(self._places)

    def file_of(self, number: int) -> Path:
        return self._places[number][0]

    def read(self, number: int, raw: bool = False) -> tuple[Array, bool]:
        """(height, width, channels) as the file has it, and whether the last channel is alpha."""
        file, place = self._places[number]
        with self._lock:
            if self._current is None or self._current.path != file:
                self._release()
                self._current = self._open(file)
            image, has_alpha = self._current.read(place, raw), self._current.has_alpha
            if len(self._current) == 1:
                self._release()
        if image.shape[:2] != self.shape:
            raise InputError(f"{file} is not the same size as the other frames.")
        return image, has_alpha

    def close(self) -> None:
        with self._lock:
            self._release()

    def _release(self) -> None:
        if self._current is not None:
            self._current.close()
            self._current = None

    def _open(self, file: Path) -> TiffImages | Picture:
        return TiffImages(file, one_of_many=len(self.files) > 1) if is_tiff(file) else Picture(file)
