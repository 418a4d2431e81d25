"""How the last update changed the residuals."""

from __future__ import annotations

from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal

from swarmcore.core import Array
from swarmcore.project import Change
from swarmcore.results import Results
from swarmscope.jobs import LatestJob
from swarmscope.session import Session, hull

KINDS = ("the next shape", "its neighbours", "its own past")


def _measure(results: Results, known: Array | None, frames: range) -> Array:
    """(frames, 3) residuals, reading again only the given frames if the rest are known."""
    from swarmcore.dynamics import frame_residuals

    if known is None:
        return results.frame_residuals
    residuals = known.copy()
    residuals[frames.start : frames.stop] = frame_residuals(results.fits[frames.start : frames.stop])
    return residuals


def describe_change(before: Array, after: Array) -> str:
    """The change in each residual's mean, over the frames in which any of them changed."""
    moved = ~np.isclose(before, after, rtol=1e-3, atol=0, equal_nan=True).all(axis=1, keepdims=True)
    both = np.isfinite(before) & np.isfinite(after) & moved
    old, new = (np.where(both, values, 0).sum(axis=0) for values in (before, after))
    parts = [
        f"{kind} {abs(b / a - 1):.1%} {'better' if b < a else 'worse'}"
        for kind, a, b in zip(KINDS, old, new, strict=True)
        if a > 0 and abs(b / a - 1) >= 0.0005
    ]
    if not parts:
        return "The last edit left the fit as it was."
    return f"Where the last edit reached, an element's change now fits {', '.join(parts)}."


class ResidualWatch(QObject):
    """Keeps ``session.residuals_before``, and words the difference once the fit has followed."""

    described = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._job = LatestJob(session.jobs, "Measuring residuals")
        self._known: Array | None = None
        self._unread = range(0)  # frames whose fit has changed since ``_known``
        self._comparing = False
        self.description = ""
        self.described.connect(partial(setattr, self, "description"))
        session.project_opened.connect(self._start_afresh)
        session.changed.connect(self._note)
        session.updater.analysed.connect(self._start_afresh)
        session.updater.fitting.connect(self._remember)
        session.updater.fitted.connect(self._compare)

    def _start_afresh(self) -> None:
        self._known, self._session.residuals_before, self._comparing = None, None, False
        self._unread = range(self._session.project.frame_count if self._session.project else 0)
        self.described.emit("")
        self._read()

    def _note(self, change: Change) -> None:
        if "fit" in change.kinds:
            self._unread = hull(self._unread, change.frames)
            if not self._session.updater.analysing:
                self._read()

    def _remember(self) -> None:
        self._session.residuals_before = self._known

    def _compare(self) -> None:
        self._comparing = True
        self._read()

    def _read(self) -> None:
        """One reading at a time, each building on the last: the first of a long clip takes seconds."""
        if (results := self._session.results) is not None and not self._job.busy:
            frames, self._unread = self._unread, range(0)
            self._job.request(partial(_measure, results, self._known, frames), self._receive)

    def _receive(self, residuals: Array) -> None:
        self._known, before = residuals, self._session.residuals_before
        if self._unread:
            self._read()
        elif self._comparing:
            self._comparing = False
            if before is not None:
                self.described.emit(describe_change(before, residuals))
