"""Scores the project's neighbourhood, and keeps what makes the next score quick."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject

from swarmcore.core import SwarmError
from swarmcore.runtime import Control
from swarmscope.jobs import Job
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.analysis import Contest, Scoreboard, Trial
    from swarmcore.dynamics import NeighbourRule
    from swarmcore.project import Change
    from swarmcore.results import Results


def chosen_rule(session: Session) -> NeighbourRule:
    """As the settings now have it; the edges may not have caught up."""
    from swarmcore.dynamics import NeighbourRule

    assert session.results is not None and session.project is not None
    return NeighbourRule.of(session.results, session.project.settings)


class _Kept:
    """What holds for as long as the tracks do. Workers take turns at it."""

    def __init__(self, results: Results, horizon: str) -> None:
        self._results, self.horizon, self.lock = results, horizon, threading.Lock()
        self._trial: Trial | None = None
        self._contest: Contest | None = None

    def trial(self, control: Control) -> Trial:
        from swarmcore.analysis import Trial

        self._trial = self._trial or Trial(self._results, control, self.horizon or None)
        return self._trial

    def contest(self, control: Control) -> Contest:
        from swarmcore.analysis import Contest

        self._contest = self._contest or Contest(self.trial(control), control)
        return self._contest


class Scoring(QObject):
    """There is one for a session: use ``of``."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self.horizon = session, ""
        self._kept: _Kept | None = None
        self._basis: Any = None
        self._job: Job | None = None
        session.project_opened.connect(self._forget)
        session.changed.connect(self._follow)

    @classmethod
    def of(cls, session: Session) -> Scoring:
        return session.findChild(cls) or cls(session)

    def scoreboard(self) -> Callable[[Control], Scoreboard]:
        """The work for a worker, on the project as it now stands."""
        kept, results, rule = self._now()

        def work(control: Control) -> Scoreboard:
            with control.holding(kept.lock):
                return kept.contest(control).scoreboard(kept.trial(control).own(results, rule))

        return work

    def announce(self, before: NeighbourRule) -> None:
        """Say in a remark how the rule does, beside the one that it has just replaced."""
        kept, results, rule = self._now()

        def work(control: Control) -> str:
            with control.holding(kept.lock):
                try:
                    return kept.trial(control).comparison(results, rule, before)
                except SwarmError as error:
                    control.check()
                    return str(error)

        if self._job is not None:
            self._job.cancel()
        self._job = self._session.run_task("Scoring the rule", work, self._session.message.emit, quiet=True)

    def _now(self) -> tuple[_Kept, Results, NeighbourRule]:
        results = self._session.results
        assert results is not None
        settings = results.settings
        basis = results.units, settings.frame_rate, settings.floor, settings.lens, settings.camera_motion
        if (
            self._kept is None
            or self._kept.horizon != self.horizon
            or self._basis != (*basis, results.arenas)
        ):
            self._kept, self._basis = _Kept(results, self.horizon), (*basis, results.arenas)
        return self._kept, results, chosen_rule(self._session)

    def _follow(self, change: Change) -> None:
        if change.kinds & {"masks", "identities"}:
            self._forget()

    def _forget(self) -> None:
        self._kept = None
