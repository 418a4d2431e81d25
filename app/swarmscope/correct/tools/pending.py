"""A correction of many frames, shown on the timeline and in the picture until the user says yes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QPainter

from swarmcore.core import EditError, FrameMasks
from swarmcore.runtime import Control
from swarmscope.actions import Actions
from swarmscope.canvas import marks
from swarmscope.canvas.shapes import outlines_of
from swarmscope.canvas.tool import ConfirmingTool
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Viewport
from swarmscope.correct.tools.handles import Handle, Handles
from swarmscope.jobs import Job

if TYPE_CHECKING:
    from swarmcore.project import Correction, Project

Plan = Callable[["Project", Control], "Correction"]
_TITLE = "Working out the correction"
_DRAG = "drag"


def frames_in_words(frames: range) -> str:
    return f"frame {frames[0]}" if len(frames) == 1 else f"frames {frames[0]} to {frames[-1]}"


class PendingCorrection(Handles, ConfirmingTool):
    """Stands in for the current tool while a correction waits. The user can play through it meanwhile."""

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas, actions)
        self._waiting: Correction | None = None
        self._job: Job | None = None
        self._command = self._question = ""
        self._selection: tuple[int, ...] = ()  # when the command was given
        self._reach: list[tuple[int, range]] = []
        self.session.changed.connect(self._follow)
        self.session.project_opened.connect(self.close)

    def propose(self, command: str, plan: Plan) -> None:
        """Work out a correction in the background, and show it.

        The same command again confirms it, unless it is now meant for other elements.
        """
        if self._waiting is not None and (command, self.session.selection) == (
            self._command,
            self._selection,
        ):
            self._confirm()
        else:
            self.close()
            self._work_out(command, plan)

    def bodies(self) -> FrameMasks | None:
        """A contact that is shown solved can be dragged again before it is applied."""
        if self._waiting is None or self._command != _DRAG or self.scene.frame not in self._waiting.frames:
            return None
        return self._waiting.masks(self.scene.frame).only(self._waiting.elements)

    def dropped(self, handle: Handle, point: tuple[float, float]) -> None:
        after = self._waiting
        self._work_out(
            _DRAG,
            lambda project, control: project.plan.drag(
                handle.frame, handle.element, handle.part, point, after, control
            ),
        )

    def _work_out(self, command: str, plan: Plan) -> None:
        if self._job is not None:
            self._job.cancel()
        if (project := self.session.project) is not None:
            self._command, self._selection = command, self.session.selection
            self._job = self.session.run_task(
                _TITLE,
                lambda control: plan(project, control),
                self._show,
                on_error=partial(self.session.explain, _TITLE, EditError),
            )

    def hint(self) -> str:
        return self._question

    def cancel(self) -> bool:
        super().cancel()
        waiting, self._waiting = self._waiting, None
        if self._job is not None:
            self._job.cancel()
            self._job = None
        if waiting is not None:
            self.session.show_reach([])
        return waiting is not None

    def paint(self, painter: QPainter, view: Viewport) -> None:
        """Dashed outlines of what would differ in this frame, each with the identity that it would have."""
        if self._waiting is not None and self._command == _DRAG:
            self._paint_bodies(
                painter, view, self._waiting.masks(self.scene.frame).only(self._waiting.elements)
            )
            return super().paint(painter, view)
        if self._waiting is None or not any(self.scene.frame in frames for _, frames in self._reach):
            return
        now, planned = self.scene.masks, self._waiting.masks(self.scene.frame)
        named = {element for element, _ in self._reach} | set(self._waiting.elements)
        gone = now.only(named).without(planned.ids)
        gone = gone.only(e for e in gone.ids.tolist() if not planned.to_labels()[gone.to_labels() == e].any())
        for masks, colour in ((planned.only(named).whole, marks.WHITE), (gone, marks.IGNORED)):
            for slot, (element, box) in enumerate(zip(masks.ids.tolist(), masks.geometry, strict=True)):
                for outline in outlines_of(masks, slot):
                    marks.draw_outlined(painter, marks.path_through(view, outline, True), colour, 2, True)
                foot = view.to_widget(box["x"], box["bottom"])
                text = "deleted" if masks is gone else f"will be {self.session.name(element)}"
                marks.draw_tag(painter, view, foot.x(), foot.y() + 22, text, strong=True)

    def _paint_bodies(self, painter: QPainter, view: Viewport, bodies: FrameMasks) -> None:
        """In their ids' colours and in place of the masks, since overlapping dashed outlines are a tangle."""
        results, lines = self.session.results, bodies.all_midlines
        for slot, element in enumerate(bodies.ids.tolist()):
            colour = results.colour(element) if results else marks.WHITE
            for outline in outlines_of(bodies.whole, slot):
                path = marks.path_through(view, outline, True)
                painter.fillPath(path, marks.faded(colour, 70))
                painter.strokePath(path, marks.pen(colour, 1.5))
            if np.isfinite(lines[slot]).all():
                marks.draw_outlined(painter, marks.path_through(view, lines[slot].tolist()), colour, 2)
                head = view.to_widget(*lines[slot, 0].tolist())
                marks.draw_tag(painter, view, head.x(), head.y() - 8, self.session.name(element))

    def _show(self, correction: Correction) -> None:
        self._job, self._reach = None, correction.reach
        if not self._reach:
            self.session.message.emit(f"{correction.label} would change nothing. {correction.note}".strip())
            return
        where = f" in {frames_in_words(correction.frames)}" if correction.frames else ""
        self._question = " ".join(
            filter(None, [f"{correction.label}{where}?", self._renaming(correction), correction.note])
        )
        self._waiting = correction
        self.hides = ("masks", "labels", "trails") if self._command == _DRAG else ConfirmingTool.hides
        self.opened.emit()
        self.session.show_reach(self._reach)

    def _renaming(self, correction: Correction) -> str:
        if not (changed := correction.relabelled):
            return ""
        names = " and ".join(dict.fromkeys(self.session.name(element) for element, _ in changed))
        frames = range(min(each.start for _, each in changed), max(each.stop for _, each in changed))
        return f"It changes the identity of {names} in {frames_in_words(frames)}."

    def _follow(self) -> None:
        if self._waiting is not None and self._waiting.outdated:
            self.close()

    def close(self) -> None:
        if self.cancel():
            self.closed.emit()

    def _confirm(self) -> None:
        if (correction := self._waiting) is None:
            return
        self.close()

        def make(project: Project) -> None:
            correction.apply()
            self.session.select(
                *(e for e in correction.elements if e in project.masks(self.session.frame).ids)
            )
            where = f" in {frames_in_words(correction.frames)}" if correction.frames else ""
            self.session.message.emit(f"Done: {correction.label}{where}.")

        self.canvas.edit(make)
