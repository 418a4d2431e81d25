"""Between graphs of linked points and tracks with parents."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from swarmcore.core.records import Array, Tracks
from swarmcore.exchange.delimited import repeated_row

_LONGEST_GAP = 5  # frames that a branch may miss, when links have to be guessed


def tracks_of_graph(frames: Array, links: Array, labels: Array | None = None) -> tuple[Array, dict[int, int]]:
    """Each point's track from 1, and the parents, from (m, 2) links between rows.

    ``labels`` from 1 are kept if each names one point a frame. Otherwise a track ends where it divides or
    merges, and the first piece of each label keeps it.
    """
    links = np.where((frames[links[:, 0]] > frames[links[:, 1]])[:, None], links[:, ::-1], links)
    links = np.unique(links[frames[links[:, 0]] < frames[links[:, 1]]], axis=0)
    earlier, later = links.T
    successors, predecessors = (np.bincount(ends, minlength=len(frames)) for ends in (earlier, later))
    if labels is not None and repeated_row(frames, labels) is None:
        ids = labels.astype(int)
    else:
        ids = _unbranched(frames, links[(successors[earlier] == 1) & (predecessors[later] == 1)], labels)
    born = links[(ids[earlier] != ids[later]) & (predecessors[later] == 1)]
    return ids, {int(ids[child]): int(ids[parent]) for parent, child in born}


def _unbranched(frames: Array, links: Array, labels: Array | None) -> Array:
    previous, ids = dict(links[:, ::-1].tolist()), [0] * len(frames)
    unused = set() if labels is None else set(labels.tolist())
    highest = int(max(unused, default=0))
    for row in np.argsort(frames, kind="stable").tolist():
        if row in previous:
            ids[row] = ids[previous[row]]
        elif labels is not None and labels[row] in unused:
            unused.remove(labels[row])
            ids[row] = int(labels[row])
        else:
            ids[row] = highest = highest + 1
    return np.array(ids, int)


def nearest_links(points: Array) -> Array:
    """Links by distance among the points of each id, for a table in which one id is a whole family."""
    from scipy.optimize import linear_sum_assignment

    families: dict[float, dict[float, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (frame, family) in enumerate(points[:, :2].tolist()):
        families[family][frame].append(row)
    links: list[tuple[int, int]] = []
    for by_frame in families.values():
        ends: list[int] = []
        for frame, rows in sorted(by_frame.items()):
            if ends:
                gaps = frame - points[ends, 0]
                distances = np.linalg.norm(points[rows, None, 2:] - points[ends, 2:], axis=2)
                sources: dict[int, int] = dict(
                    zip(*linear_sum_assignment(distances * np.sqrt(gaps)), strict=True)
                )
                for new, row in enumerate(rows):  # one that is left over is a second daughter
                    links.append((ends[sources.setdefault(new, int(distances[new].argmin()))], row))
                taken = set(sources.values())
                ends = [end for n, end in enumerate(ends) if n not in taken and gaps[n] <= _LONGEST_GAP]
            ends += rows
    return np.array(links, int).reshape(-1, 2)


def graph_of_tracks(tracks: Tracks, parents: Mapping[int, int]) -> Array:
    """(m, 2) rows of ``tracks``: each to the next of its track, and each mother to her daughters."""
    order = tracks.by_track
    within = np.column_stack([order[:-1], order[1:]])[np.diff(tracks.id[order]) == 0]
    births = []
    for child, parent in parents.items():
        own, mother = tracks.rows_of(child), tracks.rows_of(parent)
        if len(own) and len(before := mother[tracks.frame[mother] < tracks.frame[own[0]]]):
            births.append((before[-1], own[0]))
    return np.vstack([within, np.array(births, int).reshape(-1, 2)])


def families_of(tracks: Tracks, links: Array) -> Array:
    """For each row, the id of the earliest track that it is linked to."""
    founders: dict[int, int] = {}
    births = links[tracks.id[links[:, 0]] != tracks.id[links[:, 1]]]
    for parent, child in tracks.id[births[np.argsort(tracks.frame[births[:, 1]])]].tolist():
        founders[child] = founders.get(parent, parent)
    by_track = np.array([founders.get(element, element) for element in tracks.elements.tolist()], int)
    return by_track[np.searchsorted(tracks.elements, tracks.id)]
