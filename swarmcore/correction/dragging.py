"""Solving a contact again as whole bodies, round what the user has dragged or drawn."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.masks import MIDLINE_POINTS, FrameMasks
from swarmcore.core.records import Array
from swarmcore.correction.tuning import DragTuning
from swarmcore.posture import resampled
from swarmcore.runtime.control import Control
from swarmcore.tracking.contacts.bodies import NO_PINS, SIZE, BodyModel, drawn_bodies
from swarmcore.tracking.contacts.contact import Contacts, Held, Members, Passage, Sighting
from swarmcore.tracking.contacts.fitting import BENDS, HEADING, X, Y, fit_poses, lay_bodies
from swarmcore.tracking.contacts.search import moves

PARTS = {"head": 0, "middle": MIDLINE_POINTS // 2, "tail": MIDLINE_POINTS - 1}  # their points on a midline


@dataclass(frozen=True)
class Drag:
    element: int
    part: str
    to: complex  # x + iy


@dataclass(frozen=True, eq=False)
class Redrawn:
    """A contact's new masks. Their ids are the numbers, from 1, of its passages."""

    passages: list[Passage]
    masks: dict[int, FrameMasks]  # by frame
    cut_short: bool  # the contact goes on beyond what was solved


def solve_again(
    contacts: Contacts,
    frame: int,
    elements: list[int],
    drag: Drag | None,
    by_hand: Container[Sighting],
    tuning: DragTuning,
    control: Control,
) -> Redrawn:
    """The contact of ``elements`` in ``frame``. That frame follows the ``drag``, or else stays as it is.

    So does each other frame in which one of the contact's bodies was placed ``by_hand``.
    """
    model, masks = contacts.model, contacts.masks
    members = _members(contacts, frame, elements, tuning)
    held, backwards = {}, False
    for number, ids in members.items():
        present = masks(number).only(ids)
        if number == frame and drag:
            held[number], backwards = _dragged(model, present, len(ids), drag, tuning)
        elif len(present) == len(ids) and (number == frame or any((number, e) in by_hand for e in ids)):
            held[number] = _as_drawn(model, present, tuning)
    beyond = [
        (number + way, element)
        for number, way in ((min(members), -1), (max(members), 1))
        for element in members[number]
        if number + way in contacts.frames and element in contacts.neighbours(number + way)
    ]
    known = {(n, e): _pose_of(model, masks(n).only([e]))[0] for n, e in beyond if e in masks(n).ids}
    solution = contacts.solve(members, known, control.check, held)
    numbers = {passage: number for number, passage in enumerate(solution.passages, 1)}
    turned = np.array([False, *(_is_turned(contacts, passage) for passage in numbers)])
    if drag:
        turned[numbers[solution.bodies(frame)[0]]] = backwards
    redrawn = {}
    for number, ids in members.items():
        present, bodies = masks(number).only(ids), solution.bodies(number)
        new_ids = np.array([numbers[body] for body in bodies])
        if number in held and not (drag and number == frame):
            redrawn[number] = present.with_ids(new_ids)
        else:
            poses = np.array([body.poses[number - body.first] for body in bodies])
            drawn = drawn_bodies(model, present, poses, new_ids)
            lines = drawn.all_midlines
            lines = np.where(turned[drawn.ids, None, None], lines[:, ::-1], lines)
            drawn = drawn.with_midlines(lines, np.full(len(drawn), not present.headed.any()))
            redrawn[number] = drawn if number == frame else _unless_alike(drawn, present, model, tuning)
    return Redrawn(solution.passages, redrawn, bool(beyond))


def _members(contacts: Contacts, frame: int, elements: list[int], tuning: DragTuning) -> Members:
    """Those in the elements' contact, in as many frames either way as can be solved at once."""
    found: dict[int, set[int]] = {}
    for reach in tuning.reaches:
        first, stop = max(frame - reach, contacts.frames.start), min(frame + reach + 1, contacts.frames.stop)
        wider: dict[int, set[int]] = {}
        for element in elements:
            for number, ids in contacts.around(frame, element, range(first, stop)).items():
                wider.setdefault(number, set()).update(ids)
        if found and sum(map(len, wider.values())) > tuning.most_rows:
            break
        found = wider
    return {number: sorted(found[number]) for number in sorted(found)}


def _line_of(mask: FrameMasks) -> Array | None:
    line = mask.all_midlines[0] @ np.array([1, 1j])
    return None if np.isnan(line[0]) else line


def _pose_of(model: BodyModel, mask: FrameMasks) -> tuple[Array, bool]:
    """The pose of one whole mask, and whether that runs against the mask's own midline."""
    poses, misfits = model.fit_alone(mask.whole, _line_of(mask))
    return poses[misfits.argmin()], bool(misfits.argmin())


def _as_drawn(model: BodyModel, present: FrameMasks, tuning: DragTuning) -> Held:
    poses = np.array([[_pose_of(model, present.only([element]))[0] for element in present.ids.tolist()]])
    poses[..., SIZE] = poses[..., SIZE].clip(-tuning.odd_size, tuning.odd_size)
    misfits = fit_poses(model.shape, model.silhouette(present), poses, poses.copy(), model.spread, NO_PINS, 4)
    return Held(poses, misfits, dict(enumerate(present.ids.tolist())))


def _dragged(
    model: BodyModel, present: FrameMasks, count: int, drag: Drag, tuning: DragTuning
) -> tuple[Held, bool]:
    """Candidates whose first body has the dragged part where it was dropped, and whether its head is last."""
    seen, others = model.silhouette(present), [e for e in present.ids.tolist() if e != drag.element]
    if np.abs(seen.points - drag.to).min() > model.width:
        raise EditError(f"Drop the {drag.part} on one of the bodies that touch here.")
    fitted = [_pose_of(model, present.only([element])) for element in (drag.element, *others)]
    poses, backwards = np.resize([pose for pose, _ in fitted], (count, len(model.spread))), fitted[0][1]
    poses[:, SIZE] = poses[:, SIZE].clip(-tuning.odd_size, tuning.odd_size)
    line = lay_bodies(model.shape, poses)[0][0]
    share = PARTS[drag.part] / (MIDLINE_POINTS - 1)
    node = round((1 - share if backwards else share) * (len(line) - 1))
    pin = np.array([[0, node, drag.to.real, drag.to.imag]])

    # It may take another's place, or lie in any direction from where it was dropped.
    starts = [poses[[other, *range(1, other), 0, *range(other + 1, count)]] for other in range(1, count)]
    for turn in np.arange(tuning.directions) * 2 * np.pi / tuning.directions:
        start = poses.copy()
        start[0, HEADING] += turn
        start[0, BENDS:] *= turn == 0
        shift = drag.to - lay_bodies(model.shape, start)[0][0, node]
        start[0, [X, Y]] += shift.real, shift.imag
        starts.append(start)
    spread = np.maximum(model.spread, model.variety * tuning.freedom)
    spread[SIZE] = model.spread[SIZE]

    def fit(trials: Array) -> tuple[Array, Array]:
        misfits = fit_poses(model.shape, seen, trials, trials.copy(), spread, pin, 2 * tuning.bodies.rounds)
        if drag.part != "middle":  # the other end would rather stay
            strayed = np.abs(lay_bodies(model.shape, trials[:, 0].copy())[0][:, -1 - node] - line[-1 - node])
            misfits[:, 0] += tuning.staying * np.minimum(strayed / model.width, 1)
        return trials, misfits

    trials, misfits = fit(np.array(starts))
    for _ in range(tuning.bodies.repairs if count > 1 else 0):
        best = np.argsort(misfits.sum(axis=1))[: tuning.bodies.followed]
        movers = [1 + np.argsort(-misfits[n, 1:])[: tuning.bodies.movers] for n in best]
        more = fit(
            np.concatenate(
                [moves(model, seen, trials[n], m, tuning.bodies) for n, m in zip(best, movers, strict=True)]
            )
        )
        trials, misfits = np.concatenate([trials, more[0]]), np.concatenate([misfits, more[1]])
    # Neighbouring frames must not outvote the user, so only those that reach the point are kept.
    missed = np.abs(lay_bodies(model.shape, trials[:, 0].copy())[0][:, node] - drag.to)
    kept = np.flatnonzero(missed <= missed.min() + model.width / 2)
    kept = kept[np.argsort(misfits[kept].sum(axis=1))[: 3 * tuning.bodies.beam]]
    return Held(trials[kept], misfits[kept], {0: drag.element}), backwards


def _is_turned(contacts: Contacts, passage: Passage) -> bool:
    """Whether its poses have the head last, by the midline that it had outside the contact."""
    ends = (passage.first - 1, passage.came_as, 0), (passage.stop, passage.left_as, -1)
    for frame, element, end in (*ends, (passage.first, passage.came_as, 0)) if passage.poses else ():
        mask = contacts.masks(frame).only([element]) if frame in contacts.frames else None
        if mask and (line := _line_of(mask)) is not None:
            own = resampled(lay_bodies(contacts.model.shape, passage.poses[end][None].copy())[0])[0]
            return bool(np.vdot(own - own.mean(), line - line.mean()).real < 0)
    return False


def _unless_alike(drawn: FrameMasks, present: FrameMasks, model: BodyModel, tuning: DragTuning) -> FrameMasks:
    """The present masks under the new ids if each body has hardly moved, so that no needless edit is made."""
    apart = np.linalg.norm(present.all_midlines[:, None] - drawn.all_midlines, axis=3).mean(axis=2)
    alike = apart < tuning.unmoved * model.width
    if len(present) == len(drawn) and (alike.sum(axis=0) == 1).all() and (alike.sum(axis=1) == 1).all():
        return present.with_ids(drawn.ids[alike.argmax(axis=1)])
    return drawn
