"""Marking and removing divisions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.project.document import Operations
from swarmcore.project.edits.linking import cut_off, set_parents
from swarmcore.project.state.anchors import Anchor, life_of
from swarmcore.project.state.changes import Work
from swarmcore.project.state.state import State
from swarmcore.project.store.codec import storable

_FURTHEST_PARENT = 2.0  # of its own sizes from the middle of its children
_LONGEST_WAIT = 5  # frames between a parent's last sighting and its children's first


@storable("Divide")
@dataclass(frozen=True, eq=False)
class Divide:
    """The children begin at their anchors, and the parent ends at its own. Tracks that run on are cut."""

    parent: Anchor
    children: tuple[Anchor, ...]
    new_ids: tuple[int, ...]  # one for each child, and one for what is left of the parent

    def carry_out(self, work: Work) -> None:
        state, born = work.state, min(child.frame for child in self.children)
        if len({child.require(state) for child in self.children}) < len(self.children):
            raise EditError(f"The daughters are now found as one element in frame {born}.")
        unused = list(self.new_ids)
        for anchor in (*self.children, self.parent):
            life = state.frames_of(element := anchor.require(state))
            if life[0] < born <= life[-1]:
                cut_off(work, element, born, unused.pop(0))
        set_parents(work, {child.require(state): self.parent.require(state) for child in self.children})


@storable("Disown")
@dataclass(frozen=True, eq=False)
class Disown:
    children: tuple[Anchor, ...]

    def carry_out(self, work: Work) -> None:
        set_parents(work, {child.require(work.state): 0 for child in self.children})


class LineageEditing(Operations):
    def mark_division(self, frame: int, children: Sequence[int], parent: int | None = None) -> int:
        """Make two or more ``children`` in ``frame`` the daughters of ``parent``, and return its id.

        The parent is by default the one of them that was there before, or the track that ended beside them.
        They were born when the youngest appeared, and any that is older gets a new id from then on.
        """
        with self._document.changing():
            state, frame = self._document.state, self._document.checked_frame(frame)
            if len(set(children)) < max(len(children), 2):
                raise EditError("A division needs two different daughters.")
            for child in children:
                life_of(state, child, range(frame, frame + 1))
            lives = [life_of(state, child) for child in children]
            starts = [int(life[0]) for life in lives]
            born = max(starts) if max(starts) > state.analysed_frames.start else frame
            if parent is None:
                born, parent = _likeliest_parent(state, children, starts, born)
            elif parent not in children:
                ended = int(life_of(state, parent)[-1])
                born = min((start for start in starts if ended < start), default=born)
            past = (life := life_of(state, parent))[life < born]
            if not len(past):
                raise EditError(
                    f"Track {parent} is not seen before frame {born}, so it did not divide there."
                )
            anchors = tuple(
                Anchor.at(state, child, life[life >= born][:1])
                for child, life in zip(children, lives, strict=True)
            )
            new_ids = tuple(self._document.new_id() + step for step in range(len(children) + 1))
            edit = Divide(Anchor.at(state, parent, past[-1:]), anchors, new_ids)
            named = parent, *(child for child in children if child != parent)
            self._document.edit(edit, f"Mark the division of {parent}", range(born, born + 1), named)
            return parent

    def remove_division(self, element: int, frame: int | None = None) -> None:
        """Remove the division that ``element`` came from or ends in; if both, the one nearer to ``frame``.

        The tracks keep their ids.
        """
        with self._document.changing():
            state, parents = self._document.state, self._document.snapshot.results.parents
            life = life_of(state, element)
            options = [(life[-1], element)] * (element in parents.values())
            options += [(life[0], parents[element])] if element in parents else []
            if not options:
                raise EditError(f"Track {element} neither divides nor comes from a division.")
            at, parent = min(options, key=lambda option: 0 if frame is None else abs(option[0] - frame))
            children = [child for child in parents if parents[child] == parent]
            anchors = tuple(Anchor.at(state, child, life_of(state, child)[:1]) for child in children)
            label = f"Remove the division of {parent}"
            self._document.edit(Disown(anchors), label, range(int(at), int(at) + 1), (parent, *children))


def _likeliest_parent(state: State, children: Sequence[int], starts: list[int], born: int) -> tuple[int, int]:
    """The frame of the division, and the track that has just ended among the children or else the oldest."""
    tracks = state.tracks
    first = min(start for start in [*starts, born] if start >= born - _LONGEST_WAIT)
    lives = [tracks.rows_of(child) for child in children]
    middle = np.mean([tracks.xy[life[tracks.frame[life] >= born][0]] for life in lives], axis=0)
    if min(starts) >= first:
        ends = tracks.by_track[tracks.track_offsets[1:] - 1]
        ends = ends[(tracks.frame[ends] < first) & (tracks.frame[ends] >= first - _LONGEST_WAIT)]
        distance = np.linalg.norm(tracks.xy[ends] - middle, axis=1) / np.sqrt(tracks.area[ends])
        if distance.min(initial=np.inf) <= _FURTHEST_PARENT:
            return first, int(tracks.id[ends[distance.argmin()]])
    older = [(child, life[tracks.frame[life] < born]) for child, life in zip(children, lives, strict=True)]
    before = {child: np.linalg.norm(tracks.xy[life[-1]] - middle) for child, life in older if len(life)}
    if not before:
        raise EditError(f"No track ends beside these before frame {born}. Select the parent too.")
    return born, min(before, key=before.__getitem__)
