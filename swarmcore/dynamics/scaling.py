"""The scales that make channels, and frames of unequal length, comparable."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.dynamics.features import BOUNDARY, HEIGHT, POLAR_CHANNELS, WIDTH

# By channel, the variation that is only rounding. A channel that hardly varies must not be blown up.
_RESOLUTION = np.array([0.1, 0.05, 0.05, 0.01, 1.0, 1.0])


@dataclass(frozen=True, eq=False)
class Scaling:
    offset: Array  # (channels,)
    scale: Array  # (channels,)
    interval: float  # the usual time from one frame to the next

    @classmethod
    def measure(cls, before: Array, after: Array, intervals: Array, centred: bool) -> "Scaling":
        """From (n, channels, bins) features, the same a frame later, and the (n,) times between; n may be 0.

        Every channel comes to change alike from frame to frame, so that one which only flickers cannot
        drown the others. The steadiest then varies by about 1 round an element. Unless ``centred``,
        lengths keep their zero, so that a gain on them means growth.
        """
        channels = before.shape[1]
        if not len(before):
            return cls(np.zeros(channels, np.float32), np.ones(channels, np.float32), 0.0)
        offset = before.mean(axis=2).mean(axis=0, dtype=np.float64)
        spread, change = (
            np.hypot(np.sqrt(part.var(axis=2).mean(axis=0, dtype=np.float64)), _RESOLUTION[:channels])
            for part in (before, after - before)
        )
        scale = change * (spread / change).max()
        if not centred:
            offset[np.isin(np.arange(channels), (BOUNDARY, HEIGHT, WIDTH))] = 0
        if channels > POLAR_CHANNELS:
            scale[POLAR_CHANNELS:] = 2 * scale[BOUNDARY]  # diameters beside a radius
        return cls(offset.astype(np.float32), scale.astype(np.float32), float(np.median(intervals)))

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Array]) -> "Scaling":
        return cls(parameters["feature_offset"], parameters["feature_scale"], parameters["interval"].item())

    def as_parameters(self) -> dict[str, Array]:
        return {
            "feature_offset": self.offset,
            "feature_scale": self.scale,
            "interval": np.array([self.interval]),
        }

    def apply(self, features: Array) -> Array:
        """(n, channels, bins) float32 on the common scale."""
        return (features.astype(np.float32, copy=False) - self.offset[:, None]) / self.scale[:, None]


def as_vectors(features: Array) -> Array:
    """(n, channels, bins) as (n, d): the polar channels in turn, then any height and width once each."""
    count, _, bins = features.shape
    polar = features[:, :POLAR_CHANNELS].reshape(count, POLAR_CHANNELS * bins)
    return np.hstack([polar, features[:, POLAR_CHANNELS:, 0]])
