"""Who is who over the whole recording, and how surely: crossings, looks and naming together."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swarmcore.core.identity import Answer, Certainty, Clues, Looks
from swarmcore.core.masked_pixels import MaskedPixels
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Doubt, Tracks
from swarmcore.tracking.identity.confidence import certainty_of
from swarmcore.tracking.identity.crossings import Crossings, Scene, find_crossings, meetings_in
from swarmcore.tracking.identity.looks import gather_looks
from swarmcore.tracking.identity.naming import name_fragments
from swarmcore.tracking.identity.returns import follow_returns
from swarmcore.tracking.tuning import RecognitionTuning

Reader = Callable[[list[int]], Iterable[tuple[int, FrameMasks, MaskedPixels]]]


@dataclass(frozen=True, eq=False)
class Recognised:
    ids: Array  # by row
    clues: Clues
    doubts: list[Doubt]  # under the new ids; the contacts are among the clues now


def recognise(
    scene: Scene,
    doubts: Sequence[Doubt],
    read: Reader | None,
    value_range: tuple[float, float],
    returns: bool,
    tuning: RecognitionTuning,
) -> Recognised:
    """Give the tracker's tracks the ids that their looks, their motion and their contacts agree on.

    ``read`` gives the pixels of some frames; without it only motion is heard. With ``returns``, an element
    that left may be known again later. Nothing is read if no two tracks could be confused.
    """
    tracks, meetings = scene.tracks, meetings_in(scene, doubts)
    doubts = [doubt for doubt in doubts if doubt.kind != "contact"]
    crossings, returns = find_crossings(scene, meetings, (), tuning), returns and not scene.closed
    if not (len(crossings) or returns):
        return Recognised(tracks.id, Clues(meetings, None), doubts)
    fragment = _fragments(scene, crossings)
    crowded = tracks.counts.max() > tuning.most_individuals
    looks = read_looks(scene, fragment, read, value_range, tuning) if read and not crowded else None
    scene = _renamed(scene, name_fragments(scene, crossings, looks, True, tuning).individual[fragment])
    comebacks = []
    if returns and looks:
        labels, places = follow_returns(scene, looks, tuning)
        comebacks = [(int(scene.tracks.by_track[place]), chance) for place, chance in places]
        scene = _renamed(scene, labels[scene.paths.places])
    if comebacks:  # those that were away together can now be weighed against each other
        crossings = find_crossings(scene, meetings, (), tuning)
        naming = name_fragments(scene, crossings, looks, False, tuning)
        scene = _renamed(scene, naming.individual[_fragments(scene, crossings)])
    ids = scene.tracks.id
    if np.array_equal(np.unique(tracks.id.astype(np.int64) << 32 | ids) >> 32, scene.tracks.elements):
        ids = tracks.id  # nothing has changed, so neither do the numbers

    def renamed(doubt: Doubt) -> Doubt:
        rows = (tracks.row(element, doubt.frame) for element in doubt.elements)
        return replace(doubt, elements=tuple(int(ids[row]) for row in rows if row is not None))

    doubts = [doubt for doubt in map(renamed, doubts) if doubt.elements]
    reason = "This element was away, and was known again by its look."
    doubts += [
        Doubt("gap", int(tracks.frame[row]), (int(ids[row]),), chance, reason) for row, chance in comebacks
    ]
    return Recognised(ids, Clues(meetings, looks), doubts)


def assess(
    scene: Scene, clues: Clues, doubts: Iterable[Doubt], answers: Sequence[Answer], tuning: RecognitionTuning
) -> Certainty:
    """How sure the ids are as they stand, given the user's ``answers``. It reads no footage."""
    crossings = find_crossings(scene, clues.meetings, answers, tuning)

    def answered(doubt: Doubt) -> bool:
        return any(doubt.frame in a.frames and a.elements.issuperset(doubt.elements) for a in answers)

    gaps = [doubt for doubt in doubts if doubt.kind == "gap" and not answered(doubt)]
    naming = name_fragments(scene, crossings, clues.looks, False, tuning)
    if answers and clues.looks:  # a swap by hand may have mixed two tracks, which then teach nothing
        afresh = name_fragments(scene, crossings, clues.looks, True, tuning)
        naming = afresh if afresh.likeness and not naming.accuracy >= afresh.accuracy else naming
    return certainty_of(scene, naming, gaps, tuning)


def read_looks(
    scene: Scene, fragment: Array, read: Reader, value_range: tuple[float, float], tuning: RecognitionTuning
) -> Looks:
    """From every frame of a short clip, and from every second to fourth of a long one."""
    stride = int(np.clip(scene.tracks.area.sum(dtype=float) // tuning.usual_pixels, 1, tuning.longest_stride))
    frames = np.flatnonzero(scene.tracks.counts)[::stride].tolist()
    return gather_looks(scene.tracks, fragment, read(frames), value_range, tuning)


def _fragments(scene: Scene, crossings: Crossings) -> Array:
    """By row."""
    order = crossings.in_order.astype(np.int32)
    return order.repeat(crossings.lengths(scene)[order])[scene.paths.places]


def _renamed(scene: Scene, labels: Array) -> Scene:
    """With an id for each label, which are by row, from 1 in order of appearance."""
    tracks = scene.tracks
    used, first = np.unique(labels, return_index=True)
    names = np.zeros(used[-1] + 1, np.int32)
    names[used[np.argsort(first)]] = np.arange(1, len(used) + 1)
    family = np.unique(names[labels][np.isin(tracks.id, list(scene.family))]).tolist()
    return replace(scene, tracks=Tracks(tracks.offsets, names[labels], tracks.geometry), family=family)
