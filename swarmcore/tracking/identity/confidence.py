"""How sure each row's identity is, and which crossings are in doubt."""

from collections.abc import Iterable

import numpy as np

from swarmcore.core.identity import SURE, Certainty, Mixup
from swarmcore.core.records import Array, Doubt
from swarmcore.tracking.identity.crossings import CONTACT, CUT, KINDS, Scene
from swarmcore.tracking.identity.naming import Naming, along_tracks
from swarmcore.tracking.tuning import RecognitionTuning


def certainty_of(
    scene: Scene, naming: Naming, doubts: Iterable[Doubt], tuning: RecognitionTuning
) -> Certainty:
    """The chance that each row is the individual that most of its track is, for the tracks as they are.

    That is known either from the row's own look, or from a sure row and the crossings on the way from it.
    """
    crossings, order = naming.crossings, naming.crossings.in_order
    track, lengths = crossings.track[order], crossings.lengths(scene)[order]
    kept = np.append(np.zeros(crossings.tracks), 1 - naming.chance.repeat(2))[order]  # from the one before
    known = np.zeros(len(order))
    if naming.likeness:
        beliefs = naming.beliefs[order]
        firsts = np.flatnonzero(np.diff(track, prepend=-1))
        mostly = np.add.reduceat(beliefs[:, :-1] * lengths[:, None].astype(np.float32), firsts).argmax(axis=1)
        known = beliefs[np.arange(len(order)), mostly[track]].astype(float)
        kept = np.minimum(kept, np.minimum(beliefs, np.roll(beliefs, 1, axis=0)).sum(axis=1))

    def both_ways(values: Array, link: Array, add: bool) -> tuple[Array, Array]:
        backwards = along_tracks(values[::-1].copy(), np.roll(link, -1)[::-1].copy(), add)[::-1]
        return along_tracks(values, link, add), backwards

    # A track is whoever the fragment is that most of its rows agree with.
    rows = lengths.astype(float)
    agreeing = np.add(*both_ways(rows, kept, True)) - rows + known * np.bincount(track, rows)[track]
    ranked = np.lexsort((agreeing, track))
    sure = known.copy()
    sure[ranked[np.diff(track[ranked], append=-1) != 0]] = 1
    sure = np.maximum(*both_ways(sure, kept, False))
    # Where even half of a track cannot be held together, no row is surely of its majority.
    ranked = np.lexsort((sure, track))
    halfway = (scene.tracks.track_offsets[:-1] + scene.tracks.track_offsets[1:]) // 2
    sure = np.minimum(
        sure, sure[ranked[np.searchsorted(np.cumsum(lengths[ranked]), halfway, "right")]][track]
    )

    by_place = sure.astype(np.float32).repeat(lengths)
    _doubt_the_moments(scene, naming, by_place, tuning)
    strangers = _doubt_the_gaps(scene, doubts, by_place)

    unsure = known < SURE
    follows = np.append(np.zeros(crossings.tracks), np.ones(2 * len(crossings)))[order]
    after = np.argsort(order)[crossings.tracks :].reshape(-1, 2)  # places in ``order``
    open_rows = both_ways(rows * unsure, follows * unsure * np.roll(unsure, 1), True)
    past, future = both_ways(rows, follows, True)
    stake = np.maximum(open_rows[0][after - 1].sum(axis=1), open_rows[1][after].sum(axis=1))
    stake = np.minimum(stake, np.minimum(past[after - 1].sum(axis=1), future[after].sum(axis=1)))
    mixups = tuple(
        Mixup(
            KINDS[crossings.kind[n]],
            int(crossings.frame[n]),
            tuple(scene.tracks.elements[crossings.pair[n]].tolist()),
            float(naming.chance[n]),
            int(stake[n]),
            range(*crossings.spell[n].tolist()),
            bool(naming.exchanged[n]),
        )
        for n in np.flatnonzero((naming.chance >= tuning.least_chance) | naming.exchanged)
    )
    exchanges = float(naming.chance[stake > tuning.near].sum()) + strangers
    accuracy = None if np.isnan(naming.accuracy) else naming.accuracy
    cuts = tuple(np.unique(crossings.frame[crossings.kind == CUT]).tolist())
    recognised = naming.likeness is not None
    return Certainty(by_place[scene.paths.places], exchanges, mixups, accuracy, recognised, cuts)


def _doubt_the_moments(scene: Scene, naming: Naming, by_place: Array, tuning: RecognitionTuning) -> None:
    """Looks tell who came out of a contact as whom, but not who is who within one that was misread."""
    crossings = naming.crossings
    unclear = (crossings.kind == CONTACT) & (crossings.costs["contact"] < tuning.unclear)
    for n in np.flatnonzero(unclear & (crossings.costs["answers"] == 0)):
        for first, stop in scene.place_from(crossings.pair[n, :, None], crossings.spell[n]).tolist():
            np.minimum(by_place[first:stop], tuning.within_unclear, out=by_place[first:stop])


def _doubt_the_gaps(scene: Scene, doubts: Iterable[Doubt], by_place: Array) -> float:
    """In an open scene, what comes back may be a stranger. Returns how many such to expect."""
    tracks, expected = scene.tracks, 0.0
    for doubt in () if scene.closed else doubts:
        if doubt.kind == "gap" and (row := tracks.row(doubt.elements[0], doubt.frame)) is not None:
            place = scene.paths.places[row]
            first, stop = tracks.track_offsets[scene.paths.owner[place] :][:2]
            lesser = slice(first, place) if 2 * place < first + stop else slice(place, stop)
            by_place[lesser] *= 1 - doubt.score
            expected += doubt.score * (place > first)
    return expected
