"""From the placed elements to final identities and lineage, with a record of the close calls."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from swarmcore.core.records import Array, Doubt
from swarmcore.core.wording import counted
from swarmcore.tracking.appearance import AppearanceModel
from swarmcore.tracking.contacts.occlusion import Placements
from swarmcore.tracking.identity.fragments import Fragments, IdentityEvidence
from swarmcore.tracking.identity.gap_closing import GapCloser, doubtful_steps, relink
from swarmcore.tracking.identity.reidentification import Contacts, find_contacts, reidentify
from swarmcore.tracking.lineage.divisions import TrackRows, find_divisions
from swarmcore.tracking.lineage.doorways import handovers, stubs
from swarmcore.tracking.linking.evidence import credible
from swarmcore.tracking.linking.flow import ElementFlow
from swarmcore.tracking.linking.linker import Linker
from swarmcore.tracking.shapes import Shape
from swarmcore.tracking.tuning import OcclusionTuning, TrackerTuning

_MOST_DOUBTS = 2000  # of each kind


@dataclass(frozen=True, eq=False)
class Identities:
    ids: Array  # by row of the placements: from 1 in order of appearance, and 0 for no element
    parents: dict[int, int]  # by child
    doubts: list[Doubt]


def settle_identities(
    placed: Placements,
    linker: Linker,
    flow: ElementFlow,
    shape: Shape,
    doorways: Array,
    screen: bool,
    tuning: TrackerTuning,
) -> Identities:
    """With ``screen``, tracks of weak detections are dropped."""
    settings, size, tracklets = linker.settings, linker.scale.size, linker.tracklets
    looks, arenas = tracklets["look"], tracklets["arena"]
    contacts = find_contacts(placed, flow, arenas, size, tuning.identity)
    cuts = np.append(contacts.closest, doubtful_steps(placed, flow)) if screen else contacts.closest
    fragments = Fragments(placed, cuts, looks, linker.clock, settings.dynamics_feedback, tuning.identity)
    lone = np.unique(placed.tracklet[~placed.shared])
    weights = np.minimum(tracklets.lengths[lone], 30) ** 2
    appearance = AppearanceModel.learn(linker.look_covariance, looks[lone], weights, tuning.identity)
    evidence = IdentityEvidence(fragments.learn_persistence(size), appearance)

    margins = reidentify(fragments, contacts, evidence, size)
    closer = partial(GapCloser, fragments, evidence, arenas, shape, size, tuning)
    bridged = [relink(fragments, closer, settings.longest_gap, tuning.relinking)] if screen else []
    bridged.append(closer().close(settings.longest_gap, flow.divided, flow.known, doorways))
    fragments.following[bridged[-1].earlier] = bridged[-1].later
    gaps = [
        (placed.by_track[fragments.last[b.earlier]], placed.by_track[fragments.first[b.later]], b.log_odds)
        for b in bridged
    ]
    ids = ((fragments.chains() + 1) * ~fragments.dropped).astype(np.int32)[fragments.of_row]
    del fragments, closer  # they are as large as all that follows
    if screen:
        ids *= credible(tracklets, placed.tracklet, ids, tuning.scores)[ids]

    free = ~np.isin(arenas, list(flow.known))[placed.tracklet]
    order = np.flatnonzero(free & (ids > 0))
    order = order[np.argsort(ids[order], kind="stable")]
    tracklet = placed.tracklet[order]
    area = placed.area[order] / flow.counts[tracklet].astype(np.float32)
    rows = TrackRows(ids[order], placed.frame[order], placed.xy[order], area, arenas[tracklet])
    divisions = find_divisions(rows, shape, np.isin(tracklet, flow.divided), tuning.division)
    begins = np.diff(rows.ids, prepend=-1) != 0
    begins[divisions.children] = begins[handovers(rows, doorways, size, tuning.doorway)] = True
    ids[order] = ids.max() + np.cumsum(begins)
    families = order[np.column_stack([divisions.children, divisions.parent])]
    if len(doorways) and (screen or linker.prior is not None):
        stub = stubs(rows, np.cumsum(begins), doorways, size, tuning.doorway)
        ids[order[stub & ~np.isin(ids[order], ids[families])]] = 0
    ids = _in_order_of_appearance(ids)
    calls = contact_doubts(contacts, margins, placed.frame, ids, tuning.identity.temper)
    for lost, found, odds in gaps:
        calls += gap_doubts(lost, found, odds, placed.frame, ids)
    calls += division_doubts(families[:, :2], divisions.log_odds, placed.frame, ids)
    parents = {child: parent for *children, parent in ids[families].tolist() for child in children}
    if linker.prior is not None:
        ids *= ~(_slivers(placed, ids, shape, tuning.occlusion) & free)
    return Identities(ids, parents, calls)


def _in_order_of_appearance(ids: Array) -> Array:
    used, first = np.unique(ids, return_index=True)
    names = np.zeros(used[-1] + 1, np.int32)
    used, first = used[used > 0], first[used > 0]
    names[used[np.argsort(first)]] = np.arange(1, len(used) + 1)
    return names[ids]


def _slivers(placed: Placements, ids: Array, shape: Shape, tuning: OcclusionTuning) -> Array:
    """Which rows are the slivers with which an element enters and leaves the picture.

    A sliver's centroid and shape are those of the edge's cut, and would be noise to the model.
    """
    alone = ~placed.shared
    usual = np.bincount(ids, placed.area * alone) / np.maximum(np.bincount(ids, alone), 1)
    from_edge = np.minimum(placed.xy, np.array(shape[::-1], np.float32) - 1 - placed.xy).min(axis=1)
    whole = (placed.area >= tuning.least_in_view * usual[ids]) | (from_edge**2 > usual[ids] / 4)
    first, last = np.full(len(usual), placed.frame[-1]), np.full(len(usual), placed.frame[0])
    np.minimum.at(first, ids[whole], placed.frame[whole])
    np.maximum.at(last, ids[whole], placed.frame[whole])
    return (placed.frame < first[ids]) | (placed.frame > last[ids])


def contact_doubts(
    contacts: Contacts, margins: Array, frame: Array, ids: Array, temper: float
) -> list[Doubt]:
    """Each score is the chance of an exchange."""
    kept = ids[contacts.closest].min(axis=1) > 0
    reason = "Two elements meet, and may have been exchanged."
    scores = expit(-margins[kept].clip(0, 10 * temper) / temper).tolist()
    return [
        Doubt("contact", int(frame[rows[0]]), tuple(ids[rows].tolist()), score, reason)
        for rows, score in zip(contacts.closest[kept], scores, strict=True)
    ]


def gap_doubts(lost: Array, found: Array, log_odds: Array, frame: Array, ids: Array) -> list[Doubt]:
    """``lost`` and ``found`` are the rows on either side of each gap. A score is the chance of a stranger."""
    scores = expit(-log_odds.clip(0))
    doubts = []
    for bridge in _likeliest(scores, (ids[found] > 0) & (ids[found] == ids[lost])):
        row = found[bridge]
        gap = frame[row] - frame[lost[bridge]] - 1
        what = f"was out of sight for {counted(gap, 'frame')}" if gap else "jumped"
        reason = f"This element {what}, and was recognised by its motion and look."
        doubts.append(Doubt("gap", int(frame[row]), (int(ids[row]),), float(scores[bridge]), reason))
    return doubts


def division_doubts(children: Array, log_odds: Array, frame: Array, ids: Array) -> list[Doubt]:
    """``children`` (d, 2) are the daughters' first rows."""
    scores = (0.1 + 0.8 * expit(1 - log_odds)).tolist()
    reason = "These two were taken for the daughters of an element that divided."
    return [
        Doubt("division", int(frame[children[d]].max()), tuple(ids[children[d]].tolist()), scores[d], reason)
        for d in np.argsort(log_odds, kind="stable")[:_MOST_DOUBTS]
    ]


def _likeliest(scores: Array, usable: Array) -> Array:
    order = np.argsort(-scores, kind="stable")
    return order[usable[order]][:_MOST_DOUBTS]
