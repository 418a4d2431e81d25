"""Recognising actions by the nearest example under DTW."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarmcore.analysis.dtw import Series, dtw_distances
from swarmcore.analysis.shapes import unit_matrices
from swarmcore.core.errors import InputError, SettingsError
from swarmcore.core.records import Array, FrameFit, Model, Observed
from swarmcore.core.tables import Table
from swarmcore.dynamics.features import BOUNDARY
from swarmcore.dynamics.fit import unseen_frame
from swarmcore.dynamics.scaling import as_vectors
from swarmcore.dynamics.transforms import to_coordinates
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings

DESCRIPTORS = {
    "model": "posture, its range, the fitted change of shape and travel, with mirror images",
    "posture": "the same without the fitted change of shape",
    "transformations": "the fitted transformations alone, under the paper's distance",
    "features": "the raw features",
}
# Posture, range, change of shape and travel: each is brought to unit spread and then weighted.
_WEIGHTS = {"model": (1.0, 0.7, 0.5, 1.0), "posture": (1.0, 0.7, 0.0, 1.0)}
# A part that varies less than this is noise, and is not blown up.
_LEAST_SPREADS = 0.1, 0.2, 0.02, 0.02
_BLUR = 0.25  # radians; a limb that falls in the next sector is nearly the same posture
_MOST_STEPS = 300  # a longer action is thinned out
_STAGE = "Comparing examples"
_LARGEST_TRAINING = 20  # examples per class; the curve is flat long before
_MIRROR_TWINS = 0.2  # two lone examples this much closer when one is flipped differ only in their direction
_MIRROR_LOSS = 0.05  # a smaller loss of accuracy among the known examples may be chance


@dataclass(frozen=True, eq=False)
class ActionDistances:
    direct: Array  # (n, n)
    mirrored: Array | None = None  # (n, n) with one of the two flipped left to right


def action_distances(
    sequences: Sequence[Sequence[Observed]], settings: Settings, descriptor: str, control: Control
) -> ActionDistances:
    """DTW distances between the frames of single elements, under one of ``DESCRIPTORS``."""
    if descriptor == "features":
        series = _series([as_vectors(_features(frames)) for frames in sequences])
        return ActionDistances(dtw_distances(series, series, control, _STAGE))
    model, fits = _fit_together(sequences, settings, control)
    if descriptor == "transformations":
        series = _series([np.vstack([unit_matrices(model, fit)[fit.valid] for fit in own]) for own in fits])
        return ActionDistances(dtw_distances(series, series, control, _STAGE))
    sides = [
        [_parts(*pair, mirror) for pair in zip(sequences, fits, strict=True)] for mirror in (False, True)
    ]
    spreads = [np.sqrt(np.vstack(part).var(axis=0).sum()) for part in zip(*sides[0], *sides[1], strict=True)]
    scales = np.divide(_WEIGHTS[descriptor], np.maximum(spreads, _LEAST_SPREADS))
    plain, flipped = (
        _series(
            [np.hstack([part * scale for part, scale in zip(parts, scales, strict=True)]) for parts in side]
        )
        for side in sides
    )
    return ActionDistances(*(dtw_distances(plain, other, control, _STAGE) for other in (plain, flipped)))


def _fit_together(
    sequences: Sequence[Sequence[Observed]], settings: Settings, control: Control
) -> tuple[Model, list[list[FrameFit]]]:
    """One model for all, so that their transformations compare. An empty frame keeps each from the next."""
    from swarmcore.dynamics.fit import fit_model  # scipy.sparse is slow to import

    between = unseen_frame(np.empty(0, np.int32), settings)
    model, fits = fit_model(
        [frame for frames in sequences for frame in (*frames, between)], settings, control
    )
    ends = np.cumsum([len(frames) + 1 for frames in sequences]) - 1
    return model, [fits[end - len(frames) : end] for frames, end in zip(sequences, ends, strict=True)]


def _parts(frames: Sequence[Observed], fits: list[FrameFit], mirror: bool) -> list[Array]:
    """Posture, its range over the action, change of shape and travel, for each frame that has a next one."""
    valid = np.concatenate([fit.valid for fit in fits])
    size = np.sqrt(np.concatenate([frame.geometry["area"] for frame in frames]).mean())
    boundary = _features(frames)[valid, BOUNDARY] / size
    gains = np.concatenate([fit.shape for fit in fits])[valid]
    travel = np.concatenate([fit.travel for fit in fits])[valid]
    angles = np.linspace(0, 2 * np.pi, boundary.shape[1], endpoint=False)
    sources = np.pi - angles if mirror else angles

    def resampled(width: float) -> Array:
        kernel = np.exp((np.cos(sources[:, None] - angles) - 1) / width**2)
        return boundary @ (kernel / kernel.sum(axis=0))

    posture = resampled(_BLUR)
    reach = np.broadcast_to(np.sqrt(resampled(_BLUR / 2).std(axis=0)), posture.shape)
    return [
        posture,
        reach,
        to_coordinates(gains.conj() if mirror else gains),
        travel * (-1 if mirror else 1, 1),
    ]


def _features(frames: Sequence[Observed]) -> Array:
    return np.concatenate([frame.features for frame in frames], dtype=np.float32)


def _series(sequences: list[Array]) -> Series:
    return Series.of([steps[:: -(-len(steps) // _MOST_STEPS)] for steps in sequences])


@dataclass(frozen=True, eq=False)
class Recognition(Table):
    """How often the nearest example has the right class. Every accuracy is a fraction."""

    classes: list[str]
    example_counts: list[int]
    descriptor: str
    draws: int
    seed: int
    accuracy_by_training_size: dict[int, float]  # by examples per class, from 1: the mean over the draws
    spread_by_training_size: dict[int, float]  # the standard deviation over the draws
    leave_one_out: float  # each example against all others, or against other subjects' if those are given
    # (true, predicted) of ``leave_one_out``; rows sum to 1, or to 0 if a class cannot be tested.
    confusion: Array
    no_model: "Recognition | None" = None  # the same draws on the raw features
    posture: "Recognition | None" = None  # and without the fitted change of shape, which shows what that adds

    @property
    def header(self) -> list[str]:
        rivals = {"Accuracy with no model": self.no_model, "Accuracy of posture and travel": self.posture}
        return ["Examples per class", "Accuracy", *(title for title, side in rivals.items() if side)]

    @property
    def sides(self) -> list["Recognition"]:
        """This result, and those that stand beside it."""
        return [side for side in (self, self.no_model, self.posture) if side]

    @property
    def rows(self) -> list[list[Any]]:
        sides = self.sides
        sizes = self.accuracy_by_training_size
        rows = [[size, *(side.accuracy_by_training_size[size] for side in sides)] for size in sizes]
        return [*rows, ["all but one", *(side.leave_one_out for side in sides)]]

    def as_json(self) -> dict[str, Any]:
        return {
            "classes": self.classes,
            "example_counts": self.example_counts,
            "descriptor": self.descriptor,
            "draws": self.draws,
            "seed": self.seed,
            "accuracy_by_training_size": {
                str(n): value for n, value in self.accuracy_by_training_size.items()
            },
            "spread_by_training_size": {str(n): value for n, value in self.spread_by_training_size.items()},
            "leave_one_out": self.leave_one_out,
            "confusion": self.confusion.tolist(),
            **({"no_model": self.no_model.as_json()} if self.no_model else {}),
            **({"posture": self.posture.as_json()} if self.posture else {}),
        }


def recognise(
    examples: Mapping[str, Sequence[Sequence[Observed]]],
    settings: Settings,
    *,
    descriptor: str = "model",
    draws: int = 200,
    seed: int = 0,
    control: Control | None = None,
    subjects: Mapping[str, Sequence[str]] | None = None,
) -> Recognition:
    """Measure recognition on examples by class, each the frames of one element. Call it from a worker.

    ``descriptor`` is one of ``DESCRIPTORS``. ``subjects`` says who performs each example, and makes
    ``leave_one_out`` leave out a subject at a time. No class label reaches the model or the distances.
    """
    _check(examples, descriptor, draws, seed)
    if descriptor == "model" and settings.model == "dense":
        descriptor = "transformations"  # the paper's model is compared in the paper's way
    classes, counts = list(examples), [len(entries) for entries in examples.values()]
    sequences = [entry for entries in examples.values() for entry in entries]
    truth = np.repeat(np.arange(len(classes)), counts)
    who = np.array([s for name in classes for s in subjects[name]]) if subjects else np.arange(len(truth))

    def measure(kind: str, beside: Recognition | None) -> Recognition:
        distances = action_distances(sequences, settings, kind, control or Control())
        trials = _random_trials(distances, truth, draws, seed)
        confusion = _left_out_confusion(distances, truth, who)
        return Recognition(
            classes=classes,
            example_counts=counts,
            descriptor=kind,
            draws=draws,
            seed=seed,
            accuracy_by_training_size={size: float(scores.mean()) for size, scores in trials.items()},
            spread_by_training_size={size: float(scores.std()) for size, scores in trials.items()},
            leave_one_out=float(confusion.trace() / max(confusion.sum(), 1)),
            confusion=confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1),
            no_model=beside,
        )

    raw = measure("features", None)
    found = raw if descriptor == "features" else measure(descriptor, raw)
    return replace(found, posture=measure("posture", None)) if descriptor == "model" else found


def _check(
    examples: Mapping[str, Sequence[Sequence[Observed]]], descriptor: str, draws: int, seed: int
) -> None:
    if descriptor not in DESCRIPTORS:
        raise SettingsError(f"The descriptor must be one of {', '.join(DESCRIPTORS)}, not {descriptor!r}.")
    if draws < 1:
        raise SettingsError(f"The number of draws must be at least 1, not {draws}.")
    if seed < 0:
        raise SettingsError(f"The seed must be 0 or more, not {seed}.")
    if len(examples) < 2:
        raise InputError(f"Recognition needs at least two classes, not {len(examples)}.")
    for name, entries in examples.items():
        if not entries:
            raise InputError(f"The class {name} has no examples.")
        for number, entry in enumerate(entries, start=1):
            seen = np.array([len(frame.ids) for frame in entry])
            if (seen > 1).any() or not (seen[1:] * seen[:-1]).any():
                raise InputError(
                    f"Example {number} of {name} must show a single element, in at least two frames running."
                )
    if all(len(entries) < 2 for entries in examples.values()):
        raise InputError("Every class has only one example, which leaves none to test on.")


def _random_trials(distances: ActionDistances, truth: Array, draws: int, seed: int) -> dict[int, Array]:
    """By training size, the accuracy of each draw on the examples that were not drawn."""
    random, counts = np.random.default_rng(seed), np.bincount(truth)
    sizes = range(1, min(max(counts.min(), 2), _LARGEST_TRAINING + 1))
    scores = np.empty((len(sizes), draws))
    for draw in range(draws):
        turn = np.concatenate([random.permutation(count) for count in counts])
        for size in sizes:
            known = turn < size
            scores[size - 1, draw] = (_predict(distances, known, truth[known]) == truth[~known]).mean()
    return dict(zip(sizes, scores, strict=True))


def _left_out_confusion(distances: ActionDistances, truth: Array, who: Array) -> Array:
    """(true, predicted) counts, for the examples whose class another subject also shows."""
    confusion = np.zeros((truth.max() + 1,) * 2)
    for subject in np.unique(who):
        known = who != subject
        if (fair := np.isin(truth[~known], truth[known])).any():
            np.add.at(confusion, (truth[~known][fair], _predict(distances, known, truth[known])[fair]), 1)
    return confusion


def _predict(distances: ActionDistances, known: Array, classes: Array) -> Array:
    """The class of the nearest known example, for each of the others."""
    reach, among = distances.direct[~known][:, known], np.ix_(known, known)
    if distances.mirrored is not None and _mirror_helps(
        distances.direct[among], distances.mirrored[among], classes
    ):
        reach = np.minimum(reach, distances.mirrored[~known][:, known])
    return classes[reach.argmin(axis=1)]


def _mirror_helps(direct: Array, mirrored: Array, classes: Array) -> bool:
    """True unless the known examples show two classes to be mirror images, as left and right are."""
    differ = classes[:, None] != classes
    if (~differ).sum(axis=1).min() == 1:
        return bool(mirrored[differ].min(initial=np.inf) >= _MIRROR_TWINS * direct[differ].min(initial=0))
    itself = np.where(np.eye(len(classes)), np.inf, 0)
    plain, either = (
        (classes[(reach + itself).argmin(axis=1)] == classes).mean()
        for reach in (direct, np.minimum(direct, mirrored))
    )
    return bool(either >= plain - _MIRROR_LOSS)
