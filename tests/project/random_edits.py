"""Every kind of edit, with random arguments that are often possible and sometimes not."""

from itertools import combinations

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.correction.proximity import touching
from tests.project.helpers import centre, disc


def edits_at_random(project, random):
    """By name, a call that tries each kind."""
    tracks, plan = project.results().tracks, project.plan
    frame = int(random.integers(project.frame_count))
    lately = [entry for entry in project.history if entry.done and entry.frames]
    if lately and random.random() < 0.5:  # users go on where they were, and so reach what their edits left
        frame = lately[-1 - random.integers(min(len(lately), 3))].frames.start
    masks = project.masks(frame)
    one, other = (int(e) for e in random.choice([*tracks.elements, *masks.ids, 40, 41], 2, replace=False))
    x, y = centre(int(random.integers(1, 7)), frame) + random.normal(0, 5, 2)
    frames = [None, range(frame, frame + 1), range(frame, frame + 6)][random.integers(3)]
    extent = ["overlap", range(frame, frame + 3)][random.integers(2)]
    there = masks.id_at(round(x), round(y)) or one
    lives = {e: tracks.frame[tracks.rows_of(e)] for e in random.permutation(tracks.elements).tolist()}
    broken = next((e for e, life in lives.items() if np.ptp(life) >= len(life)), one)
    apart = next(
        (p for p in combinations(lives, 2) if not np.isin(lives[p[0]], lives[p[1]]).any()), (one, other)
    )
    pair = next(((e, o) for e in masks.ids.tolist() for o in touching(masks, [e])), (one, other))
    px, py = next(iter(masks.only(pair).geometry[["x", "y"]].tolist()), (x, y))
    changed = lately[-1] if lately else None

    def carry(backwards):
        """What the last edit left, or else anything."""
        if changed is None or random.random() < 0.3:
            return plan.carry(frame, [there], backwards).apply()
        return plan.carry(changed.frames.start, changed.elements[:1], backwards).apply()

    def answer(how):
        if queue := project.review_queue():
            how(queue[random.integers(min(len(queue), 5))])

    return {
        "paint": lambda: project.paint(frame, one, disc(x, y, 5), protect=bool(random.integers(2))),
        "extend": lambda: project.paint(frame, there, disc(x, y, 9)),
        "erase": lambda: project.paint(frame, 0, disc(x, y, random.integers(2, 14))),
        "add": lambda: project.add_element(frame, disc(x, y, 4)),
        "fill": lambda: project.fill(frame, one, x, y),
        "delete": lambda: project.delete(frame, one),
        "merge": lambda: project.merge(frame, one, other),
        "split by line": lambda: project.split_by_line(frame, there, [(x, y - 30), (x, y + 30)]),
        "split by seeds": lambda: project.split_by_seeds(frame, there, [(x - 6, y), (x + 6, y)]),
        "redraw border": lambda: project.redraw_border(
            frame, *pair, [(px - 30, py - 20), (px + 30, py + 20)]
        ),
        "carry forward": lambda: carry(False),
        "carry back": lambda: carry(True),
        "merge many": lambda: plan.merge(frame, pair, extent).apply(),
        "split many": lambda: plan.split(frame, there, [(x - 6, y), (x + 6, y)], "seeds", extent).apply(),
        "delete many": lambda: plan.delete(frame, pair[:1], extent).apply(),
        "delete alike": lambda: plan.delete_tracks(
            e.glimpse.element for e in plan.lookalikes([one])[:2]
        ).apply(),
        "accept": lambda: answer(project.accept),
        "dismiss": lambda: answer(project.dismiss),
        "swap": lambda: project.swap(one, other, frame),
        "cut": lambda: project.cut(one, frame),
        "join": lambda: project.join(*apart),
        "fill gap": lambda: project.fill_gap(broken, frame),
        "delete track": lambda: project.delete_track(one),
        "name": lambda: project.name_track(one, f"name {frame}"),
        "mark division": lambda: project.mark_division(frame, pair),
        "set weight": lambda: project.set_weight(one, other, float(random.integers(3)), frames),
        "scale weight": lambda: project.scale_weight(one, other, 2.0, frames),
        "isolate": lambda: project.isolate(one, frames),
        "reset weights": lambda: project.reset_weights(None if random.random() < 0.5 else one, None, frames),
        "cut between groups": lambda: project.cut_between_groups(1, 2, frames),
        "name group": lambda: project.name_group(1, f"kind {frame}"),
        "pin": lambda: project.pin(one, 2, frames),
        "configure": lambda: project.configure(pixel_size=frame + 1.0),
        "undo": project.undo,
        "redo": project.redo,
    }


def random_edit(project, random, kind=None):
    """Try one edit, of any kind unless it is named. Returns the kind if the project changed."""
    edits, before = edits_at_random(project, random), project.results()
    kind = kind or list(edits)[random.integers(len(edits))]
    try:
        edits[kind]()
    except EditError:
        assert project.results().revision == before.revision, f"A refused {kind} changed the project."
    return kind if project.results().revision != before.revision else None
