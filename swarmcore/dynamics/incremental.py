"""Solving some frames again while the global parameters and all other frames are held."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from swarmcore.core.records import Array, FrameFit, Model, Observed
from swarmcore.dynamics.coupling import squared_norms
from swarmcore.dynamics.energy import Parameters
from swarmcore.dynamics.problem import Problem
from swarmcore.dynamics.stretch import Stretch, link_frames
from swarmcore.runtime.control import Control
from swarmcore.runtime.workers import one_blas_thread
from swarmcore.settings import Settings

STAGE = "Fitting motion"

# A region is wide enough when no row in the outer quarter of its margin moves by this share of the usual.
_QUIET = 0.02
# Under strong smoothing a held rim keeps all changes small, so they must also have died down from their peak.
_SHARE_OF_PEAK, _NEGLIGIBLE = 0.03, 0.002
_LEAST_MARGIN = 8
# Long runs of frames are solved in overlapping pieces of about this many rows.
_PIECE_ROWS = 20_000
_PIECE_ERROR = 1e-3
_MAX_OVERLAP = 200


def refit(
    observed: Sequence[Observed],
    fits: Sequence[FrameFit],
    model: Model,
    stale: Sequence[int],
    settings: Settings,
    control: Control,
) -> dict[int, FrameFit]:
    """New fits for the ``stale`` frames and for as many round them as their change reaches.

    ``fits`` must match the slots of ``observed``, and may be wrong in stale frames. Only frames in and
    beside the region are read. Any thread may call; nothing that is passed in is changed.
    """
    solver = _HeldSolver(observed, fits, model, settings, control)
    # A change spreads as the root of the strength.
    stiffness = max(1, math.sqrt(settings.temporal_strength) / 2)
    first_margin = round(stiffness * max(_LEAST_MARGIN, 2 * settings.temporal_window))
    for run in _runs([frame for frame in stale if 0 <= frame < len(observed)], 2 * first_margin):
        margin, peak = first_margin, 0.0
        while True:
            region = range(max(run.start - margin, 0), min(run.stop + margin, len(observed)))
            change = solver.solve(region)
            # At an end of the footage there is nothing further to disturb.
            early = change[: margin // 4].max() if region.start > 0 else 0
            late = change[-(margin // 4) :].max() if region.stop < len(observed) else 0
            peak = max(peak, change.max())
            if max(early, late) <= np.clip(_SHARE_OF_PEAK * peak, _NEGLIGIBLE, _QUIET):
                break
            margin *= 2
    return solver.solved


def solve_in_order(
    observed: Sequence[Observed], model: Model, settings: Settings, control: Control
) -> Iterator[FrameFit]:
    """Every frame's fit with the parameters held. Only one piece of the clip is in memory at a time."""
    solver, given = _HeldSolver(observed, None, model, settings, control), 0
    for _, _, finished in solver.pieces(range(len(observed))):
        yield from (solver.solved[frame] for frame in range(given, finished))
        given = finished
        solver.solved = {t: fit for t, fit in solver.solved.items() if t >= given - settings.temporal_window}


def _runs(frames: Sequence[int], gap: int) -> list[range]:
    """The frames as ranges, joined across gaps of up to ``gap``."""
    ordered = np.unique(frames)
    parts = np.split(ordered, np.flatnonzero(np.diff(ordered) > gap) + 1)
    return [range(int(part[0]), int(part[-1]) + 1) for part in parts if len(part)]


class _HeldSolver:
    def __init__(
        self,
        observed: Sequence[Observed],
        fits: Sequence[FrameFit] | None,
        model: Model,
        settings: Settings,
        control: Control,
    ) -> None:
        self.solved: dict[int, FrameFit] = {}
        self._frame_count = len(observed)
        self._model, self._settings, self._control = model, settings, control
        self._observed = lru_cache(maxsize=128)(observed.__getitem__)
        self._old_fit = None if fits is None else lru_cache(maxsize=128)(fits.__getitem__)
        self._parameters = {
            block: Parameters.from_parameters(model.parameters, block) for block in ("shape", "travel")
        }
        # A harmonic may have no evidence at all, but every step has some.
        shape, travel = self._parameters.values()
        self._overlap = max(_reach(shape, 0, settings), _reach(travel, 0.1 / travel.noise.item(), settings))

    def solve(self, frames: range) -> Array:
        """Returns the largest change in each frame, as a share of a usual row."""
        change = np.zeros(len(frames))
        for piece, changes, _ in self.pieces(frames):
            change[piece.start - frames.start : piece.stop - frames.start] += changes
        return change

    def pieces(self, frames: range) -> Iterator[tuple[range, Array, int]]:
        """Solve in bounded pieces. Gives each with its changes, and the frame before which all are final."""
        start, window = frames.start, self._settings.temporal_window
        while start < frames.stop:
            # The AR terms reach a window either way, and one more frame tells which rows carry on.
            first, stop, rows = max(start - window, 0), start, 0
            loaded = [self._observed(frame) for frame in range(first, start)]
            while stop < frames.stop and not self._is_full(stop - start, rows):
                loaded.append(self._observed(stop))
                stop, rows = stop + 1, rows + len(loaded[-1].ids)
            loaded += map(self._observed, range(stop, min(stop + window + 1, self._frame_count)))
            piece = range(start, stop)
            # The end of the piece leans on frames that are not solved yet, so the next one redoes it.
            start = stop if stop == frames.stop else stop - self._overlap
            yield piece, self._solve_piece(piece, link_frames(loaded, self._settings, first)), start
            if start < frames.stop:
                self._control.progress(STAGE, start - frames.start, len(frames))

    def _is_full(self, frames: int, rows: int) -> bool:
        # For the dense model, check_memory has allowed for all the rows at once.
        return self._model.kind != "dense" and rows >= _PIECE_ROWS and frames >= 4 * self._overlap

    @one_blas_thread()
    def _solve_piece(self, frames: range, stretch: Stretch) -> Array:
        loaded = range(stretch.first_frame, stretch.first_frame + len(stretch.offsets) - 1)
        problem = Problem(stretch, self._model.parameters, self._settings)
        problem.load([self.solved.get(t) or (self._old_fit(t) if self._old_fit else None) for t in loaded])
        free = stretch.rows(frames)
        change = np.zeros(len(frames))
        for name, block in problem.blocks.items():
            step = block.values[free].copy()
            block.settle(self._parameters[name], free, self._control)
            step -= block.values[free]
            usual = block.departures(free) @ stretch.valid[free] / max(stretch.valid[free].sum(), 1)
            shares = np.sqrt(squared_norms(step) / max(usual, 1e-12))
            np.maximum.at(change, stretch.frame[free] + loaded.start - frames.start, shares.astype(float))
        self.solved.update(zip(frames, problem.fits(frames, self._parameters["shape"].alpha), strict=True))
        return change


def _reach(parameters: Parameters, evidence: float, settings: Settings) -> int:
    """The frames in which a disturbance dies away along a track whose evidence has this precision."""
    taps = np.append(1, -parameters.alpha)
    band = np.convolve(taps, taps[::-1]) * settings.temporal_strength / parameters.temporal
    band[len(taps) - 1] += evidence + 1 / parameters.spread
    roots = np.abs(np.roots(band))
    decay = roots[roots < 1].max(initial=1e-3)
    return min(math.ceil(math.log(_PIECE_ERROR) / math.log(decay)) + len(taps), _MAX_OVERLAP)
