"""Recognition results. Their numbers are in the recipe, and do not depend on the project."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from swarmcore.core.errors import ExportError
from swarmcore.core.records import Array
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.parts import add_colour_bar, ticks, write_in_cell
from swarmcore.figures.recipe import Panel
from swarmcore.figures.scores import DESCRIPTOR_LABELS
from swarmcore.figures.styles import Style
from swarmcore.figures.text import shortened, text_width
from swarmcore.results import Results


def _scores(panel: Panel) -> dict[str, Any]:
    if panel["recognition"] is None:
        raise ExportError(
            "This figure needs a recognition result: give what `swarmscope recognise --json` printed,"
            " or a folder of examples (--recognition)."
        )
    return panel["recognition"]


def _percent(curve: dict[str, Any]) -> Array:
    """(3, sizes) the training size, and the accuracy and its standard deviation in per cent."""
    accuracy, spread = curve["accuracy_by_training_size"], curve["spread_by_training_size"]
    return np.array([[int(size), 100 * accuracy[size], 100 * spread[size]] for size in accuracy]).T


class RecognitionCurve(Plot):
    """The mean accuracy over the draws, in a band of one standard deviation."""

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        scores = _scores(panel)
        self.chance = 100 / len(scores["classes"])
        sides = {"posture": scores.get("posture"), "features": scores.get("no_model")}
        self.curves = {
            DESCRIPTOR_LABELS.get(scores.get("descriptor", ""), "Chosen descriptor"): _percent(scores)
        }
        self.curves |= {DESCRIPTOR_LABELS[name]: _percent(side) for name, side in sides.items() if side}

    def describe(self) -> str:
        return "Accuracy by the number of training examples. Lines, means; bands, ± 1 standard deviation."

    def table(self) -> Table:
        rows = [
            [name, int(size), *rest]
            for name, curve in self.curves.items()
            for size, *rest in curve.T.tolist()
        ]
        return ["Descriptor", "Examples per class", "Accuracy (%)", "Standard deviation (%)"], rows

    def draw(self, axes: Axes) -> None:
        looks = [("#0072B2", "o", 4), ("#E69F00", "s", 3), ("#009E73", "^", 2)]
        for (name, (sizes, mean, spread)), (colour, marker, layer) in zip(
            self.curves.items(), looks, strict=False
        ):
            axes.fill_between(
                sizes, mean - spread, np.minimum(mean + spread, 100), color=colour, alpha=0.16, linewidth=0
            )
            every = max(1, len(sizes) // 12)
            (line,) = axes.plot(
                sizes, mean, color=colour, marker=marker, markeredgewidth=0, markevery=every, zorder=layer
            )
            self.keys.append((line, name))
        self.keys.append((Patch(color="0.3", alpha=0.2, linewidth=0), "± 1 standard deviation"))
        chance = axes.axhline(self.chance, color="0.45", linewidth=self.style.line_pt, dashes=(4, 3))
        self.keys.append((chance, "Chance"))
        axes.set(xlabel="Training examples per class", ylabel="Accuracy (%)")
        axes.set(xlim=(sizes[0] - 0.4, sizes[-1] + 0.4), ylim=(0, 103))
        axes.xaxis.set_major_locator(ticks(10, integer=True))
        axes.yaxis.set_major_locator(ticks(6))


class Confusion(Plot):
    aspect = 1.0
    rigid = True

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        scores = _scores(panel)
        self.classes, self.matrix = scores["classes"], 100 * np.array(scores["confusion"])
        self.tallest = min(1.3, 0.35 + 0.05 * len(self.classes))

    def describe(self) -> str:
        return f"Which of {len(self.classes)} classes are taken for which, leaving one example out."

    def table(self) -> Table:
        header = ["True class", *(f"Taken for {name} (%)" for name in self.classes)]
        return header, [[name, *row] for name, row in zip(self.classes, self.matrix.tolist(), strict=True)]

    def draw(self, axes: Axes) -> None:
        edges = np.arange(len(self.classes) + 1) - 0.5
        self.cells = axes.pcolormesh(edges, edges, self.matrix, cmap="Blues", vmin=0, vmax=100)
        add_colour_bar(axes, self.cells, "Share of true class (%)", self.style)
        axes.set(xlabel="Predicted class", ylabel="True class", ylim=(edges[-1], edges[0]))
        axes.spines[:].set(visible=True, color="0.6")
        axes.tick_params(length=0)
        self._name_classes(axes, self.style.em)

    def finish(self, axes: Axes, width: float, height: float) -> None:
        cell, size = width / len(self.classes), self.style.least_pt
        self._name_classes(axes, cell)
        if text_width("100", size) < 0.92 * cell:
            for row, column in np.argwhere(self.matrix >= 0.5):
                write_in_cell(axes, self.cells, column, row, self.matrix[row, column], size)

    def _name_classes(self, axes: Axes, cell: float) -> None:
        """Names across if they fit ``cell`` inches, or else on end; only some, if the cells are tiny."""
        size = self.style.small_pt if cell >= self.style.em else self.style.least_pt
        places = range(0, len(self.classes), max(1, int(np.ceil(size / 72 / cell - 0.05))))
        names = [shortened(self.classes[place], size, 6 * self.style.em) for place in places]
        across = max(text_width(name, size) for name in names) < 0.88 * cell
        axes.set_xticks(places, names, size=size, rotation=0 if across else 90)
        axes.set_yticks(places, names, size=size)
