"""One element's forecast, as the user sees it."""

import math
from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.dynamics.prediction.cases import Cases
from swarmcore.dynamics.prediction.excerpt import Excerpt, PredictionInput
from swarmcore.dynamics.prediction.predictor import Predictor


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

    def __init__(self, clip: PredictionInput, frames: range) -> None:
        self.excerpt = Excerpt(clip, frames)
        self._predictor = Predictor.fit(
            Cases.sample(self.excerpt, self.excerpt.tuning.horizon, both_ends=False)
        )
        self._errors: dict[int, tuple[float, float]] = {}

    def forecast(self, element: int, frame: int) -> PathForecast:
        excerpt = self.excerpt
        if frame not in excerpt.frames or excerpt.clip.tracks.row(element, frame) is None:
            raise SwarmError(f"Element {element} is not in frame {frame}.")
        case = Cases(
            excerpt,
            excerpt.track_of(np.array([element])),
            np.array([frame]),
            self.excerpt.tuning.horizon,
            False,
        )
        paths = self._predictor.with_neighbours(case), self._predictor.alone(case), case.truth
        helped, alone, actual = (
            excerpt.in_picture(np.append(case.start, p), np.array([frame])) for p in paths
        )
        return PathForecast(element, frame, helped, alone, actual, *self._mean_errors(int(case.track[0])))

    def _mean_errors(self, track: int) -> tuple[float, float]:
        if track not in self._errors:
            cases = Cases.sample(self.excerpt, self.excerpt.tuning.horizon, False, track)
            helped, alone = (
                float(np.abs(path - cases.truth)[:, -1].mean()) if len(cases) else math.nan
                for path in (self._predictor.with_neighbours(cases), self._predictor.alone(cases))
            )
            self._errors[track] = helped, alone
        return self._errors[track]
