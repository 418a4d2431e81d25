"""The motion model, and recognition."""

from swarmcore.figures.catalogue import SPAN, Option, kind
from swarmcore.figures.catalogue.frames import PICTURE

OPTIONS = {
    "matrix": Option(
        str, "auto", "Matrix", "A whole, or its change A − I; auto takes the one with smaller entries.",
        ("auto", "whole", "change"),
    ),
    "recognition": Option(dict, None, "Recognition", "What `swarmscope recognise --json` printed."),
}  # fmt: skip

KINDS = {
    "transformation": kind(
        "model.Transformation", "Transformation",
        "The matrix that takes an element's features to the next frame.", "frame", "element", "matrix",
    ),
    "transformation_distances": kind(
        "transformations.SingleDistances", "Distances of transformations",
        "Distances between single transformations, each of one element in one frame.", *SPAN,
    ),
    "transformation_embedding": kind(
        "transformations.SingleEmbedding", "Embedding of transformations",
        "Single transformations placed by MDS in three dimensions.", *SPAN,
    ),
    "influence": kind(
        "neighbours.Influence", "Who predicts whom",
        "A frame with an arrow from each element to the neighbours that follow it, and the delay.",
        "frame", "element", *PICTURE,
    ),
    "delays": kind(
        "prediction.Delays", "Delays between neighbours",
        "For each pair that moves alike, which leads and by how many frames.", "frame",
    ),
    "prediction": kind(
        "prediction.Errors", "Neighbour gain",
        "The error of predicting a hidden element with and without its neighbours, beside simple rivals.",
    ),
    "residuals": kind(
        "model.Residuals", "Residuals", "The reconstruction, spatial and temporal residual over time.", *SPAN
    ),
    "recognition": kind(
        "recognition.RecognitionCurve", "Recognition curve", "Accuracy by the number of training examples.",
        "recognition",
    ),
    "confusion": kind(
        "recognition.Confusion", "Confusion matrix", "Which classes are taken for which.", "recognition"
    ),
}  # fmt: skip
