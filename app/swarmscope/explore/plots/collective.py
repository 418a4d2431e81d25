"""A measure of the whole swarm over time."""

import numpy as np

from swarmcore.analysis import COLLECTIVE_MEASURES, CollectiveMeasures, collective_measures
from swarmscope.common import theme, words
from swarmscope.common.computed import Computed
from swarmscope.common.files import save_csv
from swarmscope.common.widgets import Choice, icon_button, row
from swarmscope.explore.plots.chart import pen
from swarmscope.explore.plots.plot import TimePlot
from swarmscope.session import Session


class CollectivePlot(TimePlot):
    purpose = "measure the swarm as a whole"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        kinds = {"masks", "identities", "settings"}
        self._measures = Computed(
            session, self, "Measuring the swarm", collective_measures, kinds=kinds, slow=True
        )
        self._shown: CollectiveMeasures | None = None
        self.choice = Choice()
        for key, measure in COLLECTIVE_MEASURES.items():
            self.choice.addItem(measure.label, key)
        self.choice.setCurrentIndex(self.choice.findData("polarisation"))
        self.save = icon_button("content-save-outline", "Save all collective measures as CSV…", self._save)
        self.body.insertLayout(0, row(self.choice, self.save, stretch=self.choice))
        self.curve = self.add_curve()
        self.follow(self._measures.changed, self.choice.currentIndexChanged)

    def refresh(self) -> str:
        if lack := self.lack_of_tracks():
            return lack
        shown = self._shown = self._measures.get()
        if shown is None:
            return self._measures.problem or "Measuring…"
        measure, values = shown.measures[key := self.choice.currentData()], shown.values[key]
        if self.needs_drawing(values):
            measure, factor = measure.suited(shown.times - shown.times[0])
            values = values * factor
            self.curve.setData(shown.frames, values, pen=pen(theme.colours().accent))
            self.frame_values(shown.frames, values)
            self.chart.set_title("left", measure.unit)
            undefined = (
                "" if np.isfinite(values).any() else "There are too few moving elements to define it. "
            )
            self.caption.setText(undefined + measure.definition)
        self.save.setEnabled(self._measures.current)
        self.show_playhead()
        return ""

    def explain(self, x: float, y: float) -> str:
        shown = self._shown
        if shown is None or not 0 <= (place := round(x) - int(shown.frames[0])) < len(shown.frames):
            return ""
        lines = [
            f"{m.label}: {words.quantity(shown.values[key][place], m.unit, shown.times - shown.times[0])}"
            for key, m in shown.measures.items()
        ]
        return "\n".join([f"Frame {round(x)}", *lines])

    def _save(self) -> None:
        if self._shown is not None:
            save_csv(self.session, self, "collective measures", self._shown)
