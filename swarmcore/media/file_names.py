"""The time, slice, channel and position that the names of a folder's images give."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

# What the letters before a number stand for.
_AXES = (
    dict.fromkeys(("t", "tp", "time", "timepoint", "frame"), "time")
    | dict.fromkeys(("z", "zs", "zpos", "slice", "plane"), "slice")
    | dict.fromkeys(("c", "ch", "chan", "channel", "w", "wavelength"), "channel")
    | dict.fromkeys(
        ("s", "xy", "pos", "position", "series", "scene", "site", "well", "fov", "field"), "series"
    )
)
_DYES = re.compile(
    r"(?<![a-z])(dapi|hoechst|e?[gcyrb]fp|fitc|tritc|m?cherry|tdtomato|txred|cy[357]|bf|brightfield|dic|phase"
    r"|trans|red|green|blue)(?![a-z])"
)
# Names that some programs write, put the usual way.
_REWRITES = (
    (r"(?<=[0-9]{4})(-?[0-9]{2}-?[0-9]{2})t(?=[0-9]{2})", r"\1_"),  # the T of an ISO date
    (r"(?<=[0-9])(h[-_ ]?[0-9]+m[-_ ]?[0-9]+)s", r"\1_"),  # seconds on a clock
    (r"_w([0-9])[^_]+", r"_w\1"),  # MetaMorph
    (r"^r([0-9]+)c([0-9]+)f([0-9]+)p([0-9]+)-ch([0-9]+)sk", r"r\1col\2f\3z\4c\5t"),  # Harmony
)
_MICRO_MANAGER = re.compile(r"img_([0-9]{9})_(.*)_([0-9]{3})")  # version 1: time, channel, slice
_FIELD = re.compile(r"([a-z]*)[-_= ]?([0-9]+)")
_WELL = re.compile(r"(?<![a-z0-9])([a-p])([0-9]{1,2})(?![a-z0-9])")

Planes = dict[tuple[int, int, int], Path]  # by time, slice and channel


@dataclass(frozen=True)
class Arrangement:
    series: dict[str, Planes]
    channel_names: tuple[str, ...]
    strays: list[Path]


def arrange(files: list[Path], stacks: bool) -> Arrangement | None:
    """How files in natural order lie along the axes; None if they simply follow each other in time.

    ``stacks`` says that a file holds several pictures, so that its name need give no time.
    """
    stems, words, wells = _usual_stems(files)
    patterns = [re.sub(r"[0-9]+", "0", stem) for stem in stems]
    usual = Counter(patterns).most_common(1)[0][0]
    named = {file: stem for file, stem, p in zip(files, stems, patterns, strict=True) if p == usual}
    labels = [label for label, _ in _FIELD.findall(usual)]
    numbers = {file: [int(number) for _, number in _FIELD.findall(stem)] for file, stem in named.items()}
    axes = [_AXES.get(label) for label in labels]
    varying = [place for place in range(len(axes)) if len({row[place] for row in numbers.values()}) > 1]
    rows = [[row[place] for place in varying] for row in numbers.values()]
    roles = [axes[place] for place in varying]
    if "time" in roles:
        # Any other number under which the times begin again tells series apart.
        counters = {tuple(n for n, role in zip(row, roles, strict=True) if role) for row in rows}
        roles = [role or ("series" if len(counters) < len(rows) else "time") for role in roles]
    elif "slice" in roles and None not in roles and "time" not in axes and not stacks:
        roles = ["time" if role == "slice" else role for role in roles]  # as in a stack with no time axis

    def key(row: list[int], *wanted: str | None) -> tuple[int, ...]:
        return tuple(number for number, role in zip(row, roles, strict=True) if role in wanted)

    groups: dict[tuple[tuple[int, ...], ...], list[tuple[tuple[int, ...], Path]]] = defaultdict(list)
    for file, row in zip(numbers, rows, strict=True):
        groups[key(row, "series"), key(row, "slice"), key(row, "channel")].append(
            (key(row, "time", None), file)
        )
    alone = len(groups) == len(rows)  # then the only counter may just be oddly named
    if len(groups) < 2 or (alone and not (stacks or ("time" in axes and "time" not in roles))):
        return None
    channels = sorted({channel for _, _, channel in groups})
    slices = sorted({depth for _, depth, _ in groups})
    names = [labels[place] for place, role in zip(varying, roles, strict=True) if role == "series"]
    series: dict[str, Planes] = {}
    for position in sorted({position for position, _, _ in groups}):
        own = {place: sorted(group) for place, group in groups.items() if place[0] == position}
        # Where the names also hold a clock, each channel has times of its own, and only their order counts.
        ranks = {time: rank for rank, time in enumerate(sorted({t for g in own.values() for t, _ in g}))}
        by_order = len({len(group) for group in own.values()}) == 1
        name = " ".join(
            wells[n] if a == "well" and wells else f"{a}{n}" for a, n in zip(names, position, strict=True)
        )
        series[name] = {
            (rank if by_order else ranks[time], slices.index(depth), channels.index(channel)): file
            for (_, depth, channel), group in own.items()
            for rank, (time, file) in enumerate(group)
        }
    dyes = [words[channel[0]] for channel in channels] if words and len(channels[0]) == 1 else []
    return Arrangement(series, tuple(dyes), [file for file in files if file not in named])


def counts_twice(files: list[Path]) -> bool:
    """Whether two numbers in the names make a full grid with a short side, as times and channels would."""
    rows = [tuple(map(int, re.findall(r"[0-9]+", file.stem))) for file in files]
    sizes = [size for column in zip(*rows, strict=False) if (size := len(set(column))) > 1]
    return len(sizes) == 2 and sizes[0] * sizes[1] == len(files) and min(sizes) <= 8


def _usual_stems(files: list[Path]) -> tuple[list[str], list[str], list[str]]:
    """The names with a number for each channel or well that is given as a word, and those words."""
    stems = [file.stem.casefold().removesuffix(".ome") for file in files]
    for pattern, replacement in _REWRITES:
        stems = [re.sub(pattern, replacement, stem) for stem in stems]
    found = [_MICRO_MANAGER.fullmatch(stem) for stem in stems]
    if words := sorted({match[2] for match in found if match}):
        return (
            [f"t{m[1]}_c{words.index(m[2])}_z{m[3]}" if m else s for m, s in zip(found, stems, strict=True)],
            words,
            [],
        )
    stems, words = _numbered(stems, _DYES, "c")
    wells: list[str] = []
    # Rows of a plate show as names that differ in the letter; one letter alone may stand for an axis.
    shapes = {re.sub(r"[0-9]+", "0", stem) for stem in stems}
    if len({_WELL.sub("", stem, 1) for stem in shapes}) < len(shapes):
        stems, wells = _numbered(stems, _WELL, "well")
    return stems, words, [well.upper() for well in wells]


def _numbered(stems: list[str], word: re.Pattern[str], label: str) -> tuple[list[str], list[str]]:
    """Put a labelled number in place of a word, if the word varies."""
    words = sorted({match[0] for stem in stems if (match := word.search(stem))})
    if len(words) < 2:
        return stems, []
    return [word.sub(lambda match: f"{label}{words.index(match[0])}", stem, 1) for stem in stems], words
