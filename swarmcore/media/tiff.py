"""The time points of a TIFF file: plain, ImageJ, OME or LSM."""

import logging
import math
import struct
from pathlib import Path

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media import pixels
from swarmcore.media.images import Images, reading
from swarmcore.media.tiff_metadata import read_calibration, read_moment

# What tifffile logs about damaged files reaches the user as a warning or an error of our own.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_MOST_PAGES = 10_000_000
_SERIES_AXES = {"P": "position", "M": "tile", "R": "region", "A": "angle"}


class TiffImages(Images):
    """The pages are arranged as (time, depth, channel).

    A file with no time axis has its slices taken as time points, as ImageJ calls every plain stack's pages
    slices, unless it is ``one_of_many`` files.
    """

    def __init__(self, path: Path, one_of_many: bool = False, series: int | None = None) -> None:
        super().__init__(path)
        self._wanted, self._series = series, 0
        with reading(path):
            # These switches keep tifffile from following the metadata to other files.
            self._file = tifffile.TiffFile(path, _multifile=False, is_mmstack=False, is_ndtiff=False)
            try:
                self._describe(one_of_many)
            except BaseException:
                self.close()
                raise

    def __len__(self) -> int:
        return len(self._grid)

    def _describe(self, one_of_many: bool) -> None:
        file = self._file
        self._page = page = file.pages.first
        self.format_name = "Zeiss LSM" if file.is_lsm else "OME-TIFF" if file.is_ome else "TIFF"
        if file.is_ome and len(found := self._listed_series()) > 1:
            self._series = self._choose(self._wanted, [s.name or f"series {n}" for n, s in enumerate(found)])
            self._page = page = found[self._series].keyframe
        pixels.check_frame_size(self.path, page.imagelength, page.imagewidth)
        pixels.check_frame_size(self.path, page.tilelength, page.tilewidth)
        if page.dtype is None or 0 in page.shaped or page.imagedepth > 1:
            raise InputError(f"{self.path} stores its pixels in a way that Swarmscope cannot read.")
        self._orientation = pixels.Orientation.from_exif(page.tags.valueof("Orientation"))
        self.shape = self._orientation.shape(page.imagelength, page.imagewidth)
        self._offset: int | None = None  # of the pixels, if all pages' lie end to end uncompressed
        places, axes = self._one_position(*self._layout())
        # A microscope's own file names its axes truly.
        first, self._grid = self._whole_part(_as_time_depth_channel(places, axes, one_of_many or file.is_lsm))
        samples = page.samplesperpixel
        # Unless told otherwise, tifffile saves a stack of three or four frames as one colour picture.
        unnamed = page.shaped_description is not None and '"axes"' not in page.shaped_description
        self._planes_are_frames = unnamed and page.shaped[0] > 1 and self._grid.size == 1 and not one_of_many
        if self._planes_are_frames:
            self._grid, samples = self._grid.repeat(samples, axis=0), 1
        colour = page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR) and not file.is_lsm
        marked = (any(page.extrasamples) or (colour and samples == 4)) and not file.is_lsm
        self.has_alpha = marked and samples in (2, 4) and self._grid.shape[2] == 1
        # ImageJ's palette is only a way of showing grey values.
        self._palette = page.colormap if page.photometric == PHOTOMETRIC.PALETTE else None
        if file.is_imagej or file.is_ome or file.is_lsm:
            self._palette = None
        self.calibration = read_calibration(file, first, self._grid[:, 0, 0].tolist(), self._series)
        self._name_channels(
            3 if self._palette is not None else self._grid.shape[2] * samples - self.has_alpha
        )
        if self.channels == 3 and (colour or self._palette is not None):
            self.channel_names = pixels.RGB_NAMES
        self._note_slices(self._grid.shape[1])
        if file.is_ome and len(self) > 1 and "Z" in axes and "T" not in axes:
            self.warnings.append(f"{self.path.name} has slices but no time axis; they are taken as frames.")

    def _listed_series(self) -> list[tifffile.TiffPageSeries]:
        try:
            return list(self._file.series)
        except (tifffile.TiffFileError, struct.error, IndexError, RuntimeError, ValueError):
            return []

    def _one_position(self, places: Array, axes: str) -> tuple[Array, str]:
        """Without the axes along which the stage moves, where the file has not offered a choice already."""
        moving = [place for place, axis in enumerate(axes) if axis in _SERIES_AXES]
        if self.series_names:
            return places, axes
        stops = list(np.ndindex(*(places.shape[place] for place in moving)))
        names = [
            ", ".join(f"{_SERIES_AXES[axes[place]]} {at}" for place, at in zip(moving, stop, strict=True))
            for stop in stops
        ]
        places = np.moveaxis(places, moving, range(len(moving)))[
            (*stops[self._choose(self._wanted, names)], ...)
        ]
        return places, "".join(axis for axis in axes if axis not in _SERIES_AXES)

    def _layout(self) -> tuple[Array, str]:
        """The page at each place along the file's axes (-1 where it is missing), and the axes' letters."""
        file, page = self._file, self._page
        # Micro-Manager writes both descriptions, and only OME's follows the order of acquisition.
        if file.is_ome and (described := self._described_layout()) is not None:
            return described
        imagej = file.imagej_metadata or {}
        if (count := int(imagej.get("images", 1))) > 1:
            # Read from the description: past 4 GB, or cut off, the file lists only its first page.
            channels, slices = int(imagej.get("channels", 1)), int(imagej.get("slices", 1))
            if count > len(file.pages) and page.is_final:
                self._offset = page.dataoffsets[0]
            if count <= _MOST_PAGES and count % (channels * slices) == 0:
                order = str(imagej.get("order", "czt")).upper().removeprefix("XY")  # the fastest first
                axes = order[::-1] if sorted(order) == list("CTZ") else "TZC"
                sizes = {"C": channels, "Z": slices, "T": count // (channels * slices)}
                return np.arange(count).reshape([sizes[axis] for axis in axes]), axes
        if not file.is_ome and (described := self._described_layout()) is not None:
            return described
        places = []
        for place in range(len(file.pages)):
            try:
                other = file.pages.get(place)
            except (tifffile.TiffFileError, struct.error, IndexError):
                break
            if other.shape == page.shape:
                places.append(place)
            elif other.shape and not other.aspage().is_reduced:
                raise InputError(
                    f"Page {place + 1} of {self.path} has the shape {other.shape}, but the first has "
                    f"{page.shape}. All frames must be the same size."
                )
        return np.array(places), "I"

    def _described_layout(self) -> tuple[Array, str] | None:
        file, page = self._file, self._page
        if not (file.is_ome or file.is_shaped or file.is_lsm or file.is_stk):
            return None
        if page.shaped_description and page.is_final and len(file.pages) == 1:
            shape = tifffile.tifffile.shaped_description_metadata(page.shaped_description)["shape"]
            # It was cut off before its list of pages.
            if len(shape) == page.ndim + 1 and 1 < shape[0] <= _MOST_PAGES:
                self._offset = page.dataoffsets[0]
                return np.arange(shape[0]), "I"
        if not (listed := self._listed_series()):
            return None
        series = listed[self._series]
        count = series.size // page.size
        if series.keyframe.shape != page.shape or count > _MOST_PAGES or (count == 1 and not file.is_ome):
            return None
        if len(listed) > 1 and file.is_shaped:  # written a piece at a time
            return None
        self._offset = series.dataoffset
        if self._offset is None:
            places = np.array([-1 if part is None else part.index for part in series])
        else:
            places = np.arange(count)
        leading = next(
            (n for n in range(series.ndim + 1) if math.prod(series.shape[:n]) == len(places)), None
        )
        return None if leading is None else (places.reshape(series.shape[:leading]), series.axes[:leading])

    def _whole_part(self, grid: Array) -> tuple[int, Array]:
        """The first time point that the file holds in full, and all from that to the last such."""
        file, size = self._file, self._file.filehandle.size
        if self._offset is not None:
            held, ends = (size - self._offset) // self._page.nbytes, True
        else:
            held = len(file.pages)
            while held and not self._page_is_whole(held - 1):
                held -= 1
            file.filehandle.seek(file.pages.next_page_offset or size)
            ends = not any(file.filehandle.read(file.tiff.offsetsize)) and held == len(file.pages)
        whole = np.flatnonzero(((grid >= 0) & (grid < held)).all(axis=(1, 2)))
        if not len(whole):
            raise InputError(f"{self.path} is cut off, and holds no whole frame.")
        kept = grid[whole[0] : whole[-1] + 1]
        if whole[-1] + 1 < len(grid) or not ends:
            self._note_cut(len(kept))
        if whole[0]:
            self.warnings.append(
                f"{self.path.name} begins at its time point {whole[0]}, which is frame 0 here."
            )
        return int(whole[0]), kept

    def moment(self) -> float:
        return read_moment(self._file)

    def _page_is_whole(self, place: int) -> bool:
        try:
            page = self._file.pages[place]
            return page.dataoffsets[-1] + page.databytecounts[-1] <= self._file.filehandle.size
        except (tifffile.TiffFileError, struct.error, IndexError, RuntimeError):
            return False

    def read(self, number: int, raw: bool = False) -> Array:
        with reading(self.path):
            channels = []
            for slices in self._grid[number].T.tolist():
                image = self._plane(slices[0])
                for place in slices[1:]:
                    image = np.maximum(image, self._plane(place))
                channels.append(image)
            image = channels[0] if len(channels) == 1 else np.concatenate(channels, axis=2)
            if self._planes_are_frames:
                image = image[..., number, None]
            if not raw and self._palette is not None:
                palette = self._palette >> 8 if self._palette.max() > 255 else self._palette
                image = palette.T.astype(np.uint8)[image[..., 0].astype(np.intp)]
            elif not raw and self._page.photometric == PHOTOMETRIC.MINISWHITE and image.dtype.kind in "bu":
                image = ~image
            return self._orientation.apply(image)

    def _plane(self, place: int) -> Array:
        first = self._page
        if self._offset is not None:
            self._file.filehandle.seek(self._offset + place * first.nbytes)
            data = self._file.filehandle.read_array(
                self._file.byteorder + np.dtype(first.dtype).char, first.size
            )
        else:
            if place < 0 or (page := self._file.pages[place]).shape != first.shape:
                raise InputError(f"A page of {self.path} is missing.")
            data = page.asarray(maxworkers=1)
        separate, _, height, width, samples = first.shaped
        if separate > 1:
            return np.moveaxis(data.reshape(separate, height, width), 0, 2)
        return data.reshape(height, width, samples)

    def close(self) -> None:
        self._file.close()


def _as_time_depth_channel(places: Array, axes: str, one_of_many: bool) -> Array:
    sizes = {axis: size for axis, size in enumerate(places.shape) if size > 1}
    channel = [axis for axis in sizes if axes[axis] in "CS"]
    others = sorted((axis for axis in sizes if axis not in channel), key=lambda axis: axes[axis] != "T")
    if not others and channel and sizes[channel[0]] > 4 and not one_of_many:
        others, channel = channel[:1], channel[1:]  # a stack saved without naming its axes
    elif len(others) == 2 and not channel and axes[others[1]] == "Q" and sizes[others[1]] <= 4:
        others, channel = others[:1], others[1:]
    time = [] if one_of_many and others and axes[others[0]] == "Z" else others[:1]
    order = others + channel + [axis for axis in range(places.ndim) if axis not in sizes]
    counts = [math.prod(sizes[axis] for axis in part) for part in (time, others[len(time) :], channel)]
    return places.transpose(order).reshape(counts)
