"""Nikon's ND2."""

from collections.abc import Iterable
from typing import Any

import nd2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.media.calibration import FileCalibration, length, seconds
from swarmcore.media.hyperstack import ListedPlanes


class Nd2Images(ListedPlanes[int]):
    """The library's frames hold all channels, so each is listed as one plane."""

    format_name = "Nikon ND2"

    def _open(self, series: int | None) -> None:
        self._file = file = nd2.ND2File(self.path)
        sizes = file.sizes
        points = next((loop.parameters.points for loop in file.experiment if loop.type == "XYPosLoop"), [])
        named = {number: point.name for number, point in enumerate(points)}
        chosen = self._choose(series, [named.get(p) or f"position {p}" for p in range(sizes.get("P", 1))])
        # A recording that was stopped early still lists every frame that was planned.
        loops = (file.loop_indices or ({},))[: file.attributes.sequenceCount]
        planes = {
            (at.get("T", at.get("U", 0)), at.get("Z", 0), 0): place
            for place, at in enumerate(loops)
            if at.get("P", 0) == chosen
        }
        planned = range(max((time for time, _, _ in planes), default=-1) + 1)
        # The library gives zeros for a frame that was never written, and has no public list of them.
        written = getattr(file._rdr, "_frame_offsets", range(len(loops)))
        times, slices, _ = self._arrange(
            {at: place for at, place in planes.items() if place in written}, planned
        )
        firsts = {time: place for (time, _, _), place in reversed(planes.items())}
        self.calibration = self._calibration(firsts.get(time, -1) for time in times)
        channels = sizes.get("C", 1) * min(sizes.get("S", 1), 3)
        self._measure((sizes["Y"], sizes["X"]), len(times), slices, channels, file.is_rgb)

    def _calibration(self, first_planes: Iterable[int]) -> FileCalibration:
        file = self._file
        width, height, channels = None, None, list[Any]()
        try:
            size, channels = file.voxel_size(), getattr(file.metadata, "channels", None) or []
            if all(channels[0].volume.axesCalibrated[:2]) if channels else size.x != 1:
                width, height = length(size.x, "µm"), length(size.y, "µm")
        except Exception:  # the library trips over unusual optics, but the pictures are still good
            self.warnings.append(f"The pixel size in {self.path.name} cannot be read. Set pixel_size.")
        loop = next((loop for loop in file.experiment if loop.type == "TimeLoop"), None)
        recorded = {event.get("Index"): event.get("Time [s]", np.nan) for event in file.events()}
        stamps = [recorded.get(place, np.nan) for place in first_planes]
        interval = seconds(loop.parameters.periodMs, "ms") if loop else None
        return FileCalibration.of(width, height, interval, stamps, [c.channel.name for c in channels])

    def _plane(self, place: int) -> Array:
        sizes = self._file.sizes
        image = self._file.read_frame(place).reshape(sizes.get("C", 1), *self.shape, -1)
        # Colour is stored as blue, green, red.
        return np.moveaxis(image[..., 2::-1] if image.shape[3] > 2 else image, 0, 2).reshape(*self.shape, -1)
