"""Lineage: one element becomes two like halves that lie on either side of where it was.

Two that merely part look the same, but then others are seen to meet as often. So the same search is run
backwards in time, and divisions are believed if they far outnumber what it finds.
"""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.tracking.assignment import surprise
from swarmcore.tracking.shapes import Shape, length_of, nearest
from swarmcore.tracking.tuning import DivisionTuning

_CANDIDATES = 4
_APART = 1e6  # pixels that a frame or a wall counts for in a search


@dataclass(frozen=True, eq=False)
class TrackRows:
    """One row per element and frame, ordered by id and then by frame."""

    ids: Array
    frame: Array
    xy: Array
    area: Array
    arena: Array

    def reversed(self) -> "TrackRows":
        return TrackRows(self.ids[::-1], -self.frame[::-1], self.xy[::-1], self.area[::-1], self.arena[::-1])

    def step(self, rows: Array, by: int) -> Array:
        """So many rows on within the same track, or the same row if the track ends before that."""
        further = (rows + by).clip(0, len(self.ids) - 1)
        return np.where(self.ids[further] == self.ids[rows], further, rows)


@dataclass(frozen=True, eq=False)
class Divisions:
    parent: Array  # (d,) its last row
    children: Array  # (d, 2) their first rows; one may be the next row of the parent's track
    log_odds: Array

    def __getitem__(self, kept: Array) -> "Divisions":
        return Divisions(self.parent[kept], self.children[kept], self.log_odds[kept])


def find_divisions(rows: TrackRows, shape: Shape, foreseen: Array, tuning: DivisionTuning) -> Divisions:
    """``foreseen`` (rows,) marks where the flow has already ended a track for a division."""
    if not len(rows.ids):
        return Divisions(np.empty(0, np.intp), np.empty((0, 2), np.intp), np.empty(0))
    found = _splits(rows, shape, tuning)
    fusions = _splits(rows.reversed(), shape, tuning) if len(found.parent) else found
    born = rows.area[found.children].mean(axis=1)
    later = np.median([rows.area[rows.step(found.children, by)].mean(axis=1) for by in (3, 6, 12)], axis=0)
    small, growing = born < tuning.small * np.median(rows.area), later > tuning.growth * born
    earlier = np.min([rows.area[rows.step(found.parent, -by)] for by in (2, 4, 8, 16)], axis=0)
    growing |= rows.area[found.parent] > tuning.growth**2 * earlier
    sure = found.log_odds > tuning.sure
    young, meetings = np.count_nonzero(sure & (small | growing)), (fusions.log_odds > tuning.sure).sum()
    if young >= tuning.fewest + tuning.over_fusions * meetings:
        return found
    plain = small & np.where(foreseen[found.parent], sure, growing & (found.log_odds > tuning.certain))
    return found[plain & (plain.sum() > tuning.over_fusions * meetings)]


def _splits(rows: TrackRows, shape: Shape, tuning: DivisionTuning) -> Divisions:
    """The likeliest set of splits in which no track's end or start is used twice."""
    parent, children = _candidates(rows, tuning)
    one, other = children.T
    # A nucleus condenses just before it divides, so its size is taken from a little earlier.
    grown = np.max([rows.area[rows.step(parent, -by)] for by in range(tuning.look_back)], axis=0)
    size, areas = np.sqrt(grown), rows.area[children]
    gain = np.log(areas.sum(axis=1) / grown)
    off_centre = length_of((rows.xy[one] + rows.xy[other]) / 2 - rows.xy[parent]) / size
    apart = length_of(rows.xy[one] - rows.xy[other]) / size
    odds = tuning.best_odds - surprise((np.log(areas[:, 0] / areas[:, 1]) / tuning.unlike) ** 2)
    odds -= (gain.clip(0) / tuning.gain) ** 2 / 2 + surprise((gain.clip(None, 0) / tuning.loss) ** 2)
    odds -= surprise((off_centre / tuning.off_centre) ** 2, 2) + 2 * (apart - tuning.furthest).clip(0) ** 2
    odds -= tuning.wait_cost * (rows.frame[children] - rows.frame[parent, None] - 1).sum(axis=1)
    # Pieces that vanish at once were no daughters, unless the clip ends or they leave it.
    margin = np.minimum(rows.xy[children], np.array(shape[::-1]) - rows.xy[children]).min(axis=2)
    lasting = rows.step(children, tuning.shortest_life - 1) != children
    lasting |= (rows.frame[children] + tuning.shortest_life > rows.frame.max()) | (margin < size[:, None] / 2)
    odds[~lasting.all(axis=1)] = -np.inf
    chosen, parents, born = [], set[int](), set[int]()
    for split in np.argsort(-odds, kind="stable")[: np.count_nonzero(odds > 0)].tolist():
        if parent[split] not in parents and born.isdisjoint(children[split].tolist()):
            chosen.append(split)
            parents.add(int(parent[split]))
            born.update(children[split].tolist())
    return Divisions(parent, children, odds)[np.array(chosen, np.intp)]


def _candidates(rows: TrackRows, tuning: DivisionTuning) -> tuple[Array, Array]:
    """Each track that begins, with a sister near it, and a parent: the sister's past or a track that ends."""
    begins = np.diff(rows.ids, prepend=-1) != 0
    starts = np.flatnonzero(begins & (rows.frame > rows.frame.min()))
    ends = np.flatnonzero(np.roll(begins, -1))

    def places(chosen: Array, per_frame: float) -> Array:
        return np.column_stack([rows.xy[chosen], per_frame * rows.frame[chosen], _APART * rows.arena[chosen]])

    present = np.flatnonzero(np.isin(rows.frame, rows.frame[starts]))
    child, sister = nearest(places(starts, _APART), places(present, _APART), _CANDIDATES + 1)
    child, sister = starts[child], present[sister]
    usable = (child != sister) & (rows.frame[child] == rows.frame[sister])
    child, sister = child[usable], sister[usable]
    found = [np.column_stack([sister - 1, child, sister])[~begins[sister]]]

    firsts = np.flatnonzero(begins)
    sister = firsts[np.searchsorted(firsts, sister, "right") - 1]
    middle = (places(child, 1) + places(sister, 1)) / 2
    pair, end = nearest(middle, places(ends, 1), 2 * _CANDIDATES)
    found.append(np.column_stack([ends[end], child[pair], sister[pair]]))
    triples = np.concatenate(found)
    wait = rows.frame[triples[:, 1:]] - rows.frame[triples[:, :1]]
    usable = ((wait > 0) & (wait <= tuning.longest_wait)).all(axis=1) & (
        np.ptp(rows.arena[triples], axis=1) == 0
    )
    return triples[usable, 0], triples[usable, 1:]
