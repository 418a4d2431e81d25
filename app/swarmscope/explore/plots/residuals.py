"""The three residuals over time, and how the latest update changed them."""

from dataclasses import dataclass

import numpy as np

from swarmcore.analysis import RESIDUAL_COLOURS
from swarmcore.core import Array
from swarmcore.results import Results
from swarmcore.runtime import Control
from swarmscope.common import words
from swarmscope.common.computed import Computed
from swarmscope.common.widgets import plain_tooltip
from swarmscope.explore.plots.chart import pen
from swarmscope.explore.plots.plot import TimePlot
from swarmscope.explore.residuals import KINDS, describe_change
from swarmscope.session import Session

NAMES = tuple(kind.capitalize() for kind in KINDS)
_MEANING = (
    "How far the fitted motion lies from three things. Peaks are worth a look.\n"
    "The next shape: what the element looks like in the next frame (the paper's reconstruction residual).\n"
    "Its neighbours: their motion (spatial).\n"
    "Its own past: its earlier motion (temporal)."
)


@dataclass(frozen=True, eq=False)
class _Residuals:
    element: int | None  # None for the mean over all
    frames: Array
    values: Array  # (frames, 3)
    means: Array  # (frames of the footage, 3) over all elements


def _read(results: Results, element: int | None, _control: Control) -> _Residuals:
    frames, means = np.arange(results.frames.start, results.frames.stop), results.frame_residuals
    rows = results.tracks.rows_of(element or 0)
    if not len(rows):
        return _Residuals(None, frames, means[frames], means)
    values = np.full_like(means, np.nan)
    values[results.tracks.frame[rows]] = results.row_residuals[rows]
    life = np.arange(results.tracks.frame[rows[0]], results.tracks.frame[rows[-1]] + 1)
    return _Residuals(element, life, values[life], means)


class ResidualPlot(TimePlot):
    purpose = "see how well the model fits each frame"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Residual")
        self._residuals = Computed(session, self, "Reading the residuals", _read)
        self._shown: _Residuals | None = None
        self.earlier = [self.add_curve() for _ in NAMES]
        self.curves = [self.add_curve() for _ in NAMES]
        self.key.show_entries(zip(RESIDUAL_COLOURS, NAMES, strict=True))
        self.key.setToolTip(plain_tooltip(_MEANING))
        self.follow(self._residuals.changed, session.selection_changed, session.updater.fitted)

    def refresh(self) -> str:
        if lack := self.lack_of_tracks():
            return lack
        shown = self._shown = self._residuals.get(self.session.element)
        if shown is None:
            return self._residuals.problem or "Drawing…"
        if self.needs_drawing(shown, self.session.residuals_before):
            self._draw(shown, self.session.residuals_before)
        self.show_playhead()
        return ""

    def pick(self, x: float, y: float) -> None:
        """Go to the frame, and to the element that fits worst there."""
        results, shown = self.session.results, self._shown
        super().pick(x, y)
        if results is None or shown is None:
            return
        frame = self.session.frame
        kind = int(np.nan_to_num(np.abs(shown.means[frame] - y), nan=np.inf).argmin())
        misfits = results.fits[frame].residuals[:, kind]
        if shown.element is not None:
            self.session.go_to(frame, [shown.element])
        elif np.isfinite(misfits).any():
            self.session.go_to(
                frame, [results.tracks.id[results.tracks.rows_in(frame)][np.nanargmax(misfits)]]
            )

    def explain(self, x: float, y: float) -> str:
        shown = self._shown
        if shown is None or not 0 <= (place := round(x) - int(shown.frames[0])) < len(shown.frames):
            return ""
        lines = [
            f"{name}: {words.number(value)}" for name, value in zip(NAMES, shown.values[place], strict=True)
        ]
        return "\n".join([f"Frame {round(x)}", *lines])

    def _draw(self, shown: _Residuals, before: Array | None) -> None:
        if before is not None and np.allclose(before, shown.means, rtol=1e-3, atol=0, equal_nan=True):
            before = None
        for kind, colour in enumerate(RESIDUAL_COLOURS):
            self.curves[kind].setData(shown.frames, shown.values[:, kind], pen=pen(colour))
            if before is not None and shown.element is None:
                self.earlier[kind].setData(
                    shown.frames, before[shown.frames, kind], pen=pen(colour, dashed=True)
                )
            else:
                self.earlier[kind].setData([], [])
        self.frame_values(shown.frames, shown.values)
        if shown.element is not None:
            self.caption.setText(
                f"Element {self.session.name(shown.element)} alone. Select nothing to see the mean."
            )
        elif before is not None:
            self.caption.setText(f"Dotted: before the last edit. {describe_change(before, shown.means)}")
        else:
            self.caption.setText("Click a peak to go to the element that fits worst.")
