"""What is known of who is who: the evidence that an analysis keeps, and how sure it makes the tracks."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array

SURE = 0.9  # the confidence from which a row can be relied on


@dataclass(frozen=True, eq=False)
class Looks:
    """Mean looks over stretches in which an element touches no other."""

    sightings: Array  # (n, 3) float32 frame, x and y in the middle of each stretch
    counts: Array  # (n,) frames that were read
    means: Array  # (n, d) float32
    scatter: Array  # (d, d) summed over those frames, each about its stretch's mean


@dataclass(frozen=True, eq=False)
class Meetings:
    """The contacts as the tracker solved them."""

    sightings: Array  # (n, 2, 2, 3) of each of the two, just before and just after: frame, x and y
    log_odds: Array  # (n,) that they went on so, and not as each other


@dataclass(frozen=True, eq=False)
class Clues:
    """They are kept by place and name no id, so they outlast any edit of identities."""

    meetings: Meetings
    looks: Looks | None  # None if there was no call to read them


@dataclass(frozen=True)
class Answer:
    """The user has said who these elements are in these frames."""

    elements: frozenset[int]
    frames: range


@dataclass(frozen=True)
class Mixup:
    """A moment from which two tracks may have each other's individuals."""

    kind: str  # "contact", "gap", "jump" or "cut"
    frame: int  # the first after it
    elements: tuple[int, int]
    chance: float
    at_stake: int  # rows that are wrong if it is so
    spell: range  # the frames for which they were together, or out of sight
    likeliest: bool  # it is part of the likeliest account of the whole clip


@dataclass(frozen=True, eq=False)
class Certainty:
    """How far the ids of some tracks follow individuals."""

    confidence: Array  # (rows,) float32: that the row is the same individual as most of its track
    exchanges: float = 0.0  # the number to expect
    mixups: tuple[Mixup, ...] = ()  # in time order; all that are not out of the question
    accuracy: float | None = None  # of looks on fragments that they were not learned from
    recognised: bool = False  # looks tell the individuals apart
    cuts: tuple[int, ...] = ()  # the first frames after cuts in the footage
    tracked: bool = False  # the ids are the analysis's own, and it kept what it knew of each contact
    assessed: bool = True  # False for another tracker's points

    @property
    def reported(self) -> Array:
        """The confidence for a table, which has none for ids that were taken on trust."""
        return self.confidence if self.assessed else np.full_like(self.confidence, np.nan)

    @property
    def sure_share(self) -> float:
        return float(np.mean(self.confidence >= SURE)) if len(self.confidence) else 1.0

    @property
    def trusted(self) -> bool:
        """Whether results for single individuals hold."""
        return self.sure_share >= SURE

    @property
    def summary(self) -> str:
        """Two or three sentences for the user."""
        if not len(self.confidence):
            return "There are no tracks."
        if not self.assessed:
            return "The identities are as they were imported, and have not been checked."
        verdict = "can be trusted" if self.trusted else "cannot be trusted"
        words = [
            f"Results for single individuals {verdict}: identity is sure {self.sure_share:.0%} of the time."
        ]
        words.append(f"Expect {expected_exchanges(self.exchanges)}.")
        if self.recognised:
            words.append("They were told apart by their looks.")
        elif self.accuracy is not None:
            words.append("They look too much alike to be told apart.")
        return " ".join(words)


def expected_exchanges(number: float) -> str:
    if number < 0.5:
        return "no exchange of identities"
    return (
        "about 1 exchange of identities" if number < 1.5 else f"about {number:,.0f} exchanges of identities"
    )
