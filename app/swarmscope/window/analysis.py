"""The Analyse button, the running job beside it, and the Analysis menu."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QToolButton, QWidget

from swarmcore.core import counted
from swarmscope.actions import Actions
from swarmscope.common import theme
from swarmscope.correct.history import LapsedEditsDialog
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
        self._sweep_buttons = [QToolButton(), QToolButton()]
        for button, id in zip(self._sweep_buttons, ("analysis.pause", "analysis.step"), strict=True):
            button.setDefaultAction(actions[id])
            self.progress.row.insertWidget(self.progress.row.count() - 1, button)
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

        add("analysis.run", "Analyse", session.analyse, "Ctrl+R", "play-circle-outline", "Analysis",
            needs=lambda: not updater.analysing,
            tip="Find and follow the elements, fit their motion, and group it.")  # fmt: skip
        add("analysis.rerun", "Analyse again from the start", updater.rerun, "Ctrl+Shift+R", menu="Analysis",
            needs=idle, tip="Your edits are kept.")  # fmt: skip
        add("analysis.update", "Update after edits", updater.update, "F5", "refresh", "Analysis",
            needs=idle, tip="Recompute what your edits have made out of date.")  # fmt: skip
        add("analysis.refit", "Refit the whole model", updater.refit, "Shift+F5", menu="Analysis",
            needs=idle, tip="Run ICM over every frame, shared parameters included.")  # fmt: skip
        add("analysis.automatic", "Update automatically", self._set_automatic, menu="Analysis",
            needs="nothing", checked=updater.automatic)  # fmt: skip
        self._actions.menu("Analysis").addSeparator()
        add("analysis.pause", "Pause the fit", updater.set_paused, "F6", "pause", "Analysis",
            needs=lambda: updater.busy, checked=False, tip="Hold ICM at the end of its sweep.")  # fmt: skip
        add("analysis.step", "Make one sweep", self._step, "F7", "step-forward", "Analysis",
            needs=lambda: updater.job and updater.job.control.paused)  # fmt: skip
        add("analysis.cancel", "Cancel", self.progress.cancel_job, "Ctrl+.", menu="Analysis",
            needs=lambda: session.job, tip="Analyse later carries on from here.")  # fmt: skip
        self._actions.menu("Analysis").addSeparator()
        add("analysis.lapsed", "Edits that no longer apply…", self._show_lapsed, menu="Analysis",
            needs=lambda: session.project and session.project.lapsed_edits)  # fmt: skip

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
        job, stale, run = self._updater.job, self._session.stale, self._actions["analysis.run"]
        self._actions["analysis.pause"].setChecked(self._updater.paused)
        for button in self._sweep_buttons:
            button.setVisible(
                job is not None and job is self.progress.job and (job.sweeps > 0 or job.control.paused)
            )
        needed = stale is None or stale.layout or (bool(stale) and not self._updater.busy)
        self.button.setEnabled(run.isEnabled())
        self.button.setToolTip(run.toolTip())
        theme.set_role(self.button, "primary" if needed else "")
