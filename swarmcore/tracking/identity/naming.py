"""Naming the fragments over the whole recording at once, by belief propagation through the crossings.

Each fragment has a belief about which individual it is. A crossing passes the beliefs of its two tracks on,
straight or exchanged, as far as its cost and the beliefs on its other side allow.
"""

from dataclasses import dataclass, replace

import numpy as np

from swarmcore.core.identity import Looks
from swarmcore.core.records import Array
from swarmcore.runtime.compiling import inner
from swarmcore.tracking.identity.crossings import Crossings, Scene
from swarmcore.tracking.identity.likeness import Likeness
from swarmcore.tracking.tuning import RecognitionTuning

_SWEEPS = 3
_LEAST_COLUMNS = 64
_LEAK = 1e-6  # of a belief at each crossing, for exchanges where there is no crossing


@dataclass(frozen=True, eq=False)
class Naming:
    """What the crossings and the looks together say of some tracks."""

    crossings: Crossings
    chance: Array  # by crossing, that the tracks have the two exchanged
    exchanged: Array  # by crossing, in the likeliest account
    beliefs: Array  # (fragments, columns); see ``_columns``
    likeness: Likeness | None = None  # None if the looks do not tell the individuals apart
    accuracy: float = float("nan")  # on fragments that were left out, between two that cross

    @property
    def individual(self) -> Array:
        """By fragment, the track that it belongs to."""
        return chains(self.crossings.tracks, self.crossings.entering, self.exchanged)


def name_fragments(
    scene: Scene, crossings: Crossings, looks: Looks | None, afresh: bool, tuning: RecognitionTuning
) -> Naming:
    """Name the fragments by the crossings' costs and their looks.

    ``afresh`` takes no track for one individual, and learns and names in turn. Otherwise the individuals
    are learned once, from the tracks as they are.
    """
    cost = sum(crossings.costs.values(), np.zeros(len(crossings)))
    fragments, columns = len(crossings.track), _columns(scene)
    by_motion = Naming(
        crossings, 1 / (1 + np.exp(cost.clip(-50, 50))), cost < -tuning.plainly_wrong, np.ones((fragments, 1))
    )
    too_many = fragments * columns > tuning.most_beliefs or columns > 2 * tuning.most_individuals
    if looks is None or not len(crossings) or too_many:
        return by_motion
    track = scene.track_at(looks.sightings)
    fragment = np.where(track < 0, -1, crossings.fragment_at(track, looks.sightings[:, 0].astype(np.intp)))
    individual, naming = None if afresh else crossings.track, by_motion
    for _ in range(tuning.rounds if afresh else 1):
        if (likeness := Likeness.learn(looks, fragment, individual, scene.shape, tuning)) is None:
            return by_motion
        seen, first = likeness.seen, individual is None
        who = _founders(scene, crossings, likeness) if individual is None else individual[seen]
        near = crossings.track[seen] if first else who
        ratios = likeness.log_ratios(who, _candidates(near, columns, crossings.tracks), leave_out=not first)
        evidence = np.zeros((fragments, columns + 1), np.float32)  # the last is a stranger's
        evidence[seen, :-1] = tuning.weight * ratios
        evidence = np.exp(np.maximum(evidence - evidence.max(axis=1, keepdims=True), -tuning.most_evidence))
        naming = Naming(crossings, *propagate(crossings.entering, cost, evidence), likeness)
        if individual is not None:
            naming = replace(naming, accuracy=_accuracy(crossings, individual, likeness, ratios))
            if np.array_equal(individual, naming.individual):
                break
        individual = naming.individual
    return (
        naming if naming.accuracy >= tuning.least_accuracy else replace(by_motion, accuracy=naming.accuracy)
    )


def _columns(scene: Scene) -> int:
    """Individual k has column k modulo this. Only tracks that lie far apart in time need share one."""
    return min(len(scene.tracks.elements), max(_LEAST_COLUMNS, 2 * int(scene.tracks.counts.max())))


def _candidates(near: Array, columns: int, tracks: int) -> Array:
    """(n, columns) the individual of each column that is nearest in number to each of ``near``."""
    lowest = (near - columns // 2).clip(0, tracks - columns)[:, None]
    return lowest + (np.arange(columns) - lowest) % columns


def _founders(scene: Scene, crossings: Crossings, likeness: Likeness) -> Array:
    """For each seen fragment, the track whose look it is taken to show, or -1: one for each track.

    Fragments that coexist are surely different individuals, so these are from the moment when most are
    seen best. A track that is not seen then gives its best.
    """
    seen, track = likeness.seen, crossings.track[likeness.seen]
    lengths, frame = crossings.lengths(scene)[seen], scene.paths.frame
    places = scene.place_from(track, crossings.begins[seen])
    first, stop = frame[places], frame[places + lengths - 1] + 1
    worth, frames = 1 / likeness.noise[:, 0] + 1e-6 * lengths, len(scene.clock) + 1
    moment = np.cumsum(np.bincount(first, worth, frames) - np.bincount(stop, worth, frames)).argmax()
    order = np.lexsort((worth, (first <= moment) & (moment < stop), track))
    chosen = order[np.diff(track[order], append=-1) != 0]
    founders = np.full(len(seen), -1)
    founders[chosen] = track[chosen]
    return founders


def _accuracy(crossings: Crossings, individual: Array, likeness: Likeness, ratios: Array) -> float:
    """How often a fragment looks clearly more like the rest of its individual than one it has crossed."""
    who, columns = individual[likeness.seen], ratios.shape[1]
    met = np.zeros((crossings.tracks, columns), bool)
    one, other = individual[crossings.entering].T
    met[one, other % columns] = met[other, one % columns] = True
    worth = 1 / likeness.noise[:, :1] * (np.bincount(who)[who, None] > 1) * met[who]
    own = ratios[np.arange(len(who)), who % columns, None]
    return float(((own > ratios + 1) * worth).sum() / worth.sum()) if worth.any() else float("nan")


def propagate(entering: Array, cost: Array, evidence: Array) -> tuple[Array, Array, Array]:
    """Weigh the (n,) ``cost`` of each exchange against the (fragments, individuals) likelihoods of the looks.

    ``entering`` is as in ``Crossings``. Returns the (n,) chance of each exchange, the (n,) exchanges of
    one consistent account, and each fragment's probabilities of being each individual.
    """
    odds, evidence = np.exp(-cost.clip(-50, 50)), np.ascontiguousarray(evidence, np.float32)
    past, future = evidence.copy(), evidence.copy()  # each includes the fragment's own look
    entering = np.ascontiguousarray(entering, np.int64)
    leaving = len(evidence) - 2 * len(cost) + np.arange(2 * len(cost), dtype=np.int64).reshape(-1, 2)
    backwards = leaving[::-1].copy(), entering[::-1].copy(), odds[::-1].copy()
    for _ in range(_SWEEPS):
        _sweep(*backwards, evidence, future, past, False)
        chance = _sweep(entering, leaving, odds, evidence, past, future, False)
    _sweep(*backwards, evidence, future, past, False)
    beliefs = past * future / evidence
    beliefs /= beliefs.sum(axis=1, keepdims=True)
    return chance, _sweep(entering, leaving, odds, evidence, past, future, True) > 0.5, beliefs


@inner
def _sweep(
    sources: Array, targets: Array, odds: Array, evidence: Array, carried: Array, ahead: Array, decide: bool
) -> Array:
    """Carry beliefs through each crossing in turn, and with ``decide`` only the likelier way."""
    chance, count = np.empty(len(odds)), evidence.shape[1]
    fit, passed = np.empty((2, 2)), np.empty(count)
    for n in range(len(odds)):
        for source in range(2):
            for target in range(2):
                fit[source, target] = 1e-30
                for k in range(count):
                    fit[source, target] += carried[sources[n, source], k] * ahead[targets[n, target], k]
        exchanged = odds[n] * fit[0, 1] * fit[1, 0]
        chance[n] = exchanged / (exchanged + fit[0, 0] * fit[1, 1])
        for target in range(2):
            straight, across = fit[1 - target, 1 - target], odds[n] * fit[target, 1 - target]
            if decide:
                straight, across = (0.0, 1.0) if chance[n] > 0.5 else (1.0, 0.0)
            total = 0.0
            for k in range(count):
                passed[k] = (
                    straight * carried[sources[n, target], k] + across * carried[sources[n, 1 - target], k]
                )
                total += passed[k]
            # A decided account forgets far more slowly, so that it returns to an individual that it lost.
            floor, highest = total * (1e-25 if decide else _LEAK / count), 0.0
            for k in range(count):
                passed[k] = (passed[k] + floor) * evidence[targets[n, target], k]
                highest = max(highest, passed[k])
            for k in range(count):
                carried[targets[n, target], k] = passed[k] / highest
    return chance


def chains(tracks: int, entering: Array, exchanged: Array) -> Array:
    """By fragment, the track whose first fragment leads to it."""
    earlier = np.append(np.arange(tracks), np.where(exchanged[:, None], entering[:, ::-1], entering))
    while (earlier != (earlier := earlier[earlier])).any():
        pass
    return earlier


@inner
def along_tracks(values: Array, link: Array, add: bool) -> Array:
    """Carry ``values`` on, fading by each ``link`` to the one before: summed, or else the highest so far."""
    carried = values.copy()
    for n in range(1, len(values)):
        before = carried[n - 1] * link[n]
        carried[n] = values[n] + before if add else max(values[n], before)
    return carried
