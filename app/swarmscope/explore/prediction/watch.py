"""Keeps the selected element's forecast and the links between neighbours in step with the project."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from swarmcore.runtime import Control
from swarmscope.common import words
from swarmscope.jobs import LatestJob
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.dynamics import Forecaster, LeaderLinks, PathForecast
    from swarmcore.project import Change
    from swarmcore.results import Results


class _Learned:
    """What has been learned from one revision, part by part. For one worker at a time."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self._part: range | None = None

    def turn_to(self, frame: int) -> None:
        from swarmcore.dynamics import part_with

        if (part := part_with(self.results.tracks, frame)) != self._part:
            self._part = part
            for name in ("forecaster", "links"):
                self.__dict__.pop(name, None)

    @cached_property
    def forecaster(self) -> Forecaster:
        from swarmcore.dynamics import Forecaster

        assert self._part is not None
        return Forecaster(self.results, self._part)

    @cached_property
    def links(self) -> LeaderLinks:
        from swarmcore.dynamics import find_links

        return find_links(self.forecaster.excerpt, Control())

    def forecasts(self, elements: tuple[int, ...], frame: int) -> dict[int, PathForecast]:
        self.turn_to(frame)
        present = (element for element in elements if self.results.tracks.row(element, frame) is not None)
        return {element: self.forecaster.forecast(element, frame) for element in present}


@dataclass(frozen=True, eq=False)
class Outlook:
    """Forecasts are by id, of the last two selected elements if they are in the frame."""

    links: LeaderLinks
    forecasts: dict[int, PathForecast]
    before: dict[int, PathForecast]  # the same before the latest edit, if that was of weights


def _look(now: _Learned, before: _Learned | None, elements: tuple[int, ...], frame: int) -> Outlook:
    forecasts = now.forecasts(elements, frame)
    return Outlook(now.links, forecasts, before.forecasts(elements, frame) if before else {})


class PredictionWatch(QObject):
    """Works only when asked, or after an edit of weights. There is one for a session: use ``of``."""

    changed = Signal()  # call ``get`` again
    _asked: tuple[object, ...]

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._job = LatestJob(session.jobs, "Predicting")
        self._start_afresh()
        session.project_opened.connect(self._start_afresh)
        session.changed.connect(self._follow)

    @classmethod
    def of(cls, session: Session) -> PredictionWatch:
        return session.findChild(cls) or cls(session)

    def get(self) -> Outlook | None:
        """The latest there is, which may be of another element or frame until ``changed`` comes."""
        elements, frame, known = self._session.selection[-2:], self._session.frame, self._outlook
        if not elements and known is not None and frame in known.links.span:
            frame = known.links.span.start  # the links are the same throughout, so playback asks for nothing
        wanted = self._now, self._before, elements, frame
        if self._now is not None and wanted != self._asked:
            self._asked = wanted
            self._job.request(partial(_look, self._now, *wanted[1:]), partial(self._receive, self._now))
        return self._outlook

    def describe(self, outlook: Outlook, element: int) -> str:
        """How well an element is predicted along its track, and what the latest edit did to that."""
        now, before, results = (
            outlook.forecasts.get(element),
            outlook.before.get(element),
            self._session.results,
        )
        if now is None or results is None or math.isnan(now.error):
            return ""

        def length(pixels: float) -> str:
            return words.quantity(pixels * results.units.per_pixel, results.units.length)

        error = length(now.error)
        if before is not None:
            was = length(before.error)
            error = f"still {error}" if was == error else f"{was} → {error}"
        return (
            f"Element {results.name(element)}, predicted {len(now.alone) - 1} frames ahead: "
            f"error {error} ({length(now.error_alone)} without neighbours)."
        )

    def _start_afresh(self) -> None:
        results = self._session.results
        self._now = _Learned(results) if results is not None and len(results.tracks) else None
        self._before: _Learned | None = None
        self._outlook: Outlook | None = None
        self._asked = ()
        self._announcing = False
        self.changed.emit()

    def _follow(self, change: Change) -> None:
        results = self._session.results
        if change.kinds & {"masks", "identities"} or self._now is None or results is None:
            self._start_afresh()
        elif "weights" in change.kinds:
            # Without "history" the edges were only measured again, after a change of masks.
            edited = "history" in change.kinds
            self._before, self._now = self._now if edited else None, _Learned(results)
            self._announcing = edited and bool(self._session.selection)
            if self._announcing:
                self.get()
            self.changed.emit()

    def _receive(self, source: _Learned, outlook: Outlook) -> None:
        if source is not self._now:
            return
        self._outlook = outlook
        if self._announcing and (
            lines := [*filter(None, (self.describe(outlook, e) for e in outlook.forecasts))]
        ):
            self._session.message.emit("\n".join(lines))
        self._announcing = False
        self.changed.emit()
