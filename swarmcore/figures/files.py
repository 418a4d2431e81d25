"""Which files a figure, its numbers and a redraw make. Needs no matplotlib."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from swarmcore.core.errors import ExportError, SwarmError
from swarmcore.figures.recipe import Recipe
from swarmcore.runtime.files import refuse_to_replace

FORMATS = {".pdf": "pdf", ".svg": "svg", ".png": "png", ".tif": "tiff", ".tiff": "tiff"}


def format_of(path: str | Path) -> str:
    if (suffix := Path(path).suffix.lower()) not in FORMATS:
        raise ExportError(f"Cannot tell the format of {path}: its name must end in {', '.join(FORMATS)}.")
    return FORMATS[suffix]


def file_name_for(name: str, suffix: str, longest: int = 60) -> str:
    """A file name for a figure's name that any system accepts."""
    stem = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(" .")[:longest] or "figure"
    return (
        ("_" if re.match(r"(con|prn|aux|nul|(com|lpt)\d)(\.|$)", stem, re.IGNORECASE) else "") + stem + suffix
    )


def number_files(recipe: Recipe, path: str | Path) -> list[Path]:
    """``path`` for a single panel; for several, ``path`` with each panel's letter before the suffix."""
    path = Path(path)
    if len(recipe.panels) == 1:
        return [path]
    return [
        path.parent / f"{path.stem}-{letter}{path.suffix}" for letter in ascii_lowercase[: len(recipe.panels)]
    ]


def planned_files(recipe: Recipe, figure: Path, numbers: Path | None, overwrite: bool) -> list[Path]:
    """The files of a figure and of its numbers, or an error before any is written."""
    _check_types(figure, numbers)
    files = [figure, *(number_files(recipe, numbers) if numbers else [])]
    for path in files:
        refuse_to_replace(path, overwrite)
    return files


def _check_types(figure: str | Path, numbers: str | Path | None) -> None:
    format_of(figure)
    if numbers and Path(numbers).suffix.lower() != ".csv":
        raise ExportError(f"The numbers are CSV, so their name must end in .csv, which {numbers} does not.")


def plan_redraw(
    recipes: Mapping[str, Mapping[str, Any]], folder: Path
) -> tuple[list[tuple[Recipe, list[Path]]], list[str]]:
    """Each readable recipe with files that no other has, the figure first; and the faults of the rest.

    A project may come from anyone, so its recipes get figure and CSV files in ``folder`` and nothing else.
    """
    jobs, faults, taken = [], [], set[str]()

    def unique(file: str) -> str:
        file = file_name_for(Path(file).stem, Path(file).suffix, longest=200)
        name, number = file, 1
        while name.casefold() in taken:
            number += 1
            name = f"{Path(file).stem}-{number}{Path(file).suffix}"
        taken.add(name.casefold())
        return name

    for name, stored in recipes.items():
        try:
            recipe = Recipe.from_json(stored)
            file = recipe.file or file_name_for(name, ".pdf")
            _check_types(file, recipe.data_file)
            recipe = recipe.saved_as(name, unique(file), recipe.data_file and unique(recipe.data_file))
            numbers = number_files(recipe, folder / recipe.data_file) if recipe.data_file else []
            paths = [folder / recipe.file, *numbers]
            for path in paths:
                if Path(os.path.realpath(path)).suffix.lower() != path.suffix.lower():
                    raise ExportError(f"{path} is a link to another kind of file.")
            jobs.append((recipe, paths))
        except SwarmError as error:
            faults.append(f"“{name}” was not drawn: {error}")
    return jobs, faults
