"""The numbers by which behaviours are learned."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BehaviourTuning:
    # Windows are counted in ticks. A tick is so long, but never less than a frame or more than four.
    tick_seconds: float = 1 / 25
    most_tick_frames: float = 4.0
    reaches: tuple[int, ...] = (2, 7, 18, 45)  # ticks either side, for means
    spread_reaches: tuple[int, ...] = (7, 18)  # and for standard deviations

    # Where the windows are taken.
    least_step: float = 2.0  # ticks between samples
    most_step: float = 8.0
    most_samples: int = 150_000  # a longer clip is sampled more sparsely, up to ``most_step``
    part_rows: int = 60_000  # described at a time, and again after an edit
    background: int = 1000  # samples that stand for a whole clip
    bout_samples: int = 40  # from one bout, at most: more would say the same again

    # The classifier.
    trees: int = 40
    tried_columns: float = 0.3  # the share of them that each split chooses from
    most_tree_samples: int = 3000  # for each tree
    forest_bouts: float = 10.0  # of each behaviour, at which the forest counts as much as the discriminant
    shrinkage: float = 0.7  # of the covariance towards its diagonal
    least_variance: float = 0.1  # within a behaviour, as a share of the whole clip's
    temperature: float = 6.0  # columns are far from independent, which would make the discriminant too sure
    least_probability: float = 0.01
    prior_power: float = 0.5  # how far the estimated shares of time are believed

    # What resembles no example lies beyond a behaviour's usual range, by so many of its standard deviations.
    outlying: float = 0.1  # the share of its samples that is left out at either end of that range
    strange: float = 1.25  # over all signals
    strange_in_two: float = 3.0  # or in any two: one alone may be a fault of tracking
    alone: float = 0.5  # both are so much less for a single behaviour, which has no rival to bound it
    strange_reach: int = 7  # ticks: longer windows would take in the bouts before and after
    longest_change: int = 30  # ticks: so long may pass between two behaviours, and resemble neither
    least_deviation: float = 0.1  # of the whole clip's
    unseen_deviation: float = 9.0  # more, over the number of samples, since a few show little of the range

    # Bouts.
    switch_rate: float = 0.02  # the chance of another behaviour, in each tick
    evidence_ticks: float = 2.5  # so many make one independent observation
    piece: int = 40  # ticks: the usual length of a piece, which has one confidence

    # Proposals.
    candidates: int = 600  # pieces that stand for a long clip
    ranked: int = 40  # of them, which is several grids
    shortest_proposal: int = 8  # ticks
    longest_proposal: int = 48  # frames: as many as a looping clip shows

    # Accuracy.
    folds: int = 5
    least_bouts: int = 3  # of a behaviour, for its accuracy to be given


TUNING = BehaviourTuning()
