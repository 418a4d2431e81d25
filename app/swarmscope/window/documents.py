"""Opening, naming, relinking and leaving projects."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import wait
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from swarmcore.runtime import Control
from swarmscope.common.files import ask_for_file
from swarmscope.common.prompts import ask_choice, tell
from swarmscope.jobs import Jobs
from swarmscope.preferences import (
    home_folder,
    own_path,
    preferences,
    preferred_text,
    project_name,
    remember_project,
)
from swarmscope.session import Session
from swarmscope.setup.opening import OPENABLE, PROJECT_SUFFIX, Unwritable, is_sample, open_path, open_sample

if TYPE_CHECKING:
    from swarmcore.project import Project


def _holds_work(project: Project) -> bool:
    """The analysis of a sample is no work of the user's."""
    return bool(project.history) or (project.analysed and not is_sample(project))


class Documents(QObject):
    """Everything slow happens on a worker, and the open project stays open until the next one is ready."""

    renamed = Signal()  # the project's path or writability is another

    def __init__(self, window: QWidget, session: Session) -> None:
        super().__init__(window)
        self._window, self._session = window, session
        self.jobs = Jobs(self)  # apart from the session's, which end with their project
        self.jobs.failed.connect(session.failed)
        self._arriving: list[Project] = []  # opened, and not handed to the session yet

    def choose_file(self) -> None:
        if name := QFileDialog.getOpenFileName(self._window, "Open", preferred_text("folder"), OPENABLE)[0]:
            self.open(Path(name))

    def choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self._window, "Open a folder", preferred_text("folder")):
            self.open(Path(name))

    def open(self, path: Path, read_only: bool = False, series: int | None = None) -> None:
        project = self._session.project
        if project is not None and not project.read_only and project.path.resolve() == path.resolve():
            self._session.message.emit(f"{path.name} is already open.")
        else:
            self._load(f"Opening {path.name}", partial(open_path, path, read_only, series))

    def open_sample(self, name: str) -> None:
        self._load(f"Preparing the {name} sample", partial(open_sample, name), then=self._session.analyse)

    def close_project(self) -> None:
        self.leave(lambda discard: self._switch(None, discard))

    def leave(self, go_on: Callable[[bool], object]) -> None:
        """Offer to name untitled work, then call ``go_on`` with whether that work is to be discarded."""
        if typing := self._window.focusWidget():
            typing.clearFocus()  # a half-typed name or setting goes to this project
        project = self._session.project
        if project is None or not project.untitled or project.read_only or not _holds_work(project):
            go_on(False)
        else:
            ask_choice(
                self._window,
                "Untitled project",
                f"Your work on “{project_name(project)}” has no name yet.\n\n"
                "If you keep it for later, you will find it on the start page.",
                {
                    "Save as…": lambda: self.save_as(partial(go_on, False)),
                    "Keep for later": partial(go_on, False),
                    "Discard": partial(go_on, True),
                },
            )

    def save(self) -> None:
        if (project := self._session.project) is not None and not (project.untitled or project.read_only):
            self._session.message.emit("Every edit is saved as you make it.")
        else:
            self.save_as()

    def save_as(self, then: Callable[[], object] | None = None) -> None:
        if (project := self._session.project) is None:
            return
        name = project_name(project) + ("" if project.untitled else " copy")
        offered = home_folder(project) / f"{name}{PROJECT_SUFFIX}"
        path = ask_for_file(
            self._window, "Save the project as", offered, {"Swarmscope projects": (PROJECT_SUFFIX,)}
        )
        if path is None:
            return

        def announce() -> None:
            remember_project(project.path)
            self.renamed.emit()
            self._session.updater.follow()  # what a read-only project caught up on was never written
            self._session.message.emit(f"Saved as {path.name}. From now on, every edit is saved there.")

        def saved(_: None) -> None:
            announce()
            if then:
                then()

        def stopped(_: BaseException) -> None:
            if project.path != before:  # Cancel cannot stop the copy
                announce()

        before = project.path
        self.jobs.start(
            f"Saving {path.name}", lambda _: project.save_as(path, overwrite=True), saved, on_stopped=stopped
        )

    def offer_relink(self) -> None:
        if (project := self._session.project) is not None:
            ask_choice(
                self._window,
                "The footage has moved",
                f"{project.footage_path.name} is no longer at\n{project.footage_path}\nor it has changed.\n\n"
                "Your results are safe. Show where it is now to see the picture again.",
                {
                    "Find the file…": partial(self._relink, False),
                    "Find the folder…": partial(self._relink, True),
                },
                "Not now",
            )

    def shut_down(self, discard: bool) -> None:
        """Stop all work and close the project. This waits for the workers."""
        self._session.jobs.cancel_all()
        self.jobs.stop_all()
        if (project := self._session.project) is not None and not project.untitled:
            remember_project(project.path)  # it may have been named only just now
        self._drop_arrivals()
        self._hand_over(None, discard)

    def _drop_arrivals(self) -> None:
        while self._arriving:
            self._arriving.pop().close()

    def _relink(self, folder: bool) -> None:
        if (project := self._session.project) is None:
            return
        heading, start = f"Where is {project.footage_path.name}?", str(project.path.parent)
        if folder:
            name = QFileDialog.getExistingDirectory(self._window, heading, start)
        else:
            name = QFileDialog.getOpenFileName(self._window, heading, start)[0]

        def relink(_: Control) -> bool:
            project.relink(Path(name))
            return project.footage_found

        if name:
            self._session.run_task("Relinking the footage", relink, lambda _: self._session.updater.follow())

    def _load(
        self, title: str, load: Callable[[], Project | Unwritable], then: Callable[[], object] | None = None
    ) -> None:
        def work(_: Control) -> Project | Unwritable:
            opened = load()
            if not isinstance(opened, Unwritable):
                self._arriving.append(opened)
            return opened

        def arrived(discard: bool, opened: Project | Unwritable) -> None:
            if isinstance(opened, Unwritable):
                choices = {"Open for reading": partial(self.open, opened.path, True)}
                tell(self._window, "This project cannot be changed", opened.reason, choices)
            else:
                self._switch(opened, discard, then)

        if self.jobs.running:
            doing = self.jobs.running[0].title
            self._session.message.emit(f"One moment: still {doing[0].lower()}{doing[1:]}.")
        else:
            self.leave(
                lambda discard: self.jobs.start(
                    title, work, partial(arrived, discard), on_stopped=lambda _: self._drop_arrivals()
                )
            )

    def _switch(
        self, project: Project | None, discard: bool, then: Callable[[], object] | None = None
    ) -> None:
        """Change projects, once the workers of the old one have stopped."""

        def switch(_: object) -> None:
            self._hand_over(project, discard)
            if then:
                then()

        self._session.updater.cancel()
        self._session.jobs.cancel_all()
        if futures := [job.future for job in self._session.jobs.running]:
            self.jobs.start("Stopping", lambda _: wait(futures), switch, on_stopped=switch)
        else:
            switch(None)

    def _hand_over(self, project: Project | None, discard: bool) -> None:
        old = self._session.project
        self._arriving = [other for other in self._arriving if other is not project]
        self._session.jobs.stop_all()
        # Judged only now, since a sample may have been edited while the next project was being opened.
        if old and old.untitled and not old.read_only and (discard or (is_sample(old) and not old.history)):
            old.close()
            if old.untitled:  # closing waits for a Save as that is under way
                old.path.unlink(missing_ok=True)
        self._session.set_project(project)
        if project is None:
            return
        if not project.untitled:
            remember_project(project.path)
        if not is_sample(project):
            preferences().setValue("folder", str(own_path(project).parent))
        if not project.footage_found:
            self.offer_relink()
