"""The Analyse button, the running job beside it, and their commands."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QWidget

from swarmcore.core import counted
from swarmscope.actions import Actions
from swarmscope.common import theme
from swarmscope.correct.history import LapsedEditsDialog
from swarmscope.find.reanalysis import analyse
from swarmscope.jobs import Jobs
from swarmscope.preferences import preferences, preferred_flag
from swarmscope.session import Session
from swarmscope.window.status import ProgressStrip

INTERRUPTED = "The analysis has stopped. Analyse carries on from there."


class AnalysisBar(QWidget):
    def __init__(self, session: Session, actions: Actions, other_jobs: Jobs) -> None:
        super().__init__()
        self._session, self._updater, self._actions = session, session.updater, actions
        self.progress = ProgressStrip(other_jobs, session.jobs)
        self._add_actions()
        self.button = QPushButton("Analyse")
        self.button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.button.setMinimumWidth(110)
        self.button.clicked.connect(actions["analysis.run"].trigger)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addStretch()
        row.addWidget(self.progress, 1)
        row.addWidget(self.button)
        for signal in (session.project_opened, session.changed, session.job_changed):
            signal.connect(self._refresh)
        self._updater.analysed.connect(self._report)
        self._updater.interrupted.connect(lambda: session.message.emit(INTERRUPTED))

    def _add_actions(self) -> None:
        session, updater, add = self._session, self._updater, self._actions.add
        updater.automatic = preferred_flag("automatic_updates", True)

        def idle() -> bool:
            return session.results is not None and not updater.analysing

        run = partial(analyse, session, self._actions, self)
        add("analysis.run", "Analyse", run, "Ctrl+R", "play-circle-outline", "Find",
            needs=lambda: not updater.analysing,
            tip="Bring everything up to date: the elements, their motion and its groups.")  # fmt: skip
        add("analysis.cancel", "Cancel", self.progress.cancel_job, "Ctrl+.", menu="Find",
            needs=lambda: session.job, tip="Analyse later carries on from here.")  # fmt: skip
        add("analysis.rerun", "Start again", updater.rerun, "Ctrl+Shift+R", "restart", "Find",
            needs=idle, tip="Find the elements afresh. Your edits are kept.")  # fmt: skip
        add("analysis.lapsed", "Edits that no longer apply…", self._show_lapsed, menu="Find",
            needs=lambda: session.project and session.project.lapsed_edits)  # fmt: skip
        self._actions.menu("Find").addSeparator()
        for subject in ("Arenas", "Teach"):  # moves them to the end
            self._actions.menu("Find").addMenu(self._actions.menu(subject))
        add("analysis.automatic", "Follow edits automatically", self._set_automatic, menu="Model",
            needs="nothing", checked=updater.automatic)  # fmt: skip
        add("analysis.update", "Follow the edits now", updater.update, "F5", "refresh", "Model",
            needs=idle, tip="Fit again only where your edits reach.")  # fmt: skip
        add("analysis.refit", "Refit all", updater.refit, "Shift+F5", menu="Model",
            needs=idle, tip="Fit every frame again, and what all elements share.")  # fmt: skip
        add("analysis.pause", "Pause the fit", updater.set_paused, "F6", "pause", "Model",
            needs=lambda: updater.busy, checked=False, tip="Hold it at the end of its round.")  # fmt: skip
        add("analysis.step", "One more round", self._step, "F7", "step-forward", "Model",
            needs=lambda: updater.job and updater.job.control.paused)  # fmt: skip
        self._actions.menu("Model").addSeparator()

    def _set_automatic(self, automatic: bool) -> None:
        preferences().setValue("automatic_updates", automatic)
        self._updater.set_automatic(automatic)
        self._session.job_changed.emit()

    def _step(self) -> None:
        if (job := self._updater.job) is not None:
            job.control.step()

    def _show_lapsed(self) -> None:
        dialog = LapsedEditsDialog(self._session, self.window())
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.show()

    def _report(self) -> None:
        results = self._session.results
        if results is not None and len(results.tracks):
            tracks, groups = len(results.tracks.elements), len(results.groups)
            self._session.message.emit(
                f"Found {counted(tracks, 'track')} in {counted(groups, 'motion group')}."
            )

    def _refresh(self) -> None:
        stale, run = self._session.stale, self._actions["analysis.run"]
        self._actions["analysis.pause"].setChecked(self._updater.paused)
        needed = stale is None or stale.layout or (bool(stale) and not self._updater.busy)
        done = stale is not None and not stale
        self.button.setText("Up to date" if done else "Update" if needed and stale is not None else "Analyse")
        self.button.setEnabled(run.isEnabled() and not done)
        self.button.setToolTip(run.toolTip())
        theme.set_role(self.button, "primary" if needed else "")
