"""The selected element's transformation, as a picture of its matrix."""

import pyqtgraph as pg

from swarmscope.common import words
from swarmscope.common.computed import Computed
from swarmscope.explore.colour_maps import DIVERGING
from swarmscope.explore.plots.plot import Plot
from swarmscope.explore.selected.moment import Transformation, observe
from swarmscope.session import Session


class TransformationPlot(Plot):
    purpose = "see how each element changes from frame to frame"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._observed = Computed(session, self, "Reading the transformation", observe)
        self._shown: Transformation | None = None
        self.image = pg.ImageItem(axisOrder="row-major")
        self.chart.addItem(self.image)
        self.chart.box.invertY()
        self.chart.box.setAspectLocked()
        self.chart.hide_axes()
        self.follow(self._observed.changed, session.selection_changed)
        self.follow_frames()

    def refresh(self) -> str:
        if lack := self.lack_of_tracks():
            return lack
        if self.session.element is None:
            return "Click an element to see how it changes from this frame to the next."
        moment = self._observed.get(self.session.element, self.session.frame)
        if moment is None:
            return self._observed.problem or "Drawing…"
        name, shown = self.session.name(moment.element), moment.transformation
        if shown is None:
            return f"Element {name} is not in both frame {moment.frame} and the next."
        if self.needs_drawing(shown):
            self._shown, size = shown, len(shown.change)
            self.image.setImage(shown.picture, levels=(0, 255))
            self.chart.frame_data((0, size), (0, size), 0.02)
            ends = (words.number(-shown.limit), "0", words.number(shown.limit))
            self.key.show_entries(zip(DIVERGING[::2], ends, strict=True))
            self.caption.setText(
                f"A − I of element {name} in frame {moment.frame}: how each part of its shape (across) "
                "adds to each part in the next frame (down)."
            )
        return ""

    def explain(self, x: float, y: float) -> str:
        if self._shown is None or not (min(x, y) >= 0 and max(x, y) < len(self._shown.change)):
            return ""
        return f"Row {int(y)}, column {int(x)}: {words.number(float(self._shown.change[int(y), int(x)]))}"
