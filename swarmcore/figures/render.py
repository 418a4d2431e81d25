"""Turning a recipe into files. Any thread may call these; figures are drawn one at a time."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from swarmcore.analysis.paths import frame_intervals
from swarmcore.core.errors import Cancelled, ExportError, SwarmError
from swarmcore.core.records import Array
from swarmcore.core.wording import counted, duration, number
from swarmcore.exchange.tables import write_csv
from swarmcore.figures.files import format_of, number_files, plan_redraw
from swarmcore.figures.kinds import KINDS
from swarmcore.figures.page import Page
from swarmcore.figures.plots.base import Plot
from swarmcore.figures.recipe import Recipe
from swarmcore.figures.sheet import Sheet
from swarmcore.figures.styles import MM_PER_INCH, STYLES
from swarmcore.figures.text import plain
from swarmcore.figures.theme import embed_in_svg, styled
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import refuse_to_replace, writing
from swarmcore.version import __version__


@contextmanager
def drawn(results: Results, recipe: Recipe, control: Control | None = None) -> Iterator[Figure]:
    """The matplotlib figure, which keeps its style only inside the ``with`` block."""
    control = control or Control()
    with _page(_plots(results, recipe, control), recipe, control) as page:
        yield page.figure


@contextmanager
def _page(plots: list[Plot], recipe: Recipe, control: Control) -> Iterator[Page]:
    results = plots[0].results
    typed = [*results.names.values(), *results.group_names.values(), results.units.length]
    typed += [json.dumps(panel.to_json(), ensure_ascii=False) for panel in recipe.panels]
    with styled(STYLES[recipe.style], "".join(typed), control):
        page = Page(plots, recipe, control)
        control.check()
        yield page


def render_sheet(results: Results, recipe: Recipe, dpi: float, control: Control | None = None) -> Sheet:
    """The figure with ``dpi`` pixels to an inch, where each of its parts lies, and its draft caption."""
    control = control or Control()
    plots = _plots(results, recipe, control)
    caption = _caption(plots)
    with _page(plots, recipe, control) as page:
        pixels = figure_pixels(page.figure, dpi)
        return Sheet(pixels, len(pixels) / dpi * MM_PER_INCH, page.rows, page.parts(), caption)


def draft_caption(results: Results, recipe: Recipe) -> str:
    """One paragraph: what each panel shows, its n, what its bands mean, and the units."""
    return _caption(_plots(results, recipe, Control()))


def _caption(plots: list[Plot]) -> str:
    sentences = list[str]()
    for letter, plot in zip(ascii_lowercase, plots, strict=False):
        title = plot.panel["title"].strip().rstrip(".")
        sentences += [f"({letter})"] * (len(plots) > 1) + [f"{title}."] * bool(title) + [plot.describe()]
    results = plots[0].results
    units, frames = results.units, results.frames
    step = float(np.median(frame_intervals(results)))
    length = results.times[frames[-1]] - results.times[frames[0]] + step
    lasting = f" ({duration(length)}, at {number(1 / step)} frames/s)" * units.timed
    sentences.append(f"All from one recording of {counted(len(frames), 'frame')}{lasting}.")
    if results.set_aside and any("behaviour" in sentence for sentence in sentences):
        sentences.append(_how_learned(results))
    if any("confidence interval" in sentence for sentence in sentences):
        sentences.append("Confidence intervals over its tracks or bouts treat those as independent.")
    sentences.append(f"Lengths are in {units.length if units.calibrated else 'pixels (px)'}")
    sentences[-1] += "." if units.timed else ", and times in frames."
    return plain(" ".join(sentences))


def _how_learned(results: Results) -> str:
    from swarmcore.analysis.behaviours.checking import accuracy

    try:
        tested = accuracy(results)
    except SwarmError:  # nothing has been learned
        return "Behaviours are as they were labelled."
    words = f"Behaviours were learned from {counted(int(tested.bouts.sum()), 'labelled bout')}"
    if not tested.enough.all():
        return f"{words}, too few to test."
    return f"{words}, of which {tested.recognised.sum()} were recognised when left out of the learning."


def render_pixels(results: Results, recipe: Recipe, dpi: float, control: Control | None = None) -> Array:
    """The figure as (height, width, 3) uint8, with ``dpi`` pixels to an inch of the page."""
    with drawn(results, recipe, control) as figure:
        return figure_pixels(figure, dpi)


def save_figure(
    results: Results,
    recipe: Recipe,
    path: str | Path,
    *,
    overwrite: bool = False,
    control: Control | None = None,
) -> None:
    """Write PDF, SVG, PNG or TIFF, by the suffix of ``path``."""
    format_of(path)
    results.spare_footage(path)
    with writing(path, overwrite) as temporary, drawn(results, recipe, control) as figure:
        write_figure(figure, temporary, STYLES[recipe.style].dpi)


def write_figure(figure: Figure, path: Path, dpi: int) -> None:
    """Call it while the figure's style is in force."""
    kind, maker = format_of(path), f"Swarmscope {__version__}"
    if kind == "pdf":
        figure.savefig(path, format=kind, dpi=dpi, metadata={"Creator": maker, "CreationDate": None})
    elif kind == "svg":
        svg = io.StringIO()
        figure.savefig(svg, format=kind, dpi=dpi, metadata={"Creator": maker, "Date": None})
        path.write_text(embed_in_svg(svg.getvalue(), figure), "utf-8")
    else:  # as RGB, since journals refuse an alpha channel
        extras: dict[str, Any] = {"compression": "tiff_lzw", "software": maker} if kind == "tiff" else {}
        Image.fromarray(figure_pixels(figure, dpi)).save(path, kind, dpi=(dpi, dpi), **extras)


def save_numbers(
    results: Results, recipe: Recipe, path: str | Path, *, overwrite: bool = False
) -> list[Path]:
    """Write each panel's numbers as CSV, to the files that ``number_files`` names."""
    paths = number_files(recipe, path)
    for target in paths:
        refuse_to_replace(target, overwrite)
        results.spare_footage(target)
    for plot, target in zip(_plots(results, recipe, Control()), paths, strict=True):
        write_csv(target, *plot.table(), overwrite=overwrite)
    return paths


def redraw(
    results: Results,
    recipes: Mapping[str, Mapping[str, Any]],
    folder: str | Path,
    overwrite: bool = False,
    control: Control | None = None,
) -> list[Path]:
    """Draw saved recipes into a folder, and return the files.

    One that can no longer be drawn does not stop the others: an ``ExportError`` at the end lists all such.
    """
    folder, control = Path(folder), control or Control()
    jobs, faults = plan_redraw(recipes, folder)
    for path in (path for _, paths in jobs for path in paths):
        refuse_to_replace(path, overwrite)
    written: list[Path] = []
    for done, (recipe, paths) in enumerate(jobs):
        control.progress("Drawing figures", done, len(jobs))
        try:
            save_figure(results, recipe, paths[0], overwrite=overwrite, control=control)
            if recipe.data_file:
                save_numbers(results, recipe, folder / recipe.data_file, overwrite=overwrite)
            written += paths
        except Cancelled:
            raise
        except SwarmError as error:
            faults.append(f"“{recipe.name}” was not drawn: {error}")
    if faults:
        raise ExportError(" ".join(faults) + (f" The other figures are in {folder}." if written else ""))
    return written


def _plots(results: Results, recipe: Recipe, control: Control) -> list[Plot]:
    plots = []
    for letter, panel in zip(ascii_lowercase, recipe.panels, strict=False):
        control.check()
        module, name = KINDS[panel.kind].plot.rsplit(".", 1)
        make = getattr(import_module(f"swarmcore.figures.plots.{module}"), name)
        try:
            plots.append(make(results, panel, STYLES[recipe.style]))
        except SwarmError as error:
            if len(recipe.panels) == 1:
                raise
            raise ExportError(f"Panel {letter} ({panel.kind}): {error}") from error
    return plots


def figure_pixels(figure: Figure, dpi: float) -> Array:
    figure.set_dpi(dpi)
    # To the nearest whole pixel: matplotlib would round down.
    figure.set_size_inches((np.round(figure.get_size_inches() * dpi) + 1e-6) / dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.ascontiguousarray(np.asarray(canvas.buffer_rgba())[..., :3])
