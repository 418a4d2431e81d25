"""From the placed elements to final identities, with a record of the close calls."""

import numpy as np
from scipy.special import expit

from swarmcore.records import Array, Doubt
from swarmcore.tracking.appearance import AppearanceModel
from swarmcore.tracking.flow import ElementFlow
from swarmcore.tracking.fragments import Fragments, IdentityEvidence
from swarmcore.tracking.gap_closing import Bridges, GapCloser
from swarmcore.tracking.linking import Linker
from swarmcore.tracking.occlusion import Placements
from swarmcore.tracking.reidentification import Contacts, find_contacts, reidentify

_MOST_DOUBTS = 2000  # of each kind


def settle_identities(
    placed: Placements, linker: Linker, flow: ElementFlow, frames: range, shape: tuple[int, int]
) -> tuple[Array, list[Doubt]]:
    """The id of each row of ``placed``, from 1 in order of appearance."""
    settings, size, tracklets = linker.settings, linker.scale.size, linker.tracklets
    contacts = find_contacts(placed, flow, size)
    fragments = Fragments(placed, contacts.closest, tracklets["look"], settings.dynamics_feedback)
    lone = np.unique(placed.tracklet[~placed.shared])
    weights = np.minimum(tracklets.lengths[lone], 30) ** 2
    likeness = AppearanceModel.learn(linker.look_covariance, tracklets["look"][lone], weights)
    evidence = IdentityEvidence(fragments.learn_persistence(size), likeness)

    margins = reidentify(fragments, contacts, evidence, size)
    ends = GapCloser(fragments, evidence, frames, shape, size)
    if settings.count is None:
        bridges = ends.likely(settings.longest_gap, flow.divided, fragments.tracklet)
    else:
        bridges = ends.forced(settings.count)
    fragments.following[bridges.earlier] = bridges.later

    roots, chain = np.unique(fragments.chains(), return_inverse=True)
    rank = np.argsort(np.argsort(fragments.frame[fragments.first[roots]], kind="stable"))
    fragment_ids = (rank[chain] + 1).astype(np.int32)
    ids = fragment_ids[fragments.of_row]
    doubts = _contact_doubts(placed, contacts, margins, ids)
    return ids, doubts + _gap_doubts(fragments, bridges, fragment_ids)


def lifespans(placed: Placements, ids: Array, shape: tuple[int, int], least_share: float) -> Array:
    """(ids + 1, 2) the first and last frame of each id, less the slivers with which it enters and leaves.

    A sliver lies at the picture's edge and has under ``least_share`` of the element's mean area. Its
    centroid and shape are those of the edge's cut, and would be noise to the model.
    """
    alone = ~placed.shared
    usual = np.bincount(ids, placed.area * alone) / np.maximum(np.bincount(ids, alone), 1)
    from_edge = np.minimum(placed.xy, np.array(shape[::-1], np.float32) - 1 - placed.xy).min(axis=1)
    whole = (placed.area >= least_share * usual[ids]) | (from_edge**2 > usual[ids] / 4)
    lives = np.tile([placed.frame[-1], placed.frame[0]], (len(usual), 1))
    np.minimum.at(lives[:, 0], ids[whole], placed.frame[whole])
    np.maximum.at(lives[:, 1], ids[whole], placed.frame[whole])
    return lives


def _contact_doubts(placed: Placements, contacts: Contacts, margins: Array, ids: Array) -> list[Doubt]:
    scores = 0.15 + 0.8 * expit(1 - margins / 4) * np.minimum(0.6 + contacts.length / 25, 1)
    doubts = []
    for contact in np.argsort(-scores, kind="stable")[:_MOST_DOUBTS]:
        rows, length = contacts.closest[contact], contacts.length[contact]
        what = f"touched for {_frames(length)}" if length else "passed close by each other"
        verdict = "may have been exchanged" if margins[contact] < 4 else "were told apart by motion and look"
        reason = f"Two elements {what}, and {verdict}."
        elements = tuple(ids[rows].tolist())
        doubts.append(Doubt("contact", int(placed.frame[rows[0]]), elements, float(scores[contact]), reason))
    return doubts


def _gap_doubts(fragments: Fragments, bridges: Bridges, ids: Array) -> list[Doubt]:
    scores = 0.15 + 0.8 * expit(1 - bridges.log_odds / 3)
    found = fragments.frame[fragments.first[bridges.later]]
    lost = fragments.frame[fragments.last[bridges.earlier]]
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
