"""The motion model, and recognition."""

from swarmcore.figures.catalogue import SPAN, Option, kind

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
