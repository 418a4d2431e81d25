"""Keeping motion groups' numbers through a regrouping, and applying the user's merges and pins."""

from dataclasses import replace

import numpy as np

from swarmcore.project.notes import Notes
from swarmcore.records import Array, Grouping


def renumber(new: Grouping, old: Grouping | None, past: Array | None, notes: Notes) -> tuple[Grouping, Array]:
    """Give each new group the number of the earlier one that it overlaps most.

    Names and colours go by number. Also returns the members of named groups that have no successor, as rows
    of id, start, stop and group, so that one that forms again gets its name back.
    """
    earlier = np.empty((0, 4), np.int64) if old is None else np.column_stack([old.spans, old.labels])
    earlier = earlier if past is None else np.concatenate([earlier, past])
    earlier = earlier[earlier[:, 3] > 0]
    noted = {group for section in ("group_name", "group_colour", "merge") for group in notes.section(section)}
    noted |= set(notes.section("merge").values()) | {pin.group for pin in notes.listed("pin")}
    numbers = {0: 0}
    for _, group, ancestor in sorted(_overlaps(new, earlier), reverse=True):
        if group not in numbers and ancestor not in numbers.values():
            numbers[group] = ancestor
    for group in sorted(set(new.labels.tolist()) - numbers.keys()):
        taken = noted | set(numbers.values())
        numbers[group] = next(number for number in range(1, len(taken) + 2) if number not in taken)
    labels = np.array([numbers[group] for group in new.labels.tolist()], np.int32)
    dissolved = [group for group in noted if group and group not in numbers.values()]
    return replace(new, labels=labels), earlier[np.isin(earlier[:, 3], dissolved)]


def _overlaps(new: Grouping, earlier: Array) -> list[tuple[float, int, int]]:
    """The Jaccard index of each new and earlier group that share any element-frames."""
    now = np.column_stack([new.spans, new.labels])
    members = {group: _element_frames(now, group) for group in set(new.labels.tolist()) - {0}}
    found = []
    for ancestor in set(earlier[:, 3].tolist()):
        had = _element_frames(earlier, ancestor)
        for group, has in members.items():
            if shared := len(np.intersect1d(has, had, assume_unique=True)):
                found.append((shared / (len(has) + len(had) - shared), group, ancestor))
    return found


def _element_frames(spans: Array, group: int) -> Array:
    element, start, stop, _ = spans[spans[:, 3] == group].astype(np.int64).T
    lengths = stop - start
    return np.repeat((element << 32) + start - (np.cumsum(lengths) - lengths), lengths) + np.arange(
        lengths.sum()
    )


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
