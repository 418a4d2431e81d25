"""What a study is to do, as kept in its ``study.json``."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from swarmcore.core.errors import ProjectError
from swarmcore.runtime.files import writing
from swarmcore.study.design import Row, StudyClip

PLAN_FILE = "study.json"
FIGURES = {
    "comparisons": "Conditions compared",
    "time_courses": "Time courses",
    "groups": "Shares of groups or behaviours",
    "attraction": "Attraction by distance",
    "reactions": "Reaction maps",
    "leaders": "Leaders in the two halves",
    "pairs": "Time together",
    "order": "Order and chance",
}
_MARK, _VERSION = "swarmscope_study", 1


@dataclass(frozen=True)
class Setup:
    """What every video is analysed with."""

    settings: Mapping[str, Any] = field(default_factory=dict)  # on top of those of ``like``, or the defaults
    like: Path | None = None  # a project
    regions: Path | None = None
    same_animals: bool = False  # as in ``like``


@dataclass(frozen=True)
class StudyGroups:
    """The motion groups that all the videos share."""

    model: str = ""  # a GroupModel as JSON
    count: int = 0
    learned_from: str = ""  # a digest of the motion and the settings
    numbering: str = ""  # changes when a number comes to stand for another group
    names: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    rows: tuple[Row, ...] = ()
    setup: Setup = field(default_factory=Setup)
    reference: str = ""  # none leaves the choice to ``Study``
    names: Mapping[StudyClip, str] = field(default_factory=dict)  # of the projects
    groups: StudyGroups = field(default_factory=StudyGroups)

    @property
    def clips(self) -> list[StudyClip]:
        return list(dict.fromkeys(row.clip for row in self.rows))

    @property
    def conditions(self) -> list[str]:
        return list(dict.fromkeys(row.condition for row in self.rows if row.condition))


def save_plan(plan: Plan, folder: Path) -> None:
    def place(path: Path | None) -> list[str] | None:
        """Relative and absolute, so that the study can move with its videos or without them."""
        if path is None:
            return None
        try:
            return [Path(os.path.relpath(path, folder)).as_posix(), path.as_posix()]
        except ValueError:  # another drive
            return [path.as_posix()]

    rows = [
        {"input": place(row.clip.footage), "masks": place(row.clip.masks), "project": plan.names[row.clip]}
        | {"condition": row.condition, "arena": row.arena, "factors": dict(row.factors), "line": row.line}
        for row in plan.rows
    ]
    content = {
        _MARK: _VERSION,
        "reference": plan.reference,
        "settings": dict(plan.setup.settings),
        "like": place(plan.setup.like),
        "regions": place(plan.setup.regions),
        "same_animals": plan.setup.same_animals,
        "rows": rows,
        "groups": asdict(plan.groups),
    }
    with writing(folder / PLAN_FILE, overwrite=True) as draft:
        draft.write_text(json.dumps(content, indent=1), encoding="utf-8")


def load_plan(folder: Path) -> Plan:
    def found(places: list[str]) -> Path:
        paths = [(folder / place).resolve() for place in places]
        return next((path for path in paths if path.exists()), paths[-1])

    def clip(row: dict[str, Any]) -> StudyClip:
        return StudyClip(found(row["input"]), row["masks"] and found(row["masks"]))

    path = folder / PLAN_FILE
    try:
        content = json.loads(path.read_text("utf-8"))
        if content[_MARK] > _VERSION:
            raise ProjectError(f"{path} was written by a later release of Swarmscope.")
        like, regions = (content[key] and found(content[key]) for key in ("like", "regions"))
        rows, groups = content["rows"], content["groups"]
        return Plan(
            tuple(
                Row(clip(row), row["condition"], row["arena"], row["factors"], row["line"]) for row in rows
            ),
            Setup(content["settings"], like, regions, content.get("same_animals", False)),
            content["reference"],
            {clip(row): Path(row["project"]).name for row in rows},
            StudyGroups(**groups | {"names": {int(group): name for group, name in groups["names"].items()}}),
        )
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ProjectError(
            f"{path} is damaged or is no study ({error!r}). If you delete it and give the design again, "
            "the projects and their corrections are kept."
        ) from error
