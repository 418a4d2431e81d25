"""A user who knows the truth, and the scores of tracks against it."""

import zlib
from contextlib import suppress

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarmcore.core.errors import EditError


class Truth:
    """Rows of frame, id, x, y, width, height. A box matches at IoU 0.5, and a point within ``radius``."""

    def __init__(self, rows, radius=None):
        self.rows, self.radius = rows[np.argsort(rows[:, 0], kind="stable")], radius
        self.who = np.unique(self.rows[:, 1], return_inverse=True)[1]
        self._known = {}

    def matches(self, tracks):
        return self._remembered(self._matches, tracks)

    def owners(self, tracks):
        return self._remembered(self._owners, tracks)

    def _remembered(self, find, tracks):
        """These depend on the masks alone, which most answers leave as they are."""
        key = find, zlib.crc32(tracks.geometry.tobytes())
        if key not in self._known:
            self._known[key] = find(tracks)
        return self._known[key]

    def _matches(self, tracks):
        """Every true row and row of ``tracks`` that match, and how well."""
        bounds, found = np.searchsorted(self.rows[:, 0], np.arange(len(tracks.counts) + 1)), []
        for frame in np.flatnonzero(tracks.counts):
            rows = tracks.rows_in(frame)
            fit = self._fit(self.rows[bounds[frame] : bounds[frame + 1], 2:6], tracks.geometry[rows])
            true, own = np.nonzero(fit >= 0.5)
            found.append((true + bounds[frame], own + rows.start, fit[true, own]))
        return [np.concatenate(column) for column in zip(*found, strict=True)]

    def _owners(self, tracks):
        """For each row of ``tracks`` the true element that it is, one to one in each frame, or -1."""
        true, own, fit = self.matches(tracks)
        owners = np.full(len(tracks), -1)
        for part in np.split(np.arange(len(own)), np.flatnonzero(np.diff(tracks.frame[own])) + 1):
            (_, i), (rows, j) = (np.unique(side[part], return_inverse=True) for side in (true, own))
            table, who = np.zeros((i.max() + 1, j.max() + 1)), np.zeros(i.max() + 1, int)
            table[i, j], who[i] = 1000 + fit[part], self.who[true[part]]
            i, j = linear_sum_assignment(-table)
            owners[rows[j[table[i, j] > 0]]] = who[i[table[i, j] > 0]]
        return owners

    def idf1(self, tracks):
        true, own, _ = self.matches(tracks)
        table = np.zeros((self.who.max() + 1, len(tracks.elements)))
        np.add.at(table, (self.who[true], np.searchsorted(tracks.elements, tracks.id[own])), 1)
        return 200 * table[linear_sum_assignment(-table)].sum() / (len(self.rows) + len(tracks))

    def ceiling(self, tracks):
        """The IDF1 of the same masks under perfect identities."""
        return 200 * (self.owners(tracks) >= 0).sum() / (len(self.rows) + len(tracks))

    def _fit(self, true, geometry):
        first = np.column_stack([geometry["left"], geometry["top"]]) - 0.5
        last = np.column_stack([geometry["right"], geometry["bottom"]]) - 0.5
        if self.radius:
            return 1 - np.linalg.norm(true[:, None, :2] - (first + last) / 2, axis=2) / (2 * self.radius)
        low, high = (true[:, None, :2] + sign * true[:, None, 2:] / 2 for sign in (-1, 1))
        both = np.clip(np.minimum(high, last) - np.maximum(low, first), 0, None).prod(axis=2)
        return both / ((high - low).prod(axis=2) + (last - first).prod(axis=1) - both)


def right_links(truth, tracks, span=10):
    """The pairs of sightings up to ``span`` apart that are linked rightly, less the wrong ones.

    This is what a user can judge from one moment, without knowing the rest of the clip.
    """
    owners = truth.owners(tracks)
    who, ids, total = owners[owners >= 0], tracks.id[owners >= 0], 0
    for along, other in ((who, ids), (ids, who)):
        order = np.argsort(along, kind="stable")
        along, other = along[order], other[order]
        for lag in range(1, span + 1):
            same = along[lag:] == along[:-lag]
            total += np.where(other[lag:] == other[:-lag], 1, -1)[same].sum()
    return total


def review(project, truth, answers, judge):
    """Answer the top of the queue, again and again, and yield each question with whether it was accepted.

    A fix is accepted if it raises ``judge(truth, tracks)``. Any other entry is dismissed, and counts too.
    """
    for _ in range(answers):
        if not (queue := project.review_queue()):
            return
        before, steps = judge(truth, project.results().tracks), len(project.history)
        with suppress(EditError):
            project.accept(queue[0])
        accepted = bool(judge(truth, project.results().tracks) > before)
        if not accepted:
            if len(project.history) > steps:
                project.undo()
            project.dismiss(queue[0])
        yield queue[0], accepted, len(queue)
