"""Second thoughts about who is who after elements have touched."""

from dataclasses import dataclass

import numpy as np

from swarmcore.records import Array
from swarmcore.tracking.census import Census
from swarmcore.tracking.follower import Paths
from swarmcore.tracking.matching import best_of_each
from swarmcore.tracking.pieces import Evidence, Pieces
from swarmcore.tracking.shapes import AREA, CENTRE, gap_between, length_of, nearest

_ROUNDS = 12
_TRUST = 1.0  # log odds for the follower's account of two that overlapped fully
_TRUST_PER_SIZE = 3.0  # and more for every element size that stayed between their centres
_TRUST_PASSING = 2.0
_WEAK_LINK = 0.5  # the cost above which a link is worth a second look
_NEAR = 1.5  # element sizes


@dataclass(frozen=True, eq=False)
class Contacts:
    """Moments at which two elements could have been exchanged."""

    closest: Array  # (c, 2) their rows of the paths, just before that moment
    trust: Array  # (c,) log odds that they were not, before looks and lasting motion are heard
    length: Array  # (c,) for how many frames they touched; 0 if they did not


def find_contacts(paths: Paths, census: Census, size: float) -> Contacts:
    return Contacts(*map(np.concatenate, zip(_touching(paths), _passing(paths, census, size), strict=True)))


def _touching(paths: Paths) -> tuple[Array, Array, Array]:
    """The closest moment of each run of frames in which two elements touch within a shared body."""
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
    closest = best_of_each(contact, apart)
    trust = _TRUST + _TRUST_PER_SIZE * np.maximum(apart[closest] - 0.3, 0)
    return rows[pair[closest]], trust, np.bincount(contact)


def _passing(paths: Paths, census: Census, size: float) -> tuple[Array, Array, Array]:
    """Where one element takes a weak link while another, close by, also changes tracklet or shares one."""
    row, following = paths.by_track[:-1], paths.by_track[1:]
    joint = (paths.track[row] == paths.track[following]) & (
        paths.shared[row] | (paths.tracklet[row] != paths.tracklet[following])
    )
    row, following = row[joint], following[joint]
    doubtful = (census.earlier << 32 | census.later)[census.cost > _WEAK_LINK]
    weak = np.flatnonzero(
        np.isin(paths.tracklet[row].astype(np.int64) << 32 | paths.tracklet[following], doubtful)
    )
    left, arrived = paths.frame[row], paths.frame[following]
    places = np.column_stack([(paths.xy[row] + paths.xy[following]) / 2, (left + arrived) / 4 * size])
    one, other = nearest(places[weak], places, 5)
    one = weak[one]
    usable = (left[one] < arrived[other]) & (left[other] < arrived[one]) & (one != other)
    usable &= length_of(places[one] - places[other]) < _NEAR * size
    usable &= paths.tracklet[row[one]] != paths.tracklet[row[other]]
    pairs = np.unique(np.sort(np.column_stack([row[one], row[other]])[usable], axis=1), axis=0)
    return pairs, np.full(len(pairs), _TRUST_PASSING), np.zeros(len(pairs), np.intp)


def settle_contacts(pieces: Pieces, contacts: Contacts, evidence: Evidence, size: float) -> Array:
    """Exchange what follows a contact wherever that fits better; ``pieces`` are cut at ``contacts.closest``.

    Returns the (c,) log odds by which the outcome of each contact beats the alternative.
    """
    ends = pieces.of_row[contacts.closest]
    trust = contacts.trust.copy()
    margin = np.zeros(len(ends))
    for _ in range(_ROUNDS):
        before, read_before = zip(*(pieces.sightings(end, False) for end in ends.T), strict=True)
        after, read_after = zip(
            *(pieces.sightings(pieces.following[end], True) for end in ends.T), strict=True
        )
        odds = [[evidence.log_odds(one, other, (4 * size) ** 2) for other in after] for one in before]
        margin = trust + odds[0][0] + odds[1][1] - odds[0][1] - odds[1][0]
        successors = pieces.following[ends[:, ::-1]]
        too_soon = pieces.frame[pieces.first[successors]] <= pieces.frame[pieces.last[ends]]
        margin[(too_soon & (successors >= 0)).any(axis=1)] = np.inf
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
