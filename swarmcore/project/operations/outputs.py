"""Exports and figures of a project."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmcore.core.errors import EditError
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.jobs.computing import Computing
from swarmcore.project.operations.filing import Place
from swarmcore.runtime.control import Control

if TYPE_CHECKING:
    from swarmcore.figures.recipe import Recipe


class Outputs(Computing):
    """Each output first updates what edits have made stale, and never replaces a file unless told to."""

    def export(
        self, format: str, path: Place, overwrite: bool = False, control: Control | None = None
    ) -> None:
        """Write the results in a ``format``, under ``control``; ``path`` is replaced only with ``overwrite``.

        The formats are "csv", "mot", "coco", "coco-whole", "ctc", "dlc", "geff", "trackmate" and "npz".
        """
        from swarmcore.exchange.export import export

        export(self.current_results(control), format, Path(path), overwrite=overwrite, control=control)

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
        """Draw one or several ``kinds`` of figure, as panels, to a PDF, SVG, PNG or TIFF ``path``.

        ``style`` names the journal, and ``options`` are those of the kinds. ``data`` is a CSV file for the
        numbers, and ``save`` keeps the recipe under that name. Files are replaced only with ``overwrite``.
        """
        from swarmcore.figures.files import planned_files
        from swarmcore.figures.recipe import make_recipe

        recipe = make_recipe([kinds] if isinstance(kinds, str) else list(kinds), style=style, **options)
        planned_files(recipe, Path(path), None if data is None else Path(data), overwrite)
        if save is not None:
            self._document.require_writable()
        self.draw_recipe(recipe, path, data, overwrite)
        if save is not None:
            self.save_recipe(save, recipe.saved_as(save, Path(path), Path(data) if data else "").to_json())

    def draw_recipe(
        self,
        recipe: "Recipe",
        figure: Place | None,
        numbers: Place | None = None,
        overwrite: bool = False,
        control: Control | None = None,
    ) -> None:
        """Write a ``recipe`` to a ``figure`` file and a CSV of its ``numbers``; either may be None.

        It runs under ``control``, and replaces files only with ``overwrite``.
        """
        from swarmcore.figures.render import save_figure, save_numbers

        results = self.current_results(control)
        if figure is not None:
            save_figure(results, recipe, Path(figure), overwrite=overwrite, control=control)
        if numbers is not None:
            save_numbers(results, recipe, Path(numbers), overwrite=overwrite)

    def overlay_video(
        self, path: Place, overwrite: bool = False, control: Control | None = None, **options: Any
    ) -> None:
        """Write the footage with its masks to ``path`` as an H.264 MP4, with the video's ``options``.

        It runs under ``control``, and replaces a file only with ``overwrite``.
        """
        from swarmcore.figures.video import write_overlay_video

        write_overlay_video(
            self.current_results(control),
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
        """Keep a figure's ``recipe`` under a ``name``, for ``redraw_figures``."""
        if not name.strip():
            raise EditError("A saved figure needs a name.")
        self._document.edit(SetNotes("recipe", {name: json.dumps(recipe)}), f"Save the figure {name}")

    def delete_recipe(self, name: str) -> None:
        """Forget the saved figure called ``name``."""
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
        """Draw the saved figures, or those in ``names``, from the present results, and return the files.

        They go in ``folder`` or beside the project, under ``control``, and replace files only with
        ``overwrite``.
        """
        from swarmcore.figures.render import redraw

        recipes = {name: kept for name, kept in self.recipes.items() if names is None or name in names}
        folder = Path(folder) if folder else self._document.path.parent
        return redraw(self.current_results(control), recipes, folder, overwrite, control)
