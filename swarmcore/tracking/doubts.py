"""The tracker's close calls, worded for the review queue. ``frame`` and ``ids`` are by row."""

import numpy as np
from scipy.special import expit

from swarmcore.records import Array, Doubt
from swarmcore.tracking.reidentification import Contacts
from swarmcore.wording import counted

_MOST_DOUBTS = 2000  # of each kind


def contact_doubts(contacts: Contacts, margins: Array, frame: Array, ids: Array) -> list[Doubt]:
    scores = 0.15 + 0.8 * expit(1 - margins / 4) * np.minimum(0.6 + contacts.length / 25, 1)
    doubts = []
    for contact in _likeliest(scores, ids[contacts.closest].min(axis=1) > 0):
        rows, length = contacts.closest[contact], contacts.length[contact]
        what = f"touched for {counted(length, 'frame')}" if length else "passed close by each other"
        verdict = "may have been exchanged" if margins[contact] < 4 else "were told apart by motion and look"
        reason = f"Two elements {what}, and {verdict}."
        elements = tuple(ids[rows].tolist())
        doubts.append(Doubt("contact", int(frame[rows[0]]), elements, float(scores[contact]), reason))
    return doubts


def gap_doubts(lost: Array, found: Array, log_odds: Array, frame: Array, ids: Array) -> list[Doubt]:
    """``lost`` and ``found`` are the rows on either side of each gap."""
    scores = 0.15 + 0.8 * expit(1 - log_odds / 3)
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
