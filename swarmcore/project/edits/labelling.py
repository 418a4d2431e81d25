"""Edits of labelled bouts."""

from dataclasses import dataclass

import numpy as np

from swarmcore.project.state.behaviours import Label
from swarmcore.project.state.changes import Work
from swarmcore.project.store.codec import storable


@storable("SetLabels")
@dataclass(frozen=True, eq=False)
class SetLabels:
    """Each takes the place of whatever was labelled there. With ``erase``, it leaves nothing in its stead.

    One that finds no element after a rerun is kept, and counts again if the element comes back.
    """

    labels: tuple[Label, ...]
    erase: bool = False

    def carry_out(self, work: Work) -> None:
        tracks, earlier = work.state.tracks, work.state.notes.section("label")
        found = [label.rows(tracks) for label in self.labels]
        taken = np.zeros(len(tracks) + 1, bool)  # the last entry stands for a missing row
        for rows in found:
            taken[rows[rows >= 0]] = True
        for key, old in earlier.items():
            if any(map(old.meets, self.labels)) and not (kept := ~taken[old.rows(tracks)].any(axis=1)).all():
                work.note("label", key, None)
                for run in np.split(np.arange(len(kept)), np.flatnonzero(np.diff(kept)) + 1):
                    if kept[run[0]]:
                        work.append("label", old.only(run))
        first = max(work.state.notes.section("label"), default=-1) + 1
        for key, label in enumerate(() if self.erase else self.labels, first):
            work.note("label", key, label)


@storable("ClearLabels")
@dataclass(frozen=True, eq=False)
class ClearLabels:
    behaviour: int | None  # None is all of them

    def carry_out(self, work: Work) -> None:
        for key, label in work.state.notes.section("label").items():
            if self.behaviour in (None, label.behaviour):
                work.note("label", key, None)
