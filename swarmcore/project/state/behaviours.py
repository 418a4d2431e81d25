"""Labelled bouts are kept as places in the picture, so they stay with their animals when ids change."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from swarmcore.core.behaviours import Behaviour, Behaviours, Bout, BoutSamples, Labelling
from swarmcore.core.records import Array, Grouping, Tracks
from swarmcore.project.state.anchors import REACH
from swarmcore.project.state.state import State
from swarmcore.project.store.codec import storable

storable("Behaviour")(Behaviour)
storable("BoutSamples")(BoutSamples)
storable("Labelling")(Labelling)

_BRIDGED = 12  # frames missing from a bout, at most, as in the spans of groups


@storable("Label")
@dataclass(frozen=True, eq=False)
class Label:
    """A bout that the user has labelled."""

    behaviour: int  # 0 for none of them
    sightings: Array  # (frames, elements, 5) float32 frame, slot, x, y, area; of one element or of a pair

    @classmethod
    def of(cls, tracks: Tracks, behaviour: int, rows: Array) -> "Label":
        """From (frames, elements) rows of the tracks."""
        frame, place = tracks.offsets.searchsorted(rows, "right") - 1, tracks.geometry[rows]
        columns = [frame, rows - tracks.offsets[frame], place["x"], place["y"], place["area"]]
        return cls(behaviour, np.stack(columns, axis=2).astype(np.float32))

    def rows(self, tracks: Tracks) -> Array:
        """(frames, elements) the rows of the tracks that are there now; -1 where none is."""
        frame, slot, x, y, area = self.sightings.reshape(-1, 5).T
        if not len(tracks):
            return np.full(self.sightings.shape[:2], -1)
        first, counts = tracks.offsets[frame.astype(int)], tracks.counts[frame.astype(int)]
        rows = np.where(slot < counts, first + slot.astype(int), -1)
        rows[(tracks.geometry["x"][rows] != x) | (tracks.geometry["y"][rows] != y)] = -1
        if len(moved := np.flatnonzero((rows < 0) & (counts > 0))):
            sizes = counts[moved]
            starts, own = np.cumsum(sizes) - sizes, np.repeat(moved, sizes)
            others = first[own] + np.arange(len(own)) - np.repeat(starts, sizes)
            place = tracks.geometry[others]
            distance = np.hypot(place["x"] - x[own], place["y"] - y[own]) / np.maximum(np.sqrt(area[own]), 4)
            best = np.lexsort((distance, own))[starts]
            rows[moved] = np.where(distance[best] <= REACH, others[best], -1)
        return rows.reshape(self.sightings.shape[:2])

    def only(self, frames: Array) -> "Label":
        return replace(self, sightings=self.sightings[frames])

    def meets(self, other: "Label") -> bool:
        """Whether the two have any time in common."""
        own, theirs = self.sightings[:, 0, 0], other.sightings[:, 0, 0]
        return bool(own[0] <= theirs[-1] and theirs[0] <= own[-1])


def borrowed_samples(state: State) -> tuple[BoutSamples, ...]:
    """The examples from another project, or from the other clips of a study."""
    return state.notes.section("borrowed").get("bouts", ())


def behaviours_of(state: State) -> Behaviours | None:
    """None if the user has named none. The labels as they are now lie over what was last learned."""
    if not (named := dict(sorted(state.notes.section("behaviour").items()))):
        return None
    labels = [label for label in state.notes.listed("label") if label.behaviour in {0, *named}]
    found = [label.rows(state.tracks) for label in labels]
    bouts = _bouts(state.tracks, labels, found)
    learned = state.labelling.get() if state.labelling else None
    table = np.array(bouts, np.int64).reshape(-1, 5)
    layers = [(table[:, :3], table[:, 3], np.ones(len(table)), table[:, 4])]
    if learned is not None:
        current = np.where(np.isin(learned.labels, list(named)), learned.labels, 0)
        layers.insert(0, (learned.spans, current, learned.confidence, learned.partners))
    spans, source = _overlaid([layer[0] for layer in layers])
    numbers, confidence, partners = (
        np.concatenate(column)[source] for column in list(zip(*layers, strict=True))[1:]
    )
    worth = np.append(learned.worth, np.zeros(len(table))) if learned and learned.worth is not None else None
    blank = np.full((len(spans), 3), np.nan, np.float32)
    return Behaviours(
        named,
        bouts,
        Grouping(spans, numbers.astype(np.int32), np.empty(0, np.intp), blank[:, :0], blank),
        confidence.astype(np.float32),
        source >= sum(len(layer[0]) for layer in layers[:-1]),
        partners.astype(np.int32),
        learned.own if learned else None,
        borrowed_samples(state),
        learned.problems if learned else (),
        sum(2 * int((rows >= 0).sum()) < rows.size for rows in found),
        None if worth is None else worth[source],
    )


def _bouts(tracks: Tracks, labels: list[Label], found: list[Array]) -> tuple[Bout, ...]:
    """By id and frame. Labels of one behaviour that adjoin are one bout, and a pair has two."""
    columns = [np.empty((0, 5), np.int64)]
    for label, rows in zip(labels, found, strict=True):
        ids = np.where(rows >= 0, tracks.id[rows], 0) if len(tracks) else np.zeros_like(rows)
        frame, count = label.sightings[:, 0, 0].astype(np.int64), len(rows)
        for side in range(rows.shape[1]):
            partner = np.where(ids[:, -1 - side] == ids[:, side], 0, ids[:, -1 - side])
            own = [
                ids[:, side],
                frame,
                np.full(count, label.behaviour),
                partner,
                np.full(count, len(columns)),
            ]
            columns.append(np.column_stack(own))
    table = np.concatenate(columns)[::-1]  # the latest label of a row comes first
    table = table[table[:, 0] > 0]
    element, frame, behaviour, partner, source = table[
        np.unique((table[:, 0] << 32) + table[:, 1], True)[1]
    ].T
    if not len(element):
        return ()
    follows = np.diff(frame) <= np.where(np.diff(source) == 0, _BRIDGED, 1)
    follows &= (np.diff(element) == 0) & (np.diff(behaviour) == 0) & (np.diff(partner) == 0)
    first, last = np.append(True, ~follows), np.append(~follows, True)
    bouts = np.column_stack([element[first], frame[first], frame[last] + 1, behaviour[first], partner[first]])
    return tuple(map(Bout._make, bouts.tolist()))


def _overlaid(layers: Iterable[Array]) -> tuple[Array, Array]:
    """What shows of layers of (n, 3) sorted spans, the last on top; and which span each part is of."""
    ends = [(spans[:, :1].astype(np.int64) << 32) + spans[:, 1:] for spans in layers]
    cuts = np.unique(np.concatenate(ends))
    source, first = np.full(len(cuts), -1), 0
    for keys in ends:
        if len(keys):
            span = keys[:, 0].searchsorted(cuts, "right") - 1
            source = np.where((span >= 0) & (cuts < keys[span, 1]), first + span, source)
        first += len(keys)
    changes = np.diff(source, prepend=-2) != 0
    cuts, source = cuts[changes], source[changes]
    shown = np.flatnonzero(source >= 0)
    spans = np.column_stack([cuts[shown] >> 32, cuts[shown] & 0xFFFFFFFF, cuts[shown + 1] & 0xFFFFFFFF])
    return spans.astype(np.int32), source[shown]
