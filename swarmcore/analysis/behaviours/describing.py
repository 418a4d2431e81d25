"""A clip as samples: every signal summed up over windows of several lengths, every few frames."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.behaviours.signals import SIGNALS, Windows, signals_of
from swarmcore.analysis.behaviours.tuning import TUNING, BehaviourTuning
from swarmcore.analysis.groups.motion import scale_of
from swarmcore.analysis.groups.parts import only_frames, part_digests, parts_of
from swarmcore.analysis.groups.spans import span_begins
from swarmcore.analysis.measures.base import expand, ratio
from swarmcore.analysis.paths import Paths
from swarmcore.core.behaviours import Behaviours, Bout, BoutSamples
from swarmcore.core.records import Array
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_LARGEST = 6e4  # that float16 holds
_SMOOTHING_REACH = 16  # ticks that a signal looks beyond its own frame, at most


@dataclass(frozen=True, eq=False)
class Part:
    """The samples of some frames. It names no id, so it outlasts a swap elsewhere."""

    frame: Array
    slot: Array
    nearest: Array  # the slot of the nearest other element, or -1
    begins: Array  # the first of its track, or the first after a long gap
    values: Array  # (samples, columns) float16


@dataclass(frozen=True, eq=False)
class Description:
    """Samples by id and frame. A track's first and last rows are always among them."""

    element: Array
    frame: Array
    nearest: Array  # the id of the nearest other element, or 0
    begins: Array
    columns: tuple[str, ...]
    parts: dict[int, Part]  # by a digest of what each rests on
    places: Array  # of each sample among those of the parts, end to end
    tick_frames: float
    step: int  # frames
    tick: float  # in the unit of time
    units: tuple[str, str]

    def values(self, samples: Array) -> Array:
        """(samples, columns)."""
        found, places, first = (
            np.empty((len(samples), len(self.columns)), np.float16),
            self.places[samples],
            0,
        )
        for part in self.parts.values():
            inside = (first <= places) & (places < first + len(part.frame))
            found[inside], first = part.values[places[inside] - first], first + len(part.frame)
        return found

    def locate(self, elements: Array, frames: Array) -> Array:
        """The first sample that is not before each element's frame."""
        keys = (self.element.astype(np.int64) << 32) + self.frame
        return keys.searchsorted((np.asarray(elements, np.int64) << 32) + frames)


def tick_frames(results: Results, tuning: BehaviourTuning = TUNING) -> float:
    """The frames in a tick, which windows are counted in."""
    frames = tuning.tick_seconds / scale_of(results).time if results.units.timed else 1.0
    return float(np.clip(frames, 1, tuning.most_tick_frames))


def column_names(tuning: BehaviourTuning = TUNING) -> tuple[str, ...]:
    """Each is a key of SIGNALS, "mean" or "spread", and a reach in ticks."""
    means = [f"{key} mean {reach}" for key in SIGNALS for reach in tuning.reaches]
    varying = [key for key, signal in SIGNALS.items() if signal.varying]
    return (*means, *(f"{key} spread {reach}" for key in varying for reach in tuning.spread_reaches))


def describe(
    results: Results,
    control: Control,
    previous: Description | None = None,
    versions: Array | None = None,
    tuning: BehaviourTuning = TUNING,
) -> Description:
    """Sample the tracks, of which there must be some.

    The unchanged parts of ``previous`` are kept. ``versions`` has a number for each frame, which
    changes with whatever its centres and boxes do not show. Signals enter as signed square roots, so that a
    leap of a wrong mask counts little, and no threshold needs to suit the clip.
    """
    tracks, ticks, scale = results.tracks, tick_frames(results, tuning), scale_of(results)
    wanted = len(tracks) / tuning.most_samples / ticks
    step = max(1, round(ticks * float(np.clip(wanted, tuning.least_step, tuning.most_step))))
    margin = round((max(tuning.reaches) + _SMOOTHING_REACH) * ticks)
    # A power of two, so that adding or deleting a few rows does not move the parts.
    length = 2 ** int(np.ceil(np.log2(max(tuning.part_rows * len(results.frames) / len(tracks), 4 * margin))))
    clip = [part for part in parts_of(results, length) if tracks.counts[part.start : part.stop].any()]
    reaches = [range(max(part.start - margin, 0), part.stop + margin) for part in clip]
    shared = repr(
        (results.settings, scale, step, results.arenas, results.model and results.model.energy, tuning)
    )
    parts: dict[int, Part] = {}
    for part, reach, digest in zip(clip, reaches, part_digests(results, reaches, None).tolist(), strict=True):
        own = b"" if versions is None else versions[reach.start : reach.stop].tobytes()
        key = (part.start << 32) + zlib.crc32(shared.encode() + own, digest)
        if previous and key in previous.parts:
            parts[key] = previous.parts[key]
        else:
            control.progress("Describing the motion", len(parts), len(clip))
            parts[key] = _part(only_frames(results, reach), part, ticks, step, control, tuning)
    frame, slot, nearest, begins = (
        np.concatenate([getattr(part, name) for part in parts.values()])
        for name in ("frame", "slot", "nearest", "begins")
    )
    element = tracks.id[tracks.offsets[frame] + slot]
    other = np.where(nearest >= 0, tracks.id[tracks.offsets[frame] + nearest], 0)
    order = np.lexsort((frame, element))
    return Description(
        element[order],
        frame[order],
        other[order],
        begins[order] | (np.diff(element[order], prepend=0) != 0),
        column_names(tuning),
        parts,
        order,
        ticks,
        step,
        ticks * scale.time,
        (scale.length_unit, scale.time_unit),
    )


def _part(
    results: Results, part: range, ticks: float, step: int, control: Control, tuning: BehaviourTuning
) -> Part:
    paths = Paths(results.floor_tracks)
    windows, begins = Windows(paths, results.times, ticks), span_begins(paths, None)
    signals = signals_of(results, paths, windows, control)
    inside = (part.start <= paths.frame) & (paths.frame < part.stop)
    at = np.flatnonzero(
        inside & (begins | np.roll(begins, -1) | (np.diff(paths.frame // step, prepend=-1) != 0))
    )
    found: dict[str, Array] = {}
    for key, values in signals.values.items():
        if not np.isfinite(values).any():
            continue
        roots = np.sign(values) * np.sqrt(np.abs(values))
        means = dict(zip(tuning.reaches, windows.means(roots, tuning.reaches, at), strict=True))
        found |= {f"{key} mean {reach}": mean for reach, mean in means.items()}
        if SIGNALS[key].varying:
            squares = windows.means(roots**2, tuning.spread_reaches, at)
            for reach, square in zip(tuning.spread_reaches, squares, strict=True):
                found[f"{key} spread {reach}"] = np.sqrt(np.maximum(square - means[reach] ** 2, 0))
    position = signals.position - signals.position.mean()
    wholes = (signals.velocity, np.abs(signals.velocity), position, np.abs(position) ** 2)
    for reach, net, speed, centre, square in zip(
        tuning.reaches, *(windows.means(values, tuning.reaches, at) for values in wholes), strict=True
    ):
        found[f"progress mean {reach}"] = np.sqrt(np.abs(net))
        found[f"straightness mean {reach}"] = np.where(speed == 0, 0, ratio(np.abs(net), speed))
        found[f"range mean {reach}"] = np.maximum(square - np.abs(centre) ** 2, 0) ** 0.25
    values = np.full((len(at), len(column_names(tuning))), np.nan, np.float16)
    for place, name in enumerate(column_names(tuning)):
        if name in found:
            values[:, place] = np.clip(found[name], -_LARGEST, _LARGEST)
    slots = (results.tracks.by_track - results.tracks.offsets[paths.frame]).astype(np.int32)
    nearest = np.where(signals.nearest[at] >= 0, slots[signals.nearest[at]], -1)
    return Part(paths.frame[at], slots[at], nearest, begins[at], values)


def bout_samples(
    described: Description, behaviours: Behaviours, source: str, tuning: BehaviourTuning = TUNING
) -> BoutSamples | None:
    """The samples in the labelled bouts; None if there are none. The two sides of a pair make one bout."""
    if not (bouts := behaviours.bouts):
        return None
    sides: dict[Bout, list[Array]] = {}
    for bout, samples in zip(bouts, _samples_in(described, bouts), strict=True):
        if bout.partner and (beside := described.nearest[samples] == bout.partner).any():
            samples = samples[beside]  # elsewhere the neighbour's signals are of some third element
        one, other = sorted((bout.element, bout.partner))
        step = -(-len(samples) // tuning.bout_samples)
        sides.setdefault(bout._replace(element=other, partner=one), []).append(samples[::step])
    each = [np.concatenate(samples) for samples in sides.values()]
    everywhere = np.unique(np.linspace(0, len(described.frame) - 1, tuning.background).astype(int))
    return BoutSamples(
        source,
        described.columns,
        described.values(np.concatenate(each)),
        np.repeat(np.arange(len(each), dtype=np.int32), list(map(len, each))),
        tuple(behaviours.name(bout.behaviour) for bout in sides),
        tuple(bool(bout.partner) for bout in sides),
        described.values(everywhere),
        described.tick,
        described.units,
    )


def _samples_in(described: Description, bouts: Sequence[Bout]) -> list[Array]:
    """Those of each bout. One that falls between two samples takes the nearer."""
    element, start, stop = np.array(bouts)[:, :3].T
    low, high = described.locate(element, start), described.locate(element, stop)
    later = np.minimum(low, len(described.frame) - 1)
    low = low - ((low == high) & (start - described.frame[low - 1] < described.frame[later] - stop + 1))
    counts = np.where(described.locate(element, start) == high, 1, high - low)
    return np.split(expand(low, counts), np.cumsum(counts)[:-1])
