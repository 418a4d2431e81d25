"""Leica's LIF."""

import math
from collections.abc import Iterable
from itertools import product
from typing import Any

import liffile
import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media.calibration import FileCalibration, micrometres
from swarmcore.media.hyperstack import Hyperstack

_CHANNEL_AXES = ("C", "λ", "Λ")  # a sweep of emission or excitation is a set of channels


class LifImages(Hyperstack):
    """Each image is a series, and so is each tile of a mosaic that has not been merged."""

    format_name = "Leica LIF"

    def _open(self, series: int | None) -> None:
        self._file = liffile.LifFile(self.path)
        choices = [
            (image, fixed)
            for image in self._file.images
            if not image.is_flim and image.frames.frame_dims[:2] == ("Y", "X")
            for fixed in _places(image, set(image.sizes) - {"T", "Z", "Y", "X", "S", *_CHANNEL_AXES})
        ]
        if not choices:
            raise InputError(f"{self.path} holds no pictures, only line scans or lifetimes.")
        labels = [
            image.path + "".join(f", {'tile' if axis == 'M' else axis} {at}" for axis, at in fixed.items())
            for image, fixed in choices
        ]
        self._image, self._fixed = choices[self._choose(series, labels)]
        sizes = self._image.sizes
        self._channels = _places(self._image, _CHANNEL_AXES)
        self.calibration = self._calibration()
        channels = len(self._channels) * sizes.get("S", 1)
        self._measure((sizes["Y"], sizes["X"]), sizes.get("T", 1), sizes.get("Z", 1), channels, "S" in sizes)

    def _calibration(self) -> FileCalibration:
        image = self._image
        steps = {axis: abs(at[1] - at[0]) for axis, at in image.coords.items() if _is_scale(at)}
        outer = {axis: size for axis, size in image.sizes.items() if axis not in "YXS"}
        stamps = np.empty(0)
        recorded, count = image.timestamps, math.prod(outer.values())
        # A stopped run has fewer. Far fewer are stamps of something other than its planes.
        if "T" in outer and recorded is not None and count / 2 < len(recorded) <= count:
            planes = np.full(count, "NaT", recorded.dtype)
            planes[: len(recorded)] = recorded
            first = tuple(slice(None) if axis == "T" else self._fixed.get(axis, 0) for axis in outer)
            moments = planes.reshape(*outer.values())[first]
            stamps = (moments - moments[0]) / np.timedelta64(1, "s")
            # They are cut to milliseconds, which would make a fast, steady scan seem to jitter.
            if "T" in steps and np.abs(stamps - steps["T"] * np.arange(len(stamps))).max() < 1.5e-3:
                stamps = np.empty(0)
        width, height = micrometres(steps.get("X")), micrometres(steps.get("Y"))
        return FileCalibration.of(width, height, steps.get("T") or None, stamps)

    def _channels_at(self, time: int) -> Iterable[Iterable[Array]]:
        moment = self._fixed | ({"T": time} if "T" in self._image.sizes else {})
        for channel in self._channels:
            yield (self._image.frame(**moment, **channel, **z) for z in _places(self._image, ["Z"]))


def _places(image: Any, axes: Iterable[str]) -> list[dict[str, int]]:
    """Every place along those of the axes that the image has."""
    held = [axis for axis in image.sizes if axis in axes]
    return [dict(zip(held, at, strict=True)) for at in product(*(range(image.sizes[a]) for a in held))]


def _is_scale(coordinates: Array) -> bool:
    return len(coordinates) > 1 and coordinates.dtype.kind == "f"
