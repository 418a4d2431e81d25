"""From labelled bouts to a behaviour for every piece of every track."""

from dataclasses import replace

import numpy as np

from swarmcore.analysis.behaviours.classifier import Classifier, pooled
from swarmcore.analysis.behaviours.describing import Description, bout_samples
from swarmcore.analysis.behaviours.tuning import TUNING, BehaviourTuning
from swarmcore.analysis.measures.base import expand
from swarmcore.core.behaviours import NO_BEHAVIOUR, Behaviours, BoutSamples, Labelling
from swarmcore.core.records import Array
from swarmcore.runtime.control import Control

NOTHING = Labelling(
    np.empty((0, 3), np.int32), np.empty(0, np.int32), np.empty(0, np.float32), np.empty(0, np.int32)
)
_CHUNK, _OVERLAP = 256, 48  # samples; a hidden Markov model has forgotten where it began after far fewer
_AT_ONCE = 8192  # samples, whose columns then stay in the processor's cache


def label_clip(
    described: Description,
    behaviours: Behaviours,
    source: str,
    control: Control,
    tuning: BehaviourTuning = TUNING,
) -> Labelling:
    """Fit a classifier to this clip's labelled bouts and the borrowed ones, and apply it to every sample.

    A hidden Markov model joins the samples into bouts. A piece's confidence is the classifier's mean
    probability for its behaviour there, before that smoothing.
    """
    own = bout_samples(described, behaviours, source, tuning)
    clips = [clip for clip in behaviours.borrowed if clip.suits(described.tick, described.units)]
    problems = tuple(_mismatch(clip, described) for clip in behaviours.borrowed if clip not in clips)
    numbers = {NO_BEHAVIOUR: 0} | {behaviour.name: number for number, behaviour in behaviours.named.items()}
    here = described.values(
        np.unique(np.linspace(0, len(described.frame) - 1, tuning.background).astype(int))
    )
    columns = np.array(described.columns)[np.isfinite(here).any(axis=0)].tolist()
    if (examples := pooled([*clips, *([own] if own else [])], numbers, columns)) is None:
        return replace(NOTHING, own=own, problems=problems)
    classifier = Classifier(examples, tuning)
    used, parts = [described.columns.index(column) for column in examples.columns], []
    for done, part in enumerate(described.parts.values()):
        control.progress("Labelling behaviours", done, len(described.parts))
        for first in range(0, len(part.values), _AT_ONCE):
            parts.append(classifier.probabilities(part.values[first : first + _AT_ONCE].take(used, axis=1)))
    found, states = np.concatenate(parts)[described.places], np.array([0, *map(numbers.get, examples.names)])
    paired = np.append(False, examples.paired)
    if paired.any():
        found = _agreed(found, paired, described)
    ticks = described.step / described.tick_frames
    evidence = (found + tuning.least_probability) ** (ticks / tuning.evidence_ticks)
    best = posterior(evidence, described.begins, tuning.switch_rate * ticks).argmax(axis=1)
    best = _with_changes(best, found, described.begins, tuning.longest_change / ticks)
    confidence, partners = found[np.arange(len(best)), best], np.where(paired[best], described.nearest, 0)
    pieces = _in_pieces(described, states[best], confidence, partners, tuning.piece * described.tick_frames)
    return replace(pieces, own=own, problems=problems, worth=_worth(pieces, described, classifier, tuning))


def _worth(
    pieces: Labelling, described: Description, classifier: Classifier, tuning: BehaviourTuning
) -> Array:
    """How much nearer to an example each piece would bring the clip's time, after the better ones.

    This is greedy facility location, weighted towards long and steady pieces. The least certain ones teach
    less: they are often odd, or lie across the end of a bout, where one label is half wrong.
    """
    worth, (element, start, stop) = np.zeros(len(pieces.spans), np.float32), pieces.spans.T
    long = np.flatnonzero(stop - start >= tuning.shortest_proposal * described.tick_frames)
    if not len(some := np.random.default_rng(0).permutation(long)[: tuning.candidates]):
        return worth
    first, end = (described.locate(element[some], frame[some]) for frame in (start, stop))
    examples, counts = classifier.examples, end - first
    values = described.values(expand(first, counts)).take(
        [*map(described.columns.index, examples.columns)], axis=1
    )
    points, unsteady = classifier.looks(values, np.cumsum(counts) - counts)
    known, _ = classifier.looks(examples.values, np.flatnonzero(np.diff(examples.bout, prepend=-1)))

    def distances(others: Array) -> Array:
        return np.sqrt(
            np.maximum((others**2).sum(axis=1)[:, None] + (points**2).sum(axis=1) - 2 * others @ points.T, 0)
        )

    apart, nearest = distances(points), distances(known).min(axis=0)
    weights, clear = counts.astype(np.float32), counts * (1 - unsteady.argsort().argsort() / len(some))
    for _ in range(min(tuning.ranked, len(some))):
        gains = np.maximum(nearest - apart, 0) @ weights * clear
        if gains[best := gains.argmax()] <= 0:
            break
        worth[some[best]], nearest = gains[best], np.minimum(nearest, apart[best])
    return worth


def posterior(evidence: Array, begins: Array, switch: float) -> Array:
    """(n, states) by the forward-backward algorithm, for chains that start afresh at ``begins``.

    With the chance ``switch``, a step draws its state anew. Overlapping chunks are worked side by side.
    """
    count, states = evidence.shape
    places = np.arange(0, count, _CHUNK) + np.arange(-_OVERLAP, _CHUNK + _OVERLAP)[:, None]
    seen = evidence[places.clip(0, count - 1)]
    redrawn = np.where(begins[places.clip(0, count - 1)] | (places <= 0) | (places >= count), 1, switch)[
        ..., None
    ]
    before, after = np.ones_like(seen), np.ones_like(seen)

    def carried(belief: Array, chance: Array) -> Array:
        return (1 - chance) * belief / belief.sum(axis=1, keepdims=True) + chance / states

    for step in range(1, len(seen)):
        before[step] = carried(before[step - 1] * seen[step - 1], redrawn[step])
        after[-step - 1] = carried(after[-step] * seen[-step], redrawn[-step])
    found = (before * seen * after)[_OVERLAP:-_OVERLAP].swapaxes(0, 1).reshape(-1, states)[:count]
    return found / found.sum(axis=1, keepdims=True)


def _with_changes(best: Array, found: Array, begins: Array, longest: float) -> Array:
    """A few strange samples between two different behaviours are the change from one to the other."""
    firsts = np.flatnonzero(begins | (np.diff(best, prepend=-1) != 0))
    lengths, states, joined = np.diff(firsts, append=len(best)), best[firsts], ~begins[firsts]
    before, after = np.roll(states, 1), np.roll(states, -1)
    change = (states == 0) & (lengths <= longest) & (before != after) & joined & np.roll(joined, -1)
    run, samples = np.repeat(np.arange(len(firsts)), lengths), np.arange(len(best))
    earlier = np.bincount(run, found[samples, before[run]] > found[samples, after[run]])
    return np.where(
        change[run], np.where(samples - firsts[run] < earlier[run], before[run], after[run]), best
    )


def _agreed(found: Array, paired: Array, described: Description) -> Array:
    """A pair's behaviour needs a partner, and is as likely for one as for the other."""
    other = described.locate(described.nearest, described.frame).clip(0, len(found) - 1)
    mutual = (described.element[other] == described.nearest) & (described.nearest[other] == described.element)
    shared = np.where(mutual[:, None], (found + found[other]) / 2, found)[:, paired]
    shared *= (described.nearest > 0)[:, None]
    alone = found[:, ~paired] + 1e-9
    found = found.copy()
    found[:, paired] = shared
    found[:, ~paired] = alone * ((1 - shared.sum(axis=1)).clip(0) / alone.sum(axis=1))[:, None]
    found[(described.nearest == 0) & (found.argmax(axis=1) == 0), 0] = 1
    return found


def _in_pieces(
    described: Description, labels: Array, confidence: Array, partners: Array, length: float
) -> Labelling:
    """Each bout in equal pieces of about ``length`` frames. They meet half-way between two samples."""
    frame, begins = described.frame.astype(np.int64), described.begins
    opens = begins | (np.diff(labels, prepend=-1) != 0)
    bout, firsts = np.cumsum(opens) - 1, np.flatnonzero(opens)
    frames = frame[np.append(firsts[1:], len(frame)) - 1] - frame[firsts] + 1
    piece = (frame - frame[firsts][bout]) * np.maximum(np.round(frames / length), 1)[bout] // frames[bout]
    first = np.flatnonzero(opens | (np.diff(piece, prepend=-1) != 0))
    last = np.append(first[1:], len(frame)) - 1
    start = np.where(begins, frame, (np.roll(frame, 1) + frame + 1) // 2)
    stop = np.where(np.roll(begins, -1), frame + 1, np.roll(start, -1))
    return Labelling(
        np.column_stack([described.element[first], start[first], stop[last]]).astype(np.int32),
        labels[first].astype(np.int32),
        (np.add.reduceat(confidence, first) / (last - first + 1)).astype(np.float32),
        partners[(first + last) // 2].astype(np.int32),
    )


def _mismatch(clip: BoutSamples, described: Description) -> str:
    if clip.units != described.units:
        why = f"its motion is in {'/'.join(clip.units)}, and this clip's in {'/'.join(described.units)}"
    else:
        why = "its frame rate is too unlike this clip's"
    return f"The bouts labelled in {clip.source} are not used: {why}."
