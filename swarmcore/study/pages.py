"""What all of a study's figures share: the page, and each condition's colour."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarmcore.figures.styles import MM_PER_INCH, Style
from swarmcore.study.findings import Findings

# The reference is grey. The others keep clear of the colours that the first motion groups have.
_CONDITION_COLOURS = ("#555555", "#D55E00", "#0072B2", "#AA4499", "#44AA99", "#999933", "#882255", "#332288")


def page(style: Style, panels: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """One column wide if the panels, of ``width`` and ``height`` in ems, fit that; else two."""
    narrow, wide = (millimetres / MM_PER_INCH for millimetres in (style.widths_mm[0], style.widths_mm[-1]))
    across = narrow if panels * width * style.em <= narrow or (panels == 1 and width < 30) else wide
    rows = math.ceil(panels / max(1, int(across / (width * style.em))))
    columns = math.ceil(panels / rows)
    tall = height * style.em * (1.45 if panels == 1 else 1)
    figure = Figure((across, rows * tall + 3 * style.em), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(panels)]


def condition_colour(report: Findings, condition: str) -> str:
    place = report.conditions.index(condition)
    return _CONDITION_COLOURS[place and 1 + (place - 1) % (len(_CONDITION_COLOURS) - 1)]
