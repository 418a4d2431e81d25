"""From the follower's tracks to final identities, with a record of the close calls."""

import numpy as np
from scipy.special import expit

from swarmcore.records import Array, Doubt
from swarmcore.tracking.appearance import Likeness
from swarmcore.tracking.census import Census
from swarmcore.tracking.contacts import Contacts, find_contacts, settle_contacts
from swarmcore.tracking.follower import Paths
from swarmcore.tracking.gaps import Bridges, LooseEnds
from swarmcore.tracking.linker import Linker
from swarmcore.tracking.pieces import Evidence, Pieces

_MOST_DOUBTS = 2000  # of each kind


def settle_identities(
    paths: Paths, linker: Linker, census: Census, frames: range, shape: tuple[int, int]
) -> tuple[Array, list[Doubt]]:
    """The id of each row of ``paths``, from 1 in order of appearance."""
    settings, size, tracklets = linker.settings, linker.scale.size, linker.tracklets
    contacts = find_contacts(paths, census, size)
    pieces = Pieces(paths, contacts.closest, tracklets["look"], settings.dynamics_feedback)
    lone = np.unique(paths.tracklet[~paths.shared])
    weights = np.minimum(tracklets.lengths[lone], 30) ** 2
    likeness = Likeness.learn(linker.look_covariance, tracklets["look"][lone], weights)
    evidence = Evidence(pieces.learn_persistence(size), likeness)

    margins = settle_contacts(pieces, contacts, evidence, size)
    ends = LooseEnds(pieces, evidence, frames, shape, size)
    if settings.count is None:
        bridges = ends.likely(settings.longest_gap, census.divided, pieces.tracklet)
    else:
        bridges = ends.forced(settings.count)
    pieces.following[bridges.earlier] = bridges.later

    roots, chain = np.unique(pieces.chains(), return_inverse=True)
    rank = np.argsort(np.argsort(pieces.frame[pieces.first[roots]], kind="stable"))
    piece_ids = (rank[chain] + 1).astype(np.int32)
    ids = piece_ids[pieces.of_row]
    return ids, _contact_doubts(paths, contacts, margins, ids) + _gap_doubts(pieces, bridges, piece_ids)


def lives_of(paths: Paths, ids: Array, shape: tuple[int, int], least_share: float) -> Array:
    """(ids + 1, 2) the first and last frame of each id, less the slivers with which it enters and leaves.

    A sliver lies at the picture's edge and has under ``least_share`` of the element's mean area. Its
    centroid and shape are those of the edge's cut, and would be noise to the model.
    """
    alone = ~paths.shared
    usual = np.bincount(ids, paths.area * alone) / np.maximum(np.bincount(ids, alone), 1)
    from_edge = np.minimum(paths.xy, np.array(shape[::-1], np.float32) - 1 - paths.xy).min(axis=1)
    whole = (paths.area >= least_share * usual[ids]) | (from_edge**2 > usual[ids] / 4)
    lives = np.tile([paths.frame[-1], paths.frame[0]], (len(usual), 1))
    np.minimum.at(lives[:, 0], ids[whole], paths.frame[whole])
    np.maximum.at(lives[:, 1], ids[whole], paths.frame[whole])
    return lives


def _contact_doubts(paths: Paths, contacts: Contacts, margins: Array, ids: Array) -> list[Doubt]:
    scores = 0.15 + 0.8 * expit(1 - margins / 4) * np.minimum(0.6 + contacts.length / 25, 1)
    doubts = []
    for contact in np.argsort(-scores, kind="stable")[:_MOST_DOUBTS]:
        rows, length = contacts.closest[contact], contacts.length[contact]
        what = f"touched for {_frames(length)}" if length else "passed close by each other"
        verdict = "may have been exchanged" if margins[contact] < 4 else "were told apart by motion and look"
        reason = f"Two elements {what}, and {verdict}."
        elements = tuple(ids[rows].tolist())
        doubts.append(Doubt("contact", int(paths.frame[rows[0]]), elements, float(scores[contact]), reason))
    return doubts


def _gap_doubts(pieces: Pieces, bridges: Bridges, ids: Array) -> list[Doubt]:
    scores = 0.15 + 0.8 * expit(1 - bridges.log_odds / 3)
    found, lost = pieces.frame[pieces.first[bridges.later]], pieces.frame[pieces.last[bridges.earlier]]
    doubts = []
    for bridge in np.argsort(-scores, kind="stable")[:_MOST_DOUBTS]:
        gap = found[bridge] - lost[bridge] - 1
        what = f"was out of sight for {_frames(gap)}" if gap else "jumped"
        reason = f"This element {what}, and was recognised by its motion and look."
        element = int(ids[bridges.later[bridge]])
        doubts.append(Doubt("gap", int(found[bridge]), (element,), float(scores[bridge]), reason))
    return doubts


def _frames(count: int) -> str:
    return "1 frame" if count == 1 else f"{count} frames"
