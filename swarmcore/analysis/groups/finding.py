"""From a clip's tracks to its motion groups."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from swarmcore.analysis.dtw import Series, dtw_distances
from swarmcore.analysis.groups import parts
from swarmcore.analysis.groups.descriptors import DESCRIPTORS
from swarmcore.analysis.groups.landmarks import choose_landmarks, nearest_spans, placed_grouping, ungrouped
from swarmcore.analysis.groups.matrices import group_by_matrices
from swarmcore.analysis.groups.model import GroupModel, learn_groups
from swarmcore.analysis.groups.motion import MotionSample, motion_of, pooled, scale_of
from swarmcore.analysis.groups.signatures import rate_signature, span_series
from swarmcore.analysis.groups.spans import AUTO_WINDOW, in_windows, span_order, spans_at
from swarmcore.analysis.groups.tuning import TUNING, GroupTuning
from swarmcore.analysis.paths import Paths
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array, Grouping
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_MOTIONS = ("shape", "travel", "both")
_MOST_ADDED = 0.1  # the change in the number of rows up to which a long clip keeps its model


@dataclass(frozen=True, eq=False)
class _Spans:
    """Those of some parts of the clip."""

    spans: Array
    labels: Array
    slots: Array  # of each in its first frame, which outlasts a change of ids
    series: Series | None = None  # of those that have a group


_NO_SPANS = _Spans(np.empty((0, 3), np.int32), np.empty(0, np.int32), np.empty(0, np.uint16))


def sample_motion(
    results: Results, most_rows: int = parts.WHOLE_ROWS, control: Control | None = None
) -> MotionSample:
    """What ``learn_groups`` needs of a clip: all of its motion, or excerpts of about ``most_rows`` rows."""
    if not len(results.tracks):
        raise SwarmError("There are no motion groups: no element has been followed.")
    samples, ids = [], []
    for excerpt in parts.excerpts(results, most_rows):
        samples.append(
            motion_of(excerpt, Paths(excerpt.floor_tracks), results.settings.window, control or Control())
        )
        ids.append(excerpt.tracks.elements[samples[-1].element])
    # An animal that is in many excerpts is still one piece of evidence.
    element = np.unique(np.concatenate(ids), return_inverse=True)[1].astype(np.int32)
    return replace(pooled(samples, one_clip=True), element=element)


def find_groups(
    results: Results,
    control: Control,
    previous: Grouping | None = None,
    model: GroupModel | None = None,
    tuning: GroupTuning = TUNING,
) -> Grouping:
    """Cut the tracks into spans and group them, by ``model`` if one is given. Call it from a worker.

    Time grows linearly with the rows. After an edit the model of ``previous`` is kept, so that the edit stays
    local, unless a new one differs much, of which ``control`` is warned. A long clip learns no new one until
    it is refitted, and keeps all the parts that no edit has touched.
    """
    settings = results.settings
    if not len(results.tracks):
        return ungrouped(_NO_SPANS.spans)
    if model is None and settings.comparison == "matrices" and settings.motion != "travel":
        grouping = group_by_matrices(results, control)
        motion = "both" if settings.motion == "both" else "shape"
        return replace(grouping, cache={"chosen": _chosen(motion, settings.window, grouping.labels)})
    key = _key(results, model)
    if previous is not None and (updated := _updated(results, previous, key, control, tuning)):
        return updated
    sample = None
    if model is None:
        sample = replace(sample_motion(results, control=control), tuning=tuning)
        model = learn_groups([sample], settings, control)
        if previous is not None and _only_edited(results, previous, key) and (held := model_of(previous)):
            model = _held_or_new(held, model, sample, control)
    length = parts.part_length(results, model.window)
    clip, whole = parts.parts_of(results, length), sample if len(results.tracks) <= parts.WHOLE_ROWS else None
    found = _spans_of(results, clip, model, control, tuning, whole)
    if (series := found.series) is None:
        return ungrouped(found.spans)
    landmarks = choose_landmarks(found.labels[found.labels > 0])
    references = Series.of([series.sequence(landmark) for landmark in landmarks])
    cache = {"key": np.array([key, length, len(results.tracks)]), "basis": np.array([_basis(results)])}
    if len(clip) > 1 or len(results.tracks) > parts.WHOLE_ROWS:
        cache |= {"references": references.values, "reference_lengths": references.lengths}
        cache["digests"] = parts.part_digests(results, clip, model.window)
    return _finished(found, dtw_distances(series, references, control), landmarks, model, cache)


def _only_edited(results: Results, previous: Grouping, key: int) -> bool:
    if "basis" not in previous.cache:  # as released projects have it
        return "key" in previous.cache and previous.cache["key"][0] == key
    return previous.cache["basis"][0] == _basis(results)


def _held_or_new(held: GroupModel, new: GroupModel, sample: MotionSample, control: Control) -> GroupModel:
    """Where a valley is cut is partly chance, so a new model would move bouts far from the edit."""
    before, after = (model.assign(model.adopt(sample)) for model in (held, new))
    shared = np.zeros((held.count + 1, new.count + 1))
    np.add.at(shared, (before, after), 1 / len(sample))
    moved = 1 - min(shared.max(axis=0).sum(), shared.max(axis=1).sum())
    if held.count == new.count and moved <= sample.tuning.most_regrouped:
        return held if held.count > 1 else new
    count = f", and there are now {new.count} in place of {held.count}" * (new.count != held.count)
    control.warn(
        f"After these edits the motion groups come out differently{count}. "
        f"That regroups {moved:.0%} of the whole clip, also far from what was edited."
    )
    return new


def model_of(grouping: Grouping) -> GroupModel | None:
    """None for groups of matrices, and for those of the first release."""
    text = grouping.cache.get("model")
    return None if text is None else GroupModel.from_json(text.tobytes().decode())


def group_estimates(grouping: Grouping) -> dict[str, Any]:
    """What the settings ``motion``, ``window`` and ``clusters`` came to; nothing if there are no groups."""
    if "chosen" not in grouping.cache or not grouping.labels.any():
        return {}
    motion, window, clusters = grouping.cache["chosen"].tolist()
    return {"motion": _MOTIONS[motion], "window": window, "clusters": clusters}


def _spans_of(
    results: Results,
    clip: list[range],
    model: GroupModel,
    control: Control,
    tuning: GroupTuning,
    motion: MotionSample | None = None,
) -> _Spans:
    """Those of some parts. ``motion``, if it is at hand, is that of all the rows."""
    found = [_NO_SPANS]
    for done, part in enumerate(clip):
        control.progress("Grouping", done, len(clip))
        found.append(_spans_in(results, part, model, control, tuning, motion))
    return _joined(found)


def _spans_in(
    results: Results,
    part: range,
    model: GroupModel,
    control: Control,
    tuning: GroupTuning,
    motion: MotionSample | None,
) -> _Spans:
    results = parts.only_frames(results, parts.with_margin(part))
    paths = Paths(results.floor_tracks)
    if not len(paths):
        return _NO_SPANS
    motion = model.adopt(motion or replace(motion_of(results, paths, model.window, control), tuning=tuning))
    labels, inside = model.assign(motion), (part.start <= paths.frame) & (paths.frame < part.stop)
    begins = motion.begins | (np.diff(labels, prepend=-1) != 0)
    if model.window is None:
        begins = in_windows(paths, begins, AUTO_WINDOW)
    begins |= np.diff(inside, prepend=False)
    starts = np.flatnonzero(begins)
    stops, kept = np.append(starts[1:], len(paths)), inside[starts]
    grouped = kept & (labels[starts] > 0)
    series = (
        span_series(rate_signature(motion, model), starts[grouped], stops[grouped]) if grouped.any() else None
    )
    starts = starts[kept]
    slots = results.tracks.by_track[starts] - results.tracks.offsets[paths.frame[starts]]
    return _Spans(spans_at(paths, begins)[kept], labels[starts], slots.astype(np.uint16), series)


def _joined(found: Sequence[_Spans]) -> _Spans:
    spans, labels, slots = map(
        np.concatenate, zip(*((p.spans, p.labels, p.slots) for p in found), strict=True)
    )
    if not (some := [(part.series.values, part.series.lengths) for part in found if part.series is not None]):
        return _Spans(spans, labels, slots)
    return _Spans(spans, labels, slots, Series.end_to_end(*map(np.concatenate, zip(*some, strict=True))))


def _updated(
    results: Results, previous: Grouping, key: int, control: Control, tuning: GroupTuning
) -> Grouping | None:
    """``previous`` with the parts that have changed done again; None if it cannot be built on."""
    cache, tracks, model = previous.cache, results.tracks, model_of(previous)
    if model is None or "digests" not in cache:
        return None
    old_key, length, rows = cache["key"].tolist()
    if old_key != key or abs(len(tracks) - rows) > _MOST_ADDED * rows:
        return None
    clip = parts.parts_of(results, length)
    digests = parts.part_digests(results, clip, model.window)
    changed = digests != cache["digests"]
    new = _spans_of(results, [clip[n] for n in np.flatnonzero(changed)], model, control, tuning)
    kept = ~changed[previous.spans[:, 1] // length]
    old = _Spans(previous.spans[kept], cache["learned"][kept], cache["slots"][kept])
    old.spans[:, 0] = tracks.id[tracks.offsets[old.spans[:, 1]] + old.slots]
    distances = previous.distances[kept & (cache["learned"] > 0)]
    if new.series is not None:
        references = Series.end_to_end(cache["references"], cache["reference_lengths"])
        distances = np.vstack([distances, dtw_distances(new.series, references, control)])
    if len(distances) < distances.shape[1]:
        return None
    cache = cache | {"digests": digests}
    return _finished(_joined([old, new]), distances, nearest_spans(distances), model, cache)


def _finished(
    found: _Spans, distances: Array, landmarks: Array, model: GroupModel, cache: dict[str, Array]
) -> Grouping:
    """With what a later update, and the description of the groups, need. The project renumbers the labels."""
    grouping = placed_grouping(found.spans, found.labels, distances, landmarks)
    kinds = {DESCRIPTORS[split.descriptor].kind for split in model.splits.values()}
    motion = model.motion if model.motion != "auto" else kinds.pop() if len(kinds) == 1 else "both"
    cache = cache | {
        "model": np.frombuffer(model.as_json().encode(), np.uint8),
        "chosen": _chosen(motion, model.window, grouping.labels),
        "learned": grouping.labels.astype(np.uint8),
    }
    if "digests" in cache:
        cache["slots"] = found.slots[span_order(found.spans)]
    return replace(grouping, cache=cache)


def _chosen(motion: str, window: int | None, labels: Array) -> Array:
    count = len(np.unique(labels[labels > 0]))
    return np.array([_MOTIONS.index(motion), AUTO_WINDOW if window is None else window, count])


def _basis(results: Results) -> int:
    """A checksum of what the groups rest on, other than edits and the fit."""
    settings = [results.settings.as_dict(stage) for stage in ("layout", "features", "groups")]
    frames = results.frames.start, results.frames.stop
    return zlib.crc32(json.dumps([settings, frames, astuple(scale_of(results))]).encode())


def _key(results: Results, model: GroupModel | None) -> int:
    """A checksum of what a held model depends on. A full refit changes the energies, and so renews it."""
    settings = results.settings
    inputs: list[Any] = [settings.as_dict("features"), settings.as_dict("groups"), model and model.as_json()]
    inputs += [
        results.model and results.model.energy.tolist(),
        len(results.times),
        astuple(scale_of(results)),
    ]
    return zlib.crc32(json.dumps(inputs).encode())
