"""Who reacts to whom."""

from swarmcore.figures.catalogue import SPAN, Option, kind

OPTIONS = {
    "horizon": Option(str, "", "Horizon", "How far ahead to predict: a time such as 1s, or frames."),
    "map": Option(
        str, "turning", "Map", "What is shown, against the neighbour's place or its heading.",
        ("turning", "speeding", "turning_by_heading", "speeding_by_heading", "influence"),
    ),
}  # fmt: skip

KINDS = {
    "rules": kind(
        "interactions.Rules", "Neighbourhood rules", "Each rule's held-out gain, with yours.", "horizon"
    ),
    "horizons": kind("interactions.Horizons", "Gain by horizon", "The neighbour gain, by how far ahead."),
    "reactions": kind(
        "interactions.Reactions",
        "Reaction map",
        "Turning, speeding or influence, by where a neighbour is and how it heads.",
        "map",
    ),
    "attraction": kind(
        "interactions.AttractionCurve",
        "Attraction",
        "Turning towards the nearest neighbour, by its distance.",
    ),
    "leaders": kind("interactions.Leaders", "Leaders", "Who turns first, as a ranked network."),
    "pairs": kind("interactions.Pairs", "Time together", "The share of its time that each pair is together."),
    "order": kind(
        "interactions.Order",
        "Order and chance",
        "Polarisation, milling and spacing beside their chance levels.",
    ),
    "states": kind(
        "interactions.States", "State of the swarm", "Polarised, milling or disordered, over time.", *SPAN
    ),
}
