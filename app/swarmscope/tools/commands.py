"""Edits to masks that need no gesture."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from swarmscope.actions import Actions
from swarmscope.canvas.view import Canvas

if TYPE_CHECKING:
    from swarmcore.project import Project


def add_mask_actions(canvas: Canvas, actions: Actions, start_painting: Callable[[], None]) -> None:
    session = canvas.session

    def edit(change: Callable[["Project"], object]) -> None:
        session.edit(change)
        canvas.loader.refresh_masks()

    def new_element(project: "Project") -> None:
        session.select(project.new_id())
        start_painting()

    def delete(project: "Project") -> None:
        for element in session.selection:
            project.delete(session.frame, element)

    def merge(project: "Project") -> None:
        keep, *others = session.selection
        for other in others:
            project.merge(session.frame, keep, other)
        session.select(keep)

    def carry(project: "Project") -> None:
        frame, elements = session.frame, session.selection
        session.run_task(
            "Carrying the correction forward",
            lambda control: project.carry_forward(frame, elements, control),
            report_carried,
        )

    def report_carried(frames: range) -> None:
        session.updater.follow()
        session.message.emit(
            f"Carried forward through frames {frames[0]} to {frames[-1]}."
            if frames
            else "No mask has changed: the next frame already agrees, or the selection is lost there."
        )

    actions.add(
        "masks.new", "New element", lambda: session.edit(new_element), "M", "shape-circle-plus", "Masks",
        needs="results", tip="Start painting an element that was missed.",
    )  # fmt: skip
    actions.add(
        "masks.merge", "Merge in this frame", lambda: edit(merge), "Shift+M", "set-merge", "Masks",
        needs=lambda: session.has_selected(2), selecting=2,
        tip="Make the selected pieces one element. The first selected keeps its identity.",
    ).setIconText("Merge")  # fmt: skip
    actions.add(
        "masks.carry", "Carry forward", lambda: session.edit(carry), "C", "debug-step-over", "Masks",
        needs=lambda: session.has_selected(1), selecting=1,
        tip="Repeat the selected masks in the following frames, until they agree with what is there.",
    ).setIconText("Carry")  # fmt: skip
    actions.add(
        "masks.delete", "Delete from this frame", lambda: edit(delete), "Del", "close-circle-outline",
        "Masks", needs=lambda: session.has_selected(1) and session.edge is None,
    )  # fmt: skip
    actions.add(
        "regions.clear", "Clear regions", lambda: session.edit(lambda project: project.clear_regions()),
        menu="Edit", needs=lambda: session.project and session.project.regions,
    )  # fmt: skip
    actions.add(
        "scribbles.clear", "Clear scribbles", lambda: session.edit(lambda project: project.clear_scribbles()),
        menu="Edit", needs=lambda: session.project and session.project.scribbles,
    )  # fmt: skip
