"""The user's own behaviours: their names, the labelled bouts, and what is learned from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from swarmcore.core.records import Array, Grouping
from swarmcore.core.wording import counted

NO_BEHAVIOUR = "(none)"  # labels a bout as none of the behaviours; its number is 0


@dataclass(frozen=True)
class Behaviour:
    name: str
    key: str  # that labels it in the window; empty if it has none
    colour: str


class Bout(NamedTuple):
    """A stretch of one element's track."""

    element: int
    start: int
    stop: int  # one past the last frame
    behaviour: int
    partner: int = 0  # the other of a pair


@dataclass(frozen=True, eq=False)
class BoutSamples:
    """One clip's labelled bouts as numbers. The classifier is fitted afresh from these, in any clip."""

    source: str  # the footage's name
    columns: tuple[str, ...]  # such as "speed mean 7"
    values: Array  # (n, columns) float16; NaN where not known
    bout: Array  # (n,) the place of each sample's bout in ``names``
    names: tuple[str, ...]  # of each bout's behaviour
    paired: tuple[bool, ...]  # whether each was labelled on a pair
    background: Array  # (m, columns) from all over the clip, labelled or not
    tick: float  # the time that windows are counted in
    units: tuple[str, str]  # of length and of time

    def suits(self, tick: float, units: tuple[str, str]) -> bool:
        """Whether these numbers mean the same as those of a clip with this tick and these units."""
        return self.units == units and 0.78 < self.tick / tick < 1.28


@dataclass(frozen=True, eq=False)
class Labelling:
    """Every track in pieces of a second or two, each with one behaviour."""

    spans: Array  # (w, 3) id, first frame, and one past the last frame; by id and frame
    labels: Array  # (w,) behaviours' numbers; 0 where none is recognised
    confidence: Array  # (w,) float32 from 0 to 1
    partners: Array  # (w,) the other's id in a pair's behaviour, or 0
    own: BoutSamples | None = None  # of the bouts that were labelled in this clip
    problems: tuple[str, ...] = ()  # why some borrowed examples could not be used
    worth: Array | None = None  # (w,) how much a label there would teach; 0 for most


@dataclass(frozen=True, eq=False)
class Behaviours:
    """All of it at one revision. The spans of ``grouping`` are the labelled bouts, and what was learned."""

    named: Mapping[int, Behaviour]  # by number, from 1
    bouts: tuple[Bout, ...]  # those labelled by the user, under the present ids
    grouping: Grouping  # it has no landmarks
    confidence: Array  # by span; 1 where the user labelled it
    given: Array  # by span, whether the user did
    partners: Array  # by span
    own: BoutSamples | None
    borrowed: tuple[BoutSamples, ...]  # from other clips
    unused: tuple[str, ...]  # why some of those do not suit this one
    lost: int = 0  # labelled bouts in most of which no element is found any more
    worth: Array | None = None  # by span, as in ``Labelling``

    @property
    def problems(self) -> tuple[str, ...]:
        """What the user should be told."""
        lost = f"No element is found any more in most of {counted(self.lost, 'labelled bout')}."
        return (*self.unused, *[lost] * bool(self.lost))

    @property
    def samples(self) -> list[BoutSamples]:
        """All that the classifier learns from."""
        own = self.own
        usable = [other for other in self.borrowed if own is None or other.suits(own.tick, own.units)]
        return [*usable, *([own] if own else [])]

    def name(self, number: int) -> str:
        return self.named[number].name if number else NO_BEHAVIOUR
