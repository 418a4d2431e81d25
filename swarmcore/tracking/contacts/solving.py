"""Solving all the contacts of a clip as whole bodies, and drawing the result into its masks."""

from bisect import bisect_left
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Doubt
from swarmcore.core.wording import counted
from swarmcore.tracking.contacts.bodies import BodyModel, drawn_bodies
from swarmcore.tracking.contacts.contact import Contacts, Members, Sighting, Solution
from swarmcore.tracking.tuning import BodyTuning

_TABLES = {
    "passages": (np.int32, 4),  # as in ``Passage``: came as, first, stop, left as
    "rows": (np.int32, 3),  # a frame, one of the ids in a contact there, and one of its passages
    "calls": (np.int32, 4),  # a frame, two passages, and for how many frames they were both there
    "chances": (np.float32, 1),  # for each call, that the two were exchanged after that frame
}


@dataclass(frozen=True, eq=False)
class SolvedContacts:
    model: BodyModel
    frame: Array  # (m,) ascending, for each body in a contact
    replaced: Array  # (m,) one of the tracker's ids whose pixels they share
    ids: Array  # (m,)
    poses: Array  # (m, pose)
    stints: Array  # (s,) ascending: a tracker's id << 32 | the frame from which it has another
    stint_ids: Array  # (s,) that other
    calls: list[Doubt]  # for each pair that met, the chance that they were exchanged

    def apply(self, frame: int, masks: FrameMasks) -> FrameMasks:
        """A frame's masks with whole bodies in its contacts, and each id on the body that it came with."""
        rows = self._rows(range(frame, frame + 1))
        if rows.start == rows.stop:
            return masks.with_ids(self._renamed(masks.ids, frame)).by_id()
        alone, shared = masks.without(self.replaced[rows]), masks.only(self.replaced[rows])
        bodies = drawn_bodies(self.model, shared, self.poses[rows], self.ids[rows])
        return alone.with_ids(self._renamed(alone.ids, frame)).plus(bodies).by_id()

    def doubts(self, earlier: Iterable[Doubt]) -> list[Doubt]:
        """The tracker's doubts under the new ids, with the ``calls`` in place of those that they answer."""
        kept = []
        for doubt in earlier:
            nearby = self.replaced[self._rows(range(doubt.frame - 1, doubt.frame + 2))]
            if doubt.kind not in ("contact", "gap") or not np.isin(doubt.elements, nearby).all():
                elements = self._renamed(np.array(doubt.elements, np.int32), doubt.frame)
                kept.append(replace(doubt, elements=tuple(elements.tolist())))
        return kept + self.calls

    def _rows(self, frames: range) -> slice:
        return slice(bisect_left(self.frame, frames.start), bisect_left(self.frame, frames.stop))

    def _renamed(self, ids: Array, frame: int) -> Array:
        stint = np.searchsorted(self.stints, ids.astype(np.int64) << 32 | frame, "right") - 1
        return np.where(self.stints[stint] >> 32 == ids, self.stint_ids[stint], ids)


class ContactSolver:
    """Takes the frames in order, and solves each contact on meeting its first frame.

    A contact that bodies do not explain stays as the tracker divided it, as does one with a ``spared`` id.
    """

    def __init__(
        self,
        contacts: Contacts,
        spared: Container[int],
        tuning: BodyTuning,
        state: dict[str, Any] | None = None,
    ) -> None:
        self._contacts, self._spared, self._tuning = contacts, spared, tuning
        self._layouts = {**_TABLES, "poses": (np.float32, len(contacts.model.spread))}
        self._tables = {name: bytearray(state[name].tobytes() if state else b"") for name in self._layouts}
        self._unexplained: int = state["unexplained"] if state else 0  # rows
        # These two reach only from the last frame on.
        self._done: set[Sighting] = set(map(tuple, state["done"].tolist())) if state else set()
        self._last_poses: dict[Sighting, Array] = dict(state["last_poses"]) if state else {}

    def state(self) -> dict[str, Any]:
        tables = {name: self._table(name).copy() for name in self._tables}
        ahead = {"done": np.array(sorted(self._done), np.int32), "last_poses": dict(self._last_poses)}
        return {**tables, **ahead, "unexplained": self._unexplained}

    @property
    def failing(self) -> bool:
        """Whether so many contacts are unexplained that bodies are the wrong model for this clip."""
        return self._unexplained > max(len(self._table("rows")), self._tuning.patience)

    def add(self, frame: int, stop: int, check: Callable[[], None]) -> None:
        """Solve the contacts that begin in a frame. If ``check`` raises, the frame can be added again."""
        for element in sorted(self._contacts.neighbours(frame)):
            if (frame, element) not in self._done:
                members = self._gather(frame, element, stop)
                ids = {each for present in members.values() for each in present}
                if _crowd(members) > 2 * self._tuning.most_bodies:
                    self._unexplained += sum(map(len, members.values()))
                elif not any(each in self._spared for each in ids):
                    self._keep(self._contacts.solve(members, self._last_poses, check))
                self._done.update((number, each) for number, present in members.items() for each in present)
        self._done = {sighting for sighting in self._done if sighting[0] > frame}
        self._last_poses = {key: pose for key, pose in self._last_poses.items() if key[0] >= frame}

    def _gather(self, frame: int, element: int, stop: int) -> Members:
        """In a dense school one contact runs into the next, and they are taken a few frames at a time."""
        for longest in (self._tuning.longest // part for part in (1, 4, 16, 64)):
            members = self._contacts.around(
                frame, element, range(frame, min(frame + longest + 1, stop)), self._done
            )
            if _crowd(members) <= self._tuning.most_bodies:
                break
        return members

    def _keep(self, solution: Solution) -> None:
        tuning, members = self._tuning, solution.members
        if np.median(solution.misfits) > tuning.unexplained:
            self._unexplained += sum(map(len, members.values()))
            return
        numbers = {passage: n for n, passage in enumerate(solution.passages, len(self._table("passages")))}
        self._append("passages", [(p.came_as, p.first, p.stop, p.left_as) for p in numbers])
        for frame, ids in members.items():
            bodies = solution.bodies(frame)
            self._append(
                "rows", [(frame, each, numbers[body]) for each, body in zip(ids, bodies, strict=True)]
            )
            self._append("poses", [body.poses[frame - body.first] for body in bodies])
        self._last_poses |= {(p.stop - 1, p.left_as): p.poses[-1] for p in numbers if p.poses}
        for (one, other), (margin, frame) in solution.closest_calls().items():
            together = range(max(one.first, other.first), min(one.stop, other.stop))
            # Of a chain of contacts, only those that came near each other are worth a question.
            if together and (
                margin < tuning.hopeless
                or self._met(
                    one.poses[together.start - one.first :], other.poses[together.start - other.first :]
                )
            ):
                misfit = solution.misfits[together.start - min(members) : together.stop - min(members)].max()
                least = tuning.least_chance if misfit < tuning.unexplained else tuning.unexplained_chance
                self._append(
                    "calls", (max(frame - 1, together.start), numbers[one], numbers[other], len(together))
                )
                self._append("chances", max(np.exp(-np.logaddexp(0, margin / tuning.temper)), least))

    def _met(self, one: list[Array], other: list[Array]) -> bool:
        nearest = min(np.hypot(*(a - b)[:2]) for a, b in zip(one, other, strict=False))
        return bool(nearest < self._contacts.model.shape.length)

    def _append(self, name: str, rows: Any) -> None:
        self._tables[name] += np.array(rows, self._layouts[name][0]).tobytes()

    def _table(self, name: str) -> Array:
        dtype, columns = self._layouts[name]
        return np.frombuffer(self._tables[name], dtype).reshape(-1, columns)

    def result(self) -> SolvedContacts:
        names, stints = _pass_names_on(self._table("passages"))
        order = np.argsort(self._table("rows")[:, 0], kind="stable")
        frame, replaced, passage = self._table("rows")[order].T
        calls = []
        for (at, *pair, length), chance in zip(
            self._table("calls").tolist(), self._table("chances")[:, 0].tolist(), strict=True
        ):
            verdict = "may have been exchanged" if chance > 0.02 else "were followed as whole bodies"
            reason = f"Two elements touched for {counted(length, 'frame')}, and {verdict}."
            calls.append(Doubt("contact", at, tuple(names[pair].tolist()), chance, reason))
        rows = frame, replaced, names[passage], self._table("poses")[order]
        return SolvedContacts(self._contacts.model, *rows, stints[:, 0], stints[:, 1], calls)


def _crowd(members: Members) -> int:
    return max(map(len, members.values()))


def _pass_names_on(passages: Array) -> tuple[Array, Array]:
    """Each passage's final id, and the (s, 2) stints and ids of ``SolvedContacts``."""
    events = []
    for number, (came_as, first, stop, left_as) in enumerate(passages.tolist()):
        # In one frame an id may leave one part of a long contact, and join the next.
        events += [(first, 1, number, came_as), (stop, 0 if stop > first else 2, number, left_as)]
    names, present, stints = np.zeros(len(passages), np.int32), dict[int, int](), [(-1, 0)]
    for frame, phase, number, element in sorted(events):
        if phase == 1:
            names[number] = present.get(element, element)
        else:
            present[element] = int(names[number])
            stints.append((element << 32 | frame, present[element]))
    return names, np.array(sorted(stints, key=lambda stint: stint[0]), np.int64)
