"""Laying panels out on a page of an exact width.

matplotlib's layout engines fit plots into a page of a given height, which leaves gaps round pictures and
matrices. Here the height follows from the panels: what each draws outside its plot area is measured, panels
that begin or end on one line of the grid share their margin there, and so their plot areas line up.
Lengths are inches.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, islice, pairwise
from string import ascii_lowercase

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from swarmcore.core.errors import ExportError
from swarmcore.figures.editing import Editing
from swarmcore.figures.legend import set_legend
from swarmcore.figures.plots.base import Plot
from swarmcore.figures.recipe import ROW_PARTS, Recipe, Row
from swarmcore.figures.sheet import PanelParts, Rect
from swarmcore.figures.styles import MM_PER_INCH, STYLES
from swarmcore.figures.text import shortened, text_width, wrapped
from swarmcore.runtime.control import Control

# In ems: round the page, between panels side by side, between rows, and the least that a plot can be read in.
_BORDER, _GUTTER, _LEADING, _LEAST_CELL, _LEAST_PLOT = 0.25, 1.8, 1.0, 17.0, 3.5
_LINE = 1.3  # the height of a line of text over its size
_MOST_TITLE_LINES = 5
_SQUARISH = 0.85  # a rigid plot of this aspect seldom fills its column, so its colour bar narrows no other
_MUCH_LOWER = 0.55  # a rigid plot with less than this share of another's height does not pull that one down


@dataclass(eq=False)
class _Cell:
    plot: Plot
    axes: Axes
    letter: str
    editing: Editing
    start: int  # its sides on the grid, in ``ROW_PARTS``
    stop: int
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
    # Its slot, whose corner has the letter, and where in it the plot area may lie.
    sides: tuple[float, float] = (0.0, 0.0)
    ends: tuple[float, float] = (0.0, 0.0)
    inset: float = 0.0
    room: float = 0.0


class Page:
    """The finished ``figure``. Make it, and save the figure, inside ``theme.styled``."""

    def __init__(self, plots: Sequence[Plot], recipe: Recipe, control: Control) -> None:
        self.style = style = STYLES[recipe.style]
        self.width = recipe.width_mm / MM_PER_INCH
        self.usable = self.width - 2 * _BORDER * style.em
        self.figure = Figure((self.width, self.width), dpi=144)
        FigureCanvasAgg(self.figure)
        self.rows = recipe.rows or self._usual_rows(plots, recipe)
        spans = [span for row in self.rows for span in pairwise(accumulate(row.widths, initial=0))]
        self._cells = []
        for plot, letter, span in zip(plots, ascii_lowercase, spans, strict=False):
            axes, shown = self.figure.add_axes((0, 0, 1, 1)), style.letter.format(letter) * (len(plots) > 1)
            self._cells.append(_Cell(plot, axes, shown, Editing(plot, axes), *span))
        cells = iter(self._cells)
        self._grid = [list(islice(cells, len(row.widths))) for row in self.rows]
        self.indent = max(text_width(f"{cell.letter}   ", style.letter_pt) for cell in self._cells)
        self.indent *= len(plots) > 1
        self._compose()
        self._warn(control)

    def parts(self) -> tuple[PanelParts, ...]:
        """Where everything lies, once the figure has been drawn."""

        def on_page(box: Bbox) -> Rect:
            scale, top = MM_PER_INCH / self.figure.dpi, self.figure.bbox.height
            return scale * box.xmin, scale * (top - box.ymax), scale * box.xmax, scale * (top - box.ymin)

        def in_mm(left: float, top: float, right: float, bottom: float) -> Rect:
            return left * MM_PER_INCH, top * MM_PER_INCH, right * MM_PER_INCH, bottom * MM_PER_INCH

        parts = []
        for cell in self._cells:
            (left, right), (top, bottom) = cell.sides, cell.ends
            lines = _LINE * self.style.letter_pt / 72 * max(len(cell.title), bool(cell.letter))
            heading = in_mm(left, top, right if cell.title else left + self.indent, top + lines)
            parts.append(cell.editing.parts(in_mm(left, top, right, bottom), heading, on_page))
        return tuple(parts)

    def _compose(self) -> None:
        for cell in self._cells:
            cell.plot.fit(self.usable * (cell.stop - cell.start) / ROW_PARTS)
            cell.plot.draw(cell.axes)
            cell.editing.set_ranges()
        self._arrange()
        self._settle()
        for cell in self._cells:
            cell.plot.finish(cell.axes, cell.width, cell.height)
            cell.editing.restyle()
            self._wrap_title(cell, _MOST_TITLE_LINES, 0.95)
        self._settle()
        for cell in self._cells:
            # Making room for the titles can narrow a panel.
            self._wrap_title(cell, len(cell.title), 1.0)
            self._write_heading(cell)
            cell.editing.write_notes()
        for start in {cell.start for cell in self._cells}:
            self._align_y_labels([cell for cell in self._cells if cell.start == start])

    def _warn(self, control: Control) -> None:
        style, several = self.style, len(self._cells) > 1
        if (height := self.figure.get_figheight() * MM_PER_INCH) > style.max_height_mm + 0.01:
            control.warn(
                f"The figure is {height:.0f} mm tall, but the {style.label} style has room for"
                f" {style.max_height_mm:.0f} mm. Use fewer panels, more in a row, or two columns."
            )
        for letter, cell in zip(ascii_lowercase, self._cells, strict=False):
            if several and cell.height < 0.99 * cell.plot.lowest * style.em:
                control.warn(f"Panel {letter} is cramped. Put fewer panels in a row, or use two columns.")
            for words in dict.fromkeys(cell.plot.warnings):
                control.warn(f"Panel {letter}: {words}" if several else words)

    def _wrap_title(self, cell: _Cell, most_lines: int, share: float) -> None:
        room = share * (cell.sides[1] - cell.sides[0] - self.indent)
        lines = wrapped(cell.plot.panel["title"][:400], self.style.text_pt, room)
        if len(lines) > most_lines:
            lines[most_lines - 1 :] = [shortened(" ".join(lines[most_lines - 1 :]), self.style.text_pt, room)]
        cell.title = lines

    def _usual_rows(self, plots: Sequence[Plot], recipe: Recipe) -> tuple[Row, ...]:
        """Even rows, unless the recipe says how many: a long strip then has a row to itself."""
        per_row, rows = recipe.per_row or self._usual_per_row(len(plots), recipe.columns), [list[Plot]()]

        def long(row: list[Plot]) -> bool:
            return any(plot.rigid and plot.aspect < 0.4 for plot in row)

        for plot in plots:
            plot.fit(self.usable / per_row)
            if rows[-1] and (len(rows[-1]) == per_row or (not recipe.per_row and long([plot, *rows[-1]]))):
                rows.append([])
            rows[-1].append(plot)
        across = max(map(len, rows))
        # Charts stretch to fill a short row; pictures and maps keep to the columns, unless those are narrow.
        roomy = self.usable / across >= _LEAST_CELL * self.style.em
        kept = [roomy and any(plot.rigid for plot in row) and not long(row) for row in rows]
        counts = [across if keeps else len(row) for keeps, row in zip(kept, rows, strict=True)]
        return tuple(Row((ROW_PARTS // count,) * len(row)) for count, row in zip(counts, rows, strict=True))

    def _usual_per_row(self, count: int, columns: int) -> int:
        """One panel to a column, or more where the page would otherwise be too tall."""
        most = min(6, int(self.usable / self.style.em / _LEAST_CELL))
        per_row = 3 if columns == 2 and count == 3 else columns
        height = self.style.max_height_mm / MM_PER_INCH
        while per_row < most and math.ceil(count / per_row) * 0.62 * self.usable / per_row > height:
            per_row += 1
        return math.ceil(count / math.ceil(count / per_row))  # as many rows, but even

    def _settle(self) -> None:
        """Measure and arrange in turn: ticks, and so margins, change with the size of a plot."""
        for _ in range(4):
            moved = max([self._measure(cell) for cell in self._cells])
            self._arrange()
            if moved < 0.1 * self.style.em:
                break

    def _measure(self, cell: _Cell) -> float:
        """Note the margins, with a legend that fits within those at the sides. Returns their change."""
        axes, dpi, place = cell.axes, self.figure.dpi, cell.plot.panel.edits.legend
        inner = axes.get_window_extent()
        if old := axes.get_legend():
            old.remove()
        outer = Bbox.union([inner, axes.get_tightbbox() or inner])
        if cell.plot.keys and place == "outside":
            em = self.style.em
            lift = -0.45 * em if cell.plot.legend_below else max(0.55 * em, (outer.y1 - inner.y1) / dpi)
            legend = set_legend(axes, cell.plot.keys, self.style, (outer.x1 - inner.x0) / dpi, lift)
            outer = Bbox.union([outer, legend.get_window_extent()])
        elif cell.plot.keys and place != "hidden":
            set_legend(axes, cell.plot.keys, self.style, 0.9 * inner.width / dpi, corner=place)
        before = cell.left, cell.right, cell.above, cell.below
        sides = inner.x0 - outer.x0, outer.x1 - inner.x1, outer.y1 - inner.y1, inner.y0 - outer.y0
        cell.left, cell.right, cell.above, cell.below = after = [side / dpi for side in sides]
        cell.overhang = (axes.yaxis.label.get_window_extent().height - inner.height) / dpi / 2
        return max(abs(new - old) for new, old in zip(after, before, strict=True))

    def _arrange(self) -> None:
        """Size and place every plot area, shrinking them all if the page would be taller than the style's."""
        if not self._divide(self._grid):  # where there is no room to line them up, each row fends for itself
            for row in self._grid:
                if not self._divide([row]):
                    raise ExportError(
                        f"{len(row)} panels side by side do not fit: put fewer in a row, make the narrowest"
                        " wider, or use two columns."
                    )
        limit = self.style.max_height_mm / MM_PER_INCH
        # Charts give way first, since they still fill the width when they are lower.
        trials = [(charts / 100, 1.0) for charts in range(100, 69, -2)]
        trials += [(min(0.7, pictures / 100), pictures / 100) for pictures in range(98, 49, -2)]
        # A page that is too tall in any case might as well be readable.
        height = self._place(*next((trial for trial in trials if self._place(*trial) <= limit), (1.0, 1.0)))
        self.figure.set_size_inches(self.width, height)
        for cell in self._cells:
            bottom = height - cell.y - cell.height
            cell.axes.set_position(
                (cell.x / self.width, bottom / height, cell.width / self.width, cell.height / height)
            )

    def _divide(self, rows: list[list[_Cell]]) -> bool:
        """Share the width out, so that plot areas are as wide as their parts. Returns whether all fit."""
        em, cells = self.style.em, [cell for row in rows for cell in row]
        gutter, lefts, rights = _GUTTER * em, defaultdict[int, float](float), defaultdict[int, float](float)
        for cell in cells:
            lefts[cell.start] = max(lefts[cell.start], cell.left)
            if len(rows) == 1 or not (cell.plot.rigid and cell.plot.aspect >= _SQUARISH):
                rights[cell.stop] = max(rights[cell.stop], cell.right)
        for stop in {cell.stop for cell in cells} - rights.keys():
            rights[stop] = max(cell.right for cell in cells if cell.stop == stop)
        # Where a slot that starts at each line of the grid begins. The coarsest full rows settle first.
        lines = {0: _BORDER * em, ROW_PARTS: _BORDER * em + self.usable + gutter}
        for row in sorted(rows, key=lambda row: (row[-1].stop < ROW_PARTS, len(row))):
            own = sorted({0, *(cell.stop for cell in row), ROW_PARTS})
            for first, last in pairwise([line for line in own if line in lines]):
                spans = list(pairwise(line for line in own if first <= line <= last))
                margins = [lefts[start] + rights[stop] + gutter for start, stop in spans]
                per_part = (lines[last] - lines[first] - sum(margins)) / (last - first)
                for (start, stop), margin in zip(spans[:-1], margins, strict=False):
                    lines[stop] = lines[start] + margin + per_part * (stop - start)
        for cell in cells:
            cell.sides, cell.inset = (lines[cell.start], lines[cell.stop] - gutter), lefts[cell.start]
            cell.room = cell.sides[1] - cell.sides[0] - cell.inset - max(cell.right, rights[cell.stop])
        return all(cell.room >= _LEAST_PLOT * em for cell in cells)

    def _place(self, charts: float, pictures: float) -> float:
        """With the heights of rows scaled by what they hold. Returns the height of the page."""
        em, y = self.style.em, _BORDER * self.style.em
        for row, cells in zip(self.rows, self._grid, strict=True):
            height = row.height_mm / MM_PER_INCH if row.height_mm else self._height(cells, charts, pictures)
            top = y + max(self._headroom(cell) for cell in cells)
            for cell in cells:
                cell.width, cell.height = cell.room, height
                if cell.plot.rigid:
                    widest = cell.room if row.height_mm else self._widest(cell, pictures)
                    cell.width = min(widest, height / cell.plot.aspect)
                    cell.height = cell.width * cell.plot.aspect
                lone = len(self._grid) == 1 or cell.stop - cell.start == ROW_PARTS
                cell.x, cell.y = cell.sides[0] + cell.inset + lone * (cell.room - cell.width) / 2, top
            bottom = top + max(cell.height + cell.below for cell in cells)
            for cell in cells:
                cell.ends = y, bottom
            y = bottom + _LEADING * em
        return y + (_BORDER - _LEADING) * em

    def _widest(self, cell: _Cell, scale: float) -> float:
        """Pictures of the footage in columns of one size get one width."""
        if not cell.plot.image:
            return cell.room
        column, parts = self.style.widths_mm[0] / MM_PER_INCH, cell.stop - cell.start
        alike = [other for other in self._cells if other.plot.image and other.stop - other.start == parts]
        return scale * min(min(c.room, column * c.plot.tallest / c.plot.aspect) for c in alike)

    def _height(self, row: list[_Cell], charts: float, pictures: float) -> float:
        """Pictures set a row's height; or else the maps and matrices, which cannot stretch; or the charts."""
        column = self.style.widths_mm[0] / MM_PER_INCH
        tallest = column * max(cell.plot.tallest for cell in row)
        rigid = [min(tallest, cell.room * cell.plot.aspect) for cell in row if cell.plot.rigid]
        if images := [self._widest(cell, pictures) * cell.plot.aspect for cell in row if cell.plot.image]:
            height = max(images)
        elif rigid:
            scale = pictures if len(rigid) == len(row) else charts
            height = scale * min(each for each in rigid if each >= _MUCH_LOWER * max(rigid))
        else:
            height = charts * min(tallest, max(cell.room * cell.plot.aspect for cell in row))
        return max(height, *(cell.plot.lowest * self.style.em for cell in row))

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
            if cell.inset > self.indent
            else cell.above + line
        )

    def _align_y_labels(self, column: list[_Cell]) -> None:
        labelled = [cell for cell in column if cell.axes.axison and cell.axes.get_ylabel()]
        for cell in labelled:
            if abs(cell.x - labelled[0].x) < 1e-6:
                deepest = max(other.left for other in labelled if abs(other.x - cell.x) < 1e-6)
                cell.axes.yaxis.labelpad += 72 * (deepest - cell.left)

    def _write_heading(self, cell: _Cell) -> None:
        style, inches = self.style, self.figure.dpi_scale_trans
        x, y = cell.sides[0], self.figure.get_figheight() - cell.ends[0] - 0.9 * style.letter_pt / 72
        if cell.letter:
            main_family = cell.axes.title.get_fontfamily()[0]  # fallback fonts may have no bold
            self.figure.text(
                x, y, cell.letter, transform=inches, size=style.letter_pt, weight="bold", family=main_family
            )
        longest = max((text_width(line, style.text_pt) for line in cell.title), default=0.0)
        start = max(x + self.indent, min(cell.x, cell.sides[1] - longest))
        for number, line in enumerate(cell.title):
            self.figure.text(
                start, y - number * _LINE * style.text_pt / 72, line, transform=inches, size=style.text_pt
            )
