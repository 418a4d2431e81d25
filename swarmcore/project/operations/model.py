"""The operations on neighbourhood weights and motion groups."""

import re

from swarmcore.core.errors import EditError
from swarmcore.project.document import Operations
from swarmcore.project.edits import Together
from swarmcore.project.edits.noting import PinToGroup, SetNotes, Side, Weigh
from swarmcore.project.operations.planning import FrameChoice, runs_of
from swarmcore.project.state.anchors import Anchor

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
        results = self._document.snapshot.results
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
        return self._document.snapshot.results.group_name(group)

    def _require_groups(self, *groups: int) -> None:
        if len(set(groups)) < len(groups):
            raise EditError("Choose two different motion groups.")
        for group in groups:
            if group not in self._document.snapshot.results.groups:
                raise EditError(f"There is no motion group {group}.")
