"""Settings of the motion model."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    model: str = setting(
        str, "circulant", "Model", "Turning and deformation per harmonic, or the paper's full matrices.",
        "Motion model", "dynamics", choices=("circulant", "dense"), symbol="A", advanced=True,
    )  # fmt: skip
    bins: int = setting(
        int, 20, "Angular bins", "Sectors round an element's centre in which its shape is measured.",
        "Motion model", "features", low=4, high=120, symbol="d / 4", advanced=True,
    )  # fmt: skip
    spatial_strength: float = setting(
        float, 1.0, "Neighbour influence", "How strongly neighbours are taken to move alike.",
        "Motion model", "dynamics", low=0.0, high=100.0, symbol="1 / σ_S²",
    )  # fmt: skip
    temporal_strength: float = setting(
        float, 1.0, "Smoothness in time", "How strongly motion is taken to follow from its recent past.",
        "Motion model", "dynamics", low=0.0, high=100.0, symbol="1 / σ_T²",
    )  # fmt: skip
    temporal_window: int = setting(
        int, 3, "Memory", "How many earlier frames predict an element's motion.",
        "Motion model", "dynamics", low=1, high=20, unit="frames", symbol="W_T",
    )  # fmt: skip
