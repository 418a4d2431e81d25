"""Keeping motion groups' numbers through a regrouping, and applying the user's merges and pins."""

from dataclasses import replace

import numpy as np

from swarmcore.core.records import Array, Grouping, Tracks
from swarmcore.project.state.anchors import Anchor
from swarmcore.project.state.notes import Notes
from swarmcore.project.state.state import State

SIGHTINGS = 100  # of each group; enough to tell which later group holds most of it

# A named group is still the same one if the two share this much of their rows (Jaccard), and agree by this
# much more than chance (Cohen's kappa). Groups of nearly all the rows cannot beat chance, and need not.
_LEAST_SHARED, _LEAST_KAPPA, _NEARLY_ALL = 0.6, 0.6, 0.9

# By group, its number of rows and a sample of where they were. Places outlast a change of ids.
Sightings = dict[int, tuple[int, Anchor]]


def renumber(new: Grouping, row_groups: Array, state: State, notes: Notes) -> tuple[Grouping, Sightings]:
    """Give each group of ``state``'s rows the number of the earlier one that it overlaps most.

    Names and colours go by number, so a number that has either passes only to what is still the same
    group. The sightings include those of named groups that have no successor, so
    that one that forms again gets its name back.
    """
    earlier: Sightings = state.group_sightings.get() if state.group_sightings else {}
    noted = {group for section in ("group_name", "group_colour", "merge") for group in notes.section(section)}
    noted |= set(notes.section("merge").values()) | {pin.group for pin in notes.listed("pin")}
    numbers = {0: 0}
    for _, group, ancestor, same in sorted(_overlaps(row_groups, earlier, state), reverse=True):
        if group not in numbers and ancestor not in numbers.values() and (same or ancestor not in noted):
            numbers[group] = ancestor
    for group in sorted(set(new.labels.tolist()) - numbers.keys()):
        taken = noted | set(numbers.values())
        numbers[group] = next(number for number in range(1, len(taken) + 2) if number not in taken)
    sightings = {group: seen for group, seen in earlier.items() if group in noted}
    sightings |= {
        number: _sighted(state.tracks, np.flatnonzero(row_groups == group))
        for group, number in numbers.items()
        if group
    }
    labels = np.array([numbers[group] for group in new.labels.tolist()], np.int32)
    return replace(new, labels=labels), sightings


def _sighted(tracks: Tracks, rows: Array) -> tuple[int, Anchor]:
    sample = np.random.default_rng(0).choice(rows, min(len(rows), SIGHTINGS), replace=False)
    places = tracks.geometry[sample]
    return len(rows), Anchor(
        0, np.column_stack([tracks.frame[sample], places["x"], places["y"], places["area"]])
    )


def _overlaps(row_groups: Array, earlier: Sightings, state: State) -> list[tuple[float, int, int, bool]]:
    """For each new and earlier group that share any rows: their Jaccard index, and whether they are the same.

    Only rows that are grouped both then and now count, so that deleting or adding tracks costs no name.
    """
    sizes, shared = np.bincount(row_groups), np.zeros((len(earlier), int(row_groups.max(initial=0)) + 1))
    for overlap, (size, anchor) in zip(shared, earlier.values(), strict=True):
        frames, elements = anchor.sightings[:, 0].astype(int).tolist(), anchor.matches(state, covering=False)
        rows = [state.tracks.row(e, frame) for e, frame in zip(elements, frames, strict=True) if e]
        np.add.at(overlap, row_groups[np.array(rows, int)], size / len(frames))
    shared[:, 0] = 0
    olds, news = shared.sum(axis=1), np.minimum(shared.sum(axis=0), sizes)
    found = []
    for place, group in np.argwhere(shared).tolist():
        old, new = olds[place], news[group]
        both, chance = min(shared[place, group], new), old * new / news.sum()
        jaccard, kappa = both / (old + new - both), 2 * (both - chance) / max(old + new - 2 * chance, 1e-9)
        same = jaccard >= _NEARLY_ALL or (jaccard >= _LEAST_SHARED and kappa >= _LEAST_KAPPA)
        found.append((jaccard, group, list(earlier)[place], same))
    return found


def with_user_choices(grouping: Grouping, notes: Notes) -> Grouping:
    labels = grouping.labels.copy()
    element, start, stop = grouping.spans.T
    for pin in notes.listed("pin"):
        shared = np.minimum(stop, pin.stop) - np.maximum(start, pin.start)
        hit = (element == pin.element) & (2 * shared >= np.minimum(stop - start, pin.stop - pin.start))
        labels[hit] = grouping.labels[hit] if pin.group is None else pin.group
    for merged, kept in notes.section("merge").items():
        labels[labels == merged] = kept
    return replace(grouping, labels=labels)
