"""The full fit: ICM over the transformations, the AR coefficients and the variances."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from swarmcore.core.errors import LimitError
from swarmcore.core.records import GEOMETRY, Array, FrameFit, Model, Neighbours, Observed
from swarmcore.dynamics.energy import Parameters, Sums, energy
from swarmcore.dynamics.features import channel_count
from swarmcore.dynamics.incremental import STAGE, solve_in_order
from swarmcore.dynamics.problem import Problem, measure
from swarmcore.dynamics.stretch import link_frames
from swarmcore.dynamics.transforms import blank_fit, dimension
from swarmcore.runtime.control import Control
from swarmcore.runtime.workers import one_blas_thread
from swarmcore.settings import Settings

# Past this many rows, the circulant model learns its dozen global numbers from excerpts of about as many.
_LEARNING_ROWS = 40_000
_EXCERPTS = 8
_LEAST_EXCERPT_WINDOWS = 6
# Beside two copies of the result: the features, the graph and the solver's vectors.
_WORKING_BYTES_PER_ROW = 2_000


def check_memory(rows: int, settings: Settings) -> int:
    """The bytes that a fit of this many rows needs. Raises ``LimitError`` past ``memory_limit``."""
    blank = blank_fit(1, settings)
    per_row = sum(part.nbytes for part in (blank.valid, blank.shape, blank.travel, blank.residuals))
    dense = settings.model == "dense"
    solved_at_once = rows if dense else min(rows, _LEARNING_ROWS)
    needed = rows * per_row + solved_at_once * (per_row + _WORKING_BYTES_PER_ROW)
    if needed > settings.memory_limit * 1e9:
        advice = "Use the default model or fewer bins, analyse" if dense else "Analyse"
        raise LimitError(
            f"The {settings.model} model needs {_in_words(needed)} of memory for {rows:,} transformations, "
            f"and memory_limit is {settings.memory_limit:g} GB. {advice} fewer frames, or raise memory_limit."
        )
    return needed


def fit_model(
    observed: Sequence[Observed],
    settings: Settings,
    control: Control,
    start: tuple[Model, Sequence[FrameFit]] | None = None,
    hidden: Collection[int] = (),
) -> tuple[Model, list[FrameFit]]:
    """``fit_in_order``, with all the fits at once.

    Frames in ``hidden`` are never read; their fits follow the slots that ``Hiding`` gives them.
    """
    if len(hidden):
        observed = Hiding(observed, hidden, settings)
    model, fits = fit_in_order(observed, settings, control, start)
    return model, list(fits)


@one_blas_thread()
def fit_in_order(
    observed: Sequence[Observed],
    settings: Settings,
    control: Control,
    start: tuple[Model, Sequence[FrameFit]] | None = None,
) -> tuple[Model, Iterator[FrameFit]]:
    """Fit every frame. Blocks, and calls ``control.sweep`` after each sweep.

    A long clip's fits are solved as they are taken from the iterator, so memory does not grow with it.
    ``start`` is an earlier result to carry on from, ignored where it does not fit the settings or the slots.
    """
    # A project knows its counts without reading its frames.
    known = getattr(observed, "counts", None)
    counts = [len(frame.ids) for frame in observed] if known is None else np.asarray(known).tolist()
    needed = check_memory(sum(counts), settings)
    if settings.model == "dense":
        size = dimension(settings)
        stage = f"{STAGE} ({size} × {size} matrices, {_in_words(needed)} of memory)"
    else:
        stage = STAGE
    if needed >= 1e9:
        control.warn(f"The {settings.model} model needs {_in_words(needed)} of memory for this footage.")
    control.progress(stage, 0, settings.max_sweeps)

    whole = settings.model == "dense" or sum(counts) <= _LEARNING_ROWS
    stretch = link_frames(list(observed) if whole else _excerpts(observed, counts, settings), settings)
    measured = measure(stretch, settings)
    problem = Problem(stretch, measured, settings)
    earlier = _starting_fits(start, counts, settings) if whole else []
    warm = any(fit.valid.any() for fit in earlier)
    if warm:
        problem.load(earlier)
    parameters, energies, changes = _iterate(problem, warm, stage, control)

    for name, shared in parameters.items():
        measured |= shared.as_parameters(name)
    model = Model(
        settings.model, measured, np.array(energies), np.array(changes), changes[-1] < settings.tolerance
    )
    control.progress(stage, settings.max_sweeps, settings.max_sweeps)
    if whole:
        return model, iter(problem.fits(range(len(observed)), parameters["shape"].alpha))
    return model, solve_in_order(observed, model, settings, control)


def _iterate(
    problem: Problem, warm: bool, stage: str, control: Control
) -> tuple[dict[str, Parameters], list[float], list[float]]:
    """ICM. Returns each block's parameters, and the energy and the relative change after each sweep."""
    settings, blocks = problem.settings, problem.blocks
    parameters = {name: block.first_parameters(warm) for name, block in blocks.items()}
    sums: dict[str, Sums] = {}
    change = dict.fromkeys(blocks, np.inf)
    energies, changes = [], []
    for sweep in range(1, settings.max_sweeps + 1):
        # The blocks share no term, so one that has converged can rest.
        for name, block in blocks.items():
            if change[name] >= settings.tolerance:
                if name in sums:
                    parameters[name] = block.best_parameters(sums[name])
                change[name] = block.sweep(parameters[name], slice(None), control)
                sums[name] = block.sums()
        energies.append(sum(energy(sums[name], parameters[name], settings) for name in blocks))
        changes.append(max(change.values()))
        control.progress(stage, sweep, settings.max_sweeps)
        control.sweep(sweep, energies[-1])
        if changes[-1] < settings.tolerance:
            break
    return parameters, energies, changes


def _excerpts(observed: Sequence[Observed], counts: list[int], settings: Settings) -> list[Observed]:
    """Runs of frames spread evenly over the rows, with an empty frame between one and the next."""
    ends = np.cumsum(counts)
    shortest = _LEAST_EXCERPT_WINDOWS * (settings.temporal_window + 1)
    number = int(np.clip(_LEARNING_ROWS // (shortest * max(counts)), 1, _EXCERPTS))
    frames: list[Observed] = []
    for middle in (np.arange(number) + 0.5) * ends[-1] / number:
        first, stop = np.searchsorted(ends, middle + np.array([-0.5, 0.5]) * _LEARNING_ROWS / number)
        frames += [observed[frame] for frame in range(first, min(max(stop, first + shortest), len(counts)))]
        frames.append(unseen_frame(np.empty(0, np.int32), settings))
    return frames


def _starting_fits(
    start: tuple[Model, Sequence[FrameFit]] | None, counts: list[int], settings: Settings
) -> list[FrameFit]:
    """The earlier fit of each frame where it can serve as a start, and a blank one elsewhere."""
    blanks = {count: blank_fit(count, settings) for count in set(counts)}
    fits = [blanks[count] for count in counts]
    if start is None or start[0].kind != settings.model or len(start[1]) != len(counts):
        return fits
    # Matrices from another feasible set would be no start for Algorithm 1.
    if settings.model == "dense" and settings.transformations != "unconstrained":
        return fits
    return [
        old if old.shape.shape == new.shape.shape else new for old, new in zip(start[1], fits, strict=True)
    ]


def _in_words(size: int) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def unseen_frame(ids: Array, settings: Settings) -> Observed:
    """A frame of which nothing is known but who is in it."""
    features = np.full((len(ids), channel_count(settings), settings.bins), np.nan, np.float32)
    nobody = Neighbours(np.empty((0, 2), np.int32), np.empty(0, np.float32), np.empty(0, bool))
    return Observed(ids, np.zeros(len(ids), GEOMETRY), features, nobody, 0.0)


class Hiding(Sequence[Observed]):
    """The frames, with the hidden ones never read.

    In a hidden frame stand, unseen, the elements that are in the nearest visible frames on both sides.
    """

    def __init__(self, observed: Sequence[Observed], hidden: Collection[int], settings: Settings) -> None:
        self._observed, self._hidden, self._settings = observed, frozenset(hidden), settings

    def __len__(self) -> int:
        return len(self._observed)

    def __getitem__(self, frame: Any) -> Any:
        if frame not in self._hidden:
            return self._observed[frame]
        ids = np.intersect1d(self._visible_ids(frame, -1), self._visible_ids(frame, 1))
        return unseen_frame(ids, self._settings)

    def _visible_ids(self, frame: int, direction: int) -> Array:
        while frame in self._hidden:
            frame += direction
        return self._observed[frame].ids if 0 <= frame < len(self) else np.empty(0, np.int32)
