"""Where the elements spend their time."""

from swarmcore.figures.catalogue import SPAN, Option, kind

OPTIONS = {
    "cells": Option(int, 48, "Cells", "How many cells the map has along its longer side.", low=4, high=1000),
    "overlay_arenas": Option(bool, False, "Arenas as one", "Lay all arenas over the first, and pool them."),
}

KINDS = {
    "occupancy": kind(
        "occupancy.OccupancyPlot", "Occupancy map",
        "Where the elements spend their time, with arenas and zones.",
        *SPAN, "element", "cells", "overlay_arenas",
    ),
}  # fmt: skip
