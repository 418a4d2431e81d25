"""Solving one contact: the likeliest poses of its bodies in all of its frames, and so who leaves as whom.

Each frame gathers *candidates*, which are poses of all its bodies that fit its silhouette. They come from
following the bodies in from both ends, and from moving one body at a time. The Viterbi algorithm then picks
one for each frame. Bodies have no names meanwhile: each step matches them at the least surprise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.tracking.contacts.bodies import NO_PINS, OWN_SIZE, POSE, SIZE, VELOCITY, BodyModel
from swarmcore.tracking.contacts.fitting import (
    BENDS,
    HEADING,
    Silhouette,
    X,
    Y,
    distances_outside,
    fit_poses,
    kernel,
    lay_bodies,
    surprises,
)
from swarmcore.tracking.tuning import BodyTuning

NOBODY = -1


@dataclass(frozen=True, eq=False)
class Outside:
    """Bodies in the frame before they join a contact or after they leave it, moving towards it."""

    states: Array  # (variants, bodies, state): several if it is unclear which end of a body is which
    costs: Array  # (variants,)


@dataclass(eq=False)
class Moment:
    """One frame of a contact."""

    time: float  # in usual intervals between frames
    masks: FrameMasks  # the shared pixels, as they are divided so far
    count: int  # of bodies
    joining: Outside  # in the frame before
    leaving: Outside  # in the frame after
    given: tuple[Array, Array] | None = None  # the only candidates and their misfits, if the user has spoken


@dataclass(frozen=True, eq=False)
class Step:
    """Into a frame. Its rows are the last frame's bodies and then those that join; its columns are this
    frame's bodies and then those that have just left. Either is padded with nobodies to make a square."""

    costs: Array  # (n, n) nats
    sources: Array  # (n,) the row that each column continues
    entrances: Array  # (n,) a number for where each column's body joined the contact, or NOBODY
    rival_entrances: Array  # (rivals, n) the same if this step were taken from another candidate
    rival_costs: Array  # (rivals,) nats that the best way through that one would add

    @property
    def margins(self) -> Array:
        """(n, n) nats that it would add for two columns to exchange their sources."""
        taken = self.costs[self.sources]
        return taken + taken.T - taken.diagonal() - taken.diagonal()[:, None]


@dataclass(frozen=True, eq=False)
class _Beam:
    """The best way found to each of a frame's candidates."""

    states: Array  # (candidates, bodies, state)
    costs: Array  # (candidates,)
    origins: Array  # (candidates,) the candidate before, and the variants of those joining and leaving
    entrances: Array  # (candidates, bodies) as in ``Step``


class Search:
    def __init__(
        self, model: BodyModel, moments: Sequence[Moment], tuning: BodyTuning, check: Callable[[], None]
    ) -> None:
        self._model, self._moments, self._tuning, self._check = model, moments, tuning, check
        self._seen = [model.silhouette(moment.masks) for moment in moments]
        size = len(model.spread)
        self._poses = [np.empty((0, moment.count, size)) for moment in moments]
        self._misfits = [np.empty((0, moment.count)) for moment in moments]
        for at, moment in enumerate(moments):
            if moment.given:
                self._poses[at], self._misfits[at] = moment.given
            elif len(moment.masks) == moment.count and np.isfinite(moment.masks.all_midlines).all():
                # A contact that is solved again should get no worse than it is.
                present = model.poses_along(moment.masks.all_midlines @ np.array([1, 1j]))[None]
                self._fit(at, present, present.copy(), 1.0)
        self._nobody = Outside(np.empty((1, 0, size + 4)), np.zeros(1))

    def run(self) -> tuple[list[Array], list[Step], Array]:
        """Each frame's poses, the steps into each and out of the last, and each frame's misfit for a body."""
        self._sweep(1, True)
        self._sweep(-1, True)
        beams = self._sweep(1, False)
        chosen, picks = 0, []
        for beam in beams[:0:-1]:
            picks.append((chosen, *beam.origins[chosen].tolist()))
            chosen = picks[-1][1]
        poses, steps, misfits = [], [], []
        for at, (chosen, before, joined, left) in enumerate(picks[::-1]):
            joining, leaving, elapsed = self._border(at, 1)
            states, costs, entrances = self._departures(beams[at], joining, at)
            found = np.vstack([beams[at + 1].states[chosen], leaving.states[left]])[:, POSE]
            pairings = self._surprises(self._model.forecast(states, elapsed), found[None], elapsed)
            totals, sources = (part[:, 0] for part in _best_matches(pairings))
            taken, costs = before * len(joining.costs) + joined, costs + totals
            entrances = _gathered(entrances, np.arange(len(costs)), sources)
            rivals = entrances, costs - costs[taken]
            steps.append(Step(pairings[taken, :, 0], sources[taken], entrances[taken], *rivals))
            if at < len(self._moments):
                poses.append(self._poses[at][chosen])
                misfits.append(self._misfits[at][chosen].mean())
        return poses, steps, np.array(misfits)

    def _border(self, at: int, way: int) -> tuple[Outside, Outside, float]:
        """Going one ``way`` into a frame, or past the last: who comes, who goes, and the time that passes."""
        moments, later = self._moments, at + (way < 0)
        joining = moments[later].joining if later < len(moments) else self._nobody
        leaving = moments[later - 1].leaving if later else self._nobody
        elapsed = moments[later].time - moments[later - 1].time if 0 < later < len(moments) else 1.0
        return (joining, leaving, elapsed) if way > 0 else (leaving, joining, elapsed)

    def _sweep(self, way: int, propose: bool) -> list[_Beam]:
        count = len(self._moments)
        beams = [_Beam(self._nobody.states, np.zeros(1), np.zeros((1, 3), int), np.empty((1, 0), int))]
        for at in range(count + (not propose)) if way > 0 else range(count - 1, -1, -1):
            self._check()
            coming, going, elapsed = self._border(at, way)
            states, costs, entrances = self._departures(beams[-1], coming, at)
            expected = self._model.forecast(states, elapsed)
            if propose and not self._moments[at].given:
                self._propose(at, expected, costs, going, elapsed)
            poses = self._poses[at] if at < count else self._nobody.states[..., POSE]
            totals, origin, variant, sources = self._arrive(expected, costs, poses, going, elapsed)
            totals += self._misfits[at].sum(axis=1) if at < count else 0
            if propose and not self._moments[at].given:
                kept = self._distinct(at, totals, self._tuning.beam * (1 if way > 0 else 2))
                self._poses[at], self._misfits[at] = self._poses[at][kept], self._misfits[at][kept]
                poses, totals, origin, variant, sources = (
                    a[kept] for a in (poses, totals, origin, variant, sources)
                )
            origins = np.column_stack([*np.divmod(origin, len(coming.costs)), variant])
            moved = self._moved(states, origin, sources, poses, elapsed)
            beams.append(_Beam(moved, totals, origins, _gathered(entrances, origin, sources)))
        return beams

    def _departures(self, beam: _Beam, coming: Outside, at: int) -> tuple[Array, Array, Array]:
        """The states, costs and entrances of each candidate with each variant of those that come."""
        numbers = at + (len(self._moments) + 1) * np.arange(coming.states.shape[1])
        entrances = _joined(beam.entrances, np.tile(numbers, (len(coming.costs), 1)))
        return _joined(beam.states, coming.states), np.add.outer(beam.costs, coming.costs).ravel(), entrances

    def _arrive(
        self, expected: Array, costs: Array, poses: Array, going: Outside, elapsed: float
    ) -> tuple[Array, ...]:
        """For each candidate: the least cost of reaching it, its origin, the variant, and the match."""
        steps, matches = _best_matches(
            self._surprises(expected, _joined(poses, going.states[..., POSE]), elapsed)
        )
        totals = (steps.reshape(len(costs), len(poses), -1) + costs[:, None, None] + going.costs).transpose(
            1, 0, 2
        )
        totals = totals.reshape(len(poses), -1)
        origin, variant = np.divmod(totals.argmin(axis=1), len(going.costs))
        sources = matches[origin, np.arange(len(poses)) * len(going.costs) + variant, : poses.shape[1]]
        return totals.min(axis=1), origin, variant, sources

    def _surprises(self, expected: Array, found: Array, elapsed: float) -> Array:
        """(m, side, n, side) for the bodies of m forecasts and n candidates, padded to squares."""
        (m, rows, size), (n, columns, _) = expected.shape, found.shape
        side, spread = max(rows, columns), self._spread(elapsed)
        costs = np.zeros((m, side, n, side))
        ones, others = (np.ascontiguousarray(poses).reshape(-1, size) for poses in (expected, found))
        costs[:, :rows, :, :columns] = surprises(ones, others, spread).reshape(m, rows, n, columns)
        return costs

    def _spread(self, elapsed: float) -> Array:
        return self._model.spread * elapsed**0.5

    def _moved(self, states: Array, origin: Array, sources: Array, poses: Array, elapsed: float) -> Array:
        moved = np.concatenate([poses, np.zeros((*poses.shape[:2], 2)), poses[..., SIZE]], axis=2)
        candidate, body = np.nonzero(sources < states.shape[1])
        before = states[origin[candidate], sources[candidate, body]]
        step = (poses[candidate, body, :HEADING] - before[:, :HEADING]) / elapsed
        moved[candidate, body, VELOCITY] = before[:, VELOCITY] + self._tuning.step_gain * (
            step - before[:, VELOCITY]
        )
        own = before[:, OWN_SIZE]
        moved[candidate, body, OWN_SIZE] = own + self._tuning.size_gain * (poses[candidate, body, SIZE] - own)
        return moved

    def _propose(self, at: int, expected: Array, costs: Array, going: Outside, elapsed: float) -> None:
        tuning, moment = self._tuning, self._moments[at]
        likely = np.argsort(costs, kind="stable")[: tuning.followed]
        likely = likely[costs[likely] < costs[likely[0]] + tuning.hopeless]
        staying = np.array([self._staying(moment, expected[n], going) for n in likely])
        self._fit(at, staying.copy(), staying, elapsed)
        best = np.inf
        for _ in range(tuning.repairs):
            totals, origin, _, sources = self._arrive(
                expected[likely], costs[likely], self._poses[at], going, elapsed
            )
            totals += self._misfits[at].sum(axis=1)
            n = int(totals.argmin())
            if totals[n] > best - 1:
                break
            best, poses, misfits = totals[n], self._poses[at][n], self._misfits[at][n]
            if misfits.max() < tuning.good * self._model.misfit:
                break
            prior, known = poses.copy(), sources[n] < expected.shape[1]
            prior[known] = expected[likely[origin[n]], sources[n][known]]
            trials = moves(self._model, self._seen[at], poses, np.argsort(-misfits)[: tuning.movers], tuning)
            self._fit(at, trials, np.tile(prior, (len(trials), 1, 1)), elapsed)

    def _staying(self, moment: Moment, expected: Array, going: Outside) -> Array:
        """The expected poses, less those that leave, and with rough ones for any that come from nowhere."""
        if len(expected) == moment.count and not going.states.shape[1]:
            return expected
        from scipy.optimize import linear_sum_assignment

        rough = np.resize(self._model.rough_poses(moment.masks), (moment.count, expected.shape[1]))
        places = np.vstack([rough, going.states[0, :, POSE]])[:, :HEADING]
        apart = ((expected[:, None, :HEADING] - places) ** 2).sum(axis=2)
        apart[:, moment.count :] *= 4  # a lone body's place is known, and a shared one's only roughly
        rows, columns = linear_sum_assignment(apart)
        rough[columns[columns < moment.count]] = expected[rows[columns < moment.count]]
        return rough

    def _fit(self, at: int, trials: Array, expected: Array, elapsed: float) -> None:
        spread = self._spread(elapsed)
        misfits = fit_poses(
            self._model.shape, self._seen[at], trials, expected, spread, NO_PINS, self._tuning.rounds
        )
        self._poses[at] = np.concatenate([self._poses[at], trials])
        self._misfits[at] = np.concatenate([self._misfits[at], misfits])

    def _distinct(self, at: int, totals: Array, most: int) -> Array:
        """The best candidates, without those that are all but the same as a better one."""
        order = np.argsort(totals, kind="stable")
        poses = self._poses[at][order]
        alike = self._surprises(poses, poses, 1.0).min(axis=3).max(axis=1) < self._tuning.alike
        return order[~np.tril(alike, -1).any(axis=1)][:most]


def moves(model: BodyModel, seen: Silhouette, poses: Array, movers: Array, tuning: BodyTuning) -> Array:
    """Trials with one of ``movers`` swung about an end, turned round, or laid on what is left bare."""
    points = seen.points
    nodes, radii = lay_bodies(model.shape, poses)
    outside = distances_outside(points, nodes, radii)
    centres, trials = poses[:, X] + 1j * poses[:, Y], []
    for body in movers.tolist():
        moved = np.tile(poses[body], (7, 1))
        moved[:, BENDS:] = 0
        turns = tuning.swing * np.array([1, -1, 1, -1])
        pivots = nodes[body, [1, 1, -2, -2]]
        places = np.full(7, centres[body])
        places[:4] = pivots + (centres[body] - pivots) * np.exp(1j * turns)
        moved[:4, HEADING] += turns
        moved[4, HEADING] += np.pi
        bare = np.delete(outside, body, axis=1).min(axis=1, initial=model.shape.length).clip(0, model.width)
        bare = bare * (np.abs(points - centres[body]) < 1.5 * model.shape.length) + 1e-9
        middle = np.average(points, weights=bare)
        axis = np.angle(np.average((points - middle) ** 2, weights=bare)) / 2
        places[5:], moved[5:, HEADING] = middle, (axis, axis + np.pi)
        moved[:, X], moved[:, Y] = places.real, places.imag
        trials.append(np.tile(poses, (7, 1, 1)))
        trials[-1][:, body] = moved
    return np.concatenate(trials)


def _gathered(entrances: Array, origins: Array, sources: Array) -> Array:
    padded = np.column_stack([entrances, np.full(len(entrances), NOBODY)])
    return padded[origins[:, None], np.minimum(sources, entrances.shape[1])]


def _joined(ones: Array, others: Array) -> Array:
    """Each of some sets of bodies, with each of some others."""
    if not others.shape[1]:
        return ones
    return np.concatenate([ones.repeat(len(others), axis=0), np.concatenate([others] * len(ones))], axis=1)


@kernel
def _best_matches(costs: Array) -> tuple[Array, Array]:
    """For each square ``costs[m, :, n]``, the least total and each column's row: the Hungarian method."""
    side = costs.shape[1]
    totals, matches = (
        np.zeros((len(costs), costs.shape[2])),
        np.empty((len(costs), costs.shape[2], side), np.int64),
    )
    row_price, price, least = np.empty(side), np.empty(side + 1), np.empty(side + 1)
    rows, back, used = (
        np.empty(side + 1, np.int64),
        np.empty(side + 1, np.int64),
        np.empty(side + 1, np.int64),
    )
    for m in range(len(costs)):
        for n in range(costs.shape[2]):
            for column in range(side + 1):
                price[column], rows[column] = 0.0, NOBODY
            for row in range(side):
                rows[side], at, row_price[row] = row, side, 0.0
                for column in range(side + 1):
                    least[column], used[column] = 1e18, 0
                while rows[at] != NOBODY:
                    used[at], gap, nearest = 1, 1e18, 0
                    for column in range(side):
                        if not used[column]:
                            cost = costs[m, rows[at], n, column] - row_price[rows[at]] - price[column]
                            if cost < least[column]:
                                least[column], back[column] = cost, at
                            if least[column] < gap:
                                gap, nearest = least[column], column
                    for column in range(side + 1):
                        if used[column]:
                            row_price[rows[column]] += gap
                            price[column] -= gap
                        else:
                            least[column] -= gap
                    at = nearest
                while at != side:
                    rows[at], at = rows[back[at]], back[at]
            for column in range(side):
                matches[m, n, column] = rows[column]
                totals[m, n] += costs[m, rows[column], n, column]
    return totals, matches
