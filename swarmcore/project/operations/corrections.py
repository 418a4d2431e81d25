"""Edits that are worked out on a copy first, so that the user can see their reach, and their steps."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.correction.questions import same_tracks
from swarmcore.correction.tuning import DragTuning
from swarmcore.project.document import Document
from swarmcore.project.edits import Each, Edit, Together
from swarmcore.project.edits.drawing import SAME_ELEMENT, Draw, Drawn, Remove, same_masks
from swarmcore.project.edits.linking import Join, Link
from swarmcore.project.state.anchors import Anchor
from swarmcore.project.state.changes import Remasking, Work
from swarmcore.project.state.state import State
from swarmcore.runtime.control import Control
from swarmcore.tracking.tuning import MotionTuning
from swarmcore.world.walls import arena_labels, following

if TYPE_CHECKING:
    from swarmcore.correction.clip import Clip
    from swarmcore.correction.dragging import Drag
    from swarmcore.tracking.contacts.bodies import BodyModel

_ENDINGS = {
    "agreed": "Frame {} needs no change.",
    "parted": "The pieces part at frame {}.",
    "unsure": "It stops at frame {}, where it is unsure.",
    "lost": "It loses sight of it at frame {}.",
}


class Trial:
    """Edits carried out on a copy of the project, each seeing what those before it did."""

    def __init__(self, document: Document, after: "Correction | None" = None) -> None:
        self.document, self.before = document, document.state
        self.work, self.edits = Work(self.before.copy()), list[Edit]()
        self.state = self.work.state
        if after is not None:
            if after.outdated:
                raise EditError("Masks or identities have changed in the meantime. Ask for the edit again.")
            self.edits += after._trial.edits
            for change in after._trial.work.changes:
                self.work.apply(change)

    def add(self, edit: Edit) -> None:
        edit.carry_out(self.work)
        self.edits.append(edit)

    def clip(self, control: Control | None) -> "Clip":
        from swarmcore.correction.clip import Clip
        from swarmcore.correction.evidence import Looks

        state, open_footage = self.state, self.document.open_footage
        camera = self.document.snapshot_of(state).floor.shifts(state.source.shape)
        return Clip(state.tracks, state.masks, open_footage, camera, Looks(), control or Control())


class Correction:
    """Nothing changes until ``apply``, which is one step of the history, made whole or not at all."""

    def __init__(self, trial: Trial, label: str, elements: Iterable[int], note: str = "") -> None:
        self.label, self.elements = label, tuple(elements)
        self.note = note  # why it stops where it does
        self._trial = trial

    @property
    def frames(self) -> range:
        """From the first frame whose masks it changes to the last."""
        changed = self._remasked()
        return range(min(changed), max(changed) + 1) if changed else range(0)

    @property
    def relabelled(self) -> list[tuple[int, range]]:
        """The tracks that get another identity, and where."""
        old, new = self._trial.before.tracks, self._trial.state.tracks
        # Where the masks stay as they are, so does their order.
        was, now = (~np.isin(tracks.frame, self._remasked()) for tracks in (old, new))
        differs = old.id[was] != new.id[now]
        ids, frames = old.id[was][differs], old.frame[was][differs]
        lives = ((element, frames[ids == element].tolist()) for element in np.unique(ids).tolist())
        return [(element, range(life[0], life[-1] + 1)) for element, life in lives]

    @property
    def reach(self) -> list[tuple[int, range]]:
        """Each element that it changes, with the frames, as ``Project.reach`` gives them."""
        frames: dict[int, list[int]] = {}
        for change in self._trial.work.changes:
            if isinstance(change, Remasking):
                for element in {*change.before.ids.tolist(), *change.after.ids.tolist()}:
                    frames.setdefault(element, []).append(change.frame)
        return [(e, range(min(each), max(each) + 1)) for e, each in sorted(frames.items())] + self.relabelled

    @property
    def outdated(self) -> bool:
        """Whether masks or identities have changed since it was worked out, so that it would be refused."""
        return not same_tracks(self._trial.document.state.tracks, self._trial.before.tracks)

    def masks(self, frame: int) -> FrameMasks:
        """The masks of a ``frame`` as they would be."""
        return self._trial.state.masks(self._trial.document.checked_frame(frame))

    def apply(self) -> None:
        """Make it, as one edit. It is refused if masks or identities have changed since."""
        with self._trial.document.changing():
            if self.outdated:
                raise EditError("Masks or identities have changed in the meantime. Ask for the edit again.")
            frames = self.frames or next((frames for _, frames in self.relabelled), range(0))
            self._trial.document.edit(Together(tuple(self._trial.edits)), self.label, frames, self.elements)

    def _remasked(self) -> list[int]:
        return [change.frame for change in self._trial.work.changes if isinstance(change, Remasking)]


def draw(
    trial: Trial, masks: Mapping[int, FrameMasks], erased: Mapping[int, FrameMasks] | None = None
) -> None:
    if masks:
        state, erased = trial.state, erased or {}
        trial.add(Draw.of(state, [Drawn.over(state, n, each, erased.get(n)) for n, each in masks.items()]))


def remove(trial: Trial, frames_by_element: Mapping[int, Iterable[int]]) -> None:
    anchors = [Anchor.at(trial.state, element, list(frames)) for element, frames in frames_by_element.items()]
    trial.add(Each(tuple(map(Remove, anchors))))


def merge(trial: Trial, keep: int, others: list[int], frames: Iterable[int]) -> None:
    from swarmcore.correction.proximity import united

    state = trial.state
    held = np.intersect1d(state.tracks.frame[np.isin(state.tracks.id, others)], list(frames)).tolist()
    draw(trial, {number: united(state.masks(number).only([keep, *others]), keep) for number in held})


def absorb(trial: Trial, keep: int, other: int, frame: int) -> None:
    """If the two no longer share a frame, what is left of ``other`` is the same element too."""
    state = trial.state
    own, rest = state.frames_of(keep), state.frames_of(other)
    if len(rest) and not len(np.intersect1d(own, rest)):
        nearest = rest[np.argmin(np.abs(rest - frame))]
        trial.add(Join(Anchor.at(state, keep, [frame]), Anchor.at(state, other, [nearest])))


def carry(
    trial: Trial, start: int, frames: range, elements: set[int], control: Control | None, follower: Any = None
) -> tuple[set[int], str]:
    """Carry masks through ``frames``, away from ``start``. Gives who took part, and why it stops."""
    from swarmcore.correction import carrying

    clip, state, notes = replace(trial.clip(control), follower=follower), trial.state, []
    groups = carrying.carry(clip, start, frames, elements, clip.control)
    anchors = {e: Anchor.at(state, e, [start]) for group in groups for e in group.elements}
    links = []
    for group in groups:
        reached = frames[: len(group.masks)]
        if group.ending != "end":
            beyond = frames[len(reached)]
            notes.append(_ENDINGS[group.ending].format(beyond))
            ends = [(anchors[e], Anchor.at(state, found, [beyond])) for e, found in group.successors.items()]
            if ends and frames.step > 0:
                links.append(Link(beyond, tuple(ends)))
            elif ends:
                links.append(Link(beyond + 1, tuple(pair[::-1] for pair in ends)))
        if reached:
            drawn = map(Drawn.over, [state] * len(reached), reached, group.masks, group.replaced)
            trial.add(Draw(tuple(drawn), {element: anchors[element] for element in group.elements}))
    for link in links:
        trial.add(link)
    return set(anchors), " ".join(dict.fromkeys(notes))


def body_model(document: Document) -> "BodyModel | None":
    """What the project's bodies are like, learned once for each analysis; None if no one model fits them."""
    from swarmcore.tracking.contacts.bodies import learn_bodies

    state = document.state
    if "layout" not in state.status.used:
        return None
    frames, tuning = state.analysed_frames, DragTuning().bodies
    key = repr(state.status.used["layout"]), frames
    return document.body_model.get(key, lambda: learn_bodies(state.masks, frames, _clock(state), tuning))


def _clock(state: State) -> Array:
    from swarmcore.tracking.linking.motion import frame_clock

    return frame_clock(state.source.times, MotionTuning())


def solve_contact(
    trial: Trial,
    frame: int,
    elements: list[int],
    frames: range,
    control: Control | None,
    drag: "Drag | None" = None,
) -> tuple[set[int], str] | None:
    """Solve the contact of ``elements`` again within ``frames``. Gives who took part, and a note.

    None if whole bodies do not fit this footage, or if the elements touch no other there.
    """
    from swarmcore.correction.dragging import solve_again
    from swarmcore.tracking.contacts.contact import Contacts

    state, tuning = trial.state, DragTuning()
    if (model := body_model(trial.document)) is None:
        return None
    camera = None if state.notes.settings.camera_motion == "off" else state.findings.camera
    arenas = following(arena_labels(state.findings.arenas, state.source.shape), camera)
    contacts = Contacts(state.masks, frames, _clock(state), model, tuning.bodies, arenas)
    if not set(elements) <= contacts.neighbours(frame).keys() and not (drag and len(elements) > 1):
        return None
    reach = max(tuning.reaches)
    by_hand = _placed_by_hand(trial, range(frame - reach, frame + reach + 1))
    solved = solve_again(contacts, frame, elements, drag, by_hand, tuning, control or Control())

    def sighting(element: int, *numbers: int) -> Anchor | None:
        seen = [n for n in numbers if n in frames and element in state.frames[n].ids]
        return Anchor.at(state, element, seen[:1]) if seen else None

    passages = solved.passages
    came = [sighting(p.came_as, p.first - 1, p.first) for p in passages]
    left = [sighting(p.left_as, p.stop) for p in passages]
    for _, earlier, later in sorted(zip(passages, came, left, strict=True), key=lambda each: each[0].stop):
        if earlier and later and earlier.require(state) != later.require(state):
            trial.add(Link(later.frame, ((earlier, later),)))
    ids = np.array(
        [
            0,
            *(
                anchor.require(state) if anchor else p.came_as
                for p, anchor in zip(passages, came, strict=True)
            ),
        ]
    )
    anchors = {int(element): anchor for element, anchor in zip(ids[1:], came, strict=True) if anchor}
    # The frame that the user placed is an edit of its own, which is how a later drag knows to keep it.
    for numbers in ([frame], [number for number in solved.masks if number != frame]):
        masks = {n: solved.masks[n].with_ids(ids[solved.masks[n].ids]) for n in numbers}
        drawn = tuple(
            Drawn.over(state, n, each)
            for n, each in masks.items()
            if not same_masks(each, state.masks(n).only(each.ids))
        )
        if drawn:
            trial.add(Draw(drawn, {e: anchors.get(e) for each in drawn for e in each.masks.ids.tolist()}))
    first, last = min(solved.masks), max(solved.masks)
    note = f"The contact goes on beyond frames {first} to {last}, which were solved." * solved.cut_short
    return set(ids[solved.masks[frame].ids].tolist()), note


def _placed_by_hand(trial: Trial, frames: range) -> set[tuple[int, int]]:
    """The frame and present id of each mask that an edit of just that frame has drawn."""
    state, found = trial.state, set[tuple[int, int]]()
    steps = [
        s
        for s in state.history[: state.done]
        if s.summary.start < frames.stop and s.summary.stop > frames.start
    ]
    edits = [*(step.edit.get() for step in steps), *trial.edits]
    for edit in (part for each in edits for part in (each.edits if isinstance(each, Together) else [each])):
        if isinstance(edit, Draw) and len(edit.frames) == 1 and (drawn := edit.frames[0]).frame in frames:
            kept = drawn.masks.counterparts(state.masks(drawn.frame), SAME_ELEMENT)
            found |= {(drawn.frame, element) for element in kept.values()}
    return found


def fill(trial: Trial, element: int, gap: range) -> set[int]:
    """Draw an element through a gap. Gives it and those whose outlines held it."""
    from swarmcore.correction.filling import fill_gap
    from swarmcore.dynamics.prediction import predict_path

    path = predict_path(trial.document.snapshot_of(trial.state).results, element, gap)
    filled = fill_gap(trial.clip(None), element, gap, path)
    if not filled:
        raise EditError(
            f"Another element lies all along the path of {element}, and hides it. "
            "If that is the same one, join the two instead."
        )
    draw(trial, dict(sorted(filled.items())))
    return {other for masks in filled.values() for other in masks.ids.tolist()}
