"""Linking: one frame after another, segments become bodies and bodies extend tracklets."""

from typing import Any

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.settings import Settings
from swarmcore.tracking import shapes
from swarmcore.tracking.appearance import FEATURES, looks_of, within_covariance
from swarmcore.tracking.assignment import best_of_each
from swarmcore.tracking.cues import Cues, ElementScale, optical_flow
from swarmcore.tracking.linking.components import ShapePrior, clinging, join_pieces, part_blobs
from swarmcore.tracking.linking.correspondences import Correspondences, valid_correspondences
from swarmcore.tracking.linking.links import (
    Bodies,
    Forecast,
    Links,
    loose_links,
    matched_links,
    overlap_links,
    shared_shift,
)
from swarmcore.tracking.linking.motion import MotionModel, RotationModel, predictors_of, second_harmonic
from swarmcore.tracking.linking.tracklets import Tracklets
from swarmcore.tracking.shapes import AREA, CENTRE
from swarmcore.tracking.tuning import TrackerTuning

_NOTHING = np.empty(0, np.intp)
_NO_CORRESPONDENCES = Correspondences(_NOTHING, _NOTHING, np.empty(0))


class Linker:
    """Builds ``tracklets`` from the cues of consecutive frames.

    Without a ``prior``, every segment is taken to be exactly one element, as another tool's masks are.
    """

    def __init__(
        self,
        scale: ElementScale,
        prior: ShapePrior | None,
        settings: Settings,
        clock: Array,
        tuning: TrackerTuning,
    ) -> None:
        self._tuning = tuning
        self.scale, self.prior, self.settings, self.clock = scale, prior, settings, clock
        self.travel, self.turning = MotionModel(tuning.motion), RotationModel(tuning.motion)
        self.scatter, self.scattered = np.zeros((FEATURES, FEATURES)), 0
        self.restart()

    def restart(self) -> None:
        """Forget the tracklets, and keep the motion that was learned from them."""
        self.tracklets = Tracklets()
        self._view: Cues | None = None
        self._body = _NOTHING  # of each segment of the latest view
        self._open = _NOTHING  # the tracklets of its bodies, and then those that were lately lost

    @property
    def look_covariance(self) -> Array:
        return within_covariance(self.scatter, self.scattered)

    def add(self, frame: int, view: Cues) -> FrameMasks:
        """Take in the next frame, and return its bodies under their tracklets' provisional ids."""
        tuning = self._tuning
        forecast = self._forecast(frame, view.segments.shape)
        body = (
            view.blob
            if self.prior is None
            else part_blobs(view, self.scale.size, self.prior, tuning.components)
        )
        sums = shapes.sum_by(view.sums, body, body.max(initial=-1) + 1)
        if self.settings.graph_cut and self._interval(frame) < tuning.linking.stall:
            forecast = forecast.shifted(shared_shift(forecast, shapes.to_ellipses(sums), tuning.linking))
        flow, valid = self._correspond(view, forecast)
        bodies = self._gather(view, body, sums, valid)
        links = matched_links(forecast, flow, bodies, self.look_covariance, tuning)
        if self.prior is not None:
            pairs = self._body[valid.source], bodies.of_segment[valid.target]
            links = links.plus(
                overlap_links(forecast, *pairs, valid.overlap, bodies.ellipses, tuning.linking)
            )
            links = links.within_arenas(forecast, bodies)
        unlinked = np.bincount(links.source, minlength=len(self._open)) == 0
        patience = min(tuning.linking.longest_link, self.settings.longest_gap + 1)
        lost = self._open[unlinked & (forecast.lag < patience)]
        if self.prior is not None:
            links = links.plus(loose_links(forecast, links, bodies.ellipses).within_arenas(forecast, bodies))
        numbers = self._extend(frame, bodies, links, forecast)
        self._view, self._body, self._open = view, bodies.of_segment, np.append(numbers, lost)
        return shapes.regroup(view.segments, bodies.of_segment, numbers + 1)

    def state(self) -> dict[str, Any]:
        learned = {"normal": self.travel.normal, "errors": self.travel.errors, "turning": self.turning.sums}
        looks = {"scatter": self.scatter, "scattered": self.scattered}
        return self.tracklets.state() | learned | looks | {"body": self._body, "open": self._open}

    def resume(self, state: dict[str, Any], view: Cues) -> None:
        """Go on from ``state``; ``view`` is of the last frame that it had taken in."""
        self.tracklets = Tracklets.from_state(state)
        self.travel = MotionModel(self._tuning.motion, state["normal"], state["errors"])
        self.turning = RotationModel(self._tuning.motion, state["turning"])
        self.scatter, self.scattered = state["scatter"], state["scattered"]
        self._view, self._body, self._open = view, state["body"], state["open"]

    def _interval(self, frame: int) -> float:
        return self.clock[frame] - self.clock[frame - 1] if frame else 1.0

    def _forecast(self, frame: int, shape: tuple[int, int]) -> Forecast:
        tuning = self._tuning
        rows = self.tracklets.store[self._open]
        tail, lag = rows["tail"].astype(np.float64), frame - rows["last"]
        elapsed = self.clock[frame] - self.clock[rows["last"]]
        unit = np.sqrt(self.scale.size * np.sqrt(tail[:, AREA]))
        known = ((rows["followed"] > 0) & self.settings.dynamics_feedback).astype(np.intp)
        predictors = predictors_of(tail[:, CENTRE], rows["steps"], known, self.scale.size, tuning.motion)
        step = self.travel.predict(predictors, known) * known.any()
        noise = np.hypot(self.travel.noise[known] * unit, tuning.motion.speed_noise * shapes.length_of(step))
        noise *= np.maximum(elapsed, 1) ** tuning.motion.lag_power
        tail[:, CENTRE] += step * elapsed[:, None]
        outside = np.maximum(-tail[:, CENTRE], tail[:, CENTRE] - shape[::-1]).max(axis=1).clip(0) / noise
        least = self.travel.noise.min() * max(self._interval(frame), 1) ** tuning.motion.lag_power
        vagueness = 2 * np.log(noise / (least * unit)) + np.minimum(2 * outside, 6)
        harmonic = self.turning.predict(second_harmonic(tail), rows["turn"] * elapsed * known)
        since, looks = (lag, elapsed, rows["arena"]), (rows["look"], harmonic, self.turning.noise)
        return Forecast(tail, step, noise, vagueness, *since, unit, known, predictors, *looks)

    def _correspond(self, view: Cues, forecast: Forecast) -> tuple[Array, Correspondences]:
        """How far optical flow takes each open tracklet past its forecast, and the valid correspondences."""
        before, body, stride = self._view, self._body, self.scale.stride
        if before is None or not len(body) or not len(view.blob):
            return np.zeros_like(forecast.step), _NO_CORRESPONDENCES
        predicted = forecast.step[body] * forecast.elapsed[body, None]
        stalled = (
            forecast.elapsed[0] >= self._tuning.linking.stall
        )  # the pictures are too far apart to be compared
        flow = predicted if stalled else optical_flow(before, view, predicted, stride)
        share = before.ellipses[:, :1] / forecast.ellipses[body, :1]
        beyond = shapes.sum_by((flow - predicted) * share, body, len(self._open))
        if self.prior is None:  # single elements are matched whole
            return beyond, _NO_CORRESPONDENCES
        colour_noise = 2 * np.sqrt(self.look_covariance.diagonal()[:3].sum()) + 0.02
        cut = self.settings.graph_cut
        return beyond, valid_correspondences(
            before, view, [predicted, flow], body, stride, colour_noise, cut, self._tuning.linking
        )

    def _gather(self, view: Cues, body: Array, sums: Array, valid: Correspondences) -> Bodies:
        """Join the pieces among the bodies that ``body`` gives to the segments, and describe the result."""
        if self.prior is not None:
            main = best_of_each(body[valid.target], -valid.overlap)
            source = self._open[self._body[valid.source[main]]]
            origin, age = np.full((2, len(sums)), -1)
            origin[body[valid.target[main]]] = source
            age[body[valid.target[main]]] = self.tracklets["last"][source] - self.tracklets["first"][source]
            settled, arena = age >= self._tuning.components.established, _by_body(view.arena, body, len(sums))
            whole = join_pieces(
                sums, origin, settled, arena, self.scale.size, self.prior, self._tuning.components
            )
            body, sums = whole[body], shapes.sum_by(sums, whole, whole.max(initial=-1) + 1)
        ellipses = shapes.to_ellipses(sums)
        looks = looks_of(view, body, ellipses, self.scale.size)
        scores = np.bincount(body, view.scores * view.sums[:, AREA], len(sums)) / sums[:, AREA]
        return Bodies(body, ellipses, looks, scores, _by_body(view.arena, body, len(sums)))

    def _extend(self, frame: int, bodies: Bodies, links: Links, forecast: Forecast) -> Array:
        """Continue the tracklets that have no fork, begin the others, and return that of each body."""
        tuning = self._tuning
        table, source, target = self.tracklets, links.source, links.target
        only = (np.bincount(source)[source] == 1) & (np.bincount(target)[target] == 1)
        chained = only & (forecast.lag[source] == 1) & ~links.loose
        costs = links.cost
        if self.prior is None:
            growth = np.abs(np.log(bodies.ellipses[target, AREA] / forecast.ellipses[source, AREA]))
            chained &= (costs < tuning.relinking.sure_cost) & (growth < tuning.relinking.sure_growth)
            costs = np.where(chained, 0, costs + 0.01)
            chained &= frame - table["first"][self._open[source]] < tuning.relinking.longest_stretch
        numbers = np.full(len(bodies.ellipses), -1)
        numbers[target[chained]] = self._open[source[chained]]
        steps, followed = self._motion(bodies, links, forecast, only & ~links.loose)
        going_on = numbers[target[chained]]
        before = second_harmonic(table["tail"][going_on])
        after = second_harmonic(bodies.ellipses[target[chained]])
        if self._interval(frame) < 1.5:
            turn = table["turn"][going_on] * forecast.known[source[chained]]
            table["turn"][going_on] = self.turning.learn(before, turn, after)
        new = numbers < 0
        if new.any():
            numbers[new] = table.begin(frame, bodies.ellipses[new], bodies.arena[new])
            table.link(self._open[source[~chained]], numbers[target[~chained]], costs[~chained])
        table["last"][numbers], table["tail"][numbers] = frame, bodies.ellipses
        table["steps"][numbers], table["followed"][numbers] = steps, followed
        if self.prior is not None:
            table["clinging"][numbers] += clinging(
                bodies.ellipses, numbers, self.scale.size, tuning.components
            )
        table["score"][numbers] += bodies.scores
        table["strong"][numbers] += bodies.scores >= tuning.scores.strong
        length = frame + 1 - table["first"][numbers]
        change = bodies.looks - table["look"][numbers]
        table["look"][numbers] += change / length[:, None]
        settled = change[length > 2]
        self.scatter, self.scattered = self.scatter + settled.T @ settled, self.scattered + len(settled)
        return numbers

    def _motion(self, bodies: Bodies, links: Links, forecast: Forecast, plain: Array) -> tuple[Array, Array]:
        """Each body's latest steps and how long they have been known, from its likeliest forebear."""
        steps = np.zeros((len(bodies.ellipses), *self.tracklets["steps"].shape[1:]))
        followed = np.zeros(len(steps), np.intp)
        main = best_of_each(links.target, links.cost)
        source, target, plain = links.source[main], links.target[main], plain[main]
        expected, found = forecast.ellipses[source], bodies.ellipses[target]
        # A centroid jumps when bodies meet or part, so there the forecast stands in for the step.
        measured = plain | (np.abs(np.log(found[:, AREA] / expected[:, AREA])) < 0.3)
        error = (found[:, CENTRE] - expected[:, CENTRE]) / forecast.elapsed[source, None]
        step = forecast.step[source] + error * measured[:, None]
        before = self.tracklets["followed"][self._open[source]]
        steps[target] = step[:, None]
        old = before > 0
        steps[target[old], 1:] = forecast.predictors[source[old], :-2]
        followed[target] = before + measured
        lesson = plain & (forecast.elapsed[source] < 1.5)
        taught, unit = source[lesson], forecast.unit[source[lesson], None]
        predictors = forecast.predictors[taught] / unit[..., None] * self.settings.dynamics_feedback
        self.travel.learn(
            predictors, forecast.known[taught], step[lesson] / unit, forecast.step[taught] / unit
        )
        return steps, followed


def _by_body(values: Array, body: Array, count: int) -> Array:
    """A value that all segments of a body share."""
    shared = np.zeros(count, values.dtype)
    shared[body] = values
    return shared
