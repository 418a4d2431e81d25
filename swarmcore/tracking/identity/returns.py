"""Where elements come and go: whether one that appears has been seen before, by its look."""

import numpy as np

from swarmcore.core.identity import Looks
from swarmcore.core.records import Array
from swarmcore.tracking.identity.crossings import Motion, Scene
from swarmcore.tracking.identity.likeness import Likeness
from swarmcore.tracking.tuning import RecognitionTuning

_CANDIDATES = 64  # the latest to have gone


def follow_returns(
    scene: Scene, looks: Looks, tuning: RecognitionTuning
) -> tuple[Array, list[tuple[int, float]]]:
    """Part the tracks at gaps after which the look is another's, and join those whose looks agree.

    Returns a label for each place, and the place of each new return with the chance that it is wrong.
    """
    paths, tracks = scene.paths, scene.tracks
    begins = (np.diff(paths.owner, prepend=-1) != 0) | (
        np.diff(paths.frame, prepend=0) > tuning.shortest_absence
    )
    visit = np.cumsum(begins, dtype=np.int32) - 1
    firsts, lasts = np.flatnonzero(begins), np.flatnonzero(np.roll(begins, -1))
    rows = tracks.rows_at(looks.sightings)
    likeness = Likeness.learn(
        looks, np.where(rows < 0, -1, visit[paths.places[rows]]), None, scene.shape, tuning
    )
    if likeness is None:
        return paths.owner, []
    seen = likeness.seen
    each, born, gone = np.arange(len(seen)), paths.frame[firsts[seen]], paths.frame[lasts[seen]]

    def ratios(candidates: Array) -> Array:
        return likeness.log_ratios(each, candidates, leave_out=False).astype(float)

    label = paths.owner[firsts].astype(np.intp)
    unlike = ratios(np.maximum(each - 1, 0)[:, None])[:, 0] < -tuning.parting
    for parted in seen[unlike & (np.diff(label[seen], prepend=-1) == 0)]:
        label[parted:][label[parted:] == label[parted]] = label.max() + 1

    by_end = np.argsort(gone, kind="stable")
    latest = np.searchsorted(gone[by_end], born)[:, None] - 1 - np.arange(min(_CANDIDATES, len(seen)))
    earlier, ended = by_end[latest.clip(0)], latest >= 0
    odds = np.exp(ratios(earlier) - _flattery(likeness, born, gone)) * ended
    family = np.isin(tracks.elements, list(scene.family))[paths.owner[firsts]]
    new = (np.diff(label, prepend=-1) != 0)[seen] & ended[:, 0] & ~family[seen]
    share = _share_that_return(odds[new].sum(axis=1) / ended[new].sum(axis=1))

    motion, arena = Motion(scene, tuning), scene.arenas[tracks.by_track[firsts]]
    last_place = np.zeros(label.max() + 1, np.intp)
    last_place[label] = lasts
    returns = []
    for n in each[new][np.argsort(born[new], kind="stable")]:
        start, before = firsts[seen[n]], seen[earlier[n, ended[n]]]
        absent = (paths.frame[last_place[label[before]]] < born[n]) & (arena[before] == arena[seen[n]])
        if not (absent := absent & ~family[before]).any():
            continue
        who, which = np.unique(label[before[absent]], return_inverse=True)
        weights = share / len(who) * np.bincount(which, odds[n, ended[n]][absent]) / np.bincount(which)
        miss, usual = motion.miss(last_place[who], np.full(len(who), start))
        weights *= miss < tuning.jump * usual
        if (chance := weights.max() / (weights.sum() + 1 - share)) >= tuning.sure_return:
            old, own = who[weights.argmax()], label[seen[n]]
            label[label == own], last_place[old] = old, last_place[own]
            returns.append((int(start), float(1 - chance)))
    return label[visit], returns


def _flattery(likeness: Likeness, born: Array, gone: Array) -> float:
    """The log of how much too alike strangers look, from those that are seen at once and so are two."""
    each, by_birth = np.arange(len(born)), np.argsort(born, kind="stable")
    rank = np.argsort(by_birth)[:, None] - 1 - np.arange(min(_CANDIDATES, len(born)))
    together = (rank >= 0) & (gone[by_birth[rank.clip(0)]] >= born[:, None])
    ratios = likeness.log_ratios(each, by_birth[rank.clip(0)], leave_out=False)[together].astype(float)
    return float(np.log(max(np.exp(ratios).mean(), 1))) if len(ratios) else np.inf


def _share_that_return(odds: Array) -> float:
    """The likeliest share of newcomers that were seen before, from how much each one's look favours that."""
    share = 0.5
    for _ in range(50):
        share = float((share * odds / (share * odds + 1 - share)).sum() / (len(odds) + 2))
    return share
