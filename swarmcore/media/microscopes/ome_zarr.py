"""OME-Zarr, versions 0.1 to 0.5: an image, a collection of them, or a plate."""

from collections.abc import Mapping
from functools import reduce
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media.calibration import FileCalibration, length, seconds
from swarmcore.media.hyperstack import ListedPlanes

_BY_TYPE = {"time": "t", "channel": "c"}


class OmeZarrImages(ListedPlanes[tuple[int, int]]):
    """Reads the finest level of the pyramid.

    Zarr stores no chunk that is empty. So a plane with no chunk was never taken, unless these are ``labels``.
    """

    format_name = "OME-Zarr"

    def __init__(self, path: Path, series: int | None = None, labels: bool = False) -> None:
        self._labels = labels
        super().__init__(path, series)

    def _open(self, series: int | None) -> None:
        root: Any = zarr.open(self.path, mode="r")
        places = _image_paths(root) if isinstance(root, zarr.Group) else []
        if not places:
            raise InputError(
                f"{self.path} is Zarr, but not an OME-Zarr image, so its axes are unknown. Open the folder "
                "that holds the whole image, or save the array as a TIFF stack."
            )
        place = places[self._choose(series, places)]
        group: Any = root[place] if place else root
        pyramid = _described(group)["multiscales"][0]
        self._array = array = group[pyramid["datasets"][0]["path"]]
        axes = [{"name": a} if isinstance(a, str) else a for a in pyramid.get("axes", "tczyx"[-array.ndim :])]
        self._axes = [_BY_TYPE.get(axis.get("type", ""), axis["name"].lower()) for axis in axes]
        sizes = dict(zip(self._axes, array.shape, strict=True))
        if not {"y", "x"} <= set(sizes) or any(sizes[a] > 1 for a in sizes.keys() - set("tczyx")):
            raise InputError(
                f"{self.path} has the axes {', '.join(sizes)}, but only t, c, z, y and x are read."
            )
        scale = np.ones(array.ndim)
        for holder in (pyramid["datasets"][0], pyramid):
            for step in holder.get("coordinateTransformations", ()):
                scale *= step.get("scale", 1)
        steps = {name: (s, axis.get("unit")) for name, s, axis in zip(self._axes, scale, axes, strict=True)}
        names = [
            channel.get("label", "") for channel in _described(group).get("omero", {}).get("channels", ())
        ]
        interval = seconds(*steps["t"]) if "t" in steps else None
        self.calibration = FileCalibration.of(length(*steps["x"]), length(*steps["y"]), interval, (), names)
        self._sizes = sizes = dict.fromkeys("tcz", 1) | sizes
        planes = [(t, c) for t, c in np.ndindex(sizes["t"], sizes["c"])]
        taken = [] if self._labels else [plane for plane in planes if self._is_stored(*plane)]
        # Where a chunk spans several time points, only the pixels show where the recording stopped.
        while taken and self._along("t", self._stored_shape) > 1 and self._is_blank(taken[-1]):
            taken.pop()
        times, _, channels = self._arrange({(t, 0, c): (t, c) for t, c in taken or planes}, range(sizes["t"]))
        if channels < sizes["c"]:  # so that the setting channel still counts as the file does
            self._planes |= {c: {0: [(0, c)]} for c in range(sizes["c"]) if c not in self._planes}
            self._taken = {c: sorted(self._planes[c]) for c in range(sizes["c"])}
            self.warnings.append(f"A channel of {self.path.name} is empty.")
        self._measure((sizes["y"], sizes["x"]), len(times), sizes["z"], sizes["c"], False)

    @property
    def _stored_shape(self) -> tuple[int, ...]:
        """Of what one file holds."""
        return self._array.shards or self._array.chunks

    def _along(self, axis: str, shape: tuple[int, ...]) -> int:
        return shape[self._axes.index(axis)] if axis in self._axes else 1

    def _is_stored(self, time: int, channel: int) -> bool:
        at = {"t": time, "c": channel}
        chunks = [
            [at[axis] // side] if axis in at else range(-(-size // side))
            for axis, size, side in zip(self._axes, self._array.shape, self._stored_shape, strict=True)
        ]
        keys = map(self._array.metadata.encode_chunk_key, product(*chunks))
        return any((self.path / self._array.path / key).exists() for key in keys)

    def _is_blank(self, place: tuple[int, int]) -> bool:
        return bool((self._plane(place) == (self._array.fill_value or 0)).all())

    def _plane(self, place: tuple[int, int]) -> Array:
        # A chunk's worth of slices at a time, so that none is decompressed twice.
        step = self._along("z", self._array.chunks)
        return reduce(np.maximum, (self._slab(*place, z, step) for z in range(0, self._sizes["z"], step)))

    def _slab(self, time: int, channel: int, z: int, slices: int) -> Array:
        at = {"t": slice(time, time + 1), "c": slice(channel, channel + 1), "z": slice(z, z + slices)}
        data = self._array[tuple(at.get(axis, slice(None)) for axis in self._axes)]
        data = np.moveaxis(data, [self._axes.index(axis) for axis in "yx"], (0, 1))
        return data.max(axis=tuple(range(2, data.ndim)))


def _described(group: Any) -> Mapping[str, Any]:
    return group.attrs.get("ome", group.attrs)


def _image_paths(group: Any) -> list[str]:
    """Where the images are, within a group."""
    described = _described(group)
    if "multiscales" in described:
        return [""]
    if "plate" in described:
        members = [well["path"] for well in described["plate"]["wells"]]
    elif "well" in described:
        members = [image["path"] for image in described["well"]["images"]]
    else:
        members = sorted(set(group.group_keys()) - {"OME"}, key=lambda name: (len(name), name))
    return [f"{member}/{place}".strip("/") for member in members for place in _image_paths(group[member])]
