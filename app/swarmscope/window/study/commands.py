"""Starting and opening studies. The study's window loads only when one is wanted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QApplication, QFileDialog, QWidget

from swarmcore import __version__
from swarmcore.runtime import Control, user_folder
from swarmcore.study import PLAN_FILE
from swarmscope.actions import Actions
from swarmscope.common.files import is_design
from swarmscope.preferences import preferences, preferred_text
from swarmscope.session import Session
from swarmscope.window.documents import Documents

if TYPE_CHECKING:
    from swarmcore.study import Study
    from swarmscope.window.study.window import StudyWindow

MOST_RECENT = 4


def _is_video(path: Path) -> bool:
    """Several stills are the frames of one video, not a study."""
    if path.suffix.lower() not in (".tif", ".tiff"):
        return path.suffix.lower() not in (".png", ".jpg", ".jpeg", ".bmp", ".swarm")
    import tifffile

    with suppress(OSError, ValueError), tifffile.TiffFile(path) as stack:
        return bool(stack.pages.is_multipage)
    return False


def recent_studies() -> list[Path]:
    stored = preferences().value("studies", [], list)
    assert isinstance(stored, list)
    return [Path(entry) for entry in stored if Path(entry, PLAN_FILE).is_file()]


class Studies(QObject):
    def __init__(self, main: QWidget, session: Session, documents: Documents, actions: Actions) -> None:
        super().__init__(main)
        self._main, self._session, self._documents = main, session, documents
        self.windows: dict[Path, StudyWindow] = {}
        if application := QApplication.instance():
            application.aboutToQuit.connect(self.shut_down)  # as on logging out
        add = partial(actions.add, menu="Study", needs="nothing")
        add(
            "study.new",
            "New study…",
            self.start,
            icon="compare",
            tip="Compare conditions across many videos.",
        )
        add("study.open", "Open a study…", self.choose)
        add("study.sample", "Open the sample study", self.open_sample)

    def offer(self, paths: Sequence[Path]) -> bool:
        """Take what was dropped or named if it is a study, a design or several videos."""
        if len(paths) == 1 and (paths[0].name == PLAN_FILE or (paths[0] / PLAN_FILE).is_file()):
            self.open(paths[0] if paths[0].is_dir() else paths[0].parent)
            return True
        several = len(paths) > 1 and any(map(_is_video, paths[:2]))
        if wanted := several or any(map(is_design, paths)):
            self.start(paths)
        return wanted

    def start(self, paths: Sequence[Path] = ()) -> None:
        beside = paths[0].parent if paths else Path(preferred_text("folder") or Path.home())
        names = (beside / f"study{f' {number}' * (number > 1)}" for number in count(1))
        offered = str(next(path for path in names if not path.exists()))
        title = "Name a folder for the study's projects and results"
        if name := QFileDialog.getSaveFileName(self._main, title, offered)[0]:
            self.open(Path(name), lambda window: window.videos.take(paths))

    def choose(self) -> None:
        name = QFileDialog.getExistingDirectory(self._main, "Open a study's folder", preferred_text("folder"))
        if name and not self.offer([Path(name)]):
            self._session.message.emit(f"{Path(name).name} holds no study: it has no {PLAN_FILE}.")

    def open(self, folder: Path, then: Callable[[StudyWindow], object] | None = None) -> None:
        def load(_: Control) -> Study:
            from swarmcore.study import Study

            return Study(folder)

        self._documents.jobs.start(f"Opening {folder.name}", load, partial(self._show, then=then))

    def open_sample(self) -> None:
        self._documents.jobs.start(
            "Preparing the sample study",
            _sample_study,
            partial(self._show, then=lambda window: window.start()),
        )

    def shut_down(self) -> None:
        for window in list(self.windows.values()):
            window.close()

    def _show(self, study: Study, then: Callable[[StudyWindow], object] | None) -> None:
        from swarmscope.window.study.window import StudyWindow

        if (window := self.windows.get(study.folder)) is None:
            window = self.windows[study.folder] = StudyWindow(
                study, self._main, self._session, self._documents
            )
            window.closed.connect(lambda: self.windows.pop(study.folder, None))
        if not study.folder.is_relative_to(user_folder("samples").resolve()):
            recent = dict.fromkeys(map(str, [study.folder, *recent_studies()]))
            preferences().setValue("studies", list(recent)[:MOST_RECENT])
        window.show()
        window.raise_()
        window.activateWindow()
        if then:
            then(window)


def _sample_study(control: Control) -> Study:
    from swarmcore.samples import write_experiment
    from swarmcore.study import Study

    folder = user_folder("samples") / __version__ / "study"
    if not (design := folder / "design.csv").exists():
        write_experiment(folder, overwrite=True, control=control)
    study = Study(folder / "Sample study")
    if not study.plan.rows:
        study.load_design(design)
        study.set_up({"arenas": "find"})
    return study
