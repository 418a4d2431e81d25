"""Reopening a project where it was left. That is the user's own affair, so it stays out of the file."""

import json
import math
from dataclasses import replace

from PySide6.QtCore import QObject, QTimer

from swarmscope.canvas.view import Canvas
from swarmscope.preferences import preferences, preferred_text
from swarmscope.window.steps import STEPS, Steps

_KEY = "left_at"
_MOST_PROJECTS = 100
_REST_MS = 2000  # after which the place is noted, so that a crash loses little of it


class Bookmark(QObject):
    """The step, the frame, the view, the selection and the marked range."""

    def __init__(self, canvas: Canvas, steps: Steps) -> None:
        super().__init__(canvas)
        self._canvas, self._session, self._steps = canvas, canvas.session, steps
        self._resting = QTimer(self, singleShot=True, interval=_REST_MS)
        self._resting.timeout.connect(self._note)
        session = self._session
        for signal in (session.frame_changed, session.selection_changed, session.span_changed, canvas.zoomed):
            signal.connect(lambda *_: self._resting.start())
        session.leaving.connect(self._note)
        session.project_opened.connect(self._return)

    def _name(self) -> str:
        """Not the path, since a project moves with its folder."""
        assert self._session.project is not None
        results = self._session.results or self._session.project.results()
        return f"{self._session.project.path.name} {results.fingerprint}"

    def _note(self) -> None:
        session, view = self._session, self._canvas.view
        self._resting.stop()
        if session.project is None:
            return
        span, places = session.frame_span, _places()
        places.pop(self._name(), None)
        places[self._name()] = {
            "step": self._steps.name,
            "frame": session.frame,
            "selection": session.selection,
            "span": [span.start, span.stop] if span else [0, 0],
            "view": [] if self._canvas.fitting else [view.zoom, *view.centre],
        }
        preferences().setValue(_KEY, json.dumps(dict(list(places.items())[-_MOST_PROJECTS:])))

    def _return(self) -> None:
        session, canvas = self._session, self._canvas
        if session.project is None or (place := _places().get(self._name())) is None:
            return
        try:
            if place.get("step") in STEPS and session.results is not None:
                self._steps.go(place["step"])
            session.set_frame(place["frame"])
            session.set_span(range(session.project.frame_count)[slice(*place["span"])])
            session.select(
                *(e for e in place["selection"] if session.results and e in session.results.tracks.id)
            )
            if place["view"]:
                zoom, x, y = map(float, place["view"])
                if zoom > 0 and math.isfinite(zoom + x + y):
                    canvas.set_view(replace(canvas.view, zoom=zoom, centre=(x, y)))
        except (KeyError, TypeError, ValueError):  # the preferences were edited by hand
            return


def _places() -> dict[str, dict]:
    try:
        return dict(json.loads(preferred_text(_KEY, "{}")))
    except (TypeError, ValueError):
        return {}
