"""Edits to masks that need no gesture."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from swarmscope.actions import Actions
from swarmscope.canvas.view import Canvas
from swarmscope.correct.tools.pending import PendingCorrection
from swarmscope.correct.tools.scope import Scope

if TYPE_CHECKING:
    from swarmcore.project import Project


def how_to_carry(actions: Actions) -> str:
    forward, back = actions.keys("masks.carry"), actions.keys("masks.carry_back")
    return f"{forward} carries it forward, and {back} back." if forward and back else "Carry repeats it."


def add_mask_actions(
    canvas: Canvas,
    actions: Actions,
    pending: PendingCorrection,
    scope: Scope,
    start_painting: Callable[[], None],
) -> None:
    session = canvas.session

    def new_element(project: "Project") -> None:
        session.select(project.new_id())
        start_painting()

    def delete(project: "Project") -> None:
        frame, elements = session.frame, session.selection
        if scope.one_frame:
            project.plan.delete(frame, elements, frame).apply()
        else:
            extent = scope.extent()
            pending.propose(
                "delete", lambda project, control: project.plan.delete(frame, elements, extent, control)
            )

    def merge(project: "Project") -> None:
        frame, elements = session.frame, session.selection
        if scope.one_frame:
            project.plan.merge(frame, elements, frame).apply()
            session.select(elements[0])
            session.message.emit(f"Merged in this frame. {how_to_carry(actions)}")
        else:
            extent = scope.extent()
            pending.propose(
                "merge", lambda project, control: project.plan.merge(frame, elements, extent, control)
            )

    def carry(backwards: bool) -> None:
        frame, elements = session.frame, session.selection
        pending.propose(
            "back" if backwards else "forward",
            lambda project, control: project.plan.carry(frame, elements, backwards, control),
        )

    def remove_alike(project: "Project") -> None:
        from swarmscope.correct.tools.lookalikes import LookalikesDialog

        results = project.results()
        LookalikesDialog(canvas, session, results, project.plan.lookalikes(session.selection)).show()

    actions.add(
        "masks.new", "New element", lambda: session.edit(new_element), "M", "shape-circle-plus", "Masks",
        needs="results", tip="Start painting an element that was missed.",
    )  # fmt: skip
    actions.add(
        "masks.merge", "Merge", lambda: canvas.edit(merge), "Shift+M", "set-merge", "Masks",
        needs=lambda: session.has_selected(2), selecting=2,
        tip="Make the selected pieces one element. The first selected keeps its identity.",
    ).setIconText("Merge")  # fmt: skip
    actions.add(
        "masks.carry", "Carry forward", lambda: carry(False), "C", "debug-step-over", "Masks",
        needs=lambda: session.has_selected(1), selecting=1,
        tip="Follow the selected masks into the next frames, as far as is safe. It shows its reach first.",
    ).setIconText("Carry")  # fmt: skip
    actions.add(
        "masks.carry_back", "Carry back", lambda: carry(True), "Shift+C", menu="Masks",
        needs=lambda: session.has_selected(1), selecting=1, tip="The same, into the earlier frames.",
    )  # fmt: skip
    actions.add(
        "tracks.remove_alike", "Remove all like this…", lambda: session.edit(remove_alike), "Ctrl+Del",
        "delete-sweep-outline", needs=lambda: session.has_selected(1), selecting=1,
        tip="Select a false track, see all that are like it, and delete them at once.",
    )  # fmt: skip
    actions.add(
        "masks.delete", "Delete", lambda: canvas.edit(delete), "Del", "close-circle-outline",
        "Masks", needs=lambda: session.has_selected(1) and session.edge is None,
    )  # fmt: skip
    for id in ("masks.merge", "masks.carry", "masks.carry_back", "masks.delete"):
        actions[id].setAutoRepeat(False)  # a key that is held must not confirm what it has just proposed
    actions.add(
        "regions.clear", "Clear regions", lambda: session.edit(lambda project: project.clear_regions()),
        menu="Edit", needs=lambda: session.project and session.project.regions,
    )  # fmt: skip
    actions.add(
        "scribbles.clear", "Clear scribbles", lambda: session.edit(lambda project: project.clear_scribbles()),
        menu="Edit", needs=lambda: session.project and session.project.scribbles,
    )  # fmt: skip
    _add_head_actions(canvas, actions)


def _add_head_actions(canvas: Canvas, actions: Actions) -> None:
    session = canvas.session

    def turn(extent: str, project: "Project") -> None:
        element, frame, marked = session.element, session.frame, session.frame_span
        if extent == "all" or element is None:
            project.turn_round()
            session.message.emit("Turned every head round.")
        elif extent == "track":
            project.turn_round(element)
            session.message.emit(f"Turned {session.name(element)} round in its whole track.")
        else:
            frames = marked if marked and frame in marked else project.head_bout(element, frame)
            project.turn_round(element, frames)
            session.message.emit(
                f"Turned {session.name(element)} round in frames {frames[0]} to {frames[-1]}."
            )

    actions.add(
        "heads.turn_bout", "Turn the head round in this bout", lambda: canvas.edit(partial(turn, "bout")),
        "Shift+U", "swap-horizontal-circle-outline", needs=lambda: len(session.selection) == 1, selecting=1,
        tip="Exchange head and tail up to the nearest contacts, gaps or jumps, or in the marked frames.",
    ).setIconText("Turn")  # fmt: skip
    actions.add(
        "heads.turn_track", "Turn the head round in the whole track",
        lambda: canvas.edit(partial(turn, "track")), "Ctrl+U", needs=lambda: len(session.selection) == 1,
        selecting=1,
    )  # fmt: skip
    actions.add(
        "heads.turn_all", "Turn all heads round", lambda: canvas.edit(partial(turn, "all")), needs="results",
        tip="If tails have been taken for heads throughout.",
    )  # fmt: skip
