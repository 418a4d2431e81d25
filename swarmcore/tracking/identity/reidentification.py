"""Reidentification: who is who after elements have touched, by their motion and appearance."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.tracking.assignment import best_of_each
from swarmcore.tracking.contacts.occlusion import Placements
from swarmcore.tracking.identity.fragments import Fragments, IdentityEvidence
from swarmcore.tracking.linking.flow import ElementFlow
from swarmcore.tracking.shapes import AREA, CENTRE, gap_between, length_of, nearest
from swarmcore.tracking.tuning import IdentityTuning

_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Contacts:
    """Moments at which two elements could have been exchanged."""

    closest: Array  # (c, 2) their rows of the placed, just before that moment
    trust: Array  # (c,) log odds that they were not, before looks and lasting motion are heard
    length: Array  # (c,) for how many frames they touched; 0 if they did not


def find_contacts(
    placed: Placements, flow: ElementFlow, arenas: Array, size: float, tuning: IdentityTuning
) -> Contacts:
    """``arenas`` are by tracklet."""
    closest, *rest = map(
        np.concatenate, zip(_touching(placed, tuning), _passing(placed, flow, size, tuning), strict=True)
    )
    together = np.ptp(arenas[placed.tracklet[closest]], axis=1) == 0
    return Contacts(*(column[together] for column in (closest, *rest)))


def _touching(placed: Placements, tuning: IdentityTuning) -> tuple[Array, Array, Array]:
    """The closest moment of each run of frames in which two elements touch within a shared body."""
    rows, members = np.flatnonzero(placed.shared), placed.members
    body = placed.frame[rows].astype(np.int64) << 32 | placed.tracklet[rows]
    pairs, step = [np.empty((0, 2), np.intp)], 1
    while len(one := np.flatnonzero(body[step:] == body[:-step])):  # the rows of a body are consecutive
        one = one[gap_between(members[one], members[one + step]) < 0.3 * np.sqrt(members[one, AREA])]
        pairs.append(np.column_stack([one, one + step]))
        step += 1
    pair = np.concatenate(pairs)
    tracks, frame = np.sort(placed.track[rows[pair]], axis=1), placed.frame[rows[pair[:, 0]]]
    order = np.lexsort((frame, tracks[:, 1], tracks[:, 0]))
    pair, tracks, frame = pair[order], tracks[order], frame[order]
    begins = np.diff(tracks, axis=0, prepend=-1).any(axis=1) | (np.diff(frame, prepend=-1) > 2)
    contact = np.cumsum(begins) - 1
    ellipses = members[pair]
    apart = length_of(ellipses[:, 0, CENTRE] - ellipses[:, 1, CENTRE]) / np.sqrt(ellipses[..., AREA].mean(1))
    closest = best_of_each(contact, apart)
    trust = tuning.trust + tuning.trust_per_size * np.maximum(apart[closest] - 0.3, 0)
    return rows[pair[closest]], trust, np.bincount(contact)


def _passing(
    placed: Placements, flow: ElementFlow, size: float, tuning: IdentityTuning
) -> tuple[Array, Array, Array]:
    """Where one element takes a weak link while another, close by, also changes tracklet or shares one."""
    row, following = placed.by_track[:-1], placed.by_track[1:]
    changing = placed.shared[row] | (placed.tracklet[row] != placed.tracklet[following])
    joint = (placed.track[row] == placed.track[following]) & changing
    row, following = row[joint], following[joint]
    doubtful = (flow.earlier << 32 | flow.later)[flow.cost > tuning.weak_link]
    taken = placed.tracklet[row].astype(np.int64) << 32 | placed.tracklet[following]
    weak = np.flatnonzero(np.isin(taken, doubtful))
    left, arrived = placed.frame[row], placed.frame[following]
    places = np.column_stack([(placed.xy[row] + placed.xy[following]) / 2, (left + arrived) / 4 * size])
    one, other = nearest(places[weak], places, 5)
    one = weak[one]
    usable = (left[one] < arrived[other]) & (left[other] < arrived[one]) & (one != other)
    usable &= length_of(places[one] - places[other]) < tuning.near * size
    usable &= placed.tracklet[row[one]] != placed.tracklet[row[other]]
    pairs = np.unique(np.sort(np.column_stack([row[one], row[other]])[usable], axis=1), axis=0)
    return pairs, np.full(len(pairs), tuning.trust_passing), np.zeros(len(pairs), np.intp)


def reidentify(fragments: Fragments, contacts: Contacts, evidence: IdentityEvidence, size: float) -> Array:
    """Exchange what follows a contact where that fits better; ``fragments`` are cut at ``contacts.closest``.

    Returns the (c,) log odds by which the outcome of each contact beats the alternative.
    """
    ends = fragments.of_row[contacts.closest]
    trust = contacts.trust.copy()
    margin = np.zeros(len(ends))
    for _ in range(_ROUNDS):
        before, read_before = zip(*(fragments.sightings(end, False) for end in ends.T), strict=True)
        after, read_after = zip(
            *(fragments.sightings(fragments.following[end], True) for end in ends.T), strict=True
        )
        odds = [[evidence.log_odds(one, other, (4 * size) ** 2) for other in after] for one in before]
        margin = trust + odds[0][0] + odds[1][1] - odds[0][1] - odds[1][0]
        successors = fragments.following[ends[:, ::-1]]
        too_soon = fragments.frame[fragments.first[successors]] <= fragments.frame[fragments.last[ends]]
        margin[(too_soon & (successors >= 0)).any(axis=1)] = np.inf
        wrong = np.flatnonzero(margin < 0)
        if not len(wrong):
            break
        read, changed = np.hstack([*read_before, *read_after]), np.zeros(len(fragments), bool)
        for contact in wrong[np.argsort(margin[wrong], kind="stable")]:
            involved = read[contact][read[contact] >= 0]
            if not changed[involved].any():  # else its odds are out of date until the next round
                changed[involved] = True
                fragments.following[ends[contact]] = fragments.following[ends[contact, ::-1]]
                trust[contact] *= -1
    return margin
