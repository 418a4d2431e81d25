"""The paper's leave-five-out evaluation: hide frames, rebuild them, and compare with what was there."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.interactions.gain import NeighbourGain
from swarmcore.core.errors import SettingsError, SwarmError
from swarmcore.core.records import Array, FrameFit, Model
from swarmcore.core.tables import Table
from swarmcore.dynamics.fit import fit_model
from swarmcore.dynamics.problem import Problem
from swarmcore.dynamics.stretch import link_frames
from swarmcore.dynamics.transforms import RESIDUAL_NAMES, identity_shape
from swarmcore.results import Results
from swarmcore.runtime.control import Control, Quiet

HIDDEN_FRAMES = 5
MEASURES = (*RESIDUAL_NAMES, "travel")

# In a long clip each repeat fits an excerpt of about this many rows, and of at least this many frames.
_EXCERPT_ROWS, _EXCERPT_FRAMES = 20_000, 50


@dataclass(frozen=True, eq=False)
class Evaluation(Table):
    """Mean errors of the rebuilt transformations, one for each of ``MEASURES``; NaN where none is defined.

    The first three are the paper's residuals. Travel is the error of the step, in body lengths per frame.
    The rivals have no transformations, and so no spatial or temporal residual.
    """

    model: Array  # (4,)
    identity: Array  # (4,) the same rows with no motion at all
    counts: Array  # (4,) how many transformations each mean is of
    hidden: tuple[tuple[int, ...], ...]  # the frames of each repeat
    repeating: Array  # (4,) the same rows if the last step is made again
    interpolating: Array  # (4,) and halfway between the frames before and after
    neighbour_gain: NeighbourGain | None = None

    header = ("residual", "model", "identity", "ratio", "transformations", "repeating", "interpolating")

    @property
    def ratios(self) -> Array:
        return self.model / np.where(self.identity > 0, self.identity, np.nan)

    @property
    def error_ratio(self) -> float:
        """The reconstruction error over the identity's. Below 1, the model beats standing still."""
        return float(self.ratios[0])

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        rivals = np.array([self.repeating, self.interpolating])
        cells = np.where(np.isnan(rivals), np.array(None), rivals)
        columns = (self.model, self.identity, self.ratios, self.counts, *cells)
        return list(zip(MEASURES, *(column.tolist() for column in columns), strict=True))

    @property
    def verdict(self) -> str:
        """How the model fares against its rivals, in words."""
        rivals = {
            "supposing no motion": self.identity,
            "repeating the last step": self.repeating,
            "interpolating": self.interpolating,
        }
        sentences = []
        for what, place in (("shape", 0), ("travel", -1)):
            better = [name for name, errors in rivals.items() if errors[place] < self.model[place]]
            if not self.identity[place] > 0:
                sentences.append(f"In {what}, nothing changes in the hidden frames.")
            elif better:
                names = " and ".join(filter(None, (", ".join(better[:-1]), better[-1])))
                sentences.append(
                    f"In {what}, {names} {'do' if better[1:] else 'does'} better than the model."
                )
            else:
                sentences.append(f"In {what}, the model does better than every simple rival.")
        return " ".join(sentences)

    def as_json(self) -> dict[str, Any]:
        frames = {
            name: {
                key: None if cell is None or math.isnan(cell) else cell
                for key, cell in zip(self.header[1:], cells, strict=True)
            }
            for name, *cells in self.rows
        }
        gain = self.neighbour_gain and self.neighbour_gain.as_json()
        return {"neighbour_gain": gain, "leave_five_out": frames | {"verdict": self.verdict}}


def leave_five_out(
    results: Results, *, repeats: int = 10, seed: int = 0, control: Control | None = None
) -> Evaluation:
    """Fit without five frames drawn at random, ``repeats`` times, and score the steps into those frames.

    Each fit starts from nothing and never reads its hidden frames. The transformations into and out of them
    are rebuilt by the AR model. The spatial and temporal residuals judge each rebuilt transformation against
    its neighbours as the project's own fit has them. Blocks; any thread may call.
    """
    if repeats < 1 or seed < 0:
        raise SettingsError(f"repeats must be at least 1 and seed at least 0, not {repeats} and {seed}.")
    results.require_model()
    outer = control or Control()
    # These fits are not the project's: they can be cancelled, but show no sweeps.
    quiet = Quiet(outer)
    candidates = _bridged_frames(results)
    if not len(candidates):
        raise SwarmError("No frame can be left out: no element has been followed for four frames in a row.")

    random = np.random.default_rng(seed)
    scores, draws = [], []
    for repeat in range(repeats):
        outer.progress("Leaving frames out", repeat, repeats)
        frames = _excerpt(results, int(random.choice(candidates)))
        hidden = _draw(candidates[(candidates > frames.start) & (candidates < frames.stop - 1)], random)
        observed = [results.observed[frame] for frame in frames]
        model, fits = fit_model(observed, results.settings, quiet, hidden=[t - frames.start for t in hidden])
        scores += [_score(results, model, fits[t - 1 - frames.start], t - 1) for t in hidden]
        draws.append(hidden)
    outer.progress("Leaving frames out", repeats, repeats)

    errors = np.concatenate(scores, axis=1)
    defined = np.isfinite(errors[:2]).all(axis=0)
    counts = defined.sum(axis=0)
    means = np.where(defined, errors, 0).sum(axis=1) / np.where(counts > 0, counts, np.nan)
    return Evaluation(means[0], means[1], counts, tuple(draws), means[2], means[3])


def _bridged_frames(results: Results) -> Array:
    """The frames through which some element passes, with a step before or after to learn from."""
    tracks = results.tracks
    element, frame = tracks.id[tracks.by_track], tracks.frame[tracks.by_track]
    four_in_a_row = (element[3:] == element[:-3]) & (frame[3:] == frame[:-3] + 3)
    return np.union1d(frame[1:-2][four_in_a_row], frame[2:-1][four_in_a_row])


def _excerpt(results: Results, middle: int) -> range:
    """All the frames of a short clip, or those round ``middle`` in a long one."""
    offsets = results.tracks.offsets
    if len(results.tracks) <= _EXCERPT_ROWS:
        return range(len(offsets) - 1)
    first, stop = np.searchsorted(offsets, offsets[middle] + np.array([-1, 1]) * _EXCERPT_ROWS // 2)
    reach = _EXCERPT_FRAMES // 2
    return range(max(min(first, middle - reach), 0), min(max(stop, middle + reach), len(offsets) - 1))


def _draw(candidates: Array, random: np.random.Generator) -> tuple[int, ...]:
    """Five frames, or as many as fit, with a whole visible step between any two."""
    hidden: list[int] = []
    for frame in random.permutation(candidates).tolist():
        if len(hidden) < HIDDEN_FRAMES and all(abs(frame - other) > 2 for other in hidden):
            hidden.append(frame)
    return tuple(sorted(hidden))


def _score(results: Results, model: Model, rebuilt: FrameFit, frame: int) -> Array:
    """(4, n, 4) the errors of ``rebuilt``, the identity and both rivals, on the step from ``frame``."""
    settings = results.settings
    window = settings.temporal_window
    frames = range(max(frame - window, 0), min(frame + window + 2, len(results.observed)))
    stretch = link_frames([results.observed[t] for t in frames], settings, frames.start)
    problem = Problem(stretch, model.parameters, settings)
    problem.load([results.fits[t] for t in frames])
    rows = stretch.rows(range(frame, frame + 1))
    step = problem.travel.evidence.best[rows]

    def errors(shape: Array, travel: Array) -> Array:
        residuals = problem.residuals(model.parameters["shape_alpha"], (rows, problem.as_values(shape)))[rows]
        return np.column_stack([residuals, np.linalg.norm(step - travel, axis=1)])

    here, before, after = np.arange(len(stretch))[rows], stretch.previous[rows], stretch.following[rows]
    features, steps = problem.feature_vectors, problem.travel.evidence.best

    def rival(guess: Array, travel: Array) -> Array:
        missed = np.linalg.norm(features[after] - guess, axis=1) / np.linalg.norm(features[rows], axis=1)
        return np.column_stack(
            [missed, np.full((len(step), 2), np.nan), np.linalg.norm(step - travel, axis=1)]
        )

    found = (
        errors(rebuilt.shape, rebuilt.travel),
        errors(identity_shape(len(rebuilt.valid), settings), np.zeros_like(rebuilt.travel)),
        rival(2 * features[rows] - features[before], steps[before] * (before != here)[:, None]),
        rival((features[rows] + features[stretch.following[after]]) / 2, (step + steps[after]) / 2),
    )
    return np.stack(found)[:, rebuilt.valid & stretch.seen[rows]]
