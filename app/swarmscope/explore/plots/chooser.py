"""The plots panel. It loads pyqtgraph on a worker, when a plot is first shown."""

import importlib
from collections.abc import Sequence
from types import ModuleType

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from swarmscope.common.panel import Panel
from swarmscope.common.widgets import Choice
from swarmscope.preferences import preferences, preferred_text
from swarmscope.session import Session

# The module and class of each plot.
PLOTS = {
    "Motion map": ("embedding", "EmbeddingPlot"),
    "Distance matrix": ("distances", "DistancePlot"),
    "Ethogram": ("ethogram", "EthogramPlot"),
    "Bout lengths": ("measures", "BoutPlot"),
    "Transitions": ("measures", "TransitionPlot"),
    "Measure over time": ("measures", "FrameMeasurePlot"),
    "Beat": ("measures", "BeatPlot"),
    "Curvature along the body": ("measures", "KymographPlot"),
    "Measure of each track": ("measures", "TrackMeasurePlot"),
    "Mean squared displacement": ("measures", "SquaredDisplacementPlot"),
    "Persistence": ("measures", "PersistencePlot"),
    "Neighbour density": ("measures", "DensityPlot"),
    "Velocity correlation": ("measures", "CorrelationPlot"),
    "Collective measures": ("collective", "CollectivePlot"),
    "Residuals": ("residuals", "ResidualPlot"),
    "Convergence": ("convergence", "ConvergencePlot"),
    "Transformation": ("transformation", "TransformationPlot"),
}
MODEL_PLOTS = ("Residuals", "Transformation", "Distance matrix")  # with Convergence, in the Model panel
_FIRST_SHOWN = ("Measure over time", "Measure of each track")


class PlotHolder(Panel):
    """Shows one of ``PLOTS`` at a time, and keeps those that it has made."""

    purpose = "draw the plots"

    def __init__(self, session: Session, name: str) -> None:
        super().__init__(session)
        self.name = name
        self.plots: dict[str, Panel] = {}
        self._loading: set[str] = set()
        self.outer.setContentsMargins(0, 0, 0, 0)
        self.follow(session.changed)
        session.project_opened.connect(self._loading.clear)  # its jobs have been dropped

    def choose(self, name: str) -> None:
        self.name = name
        self.refresh_soon()

    def refresh(self) -> str:
        if self.name not in self.plots:
            if self.session.results is None and not self.session.updater.analysing:
                return self.lack_of_tracks()
            self._load(self.name)
            return "Drawing…"
        for name, plot in self.plots.items():
            plot.setVisible(name == self.name)
        return ""

    def _load(self, name: str) -> None:
        module, kind = PLOTS[name]

        def make(loaded: ModuleType) -> None:
            self.plots[name] = getattr(loaded, kind)(self.session)
            self.plots[name].hide()
            self.body.addWidget(self.plots[name])
            self.refresh_soon()

        if name not in self._loading:
            self._loading.add(name)
            self.session.run_task(
                "Loading the plots",
                lambda _: importlib.import_module(f"{__package__}.{module}"),
                make,
                quiet=True,
                on_stopped=lambda _: self._loading.discard(name),
            )


class PlotSlot(QWidget):
    """A plot under the list that chooses it. The choice is remembered."""

    def __init__(self, session: Session, key: str, names: Sequence[str], usual: str) -> None:
        super().__init__()
        self._key = f"panels/plot_{key}"
        name = preferred_text(self._key)
        self.holder = PlotHolder(session, name if name in names else usual)
        self.choice = Choice()
        self.choice.addItems(list(names))
        self.choice.setMaxVisibleItems(len(names))
        self.choice.setCurrentText(self.holder.name)
        self.choice.currentTextChanged.connect(self._choose)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.choice)
        layout.addWidget(self.holder, 1)

    def _choose(self, name: str) -> None:
        preferences().setValue(self._key, name)
        self.holder.choose(name)


class PlotsPanel(QSplitter):
    """Two plots: one above the other in a tall dock, and side by side in a wide one."""

    def __init__(self, session: Session) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.setContentsMargins(8, 8, 8, 8)
        self.setHandleWidth(10)
        names = [name for name in PLOTS if name not in (*MODEL_PLOTS, "Convergence")]
        self.slots = [PlotSlot(session, str(place), names, usual) for place, usual in enumerate(_FIRST_SHOWN)]
        for slot in self.slots:
            self.addWidget(slot)
        self.setSizes([1000] * len(self.slots))

    def resizeEvent(self, event: QResizeEvent) -> None:
        wide = self.width() > 1.3 * self.height()
        self.setOrientation(Qt.Orientation.Horizontal if wide else Qt.Orientation.Vertical)
        super().resizeEvent(event)
