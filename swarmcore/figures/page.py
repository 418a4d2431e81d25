"""Laying panels out on a page of an exact width.

matplotlib's layout engines fit plots into a page of a given height, which leaves gaps round pictures and
matrices. Here the height follows from the panels: what each draws outside its plot area is measured, and
the plot areas of a row get the one height at which they fill its width. Lengths are inches.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from string import ascii_lowercase

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from swarmcore.core.errors import ExportError
from swarmcore.figures.legend import set_legend
from swarmcore.figures.plots.base import Plot
from swarmcore.figures.recipe import Recipe
from swarmcore.figures.styles import MM_PER_INCH, STYLES
from swarmcore.figures.text import shortened, text_width, wrapped
from swarmcore.runtime.control import Control

# In ems: round the page, between panels side by side, between rows, and the least that a plot can be read in.
_BORDER, _GUTTER, _LEADING, _LEAST_CELL, _LEAST_PLOT = 0.25, 1.8, 1.0, 17.0, 3.5
_LINE = 1.3  # the height of a line of text over its size
_MOST_TITLE_LINES = 5


@dataclass(eq=False)
class _Cell:
    plot: Plot
    axes: Axes
    letter: str
    title: list[str] = field(default_factory=list)
    # The plot area, from the top left of the page, and what is drawn on each side of it.
    x: float = 0.0
    y: float = 0.0
    width: float = 0.0
    height: float = 0.0
    left: float = 0.0
    right: float = 0.0
    above: float = 0.0
    below: float = 0.0
    overhang: float = 0.0  # how far the y label reaches above it
    corner: tuple[float, float] = (0.0, 0.0)  # where the letter goes


def compose(plots: Sequence[Plot], recipe: Recipe, control: Control) -> Figure:
    """The finished figure. Call it, and save the figure, inside ``theme.styled``."""
    page = _Page(plots, recipe)
    figure, style = page.compose(), page.style
    if (height := figure.get_figheight() * MM_PER_INCH) > style.max_height_mm + 0.01:
        control.warn(
            f"The figure is {height:.0f} mm tall, but the {style.label} style has room for"
            f" {style.max_height_mm:.0f} mm. Use fewer panels, more in a row, or two columns."
        )
    for letter, cell in zip(ascii_lowercase, page.cells, strict=False):
        if len(plots) > 1 and cell.height < 0.99 * cell.plot.lowest * style.em:
            control.warn(f"Panel {letter} is cramped. Put fewer panels in a row, or use two columns.")
    return figure


class _Page:
    def __init__(self, plots: Sequence[Plot], recipe: Recipe) -> None:
        self.style = style = STYLES[recipe.style]
        self.width = recipe.width_mm / MM_PER_INCH
        self.usable = self.width - 2 * _BORDER * style.em
        self.figure = Figure((self.width, self.width), dpi=144)
        FigureCanvasAgg(self.figure)
        letters = [style.letter.format(letter) if len(plots) > 1 else "" for letter in ascii_lowercase]
        self.cells = [
            _Cell(plot, self.figure.add_axes((0, 0, 1, 1)), letter)
            for plot, letter in zip(plots, letters, strict=False)
        ]
        self.indent = max(text_width(f"{cell.letter}   ", style.letter_pt) for cell in self.cells)
        self.indent *= len(plots) > 1
        self.rows = self._rows(recipe.per_row or self._usual_per_row(recipe.columns), recipe.per_row is None)

    def compose(self) -> Figure:
        for cell in self.cells:
            cell.plot.draw(cell.axes)
        self._arrange()
        self._settle()
        for cell in self.cells:
            cell.plot.finish(cell.axes, cell.width, cell.height)
            self._wrap_title(cell, _MOST_TITLE_LINES, 0.95)
        self._settle()
        for cell in self.cells:
            # Making room for the titles can narrow a panel.
            self._wrap_title(cell, len(cell.title), 1.0)
            self._write_heading(cell)
        return self.figure

    def _wrap_title(self, cell: _Cell, most_lines: int, share: float) -> None:
        room = share * (cell.left + cell.width + cell.right - self.indent)
        lines = wrapped(cell.plot.panel["title"][:400], self.style.text_pt, room)
        if len(lines) > most_lines:
            lines[most_lines - 1 :] = [shortened(" ".join(lines[most_lines - 1 :]), self.style.text_pt, room)]
        cell.title = lines

    def _usual_per_row(self, columns: int) -> int:
        """One panel to a column, or more where the page would otherwise be too tall."""
        count, most = len(self.cells), int(self.usable / self.style.em / _LEAST_CELL)
        per_row = 3 if columns == 2 and count == 3 else columns
        height = self.style.max_height_mm / MM_PER_INCH
        while per_row < most and math.ceil(count / per_row) * 0.62 * self.usable / per_row > height:
            per_row += 1
        return math.ceil(count / math.ceil(count / per_row))  # as many rows, but even

    def _rows(self, per_row: int, automatic: bool) -> list[list[_Cell]]:
        rows: list[list[_Cell]] = [[]]
        for cell in self.cells:
            alone = automatic and any(c.plot.rigid and c.plot.aspect < 0.4 for c in [cell, *rows[-1]])
            if rows[-1] and (alone or len(rows[-1]) == per_row):
                rows.append([])
            rows[-1].append(cell)
        return rows

    def _settle(self) -> None:
        """Measure and arrange in turn: ticks, and so margins, change with the size of a plot."""
        for _ in range(4):
            moved = max([self._measure(cell) for cell in self.cells])
            self._arrange()
            if moved < 0.1 * self.style.em:
                break

    def _measure(self, cell: _Cell) -> float:
        """Note the margins, with a legend that fits within those at the sides. Returns their change."""
        axes, dpi = cell.axes, self.figure.dpi
        inner = axes.get_window_extent()
        outer = Bbox.union([inner, axes.get_tightbbox() or inner])
        if cell.plot.keys:
            em = self.style.em
            lift = -0.45 * em if cell.plot.legend_below else max(0.55 * em, (outer.y1 - inner.y1) / dpi)
            legend = set_legend(axes, cell.plot.keys, self.style, (outer.x1 - inner.x0) / dpi, lift)
            legend.set_in_layout(False)
            outer = Bbox.union([outer, legend.get_window_extent()])
        before = cell.left, cell.right, cell.above, cell.below
        sides = inner.x0 - outer.x0, outer.x1 - inner.x1, outer.y1 - inner.y1, inner.y0 - outer.y0
        cell.left, cell.right, cell.above, cell.below = after = [side / dpi for side in sides]
        cell.overhang = (axes.yaxis.label.get_window_extent().height - inner.height) / dpi / 2
        return max(abs(new - old) for new, old in zip(after, before, strict=True))

    def _arrange(self) -> None:
        """Size and place every plot area, shrinking them all if the page would be taller than the style's."""
        limit = self.style.max_height_mm / MM_PER_INCH
        # Charts give way first, since they still fill the width when they are lower.
        trials = [(charts / 100, 1.0) for charts in range(100, 69, -2)]
        trials += [(min(0.7, pictures / 100), pictures / 100) for pictures in range(98, 49, -2)]
        # A page that is too tall in any case might as well be readable.
        height = self._place(*next((trial for trial in trials if self._place(*trial) <= limit), (1.0, 1.0)))
        self.figure.set_size_inches(self.width, height)
        for cell in self.cells:
            bottom = height - cell.y - cell.height
            cell.axes.set_position(
                (cell.x / self.width, bottom / height, cell.width / self.width, cell.height / height)
            )

    def _place(self, charts: float, pictures: float) -> float:
        """With the heights of rows scaled by what they hold. Returns the height of the page."""
        em = self.style.em
        # Charts in the left column line up, so that stacked ones share their time axis.
        left = max((row[0].left for row in self.rows if not row[0].plot.rigid), default=0.0)
        lone = [row[0] for row in self.rows if len(row) == 1 and not row[0].plot.rigid]
        images, slot, image_width = self._image_grid(pictures)
        y = _BORDER * em
        for row in self.rows:
            inset = 0.0 if row[0].plot.rigid else left - row[0].left
            outset = max(cell.right for cell in lone) - row[0].right if row[0] in lone else 0.0
            scale = pictures if all(cell.plot.rigid for cell in row) else charts
            fixed, rest = (
                [cell for cell in row if cell in images],
                [cell for cell in row if cell not in images],
            )
            room = self.usable - inset - outset - len(fixed) * (slot + _GUTTER * em)
            spare = self._size(rest, room, scale) / len(rest) if rest else 0.0
            for cell in fixed:
                cell.width, cell.height = image_width, image_width * cell.plot.aspect
            for cell in (cell for cell in rest if fixed and not cell.plot.rigid):
                cell.height = max(cell.plot.lowest * em, min(fixed[0].height, cell.width))
            top, edge = y + max(self._headroom(cell) for cell in row), _BORDER * em
            for cell in row:
                slack = (slot - cell.left - cell.width - cell.right if cell in images else spare) / 2
                cell.corner = edge, y
                cell.x, cell.y = edge + slack + inset + cell.left, top
                edge, inset = cell.x + cell.width + cell.right + slack + _GUTTER * em, 0.0
            y = top + max(cell.height + cell.below for cell in row) + _LEADING * em
        return y + (_BORDER - _LEADING) * em

    def _image_grid(self, scale: float) -> tuple[list[_Cell], float, float]:
        """The panels of footage that share one width, the room that each gets in its row, and that width."""
        # A long strip has a row to itself, and fills it.
        rows = [row for row in self.rows if len(row) > 1 or row[0].plot.aspect >= 0.4]
        images = [cell for row in rows for cell in row if cell.plot.image]
        if len(images) < 2:
            return [], 0.0, 0.0
        across, em = max(len(row) for row in rows if any(cell.plot.image for cell in row)), self.style.em
        slot = (self.usable - _GUTTER * em * (across - 1)) / across
        column = self.style.widths_mm[0] / MM_PER_INCH
        widest = min(min(slot - c.left - c.right, column * c.plot.tallest / c.plot.aspect) for c in images)
        return (images, slot, scale * widest) if widest >= _LEAST_PLOT * em else ([], 0.0, 0.0)

    def _size(self, row: list[_Cell], room: float, scale: float) -> float:
        """Size a row's plot areas, and return the width that is left over."""
        em = self.style.em
        room -= sum(cell.left + cell.right for cell in row) + _GUTTER * em * (len(row) - 1)
        if room < _LEAST_PLOT * em * len(row):
            raise ExportError(
                f"{len(row)} panels side by side do not fit: put fewer in a row, or use two columns."
            )
        tallest = max(cell.plot.tallest for cell in row) * self.style.widths_mm[0] / MM_PER_INCH
        if len(row) > 1 and all(cell.plot.rigid for cell in row):
            tallest *= 1.25  # nothing else could fill the row
        height = scale * min(tallest, room / sum(1 / cell.plot.aspect for cell in row))
        spare = room - sum(height / cell.plot.aspect for cell in row)
        elastic = [cell for cell in row if not cell.plot.rigid]
        for cell in row:
            cell.width, cell.height = height / cell.plot.aspect, height
        for cell in elastic:
            cell.width += spare / len(elastic)
            cell.height = max(height, *(other.plot.lowest * em for other in elastic))
        return 0.0 if elastic else spare

    def _headroom(self, cell: _Cell) -> float:
        """From the top of a row to a plot area. A letter shares the legend's line if the margin has room."""
        line = _LINE * self.style.letter_pt / 72
        if cell.title:
            return (
                cell.above
                + line
                + (len(cell.title) - 1) * _LINE * self.style.text_pt / 72
                + 0.2 * self.style.em
            )
        if not cell.letter:
            return cell.above
        return (
            max(cell.above, line + max(0.6 * self.style.em, cell.overhang))
            if cell.left > self.indent
            else cell.above + line
        )

    def _write_heading(self, cell: _Cell) -> None:
        style, inches = self.style, self.figure.dpi_scale_trans
        x, y = cell.corner[0], self.figure.get_figheight() - cell.corner[1] - 0.9 * style.letter_pt / 72
        if cell.letter:
            main_family = cell.axes.title.get_fontfamily()[0]  # fallback fonts may have no bold
            self.figure.text(
                x, y, cell.letter, transform=inches, size=style.letter_pt, weight="bold", family=main_family
            )
        start = max(x + self.indent, cell.x - cell.left)
        for number, line in enumerate(cell.title):
            self.figure.text(
                start, y - number * _LINE * style.text_pt / 72, line, transform=inches, size=style.text_pt
            )
