"""Images in order, from a stack, a folder or a microscope's file; and label images from them."""

import threading
import weakref
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media.file_names import counts_twice
from swarmcore.media.files import frame_files, gap_warning, is_tiff, local_path, stray_warning
from swarmcore.media.hyperstack_opening import hyperstack_opener
from swarmcore.media.images import Images, check_series
from swarmcore.media.picture import PictureFile
from swarmcore.media.tiff import TiffImages


class ImageSeries:
    """Every header is checked on opening; pixels are read on demand. Any thread may call any method."""

    def __init__(self, path: Path, labels: bool = False, series: int | None = None) -> None:
        self._series, self._open_whole = series, hyperstack_opener(path, series, labels)
        plain_folder = path.is_dir() and self._open_whole is None
        self.files, strays = frame_files(path, labels) if plain_folder else ([path], [])
        self._lock = threading.Lock()
        self._current: Images | None = None
        self._places: list[tuple[Path, int]] = []
        if len(self.files) == 1:
            self.first = self._current = self._open(self.files[0])
            self.channels, self.calibration = self.first.channels, self.first.calibration
            self._places = [(self.files[0], number) for number in range(len(self.first))]
        else:
            self._survey()
        self.shape = self.first.shape
        self.format_name = "folder of images" if plain_folder else self.first.format_name
        self.warnings = self.first.warnings + stray_warning(path, strays) + gap_warning(path, self.files)
        if counts_twice(self.files):
            self.warnings.append(
                f"Two numbers vary in the names in {path.name}, and every file is taken as a frame. If one "
                "counts channels or slices, name the files like cells_t001_c1_z1."
            )

    def _survey(self) -> None:
        examples: dict[tuple[int, int], Images] = {}
        shapes: Counter[tuple[int, int]] = Counter()
        faults, moments, self.channels = [], {}, 1
        for file in self.files:
            try:
                with closing(self._open(file)) as images:
                    examples.setdefault(images.shape, images)
                    shapes[images.shape] += 1
                    moments[len(self._places)] = images.moment()
                    self.channels = max(self.channels, images.channels)
                    self._places += [(file, number) for number in range(len(images))]
            except InputError as error:  # a damaged file keeps its number
                faults.append(error)
                self._places.append((file, 0))
        if not shapes:
            raise faults[0]
        self.first = examples.pop(shapes.most_common(1)[0][0])
        stamps = [moments.get(number, np.nan) for number in range(len(self))]
        self.calibration = replace(self.first.calibration, times=None, guessed_times=0).stamped(stamps)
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

    def _open(self, file: Path) -> Images:
        if self._open_whole is not None:
            return self._open_whole()
        if is_tiff(file):
            return TiffImages(file, len(self.files) > 1, self._series)
        check_series(file.parent, self._series, ())
        return PictureFile(file)


def open_labels(path: str | Path, series: int | None = None) -> "LabelImages":
    """``series`` counts only in a file that holds several."""
    return LabelImages(local_path(path), series)


class LabelImages(Sequence[Array]):
    """(height, width) int32 labels, read on demand by any thread; 0 is background.

    A palette image's labels are its indices. In a colour image each colour is a label, with black or
    transparent as the background.
    """

    def __init__(self, path: Path, series: int | None) -> None:
        self._series = ImageSeries(path, labels=True)
        if series is not None and self._series.first.series_names:
            self._series.close()
            self._series = ImageSeries(path, labels=True, series=series)
        self.shape, self.files = self._series.shape, self._series.files
        # Not those about the folder, since masks may skip frames or lie among them.
        self.warnings = self._series.first.warnings
        weakref.finalize(self, self._series.close)

    def __len__(self) -> int:
        return len(self._series)

    def __getitem__(self, number: int) -> Array:  # type: ignore[override]
        image, has_alpha = self._series.read(number, raw=True)
        file = self._series.file_of(number)
        if has_alpha and image.shape[2] > 1:
            image = image[..., :-1] * (image[..., -1:] > 0)
        if image.shape[2] == 1 or (image == image[..., :1]).all():
            labels = image[..., 0]
        elif image.shape[2] == 3 and image.dtype == np.uint8:
            labels = image @ np.array([1 << 16, 1 << 8, 1], np.int32)
        else:
            raise InputError(f"{file} has {image.shape[2]} channels, but a label image has one.")
        whole = labels.dtype.kind in "biu" or (labels.dtype.kind == "f" and (labels == np.rint(labels)).all())
        if not whole or labels.min() < 0 or float(labels.max()) >= 2**31:
            raise InputError(
                f"{file} is not a label image: its values must be whole numbers, with 0 for the background."
            )
        return np.ascontiguousarray(labels, np.int32)

    def close(self) -> None:
        """Release any open file. Reading another image opens it again."""
        self._series.close()
