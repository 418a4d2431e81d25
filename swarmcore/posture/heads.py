"""Which end of each midline is the head, from the whole clip's motion and appearance together.

Each track is a two-state Markov chain: a line is either head first or tail first. Three things bear on it.

- *Continuity*: a body lies much as it did a frame ago.
- *Motion*: on the whole, animals go forwards, and bends run from head to tail.
- *Appearance*: how the two halves differ in width, shade and bend. That difference is learned from the rows
  that motion has settled, by linear discriminant analysis, and then also holds at rest and in reverse.
"""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.posture.midlines import SECTIONS, Traced, distances_both_ways, lengths_of, turns_of
from swarmcore.posture.tuning import USUAL, HeadTuning

_HALF = SECTIONS // 2
_BENDS = 2  # parts of each half whose bend is compared

# What one row says. All but ``link`` change sign if its line is turned round.
CLUES = np.dtype(
    [
        ("link", "<f4"),  # log odds that it runs the same way as the track's last line; 0 if there is none
        ("forward", "<f2"),  # body lengths moved towards its first point since then
        ("wave", "<f2"),  # body lengths that its bends moved away from its first point
        ("asymmetry", "<f2", 2 * _HALF + _BENDS),  # the first half less the second: widths, shades and bends
    ]
)


@dataclass(frozen=True, eq=False)
class Heads:
    turned: Array  # by row: its line is tail first
    known: Array  # by row: the evidence is enough
    by_shape_alone: bool  # nothing moved enough to confirm that the wider end is the head


def asymmetries(traced: Traced) -> Array:
    """(n, k) how the first half of each body differs from the second, relative to the whole; 0 if unknown."""
    parts = [
        (values[:, :_HALF] - values[:, : _HALF - 1 : -1])
        / (np.abs(values).mean(axis=1, keepdims=True) + 1e-9)
        for values in (traced.widths, traced.shades)
    ]
    turns = np.abs(turns_of(traced.lines))
    reach = turns.shape[1] // (2 * _BENDS)
    bends = (turns - turns[:, ::-1])[:, : reach * _BENDS].reshape(len(turns), _BENDS, reach).sum(axis=2)
    return np.nan_to_num(np.hstack([*parts, bends]))


def tapers_of(clues: Array) -> Array:
    """From -1 to 1: how much wider the first half of each body is than the second."""
    return clues["asymmetry"][:, :_HALF].sum(axis=1, dtype=np.float32) / SECTIONS


def compare_with_last(clues: Array, lines: Array, last: Array, gaps: Array, tuning: HeadTuning) -> None:
    """Fill in continuity and motion, from each line and its track's last, ``gaps`` frames ago."""
    length, before = lengths_of(lines), lengths_of(last)
    same, turned = distances_both_ways(lines, last)
    noise = (tuning.line_noise * length) ** 2
    # A line that has lost or gained much of its length may be another part of the body.
    alike = (np.minimum(length, before) / np.maximum(length, before)) ** 2
    clues["link"] = np.nan_to_num(
        tuning.continuity * np.log((turned + noise) / (same + noise)) * alike / gaps
    )
    last = np.where((turned < same)[:, None], last[:, ::-1], last)
    # Along the body where it lies, so that a coiled worm that slides through its own loop goes forwards.
    ahead, moved = -np.diff(lines + last), lines - last
    step = ((moved[:, 1:] + moved[:, :-1]) * ahead.conj()).sum(axis=1) * (0.5 / (length * (length + before)))
    now, then = (turns_of(part[:, ::2]) for part in (lines, last))
    slope, change = (now + then)[:, 2:] - (now + then)[:, :-2], (now - then)[:, 1:-1]
    wave = -4 * (change * slope).mean(axis=1) / ((slope**2).mean(axis=1) + (4 * tuning.wave_noise) ** 2)
    for name, values in (("forward", step.real), ("wave", wave / (now.shape[1] + 1))):
        clues[name] = np.clip(np.nan_to_num(values) * (gaps == 1), -tuning.longest_step, tuning.longest_step)


def find_heads(clues: Array, touching: Array, tuning: HeadTuning = USUAL.heads) -> Heads:
    """Settle rows of ``CLUES`` that are ordered by track and then by frame."""
    # Turned so that each line continues the last, every link is positive.
    way = 1 - 2 * (np.cumsum(clues["link"] < 0) % 2).astype(np.float32)
    trust = np.where(touching, np.float32(tuning.touching), np.float32(1))
    links = np.abs(clues["link"]) * np.minimum(trust, np.roll(trust, 1))
    motion = np.zeros(len(clues))
    for name, weight in (("forward", tuning.travel), ("wave", tuning.wave)):
        steps = clues[name] * way * trust
        motion += weight * _directedness(steps, links, tuning) * steps
    odds = _along_tracks(motion, links)

    clean = np.flatnonzero(~touching) if not touching.all() else np.arange(len(clues))
    sample = clean[:: len(clean) // tuning.most_learned + 1]
    seen = clues["asymmetry"][sample] * way[sample, None].astype(float)

    def appearance(signs: Array) -> tuple[Array, float]:
        """Each row's evidence, learned from the sample's expected signs; and how distinct the ends are."""
        weights, separation = _discriminant(seen, signs, tuning)
        own = np.einsum("nk,k->n", clues["asymmetry"], weights.astype(np.float32)) * way
        reliance = tuning.appearance * separation**2 / (separation**2 + 4)
        return np.clip(own, -tuning.most_odds, tuning.most_odds) * reliance * trust, separation

    signs, by_shape_alone = np.tanh(odds[sample] / 2), False
    looks = appearance(signs)[0]
    if np.mean(signs**2) > 0.5:
        looks = appearance(np.tanh(_along_tracks(motion + looks, links)[sample] / 2))[0]
    else:
        signs = _likeliest_division(seen, tuning)
        for _ in range(3):
            guess, separation = appearance(signs)
            signs = np.tanh(_along_tracks(guess, links)[sample] / 2)
        if separation >= tuning.distinct:
            leading = motion @ np.sign(_along_tracks(guess, links))
            by_shape_alone = bool(abs(leading) < tuning.sure)
            wider = signs @ seen[:, :_HALF].sum(axis=1)
            looks = guess if (wider if by_shape_alone else leading) >= 0 else -guess
    odds = _along_tracks(motion + looks, links)
    return Heads((odds < 0) != (way < 0), np.abs(odds) >= tuning.sure, by_shape_alone)


def _along_tracks(evidence: Array, links: Array) -> Array:
    from swarmcore.posture.kernels import pass_along

    odds = np.empty(len(links))
    pass_along(evidence.astype(float), links.astype(float), odds)
    return odds


def _directedness(steps: Array, links: Array, tuning: HeadTuning) -> float:
    """From 0 if steps add up no faster than a random walk's, as by jitter or diffusion, to 1."""
    block = np.cumsum((links < tuning.sure) | (np.arange(len(steps)) % tuning.block == 0))
    squares = np.bincount(block, steps.astype(float) ** 2)
    variance_ratio = (np.bincount(block, steps) ** 2).sum() / (squares.sum() + 1e-12)
    return float(np.clip(variance_ratio / 1.5 - 1, 0, 1))


def _floor(tuning: HeadTuning) -> Array:
    """A least covariance: a difference below it is the pixel grid's or the lighting's, however steady."""
    return np.diag(np.repeat(tuning.least_spread, (_HALF, _HALF, _BENDS)) ** 2)


def _discriminant(seen: Array, signs: Array, tuning: HeadTuning) -> tuple[Array, float]:
    """The weights that give log odds for two mirrored Gaussians, and their Mahalanobis distance from 0."""
    mean = signs @ seen / len(seen)
    spread = seen.T @ seen / len(seen) - np.outer(mean, mean) + _floor(tuning)
    direction = np.linalg.solve(spread, mean)
    return 2 * direction, float(np.sqrt(max(direction @ mean, 0)))


def _likeliest_division(seen: Array, tuning: HeadTuning) -> Array:
    """Each row's side, along the difference that is largest against its own change from row to row."""
    changes = np.diff(seen, axis=0)
    whiten = np.linalg.inv(np.linalg.cholesky(changes.T @ changes / (2 * len(seen)) + _floor(tuning)))
    white = seen @ whiten.T
    return np.sign(white @ np.linalg.eigh(white.T @ white)[1][:, -1])
