"""Review's kinds and fixes, in the user's words."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from swarmcore.correction import Fix, Question

_KINDS = {
    "contact": "Meetings", "jump": "Jumps", "gap": "Gaps", "start": "Loose ends", "end": "Loose ends",
    "area": "Odd masks", "residual": "Odd masks", "pieces": "One in pieces", "count": "Wrong counts",
    "division": "Divisions", "cut": "Cuts in the footage",
}  # fmt: skip
_FIXES = {
    "swap": "Swap {0} and {1} from frame {first}",
    "cut": "Start a new track for {0} at frame {first}",
    "join": "Join {0} and {1}",
    "divide": "Mark the division of {0} at frame {first}",
    "merge": "Merge {1} into {0}",
    "delete": "Delete the track {0}",
    "fill": "Fill the gap in {0}",
    "redraw": "Redraw {0} from the frames round it",
    "forward": "Carry {0} forward",
    "back": "Carry {0} back",
}


def kind_in_words(kind: str) -> str:
    return _KINDS.get(kind, kind.capitalize())


def fix_in_words(fix: Fix, name: Callable[[int], str]) -> str:
    return _FIXES[fix.kind].format(*map(name, fix.elements), first=fix.frames.start)


def percent(chance: float | None) -> str:
    return "" if chance is None else f"{min(chance, 0.99):.0%}"


def odds_in_words(question: Question) -> str:
    if question.chance is None:
        return ""
    return f"{percent(question.chance)} likely, with {question.at_stake:,} frames at stake."
