"""The steps that corrections over many frames are built from. Each adds its edits to a trial."""

from collections.abc import Iterable, Mapping

import numpy as np

from swarmcore.control import Control
from swarmcore.errors import EditError
from swarmcore.masks import FrameMasks
from swarmcore.project.anchors import Anchor
from swarmcore.project.correction import Trial
from swarmcore.project.edits import Each
from swarmcore.project.edits.drawing import Draw, Drawn, Remove
from swarmcore.project.edits.linking import Join, Link

_ENDINGS = {
    "agreed": "Frame {} needs no change.",
    "parted": "The pieces part at frame {}.",
    "unsure": "It stops at frame {}, where it is unsure.",
    "lost": "It loses sight of it at frame {}.",
}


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
    trial: Trial, start: int, frames: range, elements: set[int], control: Control | None
) -> tuple[set[int], str]:
    """Carry masks through ``frames``, away from ``start``. Gives who took part, and why it stops."""
    from swarmcore.correction import carrying

    clip, state, notes = trial.clip(control), trial.state, []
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
