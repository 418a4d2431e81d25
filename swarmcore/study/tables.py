"""A study's tables. Each has one header line of plain names, and an empty cell for what is not defined."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from swarmcore.core.errors import SettingsError
from swarmcore.dynamics.transforms import RESIDUAL_NAMES
from swarmcore.study.design import StudyClip
from swarmcore.study.digest import WHOLE, group_key
from swarmcore.study.findings import Findings, Replicate
from swarmcore.study.interactions import INTERACTION_TABLES

Made = tuple[list[str], Iterable[list[Any]]]


class _Design:
    """The columns that say which replicate a row is about."""

    def __init__(self, report: "Findings", own_columns: list[str]) -> None:
        self._factors = list(dict.fromkeys(name for row in report.plan.rows for name in row.factors))
        taken = {"input", "project", *own_columns}
        factors = [f"{name}_factor" if name in taken else name for name in self._factors]
        self.header = ["input", "project", "arena", "condition", *factors, *own_columns]
        self._report = report
        try:
            self._root = Path(os.path.commonpath([clip.footage.parent for clip in report.files]))
        except ValueError:  # several drives
            self._root = Path()

    def clip(self, clip: StudyClip) -> list[str]:
        inside = clip.footage.is_relative_to(self._root)
        path = clip.footage.relative_to(self._root) if inside else clip.footage
        return [path.as_posix(), self._report.files[clip].name]

    def cells(self, replicate: "Replicate", arena: str | None = None) -> list[str]:
        row = replicate.row
        factors = [row.factors.get(name, "") for name in self._factors]
        return [*self.clip(row.clip), replicate.arena if arena is None else arena, row.condition, *factors]


def _comparisons(report: "Findings") -> Made:
    header = ["measure", "condition", "n", "difference", "low", "high", "p", "p_adjusted", "mean", "sd"]
    header += ["unit", "label", "reference", "n_reference", "replicate", "test", "note"]
    rows = []
    for one in report.comparisons:
        result, measure = one.result, report.measures[one.measure]
        numbers = [result.n, result.difference, result.low, result.high, result.p, one.p_adjusted]
        basis = [report.reference, result.n_reference, result.replicate, result.test, result.note]
        rows.append(
            [one.measure, one.condition, *numbers, one.mean, one.sd, measure.unit, measure.label, *basis]
        )
    return header, rows


def _replicates(report: "Findings") -> Made:
    design = _Design(report, ["verdict", *report.measures])
    rows = (
        [
            *design.cells(one),
            report.records[one.row.clip].outcome.verdict,
            *map(one.values.get, report.measures),
        ]
        for one in report.replicates
    )
    return design.header, rows


def _elements(report: "Findings") -> Made:
    own = ["id", "name", "frames"]
    own += [key for key in report.measures if any(key in one.elements for one in report.replicates)]
    own += ["identity_confidence", *["match_confidence"] * report.plan.setup.same_animals]
    design = _Design(report, own)

    def rows() -> Iterator[list[Any]]:
        for clip in report.records:
            columns = report.digest(clip).elements
            replicates = {one.arena: one for one in report.replicates if one.row.clip == clip}
            for place, arena in enumerate(columns["arena"]):
                if replicate := replicates.get(arena) or replicates.get(WHOLE):
                    values = (columns[key][place] if key in columns else None for key in own)
                    yield [*design.cells(replicate, arena), *values]

    return design.header, rows()


def _time_courses(report: "Findings") -> Made:
    keys = report.measures_for("time_courses")
    design = _Design(report, [f"time_{report.time_unit}", *keys])
    rows = (
        [*design.cells(one), round((place + 0.5) * report.bin_width, 12)]
        + [one.courses[key][place] if key in one.courses else None for key in keys]
        for one in report.replicates
        for place in range(max(map(len, one.courses.values()), default=0))
    )
    return design.header, rows


def _groups(report: "Findings") -> Made:
    rows = []
    if model := report.groups:
        rows = [
            [group, report.group_name(group), group_key(group), model.traits(group), model.p_value(group)]
            for group in range(1, model.count + 1)
        ]
    return ["group", "name", "measure", "traits", "p"], rows


def _residuals(report: "Findings") -> Made:
    design, rows = _Design(report, []), []
    for clip in report.records:
        conditions = dict.fromkeys(row.condition for row in report.plan.rows if row.clip == clip)
        residuals = report.digest(clip).residuals
        rows.append([*design.clip(clip), " | ".join(conditions), *map(residuals.get, RESIDUAL_NAMES)])
    return ["input", "project", "condition", *RESIDUAL_NAMES], rows


def _measures(report: "Findings") -> Made:
    rows = [
        [key, measure.label, measure.unit, measure.definition] for key, measure in report.measures.items()
    ]
    return ["measure", "label", "unit", "definition"], rows


def _interactions(name: str, report: "Findings") -> Made:
    """Each replicate's table of that name, one below another."""
    own = next((header for _, header, _ in report.interactions(name)), [])
    design = _Design(report, own)
    return design.header, (
        [*design.cells(one), *(None if cell == "" else cell for cell in row)]
        for one, _, rows in report.interactions(name)
        for row in rows
    )


TABLES: dict[str, Callable[["Findings"], Made]] = {
    "comparisons": _comparisons,
    "replicates": _replicates,
    "elements": _elements,
    "time_courses": _time_courses,
    "groups": _groups,
    "residuals": _residuals,
    "measures": _measures,
    **{name: partial(_interactions, name) for name in INTERACTION_TABLES},
}


def make(report: "Findings", name: str) -> Made:
    if name not in TABLES:
        raise SettingsError(f"A study has no table called {name!r}. Choose from {', '.join(TABLES)}.")
    return TABLES[name](report)
