"""Exports and figures of a project."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmcore.core.errors import EditError
from swarmcore.project.document import Document
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.jobs.computing import Computing
from swarmcore.runtime.control import Control

if TYPE_CHECKING:
    from swarmcore.figures.recipe import Recipe

Place = str | PathLike[str]


class Outputs:
    """Each output first updates what edits have made stale, and never replaces a file unless told to."""

    def __init__(self, document: Document, computing: Computing) -> None:
        self._document = document
        self._computing = computing

    def export(
        self, format: str, path: Place, overwrite: bool = False, control: Control | None = None
    ) -> None:
        """Write "csv", "mot", "coco", "ctc", "dlc", "geff", "trackmate" or "npz"."""
        from swarmcore.exchange.export import export

        export(
            self._computing.current_results(control), format, Path(path), overwrite=overwrite, control=control
        )

    def figure(
        self,
        kinds: str | Sequence[str],
        path: Place,
        style: str = "nature",
        overwrite: bool = False,
        *,
        data: Place | None = None,
        save: str | None = None,
        **options: Any,
    ) -> None:
        """Draw one kind of figure, or several as lettered panels, as PDF, SVG, PNG or TIFF.

        ``data`` is a CSV file for the numbers behind it. ``save`` keeps its recipe under that name.
        """
        from swarmcore.figures.files import planned_files
        from swarmcore.figures.recipe import make_recipe

        recipe = make_recipe([kinds] if isinstance(kinds, str) else list(kinds), style=style, **options)
        planned_files(recipe, Path(path), None if data is None else Path(data), overwrite)
        if save is not None:
            self._document.require_writable()
        self.draw(recipe, path, data, overwrite)
        if save is not None:
            self.save_recipe(save, recipe.saved_as(save, Path(path), Path(data) if data else "").to_json())

    def draw(
        self,
        recipe: "Recipe",
        figure: Place | None,
        numbers: Place | None = None,
        overwrite: bool = False,
        control: Control | None = None,
    ) -> None:
        """Write a recipe's figure, its numbers, or both."""
        from swarmcore.figures.render import save_figure, save_numbers

        results = self._computing.current_results(control)
        if figure is not None:
            save_figure(results, recipe, Path(figure), overwrite=overwrite, control=control)
        if numbers is not None:
            save_numbers(results, recipe, Path(numbers), overwrite=overwrite)

    def overlay_video(
        self, path: Place, overwrite: bool = False, control: Control | None = None, **options: Any
    ) -> None:
        """Write the footage with its masks as an H.264 MP4."""
        from swarmcore.figures.video import write_overlay_video

        write_overlay_video(
            self._computing.current_results(control),
            Path(path),
            overwrite=overwrite,
            control=control,
            **options,
        )

    @property
    def recipes(self) -> dict[str, dict[str, Any]]:
        """The saved figures, by name."""
        return {
            name: json.loads(text)
            for name, text in sorted(self._document.state.notes.section("recipe").items())
        }

    def save_recipe(self, name: str, recipe: dict[str, Any]) -> None:
        if not name.strip():
            raise EditError("A saved figure needs a name.")
        self._document.edit(SetNotes("recipe", {name: json.dumps(recipe)}), f"Save the figure {name}")

    def delete_recipe(self, name: str) -> None:
        if name not in self.recipes:
            raise EditError(f"There is no saved figure called {name!r}.")
        self._document.edit(SetNotes("recipe", {name: None}), f"Delete the figure {name}")

    def redraw_figures(
        self,
        folder: Place | None = None,
        overwrite: bool = False,
        control: Control | None = None,
        names: Sequence[str] | None = None,
    ) -> list[Path]:
        """Draw every saved figure, or those named, from the present results, and return the files."""
        from swarmcore.figures.render import redraw

        recipes = {name: kept for name, kept in self.recipes.items() if names is None or name in names}
        folder = Path(folder) if folder else self._document.path.parent
        return redraw(self._computing.current_results(control), recipes, folder, overwrite, control)
