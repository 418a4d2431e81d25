"""The same animals in another recording: which track here is which track there, and how surely."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import expit

from swarmcore.core.identity import Looks
from swarmcore.core.records import Array
from swarmcore.tracking.identity.crossings import Scene
from swarmcore.tracking.identity.likeness import discriminants, evenly_lit, frame_noise, group_means
from swarmcore.tracking.tuning import RecognitionTuning

_MOST = 200  # individuals of each recording: those that were seen best
_DAY_NOISES = 0.25 * 2.0 ** np.arange(7)  # variances by which a look may differ from one day to another
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class _Cast:
    """The individuals of one recording."""

    ids: Array
    means: Array  # by look
    counts: Array
    who: Array  # by look, a place in ``ids``

    @classmethod
    def of(cls, scene: Scene, looks: Looks, tuning: RecognitionTuning) -> "_Cast":
        track = scene.track_at(looks.sightings)
        seen = np.bincount(track + 1, looks.counts)[1:]
        best = np.argsort(-seen, kind="stable")[:_MOST]
        kept = np.flatnonzero(np.isin(track, best[seen[best] >= tuning.stretch]))
        tracks, who = np.unique(track[kept], return_inverse=True)
        means = evenly_lit(looks, kept, who, scene.shape) if len(kept) else looks.means[kept]
        return cls(scene.tracks.elements[tracks], means, looks.counts[kept], who)

    @property
    def centres(self) -> Array:
        centres = group_means(self.who, self.means, self.counts, len(self.ids))
        return centres - centres.mean(axis=0)


def match_individuals(
    here: tuple[Scene, Looks], there: tuple[Scene, Looks], tuning: RecognitionTuning
) -> dict[int, tuple[int, float]]:
    """For ids ``here``, the likeliest id ``there`` and the chance of it. One that fits nobody is left out.

    Light and scale may differ between the recordings, so only how the individuals differ from each other
    counts. How much a look changes from one to the other is estimated with the match.
    """
    own, other = _Cast.of(*here, tuning), _Cast.of(*there, tuning)
    if min(len(own.ids), len(other.ids)) < 2:  # nothing to tell apart by, and alone is the only sure case
        alone = len(own.ids) == len(other.ids) == 1 and all(
            s.tracks.counts.max() == 1 for s in (here[0], there[0])
        )
        return {int(own.ids[0]): (int(other.ids[0]), 1.0)} if alone else {}
    noise = (frame_noise(here[1]) + frame_noise(there[1])) / 2
    means = np.vstack([cast.means - np.average(cast.means, 0, cast.counts) for cast in (own, other)])
    counts, who = np.append(own.counts, other.counts), np.append(own.who, other.who + len(own.ids))
    axes = discriminants(means, counts, who, noise, tuning)[:, : max(len(own.ids), len(other.ids)) - 1]
    one, two = own.centres @ axes, other.centres @ axes
    fits = [_fit(one, two, day, tuning) for day in _DAY_NOISES]
    totals = np.array([_best(gains)[0] for gains in fits])
    gains = fits[int(totals.argmax())]
    total, rows, columns = _best(gains)
    matches = {}
    for row, column in zip(rows, columns, strict=True):
        margin = np.inf
        for rival in (fits[n].copy() for n in np.flatnonzero(totals > total - tuning.most_evidence)):
            rival[row, column] = 0
            margin = min(margin, total - _best(rival)[0])
        if (chance := float(expit(tuning.weight * margin))) >= tuning.least_match:
            matches[int(own.ids[row])] = int(other.ids[column]), chance
    return matches


def _fit(one: Array, two: Array, day: float, tuning: RecognitionTuning) -> Array:
    """The log odds of each pair against its two being strangers, if looks vary by ``day``."""
    shared = np.maximum(np.minimum(one.var(axis=0, ddof=1), two.var(axis=0, ddof=1)) - day, 0)
    carried, spread, shift = shared / (shared + day), shared + day, np.zeros(one.shape[1])
    prior = np.log(tuning.same_again / (1 - tuning.same_again) / len(two))
    for _ in range(_ROUNDS):  # with some missing or added, the two means are not of the same animals
        moved, variance = (one - shift)[:, None], spread * (1 - carried**2)
        gains = moved**2 / spread - (moved - carried * two) ** 2 / variance - np.log(1 - carried**2)
        gains = gains.sum(axis=2) / 2 + prior
        _, rows, columns = _best(gains)
        if len(rows) > 2:
            shift = (one[rows] - two[columns]).mean(axis=0)
    return gains


def _best(gains: Array) -> tuple[float, Array, Array]:
    rows, columns = linear_sum_assignment(gains.clip(0), maximize=True)
    kept = gains[rows, columns] > 0
    return float(gains[rows, columns][kept].sum()), rows[kept], columns[kept]
