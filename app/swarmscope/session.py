"""The state that every part of the window shares."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from swarmcore.core import EditError, SettingsError, SwarmError
from swarmcore.runtime import Control
from swarmscope.jobs import Job, Jobs, LatestJob
from swarmscope.preferences import preferences, preferred_flag
from swarmscope.updater import Updater

if TYPE_CHECKING:
    from swarmcore.core import Array
    from swarmcore.project import Change, Project, Stale
    from swarmcore.results import Results

DEFAULTS = {
    "masks": True,
    "fill": True,
    "by_group": True,
    "labels": True,
    "midlines": True,
    "trails": True,
    "voronoi": False,
    "edges": False,
    "ghost": False,
    "regions": True,
    "preview": True,
}
T = TypeVar("T")
COALESCE_MS = 120
MOST_ROWS_AT_ONCE = 300_000  # larger results take long enough to gather that a worker does it


class Layers(QObject):
    """The user's remembered switches, overruled by what the current step or tool needs shown or hidden."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.chosen = {name: preferred_flag(f"layers/{name}", shown) for name, shown in DEFAULTS.items()}
        self._imposed: dict[str, bool] = {}
        self._for_step: dict[str, bool] = {}

    def __getitem__(self, name: str) -> bool:
        return self._imposed.get(name, self._for_step.get(name, self.chosen.get(name, False)))

    @property
    def shown(self) -> frozenset[str]:
        return frozenset(
            name for name, shown in (self.chosen | self._for_step | self._imposed).items() if shown
        )

    def add(self, name: str, shown: bool) -> None:
        self.chosen[name] = preferred_flag(f"layers/{name}", shown)

    def choose(self, name: str, shown: bool) -> None:
        self.chosen[name] = shown
        for overruling in (self._imposed, self._for_step):  # the user has the last word
            overruling.pop(name, None)
        preferences().setValue(f"layers/{name}", shown)
        self.changed.emit()

    def impose(self, shown: tuple[str, ...], hidden: tuple[str, ...]) -> None:
        self._imposed = dict.fromkeys(shown, True) | dict.fromkeys(hidden, False)
        self.changed.emit()

    def impose_for_step(self, hidden: tuple[str, ...]) -> None:
        self._for_step = dict.fromkeys(hidden, False)
        self.changed.emit()


def hull(one: range, other: range) -> range:
    """The shortest range that holds both."""
    return range(min(one.start, other.start), max(one.stop, other.stop)) if one and other else one or other


class Session(QObject):
    """The open project, the current frame and the selection. GUI thread only."""

    leaving = Signal()  # the project is about to be closed
    project_opened = Signal()  # also when it is closed: ``project`` is then None
    changed = Signal(object)  # a Change; ``results`` is already the new one
    frame_changed = Signal(int)
    selection_changed = Signal()  # of the elements or the edge
    span_changed = Signal()
    reach_changed = Signal()
    message = Signal(str)  # a passing remark, as plain text
    failed = Signal(str, object)  # what was being done, and the exception: worth a dialog
    job_changed = Signal()
    sweep = Signal(int, float)  # number, energy
    estimates_changed = Signal()
    zoom_wanted = Signal(object)  # the ids to bring into view
    box_wanted = Signal(object)  # the left, top, right and bottom to bring into view

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project: Project | None = None
        self.results: Results | None = None
        self.stale: Stale | None = None  # as of ``results``
        self.frame = 0
        self.selection: tuple[int, ...] = ()  # the last is the main one
        self.frame_span: range | None = None
        self.edge: tuple[int, int] | None = None
        self.reach: list[tuple[int, range]] = []
        self.drafted = range(0)  # the frames that the running analysis has been through
        self.residuals_before: Array | None = None  # (frames, 3) before the latest update
        self._preview_estimates: dict[str, Any] = {}

        self.layers = Layers(self)
        self.jobs = Jobs(self)
        self.jobs.changed.connect(self.job_changed)
        self.jobs.failed.connect(self.failed)
        self.jobs.warned.connect(self.message)
        self.jobs.swept.connect(self.sweep)
        self.updater = Updater(self.jobs, self)
        self.updater.settled.connect(self._settle)

        self._pending: Change | None = None
        self._coalescing = QTimer(self, singleShot=True, interval=COALESCE_MS)
        self._coalescing.timeout.connect(self._gather_and_announce)
        self._gathering = LatestJob(self.jobs, "Gathering the results")

    @property
    def element(self) -> int | None:
        """The main selected element."""
        return self.selection[-1] if self.selection else None

    @property
    def by_group(self) -> bool:
        """Whether colours stand for motion groups, and not for identities. One group would make all alike."""
        results = self.results
        return (
            self.layers["by_group"] and results is not None and bool(results.set_aside or results.groups[1:])
        )

    @property
    def job(self) -> Job | None:
        """The job whose progress is worth showing."""
        return self.jobs.shown

    @property
    def estimates(self) -> dict[str, Any]:
        """What each "auto" setting comes to: in the live preview if there is one, else in the analysis."""
        return {**self.project.estimates, **self._preview_estimates} if self.project else {}

    def set_preview_estimates(self, estimates: dict[str, Any]) -> None:
        if estimates != self._preview_estimates:
            self._preview_estimates = estimates
            self.estimates_changed.emit()

    def has_selected(self, least: int, most: int | None = None) -> bool:
        """Whether there are results, and so many of their elements are selected."""
        count = len(self.selection)
        return self.results is not None and least <= count and (most is None or count <= most)

    def awaits(self, frame: int) -> bool:
        """Whether only earlier frames have results yet. Masks that are found here have makeshift ids."""
        partly = self.stale is not None and self.stale.partial
        return partly and self.results is not None and frame not in self.results.frames

    def name(self, element: int) -> str:
        return self.results.name(element) if self.results else str(element)

    def set_project(self, project: Project | None) -> None:
        """Take over a project, after stopping the jobs of the last one and closing it."""
        self.jobs.stop_all()
        if self.project is not None:
            self.leaving.emit()
            self.project.close()
        self.project, self._pending = project, None
        self._take_snapshot()
        self.frame = project.settings.first_frame if project else 0
        self.selection, self.frame_span, self.edge, self.reach = (), None, None, []
        self.drafted, self.residuals_before, self._preview_estimates = range(0), None, {}
        self.updater.attach(project)
        if project is not None:
            project.subscribe(lambda change: self.jobs.post(partial(self._note_change, project, change)))
        self.project_opened.emit()
        self.updater.follow()

    def close(self) -> None:
        self.set_project(None)

    def set_frame(self, frame: int) -> None:
        if self.project is not None:
            frame = max(0, min(int(frame), self.project.frame_count - 1))
            if frame != self.frame:
                self.frame = frame
                self.frame_changed.emit(frame)

    def select(self, *elements: int) -> None:
        selection = tuple(dict.fromkeys(int(element) for element in elements if element))
        if selection != self.selection:
            self.selection = selection
            if self.edge is not None and set(self.edge) != set(selection):
                self.edge = None
            self.selection_changed.emit()

    def set_edge(self, pair: tuple[int, int] | None) -> None:
        """Select a neighbour edge, and with it the elements at its ends."""
        if pair != self.edge:
            self.edge, self.selection = pair, pair or self.selection
            self.selection_changed.emit()

    def set_span(self, frames: range | None) -> None:
        if (frames or None) != self.frame_span:
            self.frame_span = frames or None
            self.span_changed.emit()

    def show_reach(self, reach: Iterable[tuple[int, range]]) -> None:
        """Mark on the timeline what an edit would touch; nothing clears the marks."""
        if (reach := list(reach)) != self.reach:
            self.reach = reach
            self.reach_changed.emit()

    def go_to(self, frame: int, elements: Iterable[int] = (), box: tuple[float, ...] | None = None) -> None:
        """Seek, select and zoom in: on the elements, or on a box."""
        self.set_frame(frame)
        self.select(*elements)
        self.zoom_wanted.emit(self.selection)
        if box is not None:
            self.box_wanted.emit(box)

    def edit(self, change: Callable[[Project], T]) -> T | None:
        """Make an edit and have the fit follow. If it is refused, the user is told why and gets None."""
        if self.project is None:
            return None
        try:
            outcome = change(self.project)
        except (EditError, SettingsError) as error:
            self.message.emit(str(error))
            return None
        except SwarmError as error:
            self.failed.emit("Saving the edit", error)
            return None
        self.updater.follow()
        self.jobs.post(self._gather_and_announce)  # behind the project's own notices
        return outcome

    def analyse(self) -> None:
        self.updater.analyse()

    def run_task(
        self,
        title: str,
        work: Callable[[Control], Any],
        on_done: Callable[[Any], object] | None = None,
        quiet: bool = False,
        on_stopped: Callable[[BaseException], object] | None = None,
        on_error: Callable[[BaseException], object] | None = None,
    ) -> Job:
        """Run ``work(control)`` in the background; see ``Jobs.start``."""
        return self.jobs.start(title, work, on_done, quiet=quiet, on_stopped=on_stopped, on_error=on_error)

    def explain(self, title: str, remarkable: type[SwarmError], error: BaseException) -> None:
        """An error of the ``remarkable`` kind gets a passing remark, and any other a dialog."""
        if isinstance(error, remarkable):
            self.message.emit(str(error))
        else:
            self.failed.emit(title, error)

    def _take_snapshot(self) -> None:
        self.results, self.stale = None, None
        if self.project is not None and self.project.analysed:
            self.results, self.stale = self.project.results(), self.project.stale

    def _note_change(self, project: Project, change: Change) -> None:
        if project is not self.project:
            return
        if "draft" in change.kinds and self.updater.analysing:
            self.drafted = hull(self.drafted, change.frames)
        if (earlier := self._pending) is not None:
            frames = hull(earlier.frames, change.frames)
            change = replace(change, kinds=earlier.kinds | change.kinds, frames=frames)
        self._pending = change
        if not self._coalescing.isActive():
            self._coalescing.start()

    def _settle(self) -> None:
        self.drafted = range(0)
        self._announce_changes()

    def _gather_and_announce(self) -> None:
        if self.project and self.results and len(self.results.tracks) > MOST_ROWS_AT_ONCE:
            self._gathering.request(self.project.results, lambda _: self._announce_changes())
        else:
            self._announce_changes()

    def _announce_changes(self) -> None:
        self._coalescing.stop()
        change, self._pending = self._pending, None
        if change is not None:
            self._take_snapshot()
            self.changed.emit(change)
