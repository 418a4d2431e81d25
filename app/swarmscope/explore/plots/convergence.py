"""The energy after each sweep of ICM, live while it runs."""

import numpy as np

from swarmcore.core import counted
from swarmscope.common import theme, words
from swarmscope.explore.plots.chart import pen
from swarmscope.explore.plots.plot import Plot
from swarmscope.session import Session


class ConvergencePlot(Plot):
    purpose = "watch the model settle"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Round", "Energy above the lowest")
        self._live: dict[int, float] = {}
        self.curve = self.chart.plot(antialias=True, symbol="o", symbolSize=5, symbolPen=None)
        self.chart.box.setMouseEnabled(False, False)
        session.sweep.connect(self._note_sweep)
        session.job_changed.connect(self._note_end)
        self.follow(session.changed)

    def refresh(self) -> str:
        model = self.session.results.model if self.session.results else None
        if self._live:
            sweeps, energy = np.array(list(self._live)), np.array(list(self._live.values()))
            state = f"Fitting: round {sweeps[-1]}."
        elif model is not None and len(model.energy):
            sweeps, energy = np.arange(len(model.energy)) + 1, model.energy
            state = f"{'Settled' if model.converged else 'Stopped before settling'} after "
            state += f"{counted(len(sweeps), 'round')}."
        else:
            return self.lack_of_tracks() or "No motion has been fitted yet."
        excess, accent = energy - energy.min(), theme.colours().accent
        self.curve.setData(sweeps, excess, pen=pen(accent, 1.5), symbolBrush=accent)
        step = -(-len(sweeps) // 8)
        self.chart.getAxis("bottom").setTicks([[(sweep, str(sweep)) for sweep in sweeps[::step].tolist()]])
        self.chart.frame_data(
            (sweeps[0], max(sweeps[-1], sweeps[0] + 1)), (0, float(excess.max()) or 1), 0.05
        )
        self.caption.setText(f"{state} The energy is {words.number(float(energy[-1]))}.")
        return ""

    def _note_sweep(self, number: int, energy: float) -> None:
        if number in self._live:  # another fit has begun
            self._live = {}
        self._live[number] = energy
        self.refresh_soon()

    def _note_end(self) -> None:
        if self._live and self.session.job is None:
            self._live = {}
            self.refresh_soon()
