"""The prediction: an element's own course, corrected by its neighbours.

Each part is fitted to what the earlier ones miss, and predicts a case by coefficients from other times.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from swarmcore.core.errors import EditError
from swarmcore.core.records import Array
from swarmcore.dynamics.neighbourhoods import MAX_WEIGHT
from swarmcore.dynamics.prediction.bases import Hinges, Reactions, own_inputs, usual_travel
from swarmcore.dynamics.prediction.cases import Cases, Company
from swarmcore.dynamics.prediction.excerpt import Excerpt, PredictionInput, part_with
from swarmcore.dynamics.prediction.regression import Folds, fit_paths, ridge, robust_weights
from swarmcore.runtime.workers import one_blas_thread

_LEAST_STRETCHES = 10  # that do not overlap; from fewer, a learned curve is worse than a straight line


class Alone:
    """Predicts from an element's own path and place. All elements of an excerpt share the coefficients."""

    def __init__(self, cases: Cases, held_out: bool = True, hinges: tuple[int, ...] = ()) -> None:
        tuning = cases.excerpt.tuning
        self.cases, self.travel = cases, usual_travel(cases)
        self.folds = Folds(cases.frame, cases.length, tuning.folds if held_out else 1)
        # Across a gap both ends say most, and the linear parts do as well.
        self.bends = not cases.both_ends and cases.stretches >= tuning.least_stretches
        inputs, targets = (
            values * cases.facing.conj() for values in (cases.inputs, cases.truth - cases.baseline)
        )

        def fitted(inputs: Array, targets: Array) -> Array:
            pull = tuning.ridge * (len(cases.steps) / cases.length) ** 2  # coefficients grow with the length
            return np.array([fit_paths(inputs[s], targets[s], pull) for s in self.folds.cases_to_learn()])

        self._forward = fitted(inputs.real, targets.real) if self.bends else fitted(inputs, targets)
        self._sideways = fitted(inputs.imag, targets.imag) if self.bends else self._forward
        self._stages: list[tuple[Hinges, Array]] = []
        self.fitted = self.predict(cases)  # (n, steps) of the cases that it learned from
        for (inputs, straight), count in zip(
            own_inputs(cases, self.travel) if self.bends else (), hinges or tuning.hinges, strict=False
        ):
            basis = Hinges(inputs, count, straight)
            features, left = basis(inputs), self.misses
            self._stages.append(
                (
                    basis,
                    ridge(features, left, robust_weights(left), self.folds, tuning.penalties, reweigh=True),
                )
            )
            self.fitted += self.folds.predict(features, self._stages[-1][1], cases.frame) * cases.facing

    @property
    def misses(self) -> Array:
        """(n, steps) each element's *surprise*, in its own frame: how far it strays from the prediction."""
        return (self.cases.truth - self.fitted) * self.cases.facing.conj()

    def linear(self, cases: Cases, frames: Array) -> Array:
        """(n, steps) places from the own velocities alone, by the coefficients that hold in ``frames``."""
        inputs = cases.inputs * cases.facing.conj()
        forward = self.folds.predict(inputs.real, self._forward, frames)
        sideways = self.folds.predict(inputs.imag, self._sideways, frames)
        return cases.baseline + (forward + 1j * sideways) * cases.facing

    def predict(self, cases: Cases) -> Array:
        """(n, steps) places."""
        path = self.linear(cases, cases.frame)
        if self._stages:
            for (inputs, _), (hinges, found) in zip(
                own_inputs(cases, self.travel), self._stages, strict=False
            ):
                path += self.folds.predict(hinges(inputs), found, cases.frame) * cases.facing
        return path


class Response:
    """A fit of (n, steps) misses to (n, k) features of ``Reactions``, forwards and sideways apart."""

    def __init__(self, alone: Alone, features: Array, misses: Array, weights: Array | None = None) -> None:
        self._folds, penalties = alone.folds, alone.cases.excerpt.tuning.penalties
        reweigh = weights is None
        weights = robust_weights(misses) if weights is None else weights
        self.forward = ridge(features.real, misses.real, weights, alone.folds, penalties, reweigh)
        self.sideways = ridge(features.imag, misses.imag, weights, alone.folds, penalties, reweigh)

    def predict(self, features: Array, frames: Array) -> Array:
        forward = self._folds.predict(features.real, self.forward, frames)
        return forward + 1j * self._folds.predict(features.imag, self.sideways, frames)


class WithNeighbours:
    """Adds the share of the neighbours' surprises that carries over, and then the reactions to them."""

    def __init__(self, alone: Alone, company: Company) -> None:
        self.alone, cases = alone, alone.cases
        pulls, bond = _pulls(company, alone)
        free = 1 - bond  # what the user has imposed says nothing about the animals
        judged = slice(None) if cases.both_ends else slice(-1, None)
        inputs, left = (pulls[:2] * free)[..., judged], ((cases.truth - alone.fitted) * free)[:, judged]
        self._following = np.array(
            [
                fit_paths(
                    inputs[:, some].reshape(2, -1).T, left[some].reshape(-1, 1), cases.excerpt.tuning.ridge
                )
                for some in alone.folds.cases_to_learn()
            ]
        )[..., 0]
        self._response: Response | None = None
        self.reactions, features = Reactions(cases, company.seen, alone.travel), None
        if alone.bends:
            features = self._features(self.reactions, company, alone.fitted)
            left = alone.misses - self._followed(cases, pulls) * cases.facing.conj()
            self._response = Response(alone, features * free.astype(np.float32), left * free)
        self.fitted = self._path(cases, alone.fitted, pulls, bond, features)

    def predict(self, company: Company) -> Array:
        """(n, steps) places of the company's cases."""
        cases, own = company.cases, self.alone.predict(company.cases)
        reactions = Reactions(cases, company.seen, self.alone.travel)
        features = self._features(reactions, company, own) if self._response else None
        return self._path(cases, own, *_pulls(company, self.alone), features)

    @staticmethod
    def _features(reactions: Reactions, company: Company, own: Array) -> Array:
        weights = np.minimum(company.weight, MAX_WEIGHT)
        return np.hstack([reactions.past(weights), reactions.meanwhile(weights, own[:, -1:])])

    def _followed(self, cases: Cases, pulls: Array) -> Array:
        return np.einsum("nk,kns->ns", self._following[self.alone.folds.of(cases.frame)], pulls[:2])

    def _path(self, cases: Cases, own: Array, pulls: Array, bond: Array, features: Array | None) -> Array:
        learned = self._followed(cases, pulls)
        if self._response is not None and features is not None:
            learned += self._response.predict(features, cases.frame) * cases.facing
        return own + (1 - bond) * learned + pulls[2]


def _pulls(company: Company, alone: Alone) -> tuple[Array, Array]:
    """(3, n, steps) means of the neighbours' surprises, and (n, 1) the share that hand-set weights claim.

    The means are by weight alone, by weight and agreement at each neighbour's delay, and by the bonds of
    weights set by hand.
    """
    cases, present, others = company.cases, company.seen.present, company.others
    case, (agreement, delay) = np.nonzero(present)[0], company.agreement
    now, delayed = (
        some.truth - alone.linear(some, cases.frame[case])
        for some in (others, replace(others, frame=others.frame - delay))
    )

    def mean(surprises: Array, weights: Array, reserve: float) -> tuple[Array, Array]:
        weights = weights * np.isfinite(surprises).all(axis=1)
        total = np.bincount(case, weights, len(cases))[:, None]
        entries = weights, (case, np.arange(len(weights)))
        summed = sparse.csr_array(entries, (len(cases), len(weights))) @ np.nan_to_num(surprises)
        return summed / (total + reserve), total / (total + reserve)

    weight, trust = np.minimum(company.weight[present], MAX_WEIGHT), agreement**4 / (1.05 - agreement**2)
    # As in the fit, a weight of 10 counts as much as the element's own evidence, and 100 overrules it.
    bonded, bond = mean(now, (company.edited * (company.weight / MAX_WEIGHT) ** 2)[present], 1.0)
    agreeing = mean(delayed, weight * trust, cases.excerpt.tuning.half_trust)[0]
    return np.stack([mean(now, weight, 1.0)[0], agreeing, bonded]), bond


@one_blas_thread()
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
    known, path = Cases.sample(excerpt, length, both_ends=True), hidden.baseline
    if known.stretches >= _LEAST_STRETCHES:
        path = WithNeighbours(Alone(known, held_out=False), known.company()).predict(hidden.company())
    return excerpt.in_picture(path[0], np.array(gap))
