"""The charts of the measures: of each frame, each track, the groups' bouts, and pairs of elements."""

from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import Any, ClassVar

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from swarmcore.analysis import FRAME_MEASURES, TRACK_MEASURES, Measure, charts
from swarmcore.results import Results
from swarmscope.common import theme, words
from swarmscope.common.computed import Computed
from swarmscope.common.files import save_csv
from swarmscope.common.widgets import Choice, icon_button, row
from swarmscope.explore.colour_maps import DIVERGING, SEQUENTIAL, colour_in
from swarmscope.explore.plots.chart import pen
from swarmscope.explore.plots.plot import Plot, TimePlot
from swarmscope.session import Session

_LONGEST_NAME = 14  # on an axis
_ROOM_FOR_NOTES = 0.45  # above the lines, as a share of their height
_NOTE_WIDTH = 60  # logical pixels


class _ChartPlot(Plot):
    purpose = "measure the motion"
    make: ClassVar[Callable[..., Any]]
    stem = ""  # of the file that its table is saved to
    # To choose from, if ``make`` takes one; it then takes a control too.
    measures: ClassVar[Mapping[str, Measure]] = {}
    slow = False  # whether ``make`` takes a control even so
    of_element = False  # whether ``make`` takes the selected element

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._computed = Computed(session, self, "Measuring", self._make, slow=True)
        self.shown: Any = None
        self.choice = Choice()
        for key, measure in self.measures.items():
            self.choice.addItem(measure.label, key)
        self.save = icon_button("content-save-outline", "Save the numbers as CSV…", self._save)
        if self.measures:
            self.body.insertLayout(0, row(self.choice, self.save, stretch=self.choice))
        else:
            self.body.addLayout(row(self.caption, self.save, stretch=self.caption))
        self.follow(self._computed.changed, self.choice.currentIndexChanged, session.selection_changed)

    def refresh(self) -> str:
        if lack := self.lack_of_tracks():
            return lack
        measure = [self.choice.currentData()] * bool(self.measures)
        self.shown = self._computed.get(*measure, *[self.session.element] * self.of_element)
        if self.shown is None:
            return self._computed.problem or "Measuring…"
        if self.needs_drawing(self.shown):
            self.chart.set_title("bottom", self.shown.x_title or "Frame")
            self.chart.set_title("left", self.shown.y_title)
            self.caption.setText(f"{self.shown.caption} {self.shown.sample}".strip())
            self.name_ticks("bottom")
            self.draw()
        self.save.setEnabled(self._computed.current)
        return ""

    def draw(self) -> None:
        raise NotImplementedError

    def name_ticks(self, side: str) -> None:
        names = [(place, name[:_LONGEST_NAME]) for place, name in enumerate(self.shown.names)]
        for place, count in enumerate(getattr(self.shown, "counts", ())):
            names[place] = place, f"{names[place][1]} (n = {count})"
        self.chart.getAxis(side).setTicks([names] if names else None)

    def _make(self, results: Results, *arguments: Any) -> Any:
        options = arguments if self.measures or self.slow else arguments[:-1]  # the last is the job's control
        return type(self).make(results, *options) if len(results.tracks) else None

    def _save(self) -> None:
        if self.shown is not None:
            save_csv(self.session, self, self.stem, self.shown.table)


class _CurvesPlot(_ChartPlot):
    shown: charts.Curves

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.curves: list[pg.PlotDataItem] = []

    def draw(self) -> None:
        lines, log = list(self.shown.lines), self.shown.log
        for band in self.shown.bands:  # as its two edges
            lines += [charts.Line(band.x, edge, band.colour, look="faint") for edge in (band.low, band.high)]
        self.curves += [self.chart.plot(connect="finite") for _ in lines[len(self.curves) :]]
        for curve in self.curves[len(lines) :]:
            curve.setData([], [])
        self.chart.setLogMode(log, log)
        for curve, line in zip(self.curves, lines, strict=False):
            dots, few = line.look == "dots", len(line.x) < 2000
            stroke = pen(line.colour, 2 if line.look == "line" and few else 1)
            curve.setData(
                line.x, line.y, pen=None if dots else stroke, antialias=few, symbol="o" if dots else None,
                symbolSize=6 if len(line.x) < 200 else 3, symbolPen=None, symbolBrush=line.colour,
            )  # fmt: skip
        points = np.hstack([np.array([line.x, line.y], float) for line in lines])
        x, y = (np.log10 if log else np.asarray)(points[:, np.isfinite(points).all(axis=0)])
        if len(x):
            across = (-0.5, len(self.shown.names) - 0.5) if self.shown.names else (x.min(), x.max())
            top = y.max() + _ROOM_FOR_NOTES * np.ptp(y) * bool(self.shown.notes)
            self.chart.frame_data(across, (y.min() if log else min(y.min(), 0), top), 0.03)
        else:
            self.caption.setText(f"It is not defined here. {self.shown.caption}")
        self.key.show_entries(
            {line.label: (line.colour, line.label) for line in lines if line.label}.values()
        )


class _GridPlot(_ChartPlot):
    shown: charts.Grid

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.chart.addItem(self.image)
        self.numbers: list[pg.TextItem] = []

    def draw(self) -> None:
        values, (low, high) = self.shown.values, self.shown.edges
        top = float(np.nanmax(values)) or 1.0
        picture = np.dstack(
            [colour_in(values, 0, top, SEQUENTIAL), 255 * np.isfinite(values).astype(np.uint8)]
        )
        self.image.setImage(picture, levels=(0, 255), rect=QRectF(low, low, high - low, high - low))
        self.chart.box.invertY(bool(self.shown.names))
        self.chart.box.setAspectLocked(not self.shown.names)
        self.name_ticks("left")
        self.chart.frame_data((low, high), (low, high))
        self.key.show_entries(zip(SEQUENTIAL[::2], map(words.number, (0, top / 2, top)), strict=True))
        self.caption.setText(f"{self.shown.value_title}. {self.shown.caption}")
        cells = np.argwhere(np.isfinite(values) & (0 < len(self.shown.names) <= charts.MOST_NUMBERED))
        while len(self.numbers) < len(cells):
            self.numbers.append(pg.TextItem(anchor=(0.5, 0.5)))
            self.chart.addItem(self.numbers[-1])
        for number in self.numbers[len(cells) :]:
            number.setText("")
        for number, (down, across) in zip(self.numbers, cells, strict=False):
            value = values[down, across]
            number.setText(f"{value:.0f}", "black" if value > top / 2 else "white")
            number.setPos(across, down)

    def explain(self, x: float, y: float) -> str:
        if (
            self.shown is None
            or not (low := self.shown.edges[0]) <= min(x, y) <= max(x, y) < self.shown.edges[1]
        ):
            return ""
        cell = (np.array([y, x]) - low) / (self.shown.edges[1] - low) * len(self.shown.values)
        return f"{self.shown.value_title}: {words.number(float(self.shown.values[tuple(cell.astype(int))]))}"


class FrameMeasurePlot(_CurvesPlot, TimePlot):
    make, stem, measures, of_element = charts.frame_chart, "measure over time", FRAME_MEASURES, True

    def refresh(self) -> str:
        self.show_playhead()
        return super().refresh()


class BeatPlot(_CurvesPlot, TimePlot):
    """Each bout is titled with its frequency and amplitude, as far as there is room."""

    make, stem, slow, of_element = charts.beat_chart, "beat", True, True

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.notes: list[pg.TextItem] = []
        self.chart.box.sigRangeChanged.connect(self._write_notes)
        self.chart.box.sigResized.connect(self._write_notes)

    def refresh(self) -> str:
        self.show_playhead()
        return super().refresh()

    def draw(self) -> None:
        super().draw()
        self._write_notes()

    def _write_notes(self) -> None:
        (low, high), (_, top) = self.chart.box.viewRange()
        room = (high - low) * _NOTE_WIDTH / max(self.chart.box.width(), 1)
        shown = charts.spaced_notes(self.shown.notes if self.shown else (), low, high, room)
        while len(self.notes) < len(shown):
            self.notes.append(pg.TextItem(anchor=(0.5, 0)))
            self.notes[-1].setFont(self.chart.getAxis("left").label.font())
            self.chart.addItem(self.notes[-1], ignoreBounds=True)
        for item, (frame, text) in zip_longest(self.notes, shown, fillvalue=(0, "")):
            item.setText(text, theme.colours().text)  # type: ignore[union-attr]
            item.setPos(frame, top)  # type: ignore[union-attr]


class KymographPlot(_ChartPlot, TimePlot):
    make, stem, slow, of_element = charts.kymograph_chart, "curvature", True, True
    shown: charts.Kymograph

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.image = pg.ImageItem(axisOrder="col-major")
        self.chart.addItem(self.image)
        self.chart.box.invertY(True)

    def refresh(self) -> str:
        self.show_playhead()
        return super().refresh()

    def draw(self) -> None:
        values, limit, frames = self.shown.values, self.shown.limit, self.shown.frames
        opacity = 255 * np.isfinite(values).astype(np.uint8)
        (top, bottom), start = self.shown.extent, frames.start - 0.5
        picture = np.dstack([colour_in(values, -limit, limit, DIVERGING), opacity])
        self.image.setImage(picture, levels=(0, 255), rect=QRectF(start, top, len(frames), bottom - top))
        self.chart.frame_data((start, start + len(frames)), (0, 1))
        self.key.show_entries(zip(DIVERGING[::2], map(words.number, (-limit, 0, limit)), strict=True))
        self.caption.setText(f"{self.shown.value_title}. {self.shown.caption}")


class TrackMeasurePlot(_CurvesPlot):
    make, stem, measures = charts.track_chart, "measure of each track", TRACK_MEASURES


class SquaredDisplacementPlot(_CurvesPlot):
    make, stem, of_element = charts.msd_chart, "msd", True


class PersistencePlot(_CurvesPlot):
    make, stem, of_element = charts.persistence_chart, "persistence", True


class BoutPlot(_CurvesPlot):
    make, stem = charts.bout_chart, "bout lengths"


class TransitionPlot(_GridPlot):
    make, stem = charts.transition_chart, "transitions"


class DensityPlot(_GridPlot):
    make, stem = charts.density_chart, "neighbour density"


class CorrelationPlot(_CurvesPlot):
    make, stem = charts.correlation_chart, "velocity correlation"
