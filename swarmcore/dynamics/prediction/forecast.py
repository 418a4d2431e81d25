"""One element's forecast, as the user sees it."""

import math
from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.dynamics.prediction.cases import Cases
from swarmcore.dynamics.prediction.excerpt import Excerpt, PredictionInput
from swarmcore.dynamics.prediction.predictor import Alone, WithNeighbours
from swarmcore.runtime.workers import one_blas_thread


@dataclass(frozen=True, eq=False)
class PathForecast:
    """Paths are (9, 2) pixels in the picture of ``frame``, from the element's place there."""

    element: int
    frame: int
    with_neighbours: Array
    alone: Array
    actual: Array  # NaN where it is not seen
    error: float  # pixels: the mean miss at the end of such forecasts along its track; NaN if there are none
    error_alone: float


class Forecaster:
    """Learns from some frames once, which takes a moment, and then forecasts any element in them quickly."""

    @one_blas_thread()
    def __init__(self, clip: PredictionInput, frames: range) -> None:
        self.excerpt = Excerpt(clip, frames)
        cases = Cases.sample(self.excerpt, self.excerpt.tuning.horizon, both_ends=False)
        self._predictor = WithNeighbours(Alone(cases), cases.company())
        self._errors: dict[int, tuple[float, float]] = {}

    @one_blas_thread()
    def forecast(self, element: int, frame: int) -> PathForecast:
        excerpt = self.excerpt
        if frame not in excerpt.frames or excerpt.clip.tracks.row(element, frame) is None:
            raise SwarmError(f"Element {element} is not in frame {frame}.")
        track, frames = excerpt.track_of(np.array([element])), np.array([frame])
        case = Cases(excerpt, track, frames, excerpt.tuning.horizon, both_ends=False)
        helped, alone, actual = (
            excerpt.in_picture(np.append(case.start, path), frames)
            for path in (*self._paths(case), case.truth)
        )
        return PathForecast(element, frame, helped, alone, actual, *self._mean_errors(int(track[0])))

    def _paths(self, cases: Cases) -> tuple[Array, Array]:
        return self._predictor.predict(cases.company()), self._predictor.alone.predict(cases)

    def _mean_errors(self, track: int) -> tuple[float, float]:
        if track not in self._errors:
            cases = Cases.sample(self.excerpt, self.excerpt.tuning.horizon, False, track)
            self._errors[track] = math.nan, math.nan
            if len(cases):
                helped, alone = (float(np.abs(p - cases.truth)[:, -1].mean()) for p in self._paths(cases))
                self._errors[track] = helped, alone
        return self._errors[track]
