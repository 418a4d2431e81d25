"""Motion groups, and measures of the swarm."""

from swarmcore.analysis.measures import elements, frames
from swarmcore.figures.catalogue import SPAN, Option, kind

MEASURES = ("count", "polarisation", "milling", "nearest_neighbour", "density", "speed", "moving")

OPTIONS = {
    "measures": Option(
        list, ("polarisation", "milling", "nearest_neighbour", "count"), "Measures", "The measures to plot.",
        MEASURES,
    ),
    "frame_measure": Option(str, "speed", "Measure", "The measure over time.", tuple(frames.MEASURES)),
    "track_measure": Option(
        str, "speed", "Measure", "The measure of whole tracks.", (*elements.MEASURES, *elements.OF_TRACKS)
    ),
}  # fmt: skip

KINDS = {
    "distances": kind(
        "groups.Distances", "Distance matrix", "DTW distances between tracks or windows, ordered by group."
    ),
    "embedding": kind("groups.Embedding", "Embedding", "Tracks or windows placed by MDS in two dimensions."),
    "embedding3d": kind(
        "groups.Embedding3D", "Embedding, 3-D", "Tracks or windows placed by MDS in three dimensions."
    ),
    "ethogram": kind(
        "series.EthogramPlot", "Ethogram", "Each element's group over time, and the groups' sizes.", *SPAN
    ),
    "collective": kind(
        "series.Collective", "Collective measures", "Measures of the whole swarm over time.",
        "measures", *SPAN,
    ),
    "over_time": kind(
        "measures.FrameMeasure", "Measure over time",
        "Speed, heading, acceleration, body axis, shape or brightness: one element's, or the mean.",
        "frame_measure", "element", *SPAN,
    ),
    "beat": kind(
        "measures.BeatTrace", "Beat", "An element's beat, with each bout's frequency and amplitude.",
        "element", *SPAN,
    ),
    "kymograph": kind(
        "measures.CurvatureKymograph", "Curvature along the body",
        "An element's curvature from head to tail, over time.", "element", *SPAN,
    ),
    "by_track": kind(
        "measures.TrackMeasure", "Measure of each track",
        "Path length, net displacement or any other measure of whole tracks, by group.", "track_measure",
    ),
    "msd": kind(
        "measures.SquaredDisplacement", "Mean squared displacement", "Of each track, and their mean, by lag.",
        "element",
    ),
    "persistence": kind("measures.Persistence", "Persistence", "How long headings are kept.", "element"),
    "bouts": kind("measures.BoutSurvival", "Bout lengths", "How long the bouts of each kind last."),
    "transitions": kind("measures.TransitionMatrix", "Transitions", "Which group follows which."),
    "density": kind("measures.DensityMap", "Neighbour density", "Where an element sees the others."),
    "correlation": kind(
        "measures.CorrelationByDistance", "Velocity correlation", "How alike two elements move, by distance."
    ),
}  # fmt: skip
