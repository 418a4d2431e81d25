"""Tracks that are like some that the user has pointed at, as debris is like debris."""

from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.paths import Paths, positions
from swarmcore.core.records import Array
from swarmcore.correction.questions import Glimpse
from swarmcore.correction.tuning import LikenessTuning
from swarmcore.dynamics.features import INTENSITY
from swarmcore.results import Results


@dataclass(frozen=True)
class Lookalike:
    glimpse: Glimpse  # the track in the middle of its life
    frames: int  # how many hold it
    alike: bool  # False for the near misses, which are listed so that the user can see where the kind ends


def lookalikes(results: Results, examples: list[int], tuning: LikenessTuning) -> list[Lookalike]:
    """The examples, the tracks of their kind and a few near misses, the most alike first."""
    tracks = results.tracks
    middles = tracks.by_track[(tracks.track_offsets[:-1] + tracks.track_offsets[1:] - 1) // 2]
    traits, chosen = _traits(results, middles, tuning), np.searchsorted(tracks.elements, examples)
    distance = np.min([np.abs(traits - traits[example]).max(axis=1) for example in chosen], axis=0)
    distance[chosen] = -1
    order, lengths = np.argsort(distance, kind="stable"), np.diff(tracks.track_offsets)
    alike = int(np.count_nonzero(distance <= 1))
    return [
        Lookalike(Glimpse.of(tracks, middles[track]), int(lengths[track]), rank < alike)
        for rank, track in enumerate(order[: alike + tuning.near_misses].tolist())
    ]


def _traits(results: Results, middles: Array, tuning: LikenessTuning) -> Array:
    """(tracks, traits), each in units of the most by which two of a kind may differ."""
    tracks, paths = results.tracks, Paths(results.tracks)
    firsts, lengths, size = tracks.track_offsets[:-1], np.diff(tracks.track_offsets), paths.body_length
    place = positions(results, paths).astype(np.complex128)
    centre = np.add.reduceat(place, firsts) / lengths
    roaming = np.sqrt(np.add.reduceat(np.abs(place - centre[paths.owner]) ** 2, firsts) / lengths)
    brightness = np.zeros(len(middles))
    for frame in np.unique(tracks.frame[middles]).tolist():
        here = tracks.frame[middles] == frame
        slots = middles[here] - tracks.offsets[frame]
        brightness[here] = results.observed[frame].features[slots, INTENSITY].mean(axis=1)
    return np.column_stack(
        [
            np.log(size) / np.log(tuning.size),
            np.log(roaming / size + tuning.jitter) / np.log(tuning.roaming),
            np.log(lengths + 2) / np.log(tuning.life),
            brightness / tuning.brightness,
        ]
    )
