"""Label images from a TIFF stack or a folder."""

import weakref
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from swarmcore.errors import InputError
from swarmcore.media.files import local_path
from swarmcore.media.series import ImageSeries
from swarmcore.records import Array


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
