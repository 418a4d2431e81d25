"""Motion groups, and measures of the swarm."""

from swarmcore.figures.catalogue import SPAN, Option, kind

MEASURES = ("count", "polarisation", "milling", "nearest_neighbour", "density", "speed")

OPTIONS = {
    "measures": Option(
        list, ("polarisation", "milling", "nearest_neighbour"), "Measures", "The measures to plot.", MEASURES
    ),
}

KINDS = {
    "distances": kind(
        "groups.Distances", "Distance matrix", "DTW distances between tracks or windows, ordered by group."
    ),
    "embedding": kind("groups.Embedding", "Embedding", "Tracks or windows placed by MDS in two dimensions."),
    "embedding3d": kind(
        "groups.Embedding3D", "Embedding, 3-D", "Tracks or windows placed by MDS in three dimensions."
    ),
    "ethogram": kind(
        "series.Ethogram", "Ethogram", "Each element's motion group over time, and the groups' sizes.", *SPAN
    ),
    "collective": kind(
        "series.Collective", "Collective measures", "Measures of the whole swarm over time.",
        "measures", *SPAN,
    ),
}  # fmt: skip
