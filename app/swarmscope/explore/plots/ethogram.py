"""How many elements are in each motion group over time."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from swarmcore.analysis import Ethogram, ethogram
from swarmcore.core import Array, to_rgb
from swarmcore.results import Results
from swarmcore.runtime import Control
from swarmscope.common.computed import Computed
from swarmscope.common.files import save_csv
from swarmscope.common.widgets import icon_button, row
from swarmscope.explore.plots.plot import TimePlot
from swarmscope.explore.plots.spans import NO_GROUPS
from swarmscope.session import Session

_MOST_COLUMNS, _MOST_ROWS = 2000, 200


@dataclass(frozen=True, eq=False)
class _Stack:
    table: Ethogram
    key: list[tuple[str, str]]  # the colour and name of each layer
    counts: Array
    picture: Array  # RGBA, from the bottom up; a picture repaints far faster than filled curves
    top: int


def _stack(results: Results, _control: Control) -> _Stack | None:
    if not results.groups:
        return None
    table = ethogram(results)
    groups, counts = table.layers
    colours, tops = [results.group_colour(group) for group in groups], counts.cumsum(axis=0)
    top, frames = max(int(tops.max()), 1), len(table.frames)
    columns = np.linspace(0, frames - 1, min(frames, _MOST_COLUMNS)).round().astype(int)
    heights = (np.arange(rows := min(top, _MOST_ROWS)) + 0.5) * top / rows
    layer = (heights[:, None, None] > tops[:, columns]).sum(axis=1)
    palette = np.array([*((*to_rgb(colour), 255) for colour in colours), (0, 0, 0, 0)], np.uint8)
    return _Stack(
        table, list(zip(colours, map(results.group_name, groups), strict=True)), counts, palette[layer], top
    )


class EthogramPlot(TimePlot):
    purpose = "see what the elements do over time"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Elements")
        self._stacked = Computed(session, self, "Drawing the ethogram", _stack, slow=True)
        self._shown: _Stack | None = None
        self.image = pg.ImageItem(axisOrder="row-major")
        self.chart.addItem(self.image)
        self.save = icon_button("content-save-outline", "Save every bout as CSV…", self._save)
        self.body.addLayout(row(self.key, self.save, stretch=self.key))
        self.caption.hide()
        self.follow(self._stacked.changed)

    def refresh(self) -> str:
        if lack := self.lack_of_tracks():
            return lack
        shown = self._shown = self._stacked.get()
        if shown is None:
            return NO_GROUPS if self._stacked.current else "Drawing…"
        if self.needs_drawing(shown):
            frames = shown.table.frames
            self.image.setImage(
                shown.picture, levels=(0, 255), rect=QRectF(frames[0] - 0.5, 0, len(frames), shown.top)
            )
            self.frame_values(frames, np.array([shown.top]))
            self.key.show_entries(shown.key)
        self.save.setEnabled(self._stacked.current)
        self.show_playhead()
        return ""

    def explain(self, x: float, y: float) -> str:
        if self._shown is None:
            return ""
        table = self._shown.table
        if not 0 <= (place := round(x) - int(table.frames[0])) < len(table.frames):
            return ""
        counts = self._shown.counts[:, place]
        lines = [f"{name}: {count}" for (_, name), count in zip(self._shown.key, counts, strict=True)]
        return "\n".join([f"Frame {round(x)}", *lines])

    def _save(self) -> None:
        if self._shown is not None:
            save_csv(self.session, self, "ethogram", self._shown.table)
