"""What every kind of panel offers the page."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from swarmcore.core.errors import ExportError
from swarmcore.core.records import Array
from swarmcore.core.wording import counted
from swarmcore.figures.kinds import KINDS
from swarmcore.figures.legend import Key
from swarmcore.figures.recipe import Panel
from swarmcore.figures.shapes import frames_between
from swarmcore.figures.styles import Style
from swarmcore.results import Results

Table = tuple[Sequence[str], Iterable[Sequence[Any]]]  # header, rows


class Plot(ABC):
    """A panel's numbers, and how to draw them. With nothing to show, making one raises a ``SwarmError``."""

    aspect = 0.6  # height over width of the plot area
    rigid = False  # the aspect must be kept, as for a picture or a matrix
    tallest = 0.55  # the plot area's greatest height, in widths of one column
    lowest = 7.5  # its least height in ems: kept unless it is rigid, and else worth a warning
    legend_below = False
    whole = False  # its axes' limits may not be edited, since it draws beside them
    image = False  # it shows the footage, and is as wide as the other panels that do

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        self.results, self.panel, self.style = results, panel, style
        self.keys: list[Key] = []  # of the legend, which the page draws
        self.warnings: list[str] = []  # of what was asked for and is not shown

    @abstractmethod
    def table(self) -> Table:
        """The numbers behind the plot, with units in the header."""

    def fit(self, width: float) -> None:  # noqa: B027
        """Choose an ``aspect`` for a panel of about that many inches. It is called before ``draw``."""

    @abstractmethod
    def draw(self, axes: Axes) -> None:
        """Draw into ``axes`` and its insets. The page sizes and places it afterwards."""

    def finish(self, axes: Axes, width: float, height: float) -> None:  # noqa: B027
        """Add what depends on the plot area's size in inches, such as marks of a size to suit it."""

    def describe(self) -> str:
        """Sentences for the caption: what is shown, n, and what any bands mean. It may precede ``draw``."""
        return f"{KINDS[self.panel.kind].help} {self.sample()}"

    def sample(self) -> str:
        """The frames and the tracks that the panel's options leave, as a sentence."""
        results, element, span = self.results, self.panel["element"], self.frame_span()
        if element is not None:
            return f"Element {results.name(element)}."
        if "frame" in KINDS[self.panel.kind].options:
            frame = self.shown_frame()
            return f"Frame {frame}; n = {counted(int(results.tracks.counts[frame]), 'element')}."
        ids = results.tracks.id[slice(*results.tracks.offsets[[span.start, span.stop]])]
        return f"n = {counted(len(np.unique(ids)), 'track')}, frames {span.start} to {span[-1]}."

    def frame_span(self) -> range:
        """The analysed frames between the panel's ``first`` and ``last``."""
        return frames_between(self.results, self.panel["first"], self.panel["last"])

    def element_rows(self) -> Array:
        """The rows of ``tracks`` of the panel's element."""
        rows = self.results.tracks.rows_of(self.panel["element"])
        if not len(rows):
            raise ExportError(f"There is no element {self.panel['element']}.")
        return rows

    def absent(self, when: str) -> ExportError:
        frames = self.results.tracks.frame[self.element_rows()]
        return ExportError(
            f"Element {self.panel['element']} is not {when}: it spans frames {frames[0]} to {frames[-1]}."
        )

    def shown_frame(self) -> int:
        """The panel's frame; or else the middle of its element's life, or of the well-filled frames."""
        results, frame = self.results, self.panel["frame"]
        if frame is not None and frame >= len(results.times):
            raise ExportError(f"There is no frame {frame}: the last is {len(results.times) - 1}.")
        if self.panel["element"] is not None:
            frames = results.tracks.frame[self.element_rows()]
            if frame is not None and frame not in frames:
                raise self.absent(f"in frame {frame}")
        else:
            counts = results.tracks.counts
            frames = np.flatnonzero(
                counts >= np.quantile(counts[counts > 0], 0.75) if counts.any() else counts == 0
            )
        return int(frames[(len(frames) - 1) // 2]) if frame is None else frame

    def place_table(self, rows: Array) -> Table:
        """Where some rows of ``tracks`` are on the floor."""
        results, tracks, units = self.results, self.results.tracks, self.results.units

        def lines() -> Iterator[Sequence[Any]]:
            for start in range(0, len(rows), 20_000):  # a piece at a time, since there may be millions
                some = rows[start : start + 20_000]
                frames, ids = tracks.frame[some], tracks.id[some].tolist()
                yield from zip(
                    frames.tolist(), results.times[frames].tolist(), ids, map(results.name, ids),
                    *units.places(results.floor_xy[some].astype(float).round(3)).T.tolist(),
                    map(results.group_name, results.row_groups[some].tolist()), strict=True,
                )  # fmt: skip

        header = ["Frame", f"Time ({units.time})", "Id", "Name", f"x ({units.length})", f"y ({units.length})"]
        return [*header, "Group"], lines()

    def time_table(self, span: range, titles: Sequence[str], columns: Sequence[Array]) -> Table:
        """Values for each frame of a span."""
        times = self.results.times[span.start : span.stop].tolist()
        rows = zip(span, times, *(column.tolist() for column in columns), strict=True)
        return ["Frame", f"Time ({self.results.units.time})", *titles], rows

    def require_elements(self) -> None:
        if not len(self.results.tracks):
            raise ExportError("There are no elements to plot: analyse footage that has elements in it first.")
