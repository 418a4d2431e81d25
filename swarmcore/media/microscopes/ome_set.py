"""OME-TIFF that is spread over several files of one folder."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

import numpy as np
import tifffile

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media.files import is_tiff, read_bytes
from swarmcore.media.hyperstack import ListedPlanes
from swarmcore.media.images import reading
from swarmcore.media.tiff_metadata import ome_calibration

_Page = tuple[Path, int]
_MOST_PLANES = 10_000_000
_MOST_OPEN = 16  # files


class OmeSet:
    """The description that one file gives of the set. Only files beside it are ever followed."""

    def __init__(self, member: Path) -> None:
        self.member, self.root = member, _description(member)
        self._own = None if self.root is None else self.root.get("UUID")
        if self.root is not None and (pointer := self.root.find("{*}BinaryOnly")) is not None:
            master = self._beside(pointer.get("MetadataFile", ""))
            if not master.is_file():
                raise InputError(
                    f"{member} is part of an OME-TIFF set whose axes are given in {master.name}. "
                    "Put that file beside it."
                )
            self.root = _description(master)

    @cached_property
    def files(self) -> set[Path]:
        """Those that hold its planes."""
        return (
            set() if self.root is None else {self._file_of(d) for d in self.root.iterfind(".//{*}TiffData")}
        )

    @property
    def spread(self) -> bool:
        """Whether more than the one file is needed."""
        return bool(self.files - {self.member}) or self._own != getattr(self.root, "attrib", {}).get("UUID")

    def planes(self, image: ElementTree.Element) -> Iterator[tuple[tuple[int, int, int], _Page]]:
        """The time, slice and channel of each page of a ``Pixels`` element."""
        order = image.get("DimensionOrder", "XYCZT")[:1:-1]  # the slowest first
        sizes = {axis: int(image.get(f"Size{axis}", 1)) for axis in order}
        channel = image.find("{*}Channel")
        sizes["C"] //= 1 if channel is None else int(channel.get("SamplesPerPixel", 1))
        shape = list(sizes.values())
        total = min(math.prod(shape), _MOST_PLANES)
        for data in image.iterfind("{*}TiffData"):
            first = int(np.ravel_multi_index([int(data.get(f"First{axis}", 0)) for axis in order], shape))
            count = int(data.get("PlaneCount", data.get("NumPlanes", 1 if "IFD" in data.attrib else total)))
            file, page = self._file_of(data), int(data.get("IFD", 0))
            for step in range(min(count, total - first)):
                at = dict(zip(order, map(int, np.unravel_index(first + step, shape)), strict=True))
                yield (at["T"], at["Z"], at["C"]), (file, page + step)

    def _file_of(self, data: ElementTree.Element) -> Path:
        named = data.find("{*}UUID")
        if named is None or not named.get("FileName") or (self._own and named.text == self._own):
            return self.member  # its UUID still tells it after a rename
        return self._beside(named.attrib["FileName"])

    def _beside(self, name: str) -> Path:
        return self.member.parent / PureWindowsPath(name).name


class OmeSetImages(ListedPlanes[_Page]):
    format_name = "OME-TIFF"

    def __init__(self, path: Path, series: int | None, described: OmeSet) -> None:
        self._set, self._opened = described, dict[Path, tifffile.TiffFile]()
        super().__init__(path, series)

    def _open(self, series: int | None) -> None:
        assert self._set.root is not None
        images = self._set.root.findall("{*}Image")
        planes = [dict(self._set.planes(image.findall("{*}Pixels")[0])) for image in images]
        own = [any(file == self.path for file, _ in listed.values()) for listed in planes]
        names = [image.get("Name") or f"series {number}" for number, image in enumerate(images)]
        chosen = self._choose(series, names, own.index(True) if any(own) else 0)
        missing = sorted(file for file in {file for file, _ in planes[chosen].values()} if not file.is_file())
        held = {at: page for at, page in planes[chosen].items() if page[0] not in missing}
        if not held:
            raise InputError(f"The planes of {self.path} are in files that are not beside it.")
        if missing:
            self.warnings.append(
                f"{self.path.name} belongs with {missing[0].name}{' and others' * (len(missing) > 1)}, "
                "which cannot be found beside it. Only the planes that are there are used."
            )
        times, slices, channels = self._arrange(held)
        self.calibration = ome_calibration(images[chosen].findall("{*}Pixels")[0], times)
        if (
            self.calibration.times is None
            and self.calibration.interval
            and times[-1] - times[0] >= len(times)
        ):
            stamps = (np.array(times) - times[0]) * self.calibration.interval
            self.calibration = replace(self.calibration, times=stamps)
        first = self._page(next(iter(held.values()))).aspage()
        shape, samples = (first.imagelength, first.imagewidth), first.samplesperpixel
        self._measure(shape, len(times), slices, channels * samples, samples == 3)

    def _page(self, place: _Page) -> tifffile.TiffPage | tifffile.TiffFrame:
        file, number = place
        if file not in self._opened:
            if len(self._opened) >= _MOST_OPEN:
                self.close()
            self._opened[file] = tifffile.TiffFile(file, is_ome=False, is_mmstack=False)
        return self._opened[file].pages[number]

    def _plane(self, place: _Page) -> Array:
        page = self._page(place)
        data = page.asarray(maxworkers=1)
        return np.moveaxis(data, 0, 2) if page.axes.startswith("S") else data

    def close(self) -> None:
        while self._opened:
            self._opened.popitem()[1].close()


def _description(path: Path) -> ElementTree.Element | None:
    """The OME-XML in a TIFF or a companion file; None if it has none that can be read."""
    with reading(path):
        if is_tiff(path):
            with tifffile.TiffFile(path) as file:
                text: str | bytes | None = file.ome_metadata
        else:
            text = read_bytes(path, -1)
    try:
        return ElementTree.fromstring(text) if text else None
    except ElementTree.ParseError:
        return None
