"""Naming behaviours, labelling their bouts, and lending what was labelled to other clips."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from swarmcore.core.behaviours import NO_BEHAVIOUR, Behaviour, Bout, BoutSamples
from swarmcore.core.colours import PALETTE
from swarmcore.core.errors import EditError
from swarmcore.core.records import Array
from swarmcore.core.wording import counted
from swarmcore.project.document import Operations
from swarmcore.project.edits import Edit, Together
from swarmcore.project.edits.labelling import ClearLabels, SetLabels
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.jobs.computing import Computing
from swarmcore.project.jobs.labelling import described
from swarmcore.project.operations.filing import Place
from swarmcore.project.operations.planning import FrameChoice, runs_of
from swarmcore.project.state.behaviours import Label, borrowed_samples
from swarmcore.project.state.changes import Work
from swarmcore.runtime.control import Control

KEYS = "123456789"  # that new behaviours get in turn


class BehaviourLabelling(Operations):
    """Labels are edits. The next ``update`` learns from them, and labels all the rest."""

    @property
    def behaviours(self) -> dict[str, Behaviour]:
        """The user's behaviours by name, each with its ``name``, ``key`` and ``colour``."""
        return {one.name: one for _, one in sorted(self._document.state.notes.section("behaviour").items())}

    def label(
        self, element: int, frames: FrameChoice, behaviour: str | None, partner: int | None = None
    ) -> None:
        """Say that ``element`` shows a ``behaviour`` in ``frames``, alone or together with a ``partner``.

        A new name makes a new behaviour, "(none)" is none of them, and None removes the labels.
        """
        with self._document.changing():
            runs = runs_of(frames, self._document.frame_count)
            Labeller(self).label(
                [(Bout(element, run.start, run.stop, 0, partner or 0), behaviour) for run in runs]
            )

    def load_bouts(self, path: Place) -> list[str]:
        """Replace the labelled bouts by those at ``path``: our CSV, or BORIS's events. Returns warnings."""
        from swarmcore.exchange.bouts import read_bouts

        with self._document.changing():
            state = self._document.state
            bouts, warnings = read_bouts(Path(path), self._document.snapshot.results)
            ethogram = _Ethogram(state.notes.section("behaviour"))
            used = [bout.behaviour for bout in bouts] + [
                n for clip in borrowed_samples(state) for n in clip.names
            ]
            ethogram.keep_only(used)
            labels = tuple(
                Label.of(state.tracks, ethogram.number(bout.behaviour), bout.rows) for bout in bouts
            )
            edits = (ClearLabels(None), ethogram.edit, SetLabels(labels), _SHOW)
            self._document.edit(
                Together(edits), f"Label {counted(len(labels), 'bout')} from {Path(path).name}"
            )
        return warnings

    def label_group(self, group: int, behaviour: str) -> None:
        """Start a ``behaviour`` from a motion ``group``, by labelling the group's most typical spans."""
        from swarmcore.analysis.groups.summary import typical_spans

        with self._document.changing():
            results = self._document.snapshot.results.by_group
            if group not in results.groups:
                raise EditError(f"There is no motion group {group}.")
            Labeller(self).label([(Bout(*span, 0), behaviour) for span in typical_spans(results, group)])

    def define_behaviour(
        self, behaviour: str, name: str | None = None, key: str | None = None, colour: str | None = None
    ) -> None:
        """Make a ``behaviour``, or give it another ``name``, ``key`` or ``colour`` ("#rrggbb")."""
        if key and not (re.fullmatch("[A-Za-z1-9]", key)):
            raise EditError(f"A behaviour's key must be one letter, or a digit from 1 to 9, not {key!r}.")
        if colour is not None and not re.fullmatch("#[0-9a-fA-F]{6}", colour):
            raise EditError(f"A colour must look like #56B4E9, not {colour!r}.")
        with self._document.changing():
            state = self._document.state
            ethogram = _Ethogram(state.notes.section("behaviour"))
            known = ethogram.find(behaviour) is not None
            number = ethogram.number(behaviour)
            if not number or (name is not None and ethogram.find(name) not in (None, number)):
                raise EditError(f"The name {_tidy(name or behaviour)} is taken.")
            old = ethogram.named[number]
            new = Behaviour(
                old.name if name is None else _tidy(name),
                old.key if key is None else key.upper(),
                colour or old.colour,
            )
            for other, holder in ethogram.named.items():
                if new.key and holder.key == new.key:
                    ethogram.named[other] = replace(holder, key="")
            ethogram.named[number] = new
            edits: list[Edit] = [ethogram.edit]
            if new.name != old.name and (clips := borrowed_samples(state)):
                renamed = [
                    replace(c, names=tuple(new.name if n == old.name else n for n in c.names)) for c in clips
                ]
                edits.append(SetNotes("borrowed", {"bouts": tuple(renamed)}))
            label = f"Change the behaviour {old.name}" if known else f"Add the behaviour {new.name}"
            self._document.edit(Together((*edits, *[_SHOW] * (not known))), label)

    def remove_behaviour(self, behaviour: str) -> None:
        """Forget a ``behaviour`` and its labelled bouts."""
        with self._document.changing():
            named = self._document.state.notes.section("behaviour")
            if not (number := _Ethogram(named).find(behaviour)):
                raise EditError(f"There is no behaviour called {behaviour!r}.")
            edits = ClearLabels(number if len(named) > 1 else None), SetNotes("behaviour", {number: None})
            self._document.edit(Together(edits), f"Remove the behaviour {named[number].name}")

    def show_behaviours(self, shown: bool) -> None:
        """Whether colours, tables and figures go by the behaviours, if ``shown``, or by the motion groups."""
        edit = SetNotes("sorting", {"groups": None if shown else True})
        self._document.edit(edit, "Show the behaviours" if shown else "Show the motion groups")


_SHOW = SetNotes("sorting", {"groups": None})


class Labeller(Computing):
    """What ``BehaviourLabelling`` is made of, for the window and studies."""

    def label(self, bouts: Sequence[tuple[Bout, str | None]]) -> int:
        """Bouts and the names of their behaviours, as one edit; or all with None. Returns how many."""
        with self._document.changing():
            state = self._document.state
            ethogram, erase = _Ethogram(state.notes.section("behaviour")), bouts[0][1] is None
            labels = [
                Label.of(state.tracks, 0 if name is None else ethogram.number(name), rows)
                for bout, name in bouts
                if len(rows := self._rows(bout))
            ]
            first, name = bouts[0]
            who = " with ".join(map(str, filter(None, (first.element, first.partner))))
            frames = range(min(bout.start for bout, _ in bouts), max(bout.stop for bout, _ in bouts))
            if not labels:
                raise EditError(f"There is no element {who} in frames {frames[0]} to {frames[-1]}.")
            if not ethogram.named:
                raise EditError("Name a behaviour first.")
            if erase:
                edit, label = Together((SetLabels(tuple(labels), erase),)), f"Remove the labels of {who}"
            else:
                edit = Together((ethogram.edit, SetLabels(tuple(labels)), _SHOW))
                label = (
                    f"Label {who} as {name}" if len(bouts) == 1 else f"Label {counted(len(labels), 'bout')}"
                )
            self._document.edit(edit, label, frames)
        return len(labels)

    def prepare(self, control: Control) -> None:
        """Describe the clip's motion ahead of the first label, which then is learned at once."""
        import_module("sklearn.ensemble")
        if len((state := self._document.state).tracks) and not self.stale:
            described(self._document, state, control)

    def lent(self, control: Control) -> tuple[list[Behaviour], list[BoutSamples]]:
        """The behaviours and all their examples, brought up to date under ``control``."""
        if not self._document.state.notes.section("behaviour"):
            return [], []
        behaviours = self.current_results(control).require_behaviours()
        return list(behaviours.named.values()), behaviours.samples

    def borrowing(self, named: Iterable[Behaviour], clips: Iterable[BoutSamples]) -> Edit:
        """The edit that takes other clips' examples, in place of any that were borrowed before."""
        state = self._document.state
        ethogram, labelled = _Ethogram(state.notes.section("behaviour")), state.notes.listed("label")
        lent = {name for clip in borrowed_samples(state) for name in clip.names}
        lent -= {one.name for one in named} | {
            ethogram.named[one.behaviour].name for one in labelled if one.behaviour
        }
        ethogram.keep_only(one.name for one in ethogram.named.values() if one.name not in lent)
        spelled = {one.name: ethogram.named[ethogram.number(one.name, one)].name for one in named}
        taken = tuple(replace(clip, names=tuple(spelled.get(n, n) for n in clip.names)) for clip in clips)
        return Together(
            (
                ethogram.edit,
                SetNotes("borrowed", {"bouts": taken or None}),
                SetNotes("shared", {"bouts": None}),
            )
        )

    def share(self, named: Sequence[Behaviour], clips: Sequence[BoutSamples], digest: str) -> None:
        """Borrow a study's examples. It is no step of the history, which stays the user's own."""
        if digest != self._document.state.notes.section("shared").get("bouts", ""):
            with self._document.transition("groups") as transition:
                self.borrowing(named, clips).carry_out(Work(transition.state))
                transition.state.notes = transition.state.notes.with_value("shared", "bouts", digest)

    def _rows(self, bout: Bout) -> Array:
        from swarmcore.exchange.bouts import bout_rows

        if bout.element == bout.partner:
            raise EditError("A pair is two different elements.")
        elements = (bout.element, bout.partner) if bout.partner else (bout.element,)
        return bout_rows(self._document.snapshot.results, elements, bout.start, bout.stop)


class _Ethogram:
    """The behaviours by number, while an edit is being made. Names that differ only in case are one."""

    def __init__(self, named: Mapping[int, Behaviour]) -> None:
        self._before, self.named = named, dict(named)

    @property
    def edit(self) -> Edit:
        numbers = sorted({*self._before, *self.named})
        return SetNotes(
            "behaviour", {n: self.named.get(n) for n in numbers if self.named.get(n) != self._before.get(n)}
        )

    def find(self, name: str) -> int | None:
        names = {NO_BEHAVIOUR: 0} | {one.name.casefold(): number for number, one in self.named.items()}
        return names.get(_tidy(name).casefold())

    def number(self, name: str, like: Behaviour | None = None) -> int:
        """A new behaviour is added, with the colour and key of ``like`` if they are free."""
        if (number := self.find(name)) is None:
            keys, colours = (
                {getattr(one, part) for one in self.named.values()} for part in ("key", "colour")
            )
            number = next(
                n
                for n in range(1, len(self._before) + len(self.named) + 2)
                if n not in self.named and n not in self._before
            )
            key = next((key for key in (*([like.key] if like else []), *KEYS) if key not in keys), "")
            colour = next((c for c in PALETTE if c not in colours), PALETTE[(number - 1) % len(PALETTE)])
            self.named[number] = Behaviour(
                _tidy(name), key, like.colour if like and like.colour not in colours else colour
            )
        return number

    def keep_only(self, names: Iterable[str]) -> None:
        kept = set(map(self.find, set(names)))
        self.named = {number: one for number, one in self.named.items() if number in kept}


def _tidy(name: str) -> str:
    if not (tidied := " ".join(str(name).split())):
        raise EditError("A behaviour needs a name.")
    return tidied
