"""OME-Zarr, versions 0.1 to 0.5: an image, a collection of them, or a plate."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import zarr

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media.calibration import FileCalibration, length, seconds
from swarmcore.media.hyperstack import Hyperstack

_BY_TYPE = {"time": "t", "channel": "c"}


class OmeZarrImages(Hyperstack):
    """Reads the finest level of the pyramid."""

    format_name = "OME-Zarr"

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
        self._slices = sizes.get("z", 1)
        self._measure((sizes["y"], sizes["x"]), sizes.get("t", 1), self._slices, sizes.get("c", 1), False)

    def _channels_at(self, time: int) -> Iterable[Iterable[Array]]:
        # A chunk's worth of slices at a time, so that none is decompressed twice.
        step = self._array.chunks[self._axes.index("z")] if "z" in self._axes else 1
        yield (self._slab(time, slice(z, z + step)) for z in range(0, self._slices, step))

    def _slab(self, time: int, slices: slice) -> Array:
        at = {"t": slice(time, time + 1), "z": slices}
        data = self._array[tuple(at.get(axis, slice(None)) for axis in self._axes)]
        kept = [self._axes.index(axis) for axis in "yxc" if axis in self._axes]
        data = np.moveaxis(data, kept, range(len(kept)))
        return data.max(axis=tuple(range(len(kept), data.ndim)))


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
