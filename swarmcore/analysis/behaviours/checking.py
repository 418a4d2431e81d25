"""How well the behaviours are learned, what tells them apart, and which bouts are most worth a look."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarmcore.analysis.behaviours.classifier import Classifier, Examples, pooled
from swarmcore.analysis.behaviours.describing import column_names, tick_frames
from swarmcore.analysis.behaviours.signals import FAMILIES, SIGNALS
from swarmcore.analysis.behaviours.tuning import TUNING, BehaviourTuning
from swarmcore.analysis.measures.base import ratio, table_rows
from swarmcore.core.behaviours import NO_BEHAVIOUR, Bout
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.core.wording import counted
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_NORMAL_95 = 1.96
_NAMED_SIGNALS = 3


@dataclass(frozen=True, eq=False)
class Accuracy(Table):
    """Each labelled bout as a classifier that had not seen it takes it. A row for each behaviour."""

    names: list[str]
    bouts: Array  # (names,) how many are labelled
    confusion: Array  # (names, names + 1) bouts by label, and by what they are taken for; last, unlabelled
    least_bouts: int

    @property
    def enough(self) -> Array:
        """(names,) whether there are enough bouts to tell."""
        return self.bouts >= self.least_bouts

    @property
    def recognised(self) -> Array:
        return np.diag(self.confusion)

    @property
    def intervals(self) -> Array:
        """(2, names) Wilson's 95% interval for the share that is recognised."""
        count, square = np.maximum(self.bouts, 1), _NORMAL_95**2
        half = _NORMAL_95 * np.sqrt(self.recognised * (1 - self.recognised / count) + square / 4)
        return (self.recognised + square / 2 + np.array([[-1], [1]]) * half) / (count + square)

    def in_words(self, name: str) -> str:
        """Such as "4 of 5 held-out bouts recognised (38% to 96%)"."""
        place = self.names.index(name)
        if not self.enough[place]:
            return f"Too few bouts to test: label {self.least_bouts - self.bouts[place]} more"
        low, high = self.intervals[:, place]
        held = counted(int(self.bouts[place]), "held-out bout")
        return f"{self.recognised[place]} of {held} recognised ({low:.0%} to {high:.0%})"

    @property
    def header(self) -> list[str]:
        shares = ["Recall", "Recall, 95% low", "Recall, 95% high", "Precision"]
        taken = [f"Taken for {name}" for name in self.names]
        return ["Behaviour", "Labelled bouts", *shares, *taken, "Left unlabelled", "Note"]

    @property
    def rows(self) -> list[list[Any]]:
        precision = ratio(self.recognised, self.confusion[:, :-1].sum(axis=0))
        shares = np.where(
            self.enough, [ratio(self.recognised, self.bouts), *self.intervals.clip(0, 1), precision], np.nan
        )
        counts = [
            [n if tested else "" for n, tested in zip(column, self.enough, strict=True)]
            for column in self.confusion.T.tolist()
        ]
        notes = [
            "" if tested else self.in_words(n) for n, tested in zip(self.names, self.enough, strict=True)
        ]
        return table_rows([self.names, self.bouts, *shares, *counts, notes])


@dataclass(frozen=True, eq=False)
class Telling(Table):
    """What each family of signals does for the share of held-out time that is labelled rightly."""

    families: list[str]  # those that the clip has
    together: float  # the share with all of them, with every behaviour counting alike; NaN with too few bouts
    alone: Array  # (families,) with that family only
    without: Array  # with all the others
    signals: list[list[str]]  # of each family, those that tell most by themselves
    best: list[str]  # the same of all families

    @property
    def header(self) -> list[str]:
        return ["Signals", "Held-out accuracy alone", "Without them", "They add", "Most telling"]

    @property
    def rows(self) -> list[list[Any]]:
        alone, without = np.append(self.alone, self.together), np.append(self.without, np.nan)
        listed = [", ".join(signals) for signals in (*self.signals, self.best)]
        return table_rows([[*self.families, "all"], alone, without, self.together - without, listed])


def accuracy(results: Results, control: Control | None = None, tuning: BehaviourTuning = TUNING) -> Accuracy:
    """Cross-validation over whole bouts, those of other clips included. Each goes by its mean probability."""
    examples, named = _examples(results), results.require_behaviours().named
    names = [behaviour.name for behaviour in named.values()] + [NO_BEHAVIOUR] * (
        NO_BEHAVIOUR in examples.names
    )
    places = np.array([*map(names.index, examples.names)])
    sums = np.zeros((len(examples.kinds), len(places) + 1))
    np.add.at(sums, examples.bout, _held_out(examples, control or Control(), tuning))
    unlabelled = names.index(NO_BEHAVIOUR) if NO_BEHAVIOUR in names else len(names)
    taken, truth = np.append(unlabelled, places)[sums.argmax(axis=1)], places[examples.kinds]
    confusion = np.zeros((len(names), len(names) + 1), int)
    np.add.at(confusion, (truth, taken), 1)
    return Accuracy(names, confusion.sum(axis=1), confusion, tuning.least_bouts)


def telling(results: Results, control: Control | None = None, tuning: BehaviourTuning = TUNING) -> Telling:
    """Cross-validation with each family of signals alone, and without it. Signals rank by Fisher's ratio."""
    examples, control = _examples(results), control or Control()
    if len(examples.names) < 2:
        raise SwarmError("Label bouts of two behaviours, to see what tells them apart.")
    family = np.array([SIGNALS[key].family for key in examples.signals])
    label = np.array([SIGNALS[key].label for key in examples.signals])
    tested = np.flatnonzero(np.bincount(examples.kinds) >= tuning.least_bouts)
    ranked = np.argsort(-Classifier(examples, tuning).telling, kind="stable")

    def share(kept: Array) -> float:
        if len(tested) < 2 or not kept.any():
            return np.nan
        taken = _held_out(examples.only_columns(kept), control, replace(tuning, strange=np.inf))[
            :, 1:
        ].argmax(axis=1)
        by_bout = np.bincount(examples.bout, taken == examples.kind) / np.bincount(examples.bout)
        return float(np.mean([by_bout[examples.kinds == kind].mean() for kind in tested]))

    def leading(columns: Array) -> list[str]:
        return list(dict.fromkeys(label[columns].tolist()))[:_NAMED_SIGNALS]

    families = [name for name in FAMILIES if name in family]
    return Telling(
        families,
        share(np.ones(len(family), bool)),
        np.array([share(family == name) for name in families]),
        np.array([share(family != name) for name in families]),
        [leading(ranked[family[ranked] == name]) for name in families],
        leading(ranked),
    )


def proposals(
    results: Results, count: int, passed: Sequence[Bout] = (), tuning: BehaviourTuning = TUNING
) -> list[Bout]:
    """Up to ``count`` pieces whose label would teach most, each with the behaviour that it now has.

    They go by ``Labelling.worth`` and then by doubt, and leave out what the picture's edge cuts off.
    None lies close to a labelled bout, to one that the user has ``passed`` over, or to another of the pieces.
    """
    behaviours, ticks = results.require_behaviours(), tick_frames(results, tuning)
    spans, labels = behaviours.grouping.spans, behaviours.grouping.labels
    element, start, stop = spans.T
    free = ~behaviours.given & (stop - start >= tuning.shortest_proposal * ticks)
    span = results.by_behaviour.row_spans
    cut_off = np.bincount(span[(span >= 0) & results.row_at_edge], minlength=len(spans)) > (stop - start) / 4
    if 2 * cut_off.sum() < len(spans):  # or the footage is cropped so tightly that it cannot be helped
        free &= ~cut_off
    apart, partners = tuning.piece * ticks, behaviours.partners

    def take(bout: Bout) -> None:
        near = (start < bout.stop + apart) & (stop > bout.start - apart)
        free[near & ((element == bout.element) | (element == bout.partner))] = False

    for bout in (*behaviours.bouts, *passed):
        take(bout)
    worth = np.zeros(len(spans)) if behaviours.worth is None else behaviours.worth
    order, found = np.lexsort((behaviours.confidence, -worth)), list[Bout]()
    while free.any() and len(found) < count:
        piece = order[free[order].argmax()]
        one, first, end = spans[piece].tolist()
        first = max(first, (first + end - tuning.longest_proposal) // 2)
        end = min(end, first + tuning.longest_proposal)
        found.append(Bout(one, first, end, int(labels[piece]), int(partners[piece])))
        take(found[-1])
    return found


def _examples(results: Results) -> Examples:
    behaviours = results.require_behaviours()
    names = [NO_BEHAVIOUR, *(behaviour.name for behaviour in behaviours.named.values())]
    if (examples := pooled(behaviours.samples, names, column_names())) is None:
        raise SwarmError("No behaviour has been learned yet: label a few bouts first.")
    return examples


def _held_out(examples: Examples, control: Control, tuning: BehaviourTuning) -> Array:
    """Each sample's probabilities from a classifier without its bout. A behaviour's only bout stays in."""
    counts = np.bincount(examples.kinds)
    rank = np.empty(len(examples.kinds), int)
    rank[np.argsort(examples.kinds, kind="stable")] = np.arange(len(rank))
    fold = np.where(counts[examples.kinds] > 1, rank % tuning.folds, -1)[examples.bout]
    found = np.zeros((len(fold), len(counts) + 1))
    for number in np.unique(fold[fold >= 0]).tolist():
        control.check()
        classifier = Classifier(examples.only_samples(fold != number), tuning)
        found[fold == number] = classifier.probabilities(examples.values[fold == number])
    return found
