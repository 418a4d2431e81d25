"""Numbering tracks that a file knows by name."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence


def number_names(sightings: Sequence[tuple[Hashable, str]]) -> tuple[dict[str, int], dict[int, str]]:
    """From (frame, name) pairs: the id of each spelling, from 1 in the order met, and the name of each id.

    Spellings that differ only in case, spacing or Unicode form are one track, under the commonest of them,
    unless two of them share a frame.
    """
    uses = Counter(name for _, name in sightings)
    alike: dict[str, list[str]] = defaultdict(list)
    for name in uses:
        alike[_folded(name)].append(name)
    frames: dict[str, set[Hashable]] = {n: set() for group in alike.values() if len(group) > 1 for n in group}
    for frame, name in sightings if frames else ():
        if name in frames:
            frames[name].add(frame)
    usual = {name: name for name in uses}
    for group in alike.values():
        seen = [frames.get(name, set()) for name in group]
        if sum(map(len, seen)) == len(set().union(*seen)):
            usual |= dict.fromkeys(group, max(group, key=uses.__getitem__))
    numbers = {name: number for number, name in enumerate(dict.fromkeys(usual.values()), 1)}
    names = {number: unicodedata.normalize("NFC", name) for name, number in numbers.items()}
    return {name: numbers[usual[name]] for name in uses}, names


def unguarded(cell: str) -> str:
    """Without the apostrophe that our exports put before what a spreadsheet would run."""
    return re.sub(r"^'(?=[=+\-@])", "", cell)


def _folded(name: str) -> str:
    visible = "".join(sign for sign in name if unicodedata.category(sign) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", visible).casefold()).split())
