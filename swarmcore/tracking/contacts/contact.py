"""One contact in a clip's masks: who takes part in which frames, and each body's passage through it."""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, islice, product

import numpy as np

from swarmcore.core.masks import FrameMasks, touching_pairs
from swarmcore.core.records import Array
from swarmcore.tracking.contacts.bodies import SIZE, BodyModel
from swarmcore.tracking.contacts.fitting import HEADING, X, Y
from swarmcore.tracking.contacts.search import NOBODY, Moment, Outside, Search, Step
from swarmcore.tracking.tuning import BodyTuning
from swarmcore.world.walls import Walls, arenas_at, walls_in

Members = dict[int, list[int]]  # by frame, in order and with no gap: the ids in a contact
Sighting = tuple[int, int]  # a frame and an id


@dataclass(eq=False)
class Passage:
    """One body, from joining a contact to leaving it."""

    came_as: int
    first: int  # frame
    poses: list[Array]
    left_as: int = 0

    @property
    def stop(self) -> int:
        return self.first + len(self.poses)

    @property
    def order(self) -> Sighting:
        return self.first, self.came_as


@dataclass(frozen=True, eq=False)
class Held:
    """The candidates for one frame that agree with the user."""

    poses: Array  # (candidates, bodies, pose)
    misfits: Array  # (candidates, bodies)
    ids: dict[int, int]  # by body, for those that the user has placed


@dataclass(frozen=True, eq=False)
class Solution:
    members: Members
    passages: list[Passage]
    steps: list[Step]  # into each frame, and out of the last
    columns: list[list[Passage]]  # for each step, whose its first columns are
    misfits: Array  # by frame, as a multiple of a usual lone body's

    def bodies(self, frame: int) -> list[Passage]:
        return self.columns[frame - min(self.members)][: len(self.members[frame])]

    def closest_calls(self) -> dict[tuple[Passage, Passage], tuple[float, int]]:
        """For each pair, the fewest nats that exchanging them would add, and from which frame on.

        They may be exchanged in the poses that they have, or by way of other poses: the soft-output Viterbi
        algorithm compares each rival way with the best one where the two meet.
        """
        calls: dict[tuple[Passage, Passage], tuple[float, int]] = {}
        for frame, (step, columns) in enumerate(
            zip(self.steps, self.columns, strict=True), min(self.members)
        ):
            margins = step.margins.tolist()
            for one, other in combinations(sorted(range(len(columns)), key=lambda c: columns[c].order), 2):
                pair = columns[one], columns[other]
                # Two that have just appeared have no pasts to exchange.
                if not all(step.entrances[c] == NOBODY and columns[c].first == frame for c in (one, other)):
                    calls[pair] = min(calls.get(pair, (np.inf, 0)), (margins[one][other], frame))
        entered = {
            entrance: passage
            for step, columns in zip(self.steps, self.columns, strict=True)
            for entrance, passage in zip(step.entrances.tolist(), columns, strict=False)
            if entrance != NOBODY
        }
        for step, columns in zip(self.steps, self.columns, strict=True):
            for rival, column in np.argwhere((step.rival_entrances != step.entrances)[:, : len(columns)]):
                if (instead := entered.get(step.rival_entrances[rival, column])) is not None:
                    for pair in calls.keys() & {(columns[column], instead), (instead, columns[column])}:
                        calls[pair] = min(calls[pair], (step.rival_costs[rival], calls[pair][1]))
        return calls


class Contacts:
    """Finds and solves the contacts in a clip's masks. None reaches across the border of two ``arenas``."""

    def __init__(
        self,
        masks: Callable[[int], FrameMasks],
        frames: range,
        clock: Array,
        model: BodyModel,
        tuning: BodyTuning,
        arenas: Walls | None = None,
    ) -> None:
        self.frames, self._clock, self.model, self._tuning = frames, clock, model, tuning
        self._arenas = arenas
        nearby = lru_cache(tuning.longest + 3 * tuning.longest_loss)
        self.masks, self.neighbours = nearby(masks), nearby(self._neighbours)
        self._ids = nearby(lambda frame: set(self.masks(frame).ids.tolist()))

    def _neighbours(self, frame: int) -> dict[int, set[int]]:
        """For each id that touches others, those."""
        masks, found = self.masks(frame), dict[int, set[int]]()
        slots = touching_pairs([masks])
        pairs = np.array(np.divmod(np.unique(len(masks) * slots[0] + slots[1]), max(len(masks), 1)))
        if self._arenas is not None and pairs.size:
            arena = arenas_at(walls_in(self._arenas, frame), masks.geometry)
            pairs = pairs[:, arena[pairs[0]] == arena[pairs[1]]]
        for one, other in [*masks.ids[pairs.T].tolist(), *self._swallowed(frame)]:
            found.setdefault(one, set()).add(other)
            found.setdefault(other, set()).add(one)
        return found

    def _swallowed(self, frame: int) -> Iterator[tuple[int, int]]:
        """Each id that is briefly missing, with the mask on its path that is large enough to hold it too."""
        masks, reach = self.masks(frame), range(1, self._tuning.longest_loss + 1)
        swollen = masks.visible_areas > self._tuning.swollen * self.model.area
        if not swollen.any():
            return
        sides = [[frame + way * n for n in reach if frame + way * n in self.frames] for way in (-1, 1)]
        before, after = (set().union(*map(self._ids, side)) for side in sides)
        for element in sorted(before & after - self._ids(frame)):
            ends = [next(number for number in side if element in self._ids(number)) for side in sides]
            place = np.interp(frame, ends, [_places(self.masks(end).only([element]))[0] for end in ends])
            away = np.abs(_places(masks)[swollen] - place)
            if away.min() < self.model.shape.length:
                yield element, int(masks.ids[swollen][away.argmin()])

    def around(self, frame: int, element: int, within: range, done: Container[Sighting] = ()) -> Members:
        """All that is linked to an element by touch or by time. A brief parting does not end a contact."""
        found, waiting = {(frame, element)}, [(frame, element)]
        while waiting:
            frame, element = waiting.pop()
            reached = [(frame, other) for other in self.neighbours(frame).get(element, ())]
            for way in (1, -1):
                ahead = range(frame + way, frame + way * (self._tuning.brief_parting + 2), way)
                for count, number in enumerate(ahead, 1):
                    if number not in within or (number, element) in done:
                        break
                    if element in self.neighbours(number):
                        reached += [(between, element) for between in ahead[:count]]
                        break
                    if element not in self._ids(number):
                        break
            waiting += set(reached) - found
            found.update(reached)
        members: Members = {}
        for frame, element in sorted(found):
            members.setdefault(frame, []).append(element)
        return members

    def solve(
        self,
        members: Members,
        known: Mapping[Sighting, Array],
        check: Callable[[], None],
        held: Mapping[int, Held] | None = None,
    ) -> Solution:
        """``known`` has the poses of bodies that touch others just outside the contact, and ``held`` what the
        user has said of some frames."""
        moments, joining, leaving, held = [], [], [list[int]()], held or {}
        for frame, ids in members.items():
            came, joined = self._outside(frame, set(ids) - set(members.get(frame - 1, ())), -1, known)
            went, left = self._outside(frame, set(ids) - set(members.get(frame + 1, ())), 1, known)
            given = (held[frame].poses, held[frame].misfits) if frame in held else None
            moments.append(
                Moment(self._clock[frame], self.masks(frame).only(ids), len(ids), joined, left, given)
            )
            joining.append(came)
            leaving.append(went)
        poses, steps, misfits = Search(self.model, moments, self._tuning, check).run()

        def followed() -> Solution:
            passages, columns = self._passages(members, poses, steps, [*joining, []], leaving)
            return Solution(members, passages, steps, columns, misfits / self.model.misfit)

        solution, since = followed(), 0
        for frame in sorted(held):
            for body, element in held[frame].ids.items():
                _exchange_pasts(solution, range(since, frame - min(members) + 1), body, element)
                solution = followed()
            since = frame - min(members) + 1
        return solution

    def _outside(
        self, frame: int, elements: set[int], way: int, known: Mapping[Sighting, Array]
    ) -> tuple[list[int], Outside]:
        """Those of the elements that are seen just before (-1) or after (1) a frame, and their states."""
        found = {e: ends for e in sorted(elements) if (ends := self._approach(frame, e, way, known))}
        variants = list(islice(product(*found.values()), 16))
        states = np.array([[state for state, _ in variant] for variant in variants])
        costs = np.array([sum(cost for _, cost in variant) for variant in variants], float)
        return list(found), Outside(
            states.reshape(len(variants), len(found), len(self.model.spread) + 4), costs
        )

    def _approach(
        self, frame: int, element: int, way: int, known: Mapping[Sighting, Array]
    ) -> list[tuple[Array, float]]:
        """A body's state as it nears a contact, and its cost; two if it is unclear which end is which."""
        if (frame + way, element) in known:
            pose = known[frame + way, element]
            return [(np.concatenate([pose, [0, 0], pose[SIZE]]), 0.0)]
        fits: list[tuple[Array, Array]] = []
        for number in range(frame + way, frame + way * (self._tuning.approach + 1), way):
            if number not in self.frames or element in self.neighbours(number):
                break
            if not len(mask := self.masks(number).only([element])):
                break
            poses, misfits = self.model.fit_alone(mask)
            turned = bool(fits) and np.cos(poses[0, HEADING] - fits[-1][0][0, HEADING]) < 0
            fits.append((poses[::-1], misfits[::-1]) if turned else (poses, misfits))
        if not fits:
            return []
        poses, misfits = map(np.array, zip(*fits, strict=True))
        costs = misfits.sum(axis=0) - misfits.sum(axis=0).min()
        further = min(1, len(fits) - 1)
        elapsed = abs(self._clock[frame + way * (1 + further)] - self._clock[frame + way]) or 1.0
        velocities = (poses[0, :, :HEADING] - poses[further, :, :HEADING]) / elapsed
        states = np.hstack([poses[0], velocities, poses[..., SIZE].mean(axis=0)])
        return [(states[end], costs[end]) for end in np.argsort(costs) if costs[end] < self._tuning.hopeless]

    def _passages(
        self,
        members: Members,
        poses: list[Array],
        steps: list[Step],
        joining: list[list[int]],
        leaving: list[list[int]],
    ) -> tuple[list[Passage], list[list[Passage]]]:
        """Follow each body through the steps. One that appears or vanishes takes an id that does."""
        passages, present, by_step = list[Passage](), list[Passage](), []
        for at, step in enumerate(steps):
            frame = next(iter(members)) + at
            before, now = set(members.get(frame - 1, ())), set(members.get(frame, ()))
            found = poses[at] if now else poses[0][:0]
            appearing = sorted(now - before - set(joining[at]))
            vanishing = sorted(before - now - set(leaving[at]))
            new = [Passage(element, frame, []) for element in joining[at]]
            rows, sources = present + new, step.sources.tolist()
            columns = len(found) + len(leaving[at])
            # Where one id ends as another begins, a body passes from the first to the second.
            unborn = [column for column in range(columns) if sources[column] >= len(rows)]
            places = np.vstack([found, np.zeros((columns - len(found), found.shape[1]))])[unborn]
            for column, element in zip(unborn, self._nearest(frame, appearing, places), strict=True):
                appearing.remove(element)
                new.append(Passage(element, frame, []))
                sources[column] = len(rows)
                rows.append(new[-1])
            ended = [rows[row] for row in sources[columns:]]
            places = np.array([p.poses[-1] if p.poses else np.zeros(found.shape[1]) for p in ended])
            for passage, element in zip(ended, self._nearest(frame - 1, vanishing, places), strict=True):
                vanishing.remove(element)
                passage.left_as = element
            passages += new + [Passage(a, frame, [], b) for a, b in zip(appearing, vanishing, strict=True)]
            present = [rows[row] for row in sources[: len(found)]]
            for passage, pose in zip(present, found, strict=True):
                passage.poses.append(pose)
            for row, element in zip(sources[len(found) : columns], leaving[at], strict=True):
                rows[row].left_as = element
            by_step.append([rows[row] for row in sources[:columns]])
        return passages, by_step

    def _nearest(self, frame: int, elements: list[int], poses: Array) -> list[int]:
        """A different one of the elements for each pose."""
        if not len(poses):
            return []
        from scipy.optimize import linear_sum_assignment

        masks = self.masks(frame)
        places = _places(masks)[[masks.slot(element) or 0 for element in elements]]
        apart = np.abs(poses[:, None, X] + 1j * poses[:, None, Y] - places) ** 2
        return [elements[column] for column in linear_sum_assignment(apart)[1]]


def _places(masks: FrameMasks) -> Array:
    return masks.geometry["x"] + 1j * masks.geometry["y"]


def _exchange_pasts(solution: Solution, steps: range, body: int, element: int) -> None:
    """Make a body of the last of these steps the one that came as ``element``, where that costs least."""
    own, options = solution.columns[steps[-1]][body], []
    for at in steps:
        columns = solution.columns[at]
        others = [column for column, passage in enumerate(columns) if passage.came_as == element]
        if own.came_as != element and own in columns and others:
            pair = [columns.index(own), others[0]]
            options.append((solution.steps[at].margins[pair[0], pair[1]], at, pair))
    if options:
        _, at, pair = min(options)
        solution.steps[at].sources[pair] = solution.steps[at].sources[pair[::-1]]
