"""What a study found: its replicates, and the comparisons of its conditions."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from swarmcore.analysis.groups import GroupModel
from swarmcore.analysis.measures.base import Measure
from swarmcore.core.colours import palette_colour
from swarmcore.core.records import Array
from swarmcore.study.clips import Files, Record
from swarmcore.study.design import Row, StudyClip, arena_key
from swarmcore.study.digest import WHOLE, Digest, group_key
from swarmcore.study.interactions import INTERACTION_TABLES
from swarmcore.study.plan import Plan
from swarmcore.study.statistics import Difference, Value, compare, holm, nan_mean

MOST_SHOWN_ELEMENTS = 60  # of each replicate, in a figure


@dataclass(frozen=True, eq=False)
class Replicate:
    """A row of the design, measured."""

    row: Row
    arena: str  # as the project spells it
    values: dict[str, float]
    courses: dict[str, Array]
    elements: dict[str, Array]  # by measure, the values of its longest tracks


def unit_value(unit: list[Replicate], measure: str) -> float:
    """Of one of ``Findings.units``."""
    return float(nan_mean([one.values.get(measure, math.nan) for one in unit]))


@dataclass(frozen=True)
class Comparison:
    measure: str
    condition: str
    mean: float  # of the replicates, and their standard deviation
    sd: float
    result: Difference  # for the reference itself, only ``n`` is set
    p_adjusted: float = math.nan


class Findings:
    """The elements stay on disk, so that a large study needs little memory."""

    def __init__(
        self,
        plan: Plan,
        reference: str,
        files: Mapping[StudyClip, Files],
        records: Mapping[StudyClip, Record],
        failures: Mapping[StudyClip, str],
        bin_width: float,
    ) -> None:
        self.plan, self.reference, self.files, self.bin_width = plan, reference, files, bin_width
        self.records = {clip: records[clip] for clip in files if clip in records}
        self._stamps = {clip: files[clip].stamp() for clip in self.records}
        self.problems = [f"{clip.footage.name} is left out: {why}" for clip, why in failures.items()]
        self.conditions = sorted(plan.conditions, key=lambda condition: condition != reference)
        self.time_unit = next(iter(self.records.values())).units[1]
        self.groups = GroupModel.from_json(plan.groups.model) if plan.groups.model else None
        self.measures: dict[str, Measure] = {}
        self.replicates: list[Replicate] = []
        self.behaviours: dict[str, list[str]] = {}  # by measure, the name and the colour
        for clip in self.records:
            digest = self.digest(clip)
            self.behaviours |= digest.behaviours
            self.problems += [f"{clip.footage.name} lacks behaviours. {why}" for why in digest.unused]
            self.measures |= {
                key: Measure(label, unit, meaning) for key, (label, unit, meaning) in digest.measures.items()
            }
            for row in plan.rows:
                if row.clip == clip and row.condition:
                    self._add_replicate(row, digest)
        defined = {
            key for one in self.replicates for key, value in one.values.items() if math.isfinite(value)
        }
        self.measures = {key: measure for key, measure in self.measures.items() if key in defined}

    @property
    def current(self) -> bool:
        """False once a video or its project has changed."""
        return all(self.files[clip].stamp() == stamp for clip, stamp in self._stamps.items())

    def digest(self, clip: StudyClip) -> Digest:
        return Digest.from_json(json.loads(self.files[clip].cached("measures.json").read_text("utf-8")))

    def interactions(self, name: str) -> Iterator[tuple[Replicate, list[str], list[list[Any]]]]:
        """A table's header and rows, for each replicate that has it."""
        for clip in self.records:
            parts = json.loads(self.files[clip].cached("interactions.json").read_text("utf-8"))["parts"]
            for one in self.replicates:
                if one.row.clip == clip and name in parts.get(one.arena, ()):
                    header, rows = parts[one.arena][name]
                    yield one, header, rows

    def group_name(self, group: int) -> str:
        return self.plan.groups.names.get(group, f"Group {group}")

    @property
    def shares(self) -> dict[str, list[str]]:
        """By measure, the name and colour of each behaviour or, with none, of each motion group."""
        groups = range(1, self.groups.count + 1) if self.groups else ()
        return self.behaviours or {group_key(g): [self.group_name(g), palette_colour(g)] for g in groups}

    def of(self, condition: str) -> list[Replicate]:
        return [replicate for replicate in self.replicates if replicate.row.condition == condition]

    def shares_videos(self, condition: str) -> bool:
        """Whether some video holds arenas both of this condition and of the reference."""
        if condition == self.reference:
            return any(self.shares_videos(other) for other in self.conditions[1:])
        return bool(
            {one.row.clip for one in self.of(condition)} & {r.row.clip for r in self.of(self.reference)}
        )

    def points(self, condition: str, measure: str) -> Array:
        """The values that count as replicates: arenas, or videos with their arenas averaged."""
        means = [unit_value(unit, measure) for unit in self.units(condition)]
        return np.array([mean for mean in means if math.isfinite(mean)])

    def units(self, condition: str) -> list[list[Replicate]]:
        """The rows that together make each true replicate."""
        arenas, found = self.shares_videos(condition), dict[object, list[Replicate]]()
        for one in self.of(condition):
            found.setdefault(one if arenas else one.row.clip, []).append(one)
        return list(found.values())

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """By measure and then by condition, the reference first."""
        found = []
        for measure in self.measures:
            for condition in self.conditions:
                points, within = self.points(condition, measure), self.shares_videos(condition)
                result = Difference(len(points), len(points), "arena" if within else "video")
                if condition != self.reference:
                    own, reference = (self._values(name, measure) for name in (condition, self.reference))
                    result = compare(own, reference, within)
                mean = float(points.mean()) if len(points) else math.nan
                sd = float(points.std(ddof=1)) if len(points) > 1 else math.nan
                found.append((measure, condition, mean, sd, result))
        adjusted = holm([entry[-1].p for entry in found]).tolist()
        return [Comparison(*entry, p) for entry, p in zip(found, adjusted, strict=True)]

    def measures_for(self, figure: str) -> list[str]:
        """The measures that a kind of figure can show."""
        if figure == "time_courses":
            return [key for key in self.measures if any(key in one.courses for one in self.replicates)]
        if figure in INTERACTION_TABLES:
            return [figure] * any(rows for _, _, rows in self.interactions(figure))
        if figure == "groups":
            return [key for key in self.shares if key in self.measures]
        return list(self.measures)

    def _values(self, condition: str, measure: str) -> list[Value]:
        return [Value(one.row.clip, one.values.get(measure, math.nan)) for one in self.of(condition)]

    def _add_replicate(self, row: Row, digest: Digest) -> None:
        names = {arena_key(name): name for name in digest.parts}
        if (arena := row.arena if row.arena in digest.parts else names.get(arena_key(row.arena))) is None:
            known = self.records[row.clip].arenas
            listed = ", ".join(known if len(known) < 9 else [*known[:3], "…", known[-1]])
            self.problems.append(
                f"Line {row.line} of the design: " * bool(row.line)
                + f"{row.clip.footage.name} has no arena {row.arena!r}, so that row is left out. "
                + (f"Its arenas are {listed}." if known else "Give it arenas, with --regions or arenas=find.")
            )
            return
        columns, part = digest.elements, digest.parts[arena]
        own = np.flatnonzero([arena in (WHOLE, home) for home in columns["arena"]])
        longest = own[np.argsort(-np.array(columns["frames"], int)[own], kind="stable")[:MOST_SHOWN_ELEMENTS]]
        elements = {
            key: np.array(columns[key], np.float32)[longest] for key in digest.measures if key in columns
        }
        courses = {key: np.array(course, np.float32) for key, course in part.courses.items()}
        self.replicates.append(Replicate(row, arena, part.values, courses, elements))
