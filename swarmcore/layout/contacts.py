"""Second thoughts about who is who after elements have touched."""

from dataclasses import dataclass

import numpy as np

from swarmcore.layout.follower import Paths
from swarmcore.layout.matching import best_of_each
from swarmcore.layout.pieces import Evidence, Pieces
from swarmcore.layout.shapes import AREA, CENTRE, gap_between, length_of
from swarmcore.records import Array

_ROUNDS = 12
_TRUST = 1.0  # log odds for the follower's account of two that overlapped fully
_TRUST_PER_SIZE = 3.0  # and more for every element size that stayed between their centres


@dataclass(frozen=True, eq=False)
class Contacts:
    """Unbroken runs of frames in which two elements touched."""

    closest: Array  # (c, 2) their rows of the paths, in the frame in which they were closest
    parting: Array  # (c, 2) the same for the last frame
    apart: Array  # (c,) their least distance, in their own sizes
    length: Array  # (c,) frames


def find_contacts(paths: Paths) -> Contacts:
    rows, members = np.flatnonzero(paths.shared), paths.members
    body = paths.frame[rows].astype(np.int64) << 32 | paths.tracklet[rows]
    pairs, step = [np.empty((0, 2), np.intp)], 1
    while len(one := np.flatnonzero(body[step:] == body[:-step])):  # the rows of a body are consecutive
        one = one[gap_between(members[one], members[one + step]) < 0.3 * np.sqrt(members[one, AREA])]
        pairs.append(np.column_stack([one, one + step]))
        step += 1
    pair = np.concatenate(pairs)
    tracks, frame = np.sort(paths.track[rows[pair]], axis=1), paths.frame[rows[pair[:, 0]]]
    order = np.lexsort((frame, tracks[:, 1], tracks[:, 0]))
    pair, tracks, frame = pair[order], tracks[order], frame[order]
    begins = np.diff(tracks, axis=0, prepend=-1).any(axis=1) | (np.diff(frame, prepend=-1) > 2)
    contact = np.cumsum(begins) - 1
    ellipses = members[pair]
    apart = length_of(ellipses[:, 0, CENTRE] - ellipses[:, 1, CENTRE]) / np.sqrt(ellipses[..., AREA].mean(1))
    closest, last = best_of_each(contact, apart), best_of_each(contact, -frame)
    return Contacts(rows[pair[closest]], rows[pair[last]], apart[closest], np.bincount(contact))


def settle_contacts(pieces: Pieces, contacts: Contacts, evidence: Evidence, size: float) -> Array:
    """Exchange what follows a contact wherever that fits better; ``pieces`` are cut at ``contacts.closest``.

    Returns the (c,) log odds by which the outcome of each contact beats the alternative.
    """
    ends = pieces.of_row[contacts.closest]
    trust = _TRUST + _TRUST_PER_SIZE * np.maximum(contacts.apart - 0.3, 0)
    margin = np.zeros(len(ends))
    for _ in range(_ROUNDS):
        before, read_before = zip(*(pieces.sightings(end, False) for end in ends.T), strict=True)
        after, read_after = zip(
            *(pieces.sightings(pieces.following[end], True) for end in ends.T), strict=True
        )
        odds = [[evidence.log_odds(one, other, (4 * size) ** 2) for other in after] for one in before]
        margin = trust + odds[0][0] + odds[1][1] - odds[0][1] - odds[1][0]
        wrong = np.flatnonzero(margin < 0)
        if not len(wrong):
            break
        read, changed = np.hstack([*read_before, *read_after]), np.zeros(len(pieces), bool)
        for contact in wrong[np.argsort(margin[wrong], kind="stable")]:
            involved = read[contact][read[contact] >= 0]
            if not changed[involved].any():  # else its odds are out of date until the next round
                changed[involved] = True
                pieces.following[ends[contact]] = pieces.following[ends[contact, ::-1]]
                trust[contact] *= -1
    return margin
