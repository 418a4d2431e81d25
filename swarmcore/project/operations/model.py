"""The operations on neighbourhood weights and motion groups, a study's shared groups included."""

import re
from collections.abc import Mapping
from dataclasses import replace

from swarmcore.core.errors import EditError
from swarmcore.project.document import Operations
from swarmcore.project.edits import Together, history
from swarmcore.project.edits.noting import PinToGroup, SetNotes, Side, Weigh
from swarmcore.project.operations.planning import FrameChoice, runs_of
from swarmcore.project.state.anchors import Anchor
from swarmcore.project.state.state import Summary

LARGEST_WEIGHT = 1e6


class ModelEditing(Operations):
    """Wherever ``frames`` is None, an edit holds for the whole clip."""

    def set_weight(self, one: int, other: int, weight: float, frames: FrameChoice = None) -> None:
        """Set the ``weight`` between ``one`` and ``other`` in ``frames``. 0 cuts; more may add an edge."""
        label = f"Set the edge {one}–{other} to {weight:g}" if weight else f"Cut the edge {one}–{other}"
        self._weigh(label, "set", weight, frames, one, other)

    def scale_weight(self, one: int, other: int, factor: float, frames: FrameChoice = None) -> None:
        """Multiply the weight between ``one`` and ``other`` by ``factor``, in ``frames``."""
        self._weigh(f"Scale the edge {one}–{other} by {factor:g}", "scale", factor, frames, one, other)

    def isolate(self, element: int, frames: FrameChoice = None) -> None:
        """Cut all the edges of ``element`` in ``frames``."""
        self._weigh(f"Isolate {element}", "set", 0.0, frames, element)

    def reset_weights(
        self, one: int | None = None, other: int | None = None, frames: FrameChoice = None
    ) -> None:
        """Undo the weights set in ``frames``: between ``one`` and ``other``, of one element, or of all."""
        self._weigh("Reset weights", "reset", 0.0, frames, *(element for element in (one, other) if element))

    def cut_between_groups(self, one: int, other: int, frames: FrameChoice = None) -> None:
        """Cut every edge between the members of the motion groups ``one`` and ``other``, in ``frames``."""
        with self._document.changing():
            runs = runs_of(frames, self._document.frame_count)
            self._require_groups(one, other)
            sides = self._members(one), self._members(other)
            edit = Together(tuple(Weigh("set", 0.0, run.start, run.stop, *sides) for run in runs))
            self._document.edit(edit, f"Cut the edges between {self._called(one)} and {self._called(other)}")

    def name_group(self, group: int, name: str) -> None:
        """Give a motion ``group`` a ``name``; an empty one removes it."""
        self._require_groups(group)
        self._document.edit(
            SetNotes("group_name", {int(group): name.strip() or None}), f"Rename {self._called(group)}"
        )

    def recolour_group(self, group: int, colour: str) -> None:
        """Give a motion ``group`` a ``colour``, as "#rrggbb"."""
        self._require_groups(group)
        if not re.fullmatch("#[0-9a-fA-F]{6}", colour):
            raise EditError(f"A colour must look like #56B4E9, not {colour!r}.")
        self._document.edit(SetNotes("group_colour", {int(group): colour}), f"Recolour {self._called(group)}")

    def merge_groups(self, keep: int, other: int) -> None:
        """Make the motion group ``other`` part of ``keep``."""
        with self._document.changing():
            self._require_groups(keep, other)
            earlier = [
                group for group, kept in self._document.state.notes.section("merge").items() if kept == other
            ]
            merges = dict.fromkeys([*earlier, int(other)], int(keep))
            self._document.edit(
                SetNotes("merge", merges), f"Merge {self._called(other)} into {self._called(keep)}"
            )

    def pin(self, element: int, group: int | None, frames: FrameChoice = None) -> None:
        """Hold the track ``element``, or its windows in ``frames``, in a motion ``group``; None frees it."""
        with self._document.changing():
            runs, span = self._chosen(frames)
            if group is not None:
                self._require_groups(group)
            anchor = Anchor.along(self._document.state, element, span)
            edit = Together(tuple(PinToGroup(anchor, run.start, run.stop, group) for run in runs))
            label = f"Unpin {element}" if group is None else f"Pin {element} to {self._called(group)}"
            self._document.edit(edit, label, span or range(0), (element,))

    def _weigh(self, label: str, action: str, value: float, frames: FrameChoice, *elements: int) -> None:
        if not 0 <= value <= LARGEST_WEIGHT:
            raise EditError(f"A weight or factor must be from 0 to {LARGEST_WEIGHT:g}, not {value}.")
        if len(set(elements)) < len(elements):
            raise EditError("An edge joins two different elements.")
        with self._document.changing():
            runs, span = self._chosen(frames)
            sides: list[Side] = [
                ((Anchor.along(self._document.state, element, span), runs[0].start, runs[-1].stop),)
                for element in elements
            ]
            one, other = [*sides, None, None][:2]
            edit = Together(
                tuple(Weigh(action, float(value), run.start, run.stop, one, other) for run in runs)
            )
            self._document.edit(edit, label, span or range(0), elements)

    def _chosen(self, frames: FrameChoice) -> tuple[list[range], range | None]:
        """The runs of ``frames``, and the span from the first to the last; None for the whole clip."""
        runs = runs_of(frames, self._document.frame_count)
        return runs, None if frames is None else range(runs[0].start, runs[-1].stop)

    def _members(self, group: int) -> Side:
        results = self._document.snapshot.results.by_group
        tracks, grouping = results.tracks, results.require_grouping()
        members = []
        for element, start, stop in grouping.spans[grouping.labels == group].tolist():
            life = tracks.frame[tracks.rows_of(element)]
            inside = life[life.searchsorted(start) : life.searchsorted(stop)]
            if len(inside):
                members.append(
                    (Anchor.at(self._document.state, element, [inside[len(inside) // 2]]), start, stop)
                )
        if not members:
            raise EditError(f"Motion group {group} has no members left.")
        return tuple(members)

    def _called(self, group: int) -> str:
        return self._document.snapshot.results.by_group.group_name(group)

    def _require_groups(self, *groups: int) -> None:
        if len(set(groups)) < len(groups):
            raise EditError("Choose two different motion groups.")
        for group in groups:
            if group not in self._document.snapshot.results.by_group.groups:
                raise EditError(f"There is no motion group {group}.")


class SharedGroups(Operations):
    @property
    def numbering(self) -> str:
        """Stays the same for as long as each number stands for the same group of the study."""
        return self._document.state.notes.section("shared").get("numbering", "")

    @property
    def renamed(self) -> dict[int, str]:
        """The names that the user has given here to the study's groups."""
        notes = self._document.state.notes
        given = notes.section("shared").get("names", {})
        return {
            group: name for group, name in notes.section("group_name").items() if name != given.get(group)
        }

    def use(self, model: str, numbering: str, names: Mapping[int, str]) -> bool:
        """Group by ``model`` from now on. Returns whether pins or merges of the user's had to be set aside.

        That alone is a step of the history, so that Undo still takes back the user's own last edit.
        """
        with self._document.transition("groups", "history") as transition:
            state = transition.state
            sections = ["merge"] + ["pin", "group_colour"] * (numbering != self.numbering)
            sections += ["group_name"] * (not self.numbering)
            lost = [name for name in sections if state.notes.section(name)]
            edits = tuple(SetNotes(name, dict.fromkeys(state.notes.section(name))) for name in lost)
            history.perform(state, Together(edits), Summary("Take the study's motion groups"))
            if model != state.notes.section("shared").get("model"):
                state.status = replace(state.status, groups_stale=True)
            for key, value in (("model", model), ("numbering", numbering), ("names", dict(names))):
                state.notes = state.notes.with_value("shared", key, value)
            for group in {*names, *state.notes.section("group_name")}:
                state.notes = state.notes.with_value("group_name", group, names.get(group))
        return bool({"merge", "pin"} & set(lost))
