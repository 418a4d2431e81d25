"""The model at work: what it is, its energy as it is fitted, and its matrices and residuals."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from swarmscope.actions import Actions
from swarmscope.common.widgets import option_button, plain_label, row
from swarmscope.explore.plots.chooser import MODEL_PLOTS, PlotHolder, PlotSlot
from swarmscope.explore.residuals import ResidualWatch
from swarmscope.session import Session

EXPLANATION = (
    "For each element and frame, the model finds the change that turns its shape into the next one, while "
    "staying like its neighbours' changes and its own past. The energy adds up how badly all three fit. "
    "Each round of the fit (ICM) lowers it, and a correction sets it going again."
)


class ModelPanel(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self.energy = PlotHolder(session, "Convergence")
        self.slot = PlotSlot(session, "model", MODEL_PLOTS, "Residuals")
        self.effect = plain_label(role="muted", wrap=True)
        if watch := session.findChild(ResidualWatch):
            self.effect.setText(watch.description)
            watch.described.connect(self.effect.setText)
        ids = "analysis.refit", "analysis.pause", "analysis.step"
        buttons = [option_button(actions[id]) for id in ids if id in actions]
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 8, 8, 8)
        column.addWidget(plain_label(EXPLANATION, "muted", wrap=True))
        column.addLayout(row(*buttons))
        column.addWidget(self.energy, 4)
        column.addWidget(self.effect)
        column.addWidget(self.slot, 5)
