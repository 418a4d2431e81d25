"""Crossings: the moments at which two tracks may have changed places, and what speaks against each.

They are contacts, near passes, gaps that overlap in time, and jumps, as at a cut in the footage. Several
tracks at once are a series of pairs. The crossings cut the tracks into fragments, each of one individual.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmcore.analysis.paths import Paths
from swarmcore.analysis.review.suspicions import closest_meetings, meeting_boxes
from swarmcore.core.identity import Answer, Meetings
from swarmcore.core.records import Array, Doubt, Tracks
from swarmcore.tracking.assignment import surprise
from swarmcore.tracking.linking.motion import frame_clock
from swarmcore.tracking.shapes import nearest
from swarmcore.tracking.tuning import MotionTuning, RecognitionTuning
from swarmcore.world.floor import Floor
from swarmcore.world.rois import Roi
from swarmcore.world.walls import arena_labels, arenas_at

KINDS = ("contact", "gap", "jump", "cut")
CONTACT, GAP, JUMP, CUT = range(4)
_LAGS = 2 ** np.arange(9)
_MOST_EXAMPLES = 4000
_APART = 1e5  # pixels that a frame counts for in a search


@dataclass(frozen=True, eq=False)
class Scene:
    """Tracks as they are, and where and when. A *place* is an index in track order; see ``Paths``."""

    tracks: Tracks
    shape: tuple[int, int]
    clock: Array  # (frames,) see ``frame_clock``
    camera: Array | None
    arenas: Array  # by row
    family: Collection[int] = ()  # the ids that begin or end in a division

    @classmethod
    def of(
        cls,
        tracks: Tracks,
        shape: tuple[int, int],
        times: Array,
        floor: Floor,
        arenas: tuple[Roi, ...],
        parents: Mapping[int, int],
    ) -> "Scene":
        steady = Floor(floor.camera if arenas else None).geometry(tracks.geometry, tracks.frame)
        homes, camera = arenas_at(arena_labels(arenas, shape), steady), floor.shifts(shape)
        return cls(
            tracks, shape, frame_clock(times, MotionTuning()), camera, homes, {*parents, *parents.values()}
        )

    @property
    def closed(self) -> bool:
        """Whether there are no more tracks than are seen at once, so that none is a stranger."""
        return len(self.tracks.elements) <= self.tracks.counts.max()

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.tracks)

    @cached_property
    def size(self) -> float:
        return float(np.sqrt(np.median(self.tracks.area)))

    @cached_property
    def xy(self) -> Array:
        """By place, x + iy against the background."""
        xy = self.paths.ordered(self.tracks.xy)
        xy += 0 if self.camera is None else self.camera[self.paths.frame]
        return xy.view(np.complex64)[:, 0]

    @cached_property
    def _keys(self) -> Array:
        return self.paths.owner.astype(np.int64) << 32 | self.paths.frame

    def place_from(self, track: Array, frame: Array) -> Array:
        """The first place of each track from a frame on, which is beyond the track if it has ended."""
        return np.searchsorted(self._keys, track.astype(np.int64) << 32 | np.maximum(frame, 0))

    def track_at(self, sightings: Array) -> Array:
        """The track, as a place in ``tracks.elements``, at each of (n, 3) frame, x and y; -1 for none."""
        rows = self.tracks.rows_at(sightings)
        return np.where(rows < 0, -1, np.searchsorted(self.tracks.elements, self.tracks.id[rows]))


def meetings_in(scene: Scene, doubts: Iterable[Doubt]) -> Meetings:
    """The tracker's doubts of contacts, whose scores are the chances of an exchange."""
    tracks = scene.tracks
    table = [(d.frame, *d.elements, d.score) for d in doubts if d.kind == "contact" and len(d.elements) == 2]
    found = np.array(sorted(table)).reshape(-1, 4)
    found = found[np.isin(found[:, 1:3], tracks.elements).all(axis=1)]
    frames, pairs = found[:, 0].astype(int), np.searchsorted(tracks.elements, found[:, 1:3])
    latest: dict[int, int] = {}
    for n, (one, other) in enumerate(pairs.tolist()):  # two at once could not be told apart later
        frames[n] = max(frames[n], latest.get(one, -1) + 1, latest.get(other, -1) + 1)
        latest[one] = latest[other] = frames[n]
    places = scene.place_from(pairs, frames[:, None] + 1)[..., None] + (-1, 0)
    places = places.clip(tracks.track_offsets[pairs, None], tracks.track_offsets[pairs + 1, None] - 1)
    sightings = tracks.sightings(tracks.by_track[places.ravel().astype(np.intp)]).reshape(-1, 2, 2, 3)
    chance = found[:, 3].clip(1e-6, 1 - 1e-6)
    return Meetings(sightings, np.log((1 - chance) / chance).astype(np.float32))


@dataclass(frozen=True, eq=False)
class Crossings:
    """In time order. Fragment k begins track k, and crossing n begins fragments tracks + 2n and the next."""

    tracks: int
    frame: Array  # (n,) the first after the moment
    pair: Array  # (n, 2) places in ``Tracks.elements``
    kind: Array  # (n,) places in ``KINDS``
    spell: Array  # (n, 2) the first frame and the end of the time within which the moment may lie
    costs: dict[str, Array]  # by name, (n,) log odds against an exchange

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def track(self) -> Array:
        """By fragment."""
        return np.append(np.arange(self.tracks), self.pair)

    @cached_property
    def in_order(self) -> Array:
        """The fragments by track, and then in time."""
        return np.argsort(self.track, kind="stable")

    @cached_property
    def entering(self) -> Array:
        """(n, 2) the fragments that each crossing ends."""
        earlier = np.empty(len(self.track), np.intp)
        earlier[self.in_order] = np.roll(self.in_order, 1)
        return earlier[self.tracks :].reshape(-1, 2)

    @cached_property
    def begins(self) -> Array:
        """By fragment, the frame from which it holds; 0 for a track's first."""
        return np.append(np.zeros(self.tracks, np.intp), self.frame.repeat(2))

    def fragment_at(self, track: Array, frame: Array) -> Array:
        keys = (self.track.astype(np.int64) << 32 | self.begins)[self.in_order]
        return self.in_order[np.searchsorted(keys, track.astype(np.int64) << 32 | frame, "right") - 1]

    def lengths(self, scene: Scene) -> Array:
        """By fragment, its number of rows."""
        lengths = np.empty(len(self.track), np.intp)
        firsts = scene.place_from(self.track, self.begins)[self.in_order]
        lengths[self.in_order] = np.diff(firsts, append=len(scene.tracks))
        return lengths


def find_crossings(
    scene: Scene, meetings: Meetings, settled: Iterable[Answer], tuning: RecognitionTuning
) -> Crossings:
    """All that are not out of the question, with the costs ``contact``, ``motion`` and ``answers``."""
    motion = Motion(scene, tuning)
    table = np.vstack(
        [_contacts(scene, meetings, motion, tuning), _breaks(scene, motion, tuning), _hidings(scene, tuning)]
    )
    table = table[np.argsort(table[:, 0], kind="stable")]
    frame, one, other, kind, first, stop = table[:, :6].T.astype(np.intp)
    ids, answers = scene.tracks.elements[np.column_stack([one, other])], np.zeros(len(table))
    for answer in settled:
        frames = answer.frames
        near = np.flatnonzero((first - tuning.near <= frames.stop) & (frames.start <= stop + tuning.near))
        answers[near[np.isin(ids[near], list(answer.elements)).all(axis=1)]] = tuning.certain
    costs = {"contact": table[:, 6], "motion": table[:, 7], "answers": answers}
    pair, spell = np.column_stack([one, other]), np.column_stack([first, stop])
    return Crossings(len(scene.tracks.elements), frame, pair, kind, spell, costs)


class Motion:
    """How far an element strays from its course over each of ``_LAGS``, in this footage."""

    def __init__(self, scene: Scene, tuning: RecognitionTuning) -> None:
        self._scene, paths = scene, scene.paths
        places = np.arange(0, len(paths), len(paths) // _MOST_EXAMPLES + 1)
        carry, noise, table = 0.0, tuning.least_noise * scene.size, []
        for lag in _LAGS:
            start = places[places + lag < len(paths)]
            start = start[paths.owner[start] == paths.owner[start + lag]]
            start = start[paths.frame[start + lag] - paths.frame[start] <= 1.5 * lag]
            if len(start) >= 10:
                moved, pace = scene.xy[start + lag] - scene.xy[start], self.velocity(start)
                carry = np.clip((moved * pace.conj()).real.sum() / (np.sum(np.abs(pace) ** 2) + 1e-6), 0, lag)
                noise = max(noise, float(np.median(np.abs(moved - carry * pace))) / 1.2)
            else:
                noise *= 1.5
            table.append((carry, noise))
        self._carry, self._noise = np.array(table).T
        self.step_noise = float(self._noise[0])

    def velocity(self, places: Array) -> Array:
        """Over the last two frames, or as many of them as the element was seen in."""
        continues, xy = self._scene.paths.continues, self._scene.xy
        back = continues[places - 1] * (1 + continues[(places - 2) % len(xy)])
        return (xy[places] - xy[places - back]) / np.maximum(back, 1).astype(np.float32)

    def miss(self, ends: Array, starts: Array) -> tuple[Array, Array]:
        """The pixels by which each start is off its end's course, and how many are usual."""
        scene, frame = self._scene, self._scene.paths.frame
        lag = np.maximum(scene.clock[frame[starts]] - scene.clock[frame[ends]], 1)
        expected = scene.xy[ends] + np.interp(lag, _LAGS, self._carry) * self.velocity(ends)
        return np.abs(scene.xy[starts] - expected), np.interp(lag, _LAGS, self._noise)

    def against_exchange(self, ends: Array, starts: Array, least_noise: Array | float = 0.0) -> Array:
        """The log odds that (n, 2) ends lead to their own starts, and not to each other's."""

        def cost(starts: Array) -> Array:
            miss, noise = self.miss(ends, starts)
            noise = np.maximum(noise, least_noise)
            return (surprise((miss / noise) ** 2, 2) + 2 * np.log(noise)).sum(axis=1)

        return cost(starts[:, ::-1]) - cost(starts)


def _contacts(scene: Scene, meetings: Meetings, motion: Motion, tuning: RecognitionTuning) -> Array:
    """Rows of frame, two tracks, kind, spell and two costs: the tracker's contacts, and close passes."""
    paths, offsets = scene.paths, scene.tracks.track_offsets
    rows = meeting_boxes(scene.tracks, scene.shape)
    closest, apart, spells = closest_meetings(paths, paths.places[rows[:, np.equal(*scene.arenas[rows])]])
    near_pair, near_frame = paths.owner[closest.T], paths.frame[closest[0]] + 1

    before, after = scene.track_at(meetings.sightings.reshape(-1, 3)).reshape(-1, 2, 2).transpose(2, 0, 1)
    frame = meetings.sightings[:, :, 0, 0].max(axis=1).astype(np.intp) + 1
    odds = np.where((after == before[:, ::-1]).any(axis=1), -meetings.log_odds, meetings.log_odds)
    kept = (before.min(axis=1) >= 0) & (np.ptp(before, axis=1) > 0) & (np.abs(odds) < tuning.unthinkable)
    pair, spell = np.sort(before, axis=1), frame[:, None] + (-1, 1)
    solved = np.zeros(len(apart), bool)
    if len(apart):
        code = np.array([len(offsets), 1], np.int64)
        keys = near_pair @ code << 24 | np.maximum(spells[:, 0] - tuning.near, 0)
        order = np.argsort(keys)
        own = order[np.searchsorted(keys[order], pair @ code << 24 | frame, "right") - 1]
        within = (near_pair[own] == pair).all(axis=1) & (frame <= spells[own, 1] + tuning.near)
        within &= frame >= spells[own, 0] - tuning.near
        spell[within], solved[own[within]] = spells[own[within]], True
    contacts = np.column_stack([frame, pair, 0 * frame + CONTACT, spell, odds, 0 * odds])[kept]

    apart = apart / paths.body_length[near_pair].mean(axis=1)
    ends = np.maximum(closest.T - 2, offsets[near_pair])
    starts = np.minimum(closest.T + 3, offsets[near_pair + 1] - 1)
    costs = tuning.pass_cost * (1 + apart), motion.against_exchange(ends, starts).clip(0) / 2
    passes = np.column_stack([near_frame, near_pair, 0 * near_frame + CONTACT, spells, *costs])
    found = np.vstack([contacts, passes[~solved & (sum(costs) < tuning.unthinkable)]])
    return found[
        found[:, 0] <= paths.frame[offsets[found[:, 1:3].astype(int) + 1] - 1].max(axis=1, initial=0)
    ]


def _breaks(scene: Scene, motion: Motion, tuning: RecognitionTuning) -> Array:
    """The same for tracks that are out of sight together, or that jump at once."""
    paths, frame = scene.paths, scene.paths.frame
    ends, miss = _broken(scene, motion, tuning)
    # A cut throws most elements off their course, and even those that seem to keep it may be others.
    frames = len(scene.clock)
    jumps = np.bincount(frame[ends], miss > 0, frames)
    others = np.flatnonzero((jumps > 0)[frame] & paths.continues)
    stray = (
        motion.miss(others, others + 1)[0]
        > max(tuning.jump * motion.step_noise, tuning.least_jump * scene.size) / 2
    )
    thrown = np.maximum(jumps, np.bincount(frame[others], stray, frames))
    cuts = (thrown >= 2) & (thrown >= tuning.cut_share * scene.tracks.counts)
    cuts &= thrown >= 2 * np.maximum(np.roll(thrown, 1), np.roll(thrown, -2))  # a fright lasts longer
    blur = np.where(cuts, 2 * np.bincount(frame[ends], miss, frames) / np.maximum(jumps, 1), 0)
    if cuts.any():
        ends = np.union1d(ends, np.flatnonzero(cuts[frame] & paths.continues))
    ends = ends[np.lexsort((scene.xy[ends].real, frame[ends]))]  # so that a crowd's first rivals are near
    lost, found, arena = frame[ends], frame[ends + 1], scene.arenas[scene.tracks.by_track[ends]]
    followers = np.searchsorted(lost, found) - np.arange(len(ends)) - 1
    parts, active = [np.empty((0, 3))], np.arange(len(ends))
    for ahead in range(1, min(followers.max(initial=0), 4 * tuning.most_rivals) + 1):
        active = active[followers[active] >= ahead]
        two = active[arena[active] == arena[active + ahead], None] + (0, ahead)
        cost = motion.against_exchange(ends[two], ends[two] + 1, blur[lost[two]].max(axis=1, keepdims=True))
        parts.append(np.column_stack([two, cost])[cost < tuning.unthinkable])
    table = np.vstack(parts)
    two, cost = table[:, :2].astype(np.intp), table[:, 2]
    two = np.where(found[two[:, :1]] > found[two[:, 1:]], two[:, ::-1], two)  # the first to be back leads
    at_cut = cuts[lost[two[:, 0]]] | cuts[lost[two[:, 1]]]
    cost = np.where(cost < -tuning.plainly_wrong, cost, np.maximum(cost, tuning.least_gap_cost))
    order = np.lexsort((cost, two[:, 0]))
    order = order[np.arange(len(order)) - np.searchsorted(two[order, 0], two[order, 0]) < tuning.most_rivals]
    two, cost, at_cut = two[order], cost[order], at_cut[order]
    # Each rival in turn may take the leader's place, so its odds are against all that came before it.
    odds = np.exp(-cost.clip(-tuning.unthinkable))
    earlier = np.cumsum(odds) - odds
    cost = cost + np.log1p(np.maximum(earlier - earlier[np.searchsorted(two[:, 0], two[:, 0])], 0))
    kind = np.where(at_cut, CUT, np.where((found - lost)[two].max(axis=1) > 1, GAP, JUMP))
    at = found[two[:, 0]]
    return np.column_stack([at, paths.owner[ends[two]], kind, lost[two].max(axis=1) + 1, at, 0 * cost, cost])


def _hidings(scene: Scene, tuning: RecognitionTuning) -> Array:
    """The same for a track that is lost or found beside another, in whose outline it may have been."""
    paths, tracks, offsets = scene.paths, scene.tracks, scene.paths.run_offsets
    kin, table = np.isin(tracks.elements, list(scene.family)), [np.empty((0, 8))]
    for places, later in ((offsets[1:] - 1, 1), (offsets[:-1], 0)):
        frame = paths.frame[places]
        places = places[(frame != (frame.max() if later else frame.min())) & ~kin[paths.owner[places]]]
        there = np.flatnonzero(np.isin(paths.frame, paths.frame[places]))
        where = np.column_stack([scene.xy[there].real, scene.xy[there].imag, _APART * paths.frame[there]])
        one, other = nearest(where[np.searchsorted(there, places)], where, 3)
        one, other = places[one], there[other]
        cost = tuning.pass_cost * (1 + np.abs(scene.xy[one] - scene.xy[other]) / scene.size)
        kept = (paths.frame[one] == paths.frame[other]) & (one != other) & (cost < tuning.farthest_hiding)
        kept &= scene.arenas[tracks.by_track[one]] == scene.arenas[tracks.by_track[other]]
        # The other must go on through that moment, or the two are out of sight together.
        kept &= paths.continues[other - 1 + later]
        at = paths.frame[one] + later
        columns = at, paths.owner[one], paths.owner[other], 0 * at + CONTACT, at, at, cost, 0 * cost
        table.append(np.column_stack(columns)[kept])
    return np.vstack(table)


def _broken(scene: Scene, motion: Motion, tuning: RecognitionTuning) -> tuple[Array, Array]:
    """The places after which a track has a gap or a jump, and the pixels by which it jumps, or 0."""
    paths, least = scene.paths, max(tuning.jump * motion.step_noise, tuning.least_jump * scene.size)
    step = np.diff(scene.xy, append=scene.xy[-1])
    sudden = (np.abs(step) > least) | ~paths.continues
    ends = np.flatnonzero(sudden & (np.diff(paths.owner, append=-1) == 0))
    # The step after a jump is off course too, but it is short.
    miss, usual = motion.miss(ends, ends + 1)
    stalled = np.diff(scene.clock, append=0)[paths.frame[ends]] > 1.5
    jumps = miss > np.where(stalled, least, np.maximum(tuning.jump * usual, least))
    kept = jumps | ~paths.continues[ends]
    return ends[kept], (miss * jumps)[kept]
