"""The prediction: an element's own course, corrected by how its neighbours left theirs."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from swarmcore.core.errors import EditError
from swarmcore.core.records import Array
from swarmcore.dynamics.neighbourhoods import MAX_WEIGHT
from swarmcore.dynamics.prediction.cases import Cases
from swarmcore.dynamics.prediction.excerpt import Excerpt, PredictionInput, fit_paths, part_with

_LEAST_STRETCHES = 10  # that do not overlap; from fewer, a learned curve is worse than a straight line


@dataclass(frozen=True, eq=False)
class Predictor:
    """Shared by all elements of an excerpt, for one length of hiding."""

    own: Array  # (inputs, length)
    following: Array  # (2,) the share of the neighbours' surprise that carries over: of all, of the agreeing

    @classmethod
    def fit(cls, cases: Cases, chosen: Array | slice = slice(None)) -> "Predictor":
        """Learn from the ``chosen`` cases. With none, it predicts the baseline."""
        targets = cases.truth - cases.baseline
        own = fit_paths(cases.inputs[chosen], targets[chosen], cases.excerpt.tuning.ridge)
        pulls, bond = _pulls(cases, own)
        free = 1 - bond[chosen]  # what the user has imposed says nothing about the animals
        left = (targets - cases.inputs @ own)[chosen] * free
        judged = slice(None) if cases.both_ends else slice(-1, None)
        inputs = (pulls[:2, chosen] * free)[..., judged].reshape(2, -1).T
        return cls(own, fit_paths(inputs, left[:, judged].reshape(-1, 1), cases.excerpt.tuning.ridge)[:, 0])

    def alone(self, cases: Cases) -> Array:
        """(n, length) places, from each element's own path."""
        return cases.baseline + cases.inputs @ self.own

    def with_neighbours(self, cases: Cases) -> Array:
        pulls, bond = _pulls(cases, self.own)
        return self.alone(cases) + (1 - bond) * np.tensordot(self.following, pulls[:2], 1) + pulls[2]


def _pulls(cases: Cases, own: Array) -> tuple[Array, Array]:
    """(3, n, length) means of the neighbours' surprises, and (n, 1) the share that hand-set weights claim.

    A *surprise* is how far an element strays from what its own path foretold. The means are by weight alone,
    by weight and agreement at each neighbour's delay, and by the bonds of weights set by hand.
    """
    company = cases.company
    now, delayed = (
        others.truth - others.baseline - others.inputs @ own for others in (cases.neighbours, cases.leaders)
    )

    def mean(surprises: Array, weights: Array, reserve: float) -> tuple[Array, Array]:
        weights = weights * np.isfinite(surprises).all(axis=1)
        total = np.bincount(company.case, weights, len(cases))[:, None]
        entries = weights, (company.case, np.arange(len(weights)))
        summed = sparse.csr_array(entries, (len(cases), len(weights))) @ np.nan_to_num(surprises)
        return summed / (total + reserve), total / (total + reserve)

    weight = np.minimum(company.weight, MAX_WEIGHT)
    trust = company.agreement**4 / (1.05 - company.agreement**2)
    # As in the fit, a weight of 10 counts as much as the element's own evidence, and 100 overrules it.
    bonded, bond = mean(now, company.edited * (company.weight / MAX_WEIGHT) ** 2, 1.0)
    plain, agreeing = (
        mean(now, weight, 1.0)[0],
        mean(delayed, weight * trust, cases.excerpt.tuning.half_trust)[0],
    )
    return np.stack([plain, agreeing, bonded]), bond


def predict_path(clip: PredictionInput, element: int, gap: range) -> Array:
    """(len(gap), 2) places in the picture, between the frames on either side of ``gap``.

    It needs no fitted model. Where the clip has too little to learn from, the path is straight.
    """
    last, length = gap.start - 1, len(gap)
    inside = last >= 0 and gap.stop < len(clip.tracks.counts)
    if not inside or None in (clip.tracks.row(element, last), clip.tracks.row(element, gap.stop)):
        raise EditError(
            f"Element {element} must be seen in frames {last} and {gap.stop} to be led between them."
        )
    if not length:
        return np.empty((0, 2))
    excerpt = Excerpt(clip, part_with(clip.tracks, last), length)
    hidden = Cases(excerpt, excerpt.track_of(np.array([element])), np.array([last]), length, both_ends=True)
    known = Cases.sample(excerpt, length, both_ends=True)
    stretches = np.unique([known.track, known.frame // length], axis=1).shape[1]
    path = Predictor.fit(known).with_neighbours(hidden) if stretches >= _LEAST_STRETCHES else hidden.baseline
    return excerpt.in_picture(path[0], np.array(gap))
