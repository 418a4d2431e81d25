"""Histograms and scatter plots of any measures."""

from swarmcore.analysis.observations import ALL_MEASURES, LEVELS
from swarmcore.figures.catalogue import SPAN, Option, kind

_MEASURES = tuple(sorted(ALL_MEASURES))

OPTIONS = {
    "x_measure": Option(str, "speed", "Across", "The measure on the x axis.", _MEASURES),
    "y_measure": Option(str, "acceleration", "Up", "The measure on the y axis.", _MEASURES),
    "of": Option(
        str, "auto", "A value for", "What one value is of; auto is the finest that the measures have.",
        ("auto", *LEVELS),
    ),
    "bins": Option(int, None, "Bins", "How many bars; auto gives them a round width.", low=2, high=500),
}  # fmt: skip

KINDS = {
    "histogram": kind(
        "distributions.Histogram", "Histogram", "How the values of any measure are spread.",
        "x_measure", "of", "bins", "element", *SPAN,
    ),
    "scatter": kind(
        "distributions.Scatter", "Scatter plot", "Any measure against another.",
        "x_measure", "y_measure", "of", "element", *SPAN,
    ),
}  # fmt: skip
