"""The Teach menu."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFileDialog

from swarmcore.core import SwarmError, counted
from swarmcore.project import Checking, Marking, Teacher
from swarmscope.canvas.learner import is_learning
from swarmscope.find.tool import TeachTool

if TYPE_CHECKING:
    from swarmcore.project import Project
    from swarmcore.runtime import Control

MENU = "Teach"


def add_teaching_actions(tool: TeachTool) -> None:
    commands, session, actions = _Commands(tool), tool.session, tool.actions
    add = partial(actions.add, menu=MENU)

    def idle() -> bool:
        return not session.updater.analysing

    def teachable() -> bool:
        return Teacher(commands.project).lessons.teachable and idle()

    add("teach.start", "Teach by pointing", commands.begin, tip=tool.tip)
    add("teach.corrections", "Learn from my corrections", commands.learn_from_corrections, icon="auto-fix",
        needs=lambda: session.results is not None and idle() and Marking(commands.project).has_corrections,
        tip="Mend everywhere the errors that you deleted, split or painted. Edits are kept.")  # fmt: skip
    add("teach.check", "Learn from the check", commands.learn_from_check,
        needs=lambda: idle() and commands.project.masks_path is None and Checking(commands.project).teachable,
        tip="Teach it the missed and false elements that you clicked in the check.")  # fmt: skip
    add("teach.scribble", "Teach by scribbles", commands.scribble, "Shift+S",
        tip="For elements of any shape that differ from the background in colour or texture.")  # fmt: skip
    actions.menu(MENU).addSeparator()
    add("teach.area", "Drag the marked area", commands.choose_area, checked=False,
        tip="In the marked area, all that you have not marked is taught as background.")  # fmt: skip
    add("teach.whole", "All in this frame are marked", commands.mark_whole,
        tip="Teach the rest of the frame as background.")  # fmt: skip
    add("teach.accept", "Accept what is found in view", commands.accept,
        tip="Take the blue outlines that you have not corrected as marks. Zoom in for fewer.")  # fmt: skip
    add("teach.clear", "Clear this frame's marks", commands.clear, needs=lambda: commands.project.examples)
    actions.menu(MENU).addSeparator()
    add("teach.learn", "Learn", commands.learn,
        needs=lambda: teachable() and Teacher(commands.project).lessons.pending and not is_learning(session),
        tip="Learn from the marks, with a preview as it goes.")  # fmt: skip
    add("teach.suggest", "Suggest a frame to check", commands.suggest,
        needs=lambda: idle() and Teacher(commands.project).lessons.current,
        tip="Go to a frame where it is least sure, and that is unlike those you have marked.")  # fmt: skip
    add("teach.afresh", "Learn again from the start", partial(commands.learn, afresh=True), needs=teachable,
        tip="Forget what earlier marks taught. The same marks then always give the same result.")  # fmt: skip
    add("teach.forget", "Forget the teaching", lambda: session.edit(lambda p: p.remove_examples()),
        needs=lambda: commands.project.examples or Teacher(commands.project).lessons.borrowed)  # fmt: skip
    actions.menu(MENU).addSeparator()
    add("teach.like", "Set up like another project…", commands.copy_setup, needs=idle,
        tip="Take its settings, regions and teaching, for a video that was filmed alike.")  # fmt: skip
    add("teach.load", "Load marks…", commands.load)
    add("teach.save", "Save the marks…", commands.save, needs=lambda: commands.project.examples)
    actions["teach.area"].toggled.connect(tool.changed)


class _Commands:
    def __init__(self, tool: TeachTool) -> None:
        self._tool, self._session = tool, tool.session

    @property
    def project(self) -> Project:
        assert self._session.project is not None, "The commands are enabled only with a project."
        return self._session.project

    def scribble(self) -> None:
        self.begin()
        self._tool.way.setCurrentIndex(1)

    def begin(self) -> None:
        self._tool.way.setCurrentIndex(0)
        if not self._tool.active:
            self._tool.actions["tool.teach"].trigger()

    def choose_area(self, _chosen: bool) -> None:
        self.begin()
        self._tool.changed.emit()

    def mark_whole(self) -> None:
        self.begin()
        self._session.edit(lambda project: Marking(project).set_area(self._session.frame))

    def accept(self) -> None:
        self.begin()
        session, found, box = self._session, self._tool.found, self._tool.in_view
        if found is None:
            session.message.emit("Wait a moment, until the preview shows what is found.")
        elif (count := session.edit(lambda p: Marking(p).accept(session.frame, found, box))) is not None:
            session.message.emit(
                f"{counted(count, 'outline')} taken as marks. Right-click any that is wrong."
            )

    def clear(self) -> None:
        self._session.edit(lambda project: Marking(project).clear(self._session.frame))

    def learn(self, afresh: bool = False) -> None:
        self.begin()
        self._tool.learner.start(afresh)

    def suggest(self) -> None:
        def go(frame: int | None) -> None:
            if frame is None:
                self._session.message.emit("Every frame that is worth marking has marks.")
            else:
                self._session.set_frame(frame)

        self.begin()
        self._session.run_task("Choosing a frame", self.project.frame_to_mark, go)

    def learn_from_corrections(self) -> None:
        def analyse(count: int) -> None:
            self._session.message.emit(f"Learning from {counted(count, 'corrected mask')}, to analyse again.")
            self._tool.actions["analysis.run"].trigger()

        title, work = "Reading the corrections", self.project.teach_corrections
        self._session.run_task(
            title, work, analyse, on_error=partial(self._session.explain, title, SwarmError)
        )

    def learn_from_check(self) -> None:
        if self._session.edit(lambda project: Checking(project).teach()):
            self._tool.actions["analysis.run"].trigger()

    def copy_setup(self) -> None:
        project = self.project

        def copy(control: Control) -> None:
            with type(project).open(path, read_only=True) as other:
                project.copy_setup(other, control=control)

        if path := self._ask("Set up like another project", "Swarmscope project (*.swarm)"):
            done = f"This project is now set up like {Path(path).name}. Press Analyse."
            self._session.run_task("Copying the set-up", copy, lambda _: self._session.message.emit(done))

    def load(self) -> None:
        if path := self._ask("Load marks", "CSV table (*.csv *.tsv *.txt)"):
            self.begin()
            try:
                warnings = self.project.load_examples(path)
            except SwarmError as error:
                self._session.failed.emit("Loading the marks", error)
                return
            self._session.set_frame(self.project.examples[0].frame)
            self._session.message.emit(" ".join(["The marks are loaded.", *warnings]))

    def save(self) -> None:
        from swarmscope.common.files import CSV_FILES, ask_for_file

        project, footage = self.project, self.project.footage_path
        suggestion = footage.with_name(f"{footage.stem} examples.csv")
        if path := ask_for_file(self._tool.canvas, "Save the marks", suggestion, CSV_FILES):
            self._session.run_task("Saving the marks", lambda _: project.save_examples(path, overwrite=True))

    def _ask(self, title: str, kinds: str) -> str:
        return QFileDialog.getOpenFileName(
            self._tool.canvas, title, str(self.project.footage_path.parent), kinds
        )[0]
