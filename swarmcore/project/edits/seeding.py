"""Give elements the identities of another tracker's points."""

from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.records import Array, Tracks
from swarmcore.project.edits.linking import rename, set_parents
from swarmcore.project.state.changes import Work
from swarmcore.project.state.state import Relabelling, State
from swarmcore.project.store.codec import storable


@storable("Seed")
@dataclass(frozen=True, eq=False)
class Seed:
    """A marked element takes its point's id, and the rest of its track follows the nearest mark in time."""

    points: Array  # (n, 4) frame, id from 1, x, y
    names: dict[int, str] = field(default_factory=dict)
    parents: dict[int, int] = field(default_factory=dict)  # by daughter

    def carry_out(self, work: Work) -> None:
        tracks = work.state.tracks
        marks = self.marks(work.state)
        if not marks.any():
            raise EditError("None of the points lies on an element. Are they in pixels of this footage?")
        ids = _spread(tracks, marks)

        def mapping(frame: int) -> dict[int, int]:
            rows = tracks.rows_in(frame)
            return {
                old: new
                for old, new in zip(tracks.id[rows].tolist(), ids[rows].tolist(), strict=True)
                if old != new
            }

        for shared, run in groupby(range(len(tracks.counts)), mapping):
            if shared:
                frames = list(run)
                work.apply(Relabelling(frames[0], frames[-1] + 1, shared))
        rename(work, {e: _commonest(ids[tracks.rows_of(e)]) for e in tracks.elements.tolist()})
        marked = set(np.unique(marks).tolist()) - {0}
        for element in sorted(marked & self.names.keys()):
            work.note("name", element, self.names[element])
        if self.parents:  # a file with lineage also says who has no mother
            given = {child: parent for child, parent in self.parents.items() if parent in marked}
            set_parents(work, {element: given.get(element, 0) for element in sorted(marked)})

    def marks(self, state: State) -> Array:
        """For each row of the tracks, the id of the point on it, or 0."""
        from swarmcore.exchange.tracks.matching import by_frame, match

        marks = np.zeros(len(state.tracks), np.int32)
        for frame, here in by_frame(self.points).items():
            points, slots, _ = match(here[:, 2:], state.masks(frame))
            marks[state.tracks.rows_in(frame).start + slots] = here[points, 1]
        return marks


def _commonest(ids: Array) -> int:
    values, counts = np.unique(ids, return_counts=True)
    return int(values[counts.argmax()])


def _spread(tracks: Tracks, marks: Array) -> Array:
    """A new id for each row, unique within its frame."""
    ids, remoteness = np.zeros_like(marks), np.zeros(len(marks))
    for element in tracks.elements.tolist():
        rows = tracks.rows_of(element)
        marked = rows[marks[rows] > 0]
        if len(marked):
            times = tracks.frame[marked]
            nearest = marked[np.searchsorted((times[1:] + times[:-1]) / 2, tracks.frame[rows])]
            ids[rows], remoteness[rows] = marks[nearest], np.abs(tracks.frame[nearest] - tracks.frame[rows])
    # Where two rows of a frame want one id, the one nearer to its mark has it.
    order = np.lexsort((remoteness, ids, tracks.frame))
    ids[order[1:][(np.diff(ids[order]) == 0) & (np.diff(tracks.frame[order]) == 0)]] = 0
    unmarked = ids == 0
    clashing = unmarked & np.isin(tracks.id, marks)
    ids[unmarked] = tracks.id[unmarked]
    ids[clashing] = (
        np.unique(tracks.id[clashing], return_inverse=True)[1] + max(marks.max(), tracks.id.max()) + 1
    )
    return ids
