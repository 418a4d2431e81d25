"""The projects that were opened last."""

import os
from pathlib import Path

from swarmscope.preferences import preferences

MOST_RECENT = 8


def recent_projects() -> list[Path]:
    """Newest first, leaving out any that are gone."""
    stored = preferences().value("recent", [], list)
    assert isinstance(stored, list)
    return [Path(entry) for entry in stored if os.path.isfile(entry)]  # noqa: PTH113 - never raises


def remember_project(path: Path) -> None:
    paths = dict.fromkeys([path, *recent_projects()])
    preferences().setValue("recent", [str(each) for each in paths][:MOST_RECENT])
