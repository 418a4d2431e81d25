"""Settings of the motion model."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    model: str = setting(
        str, "circulant", "Model", "Turning and deformation per harmonic, or the paper's full matrices.",
        "Motion model", "dynamics", choices=("circulant", "dense"), symbol="A", advanced=True,
    )  # fmt: skip
    transformations: str = setting(
        str, "unconstrained", "Matrices", "The set that the dense model's matrices must belong to.",
        "Motion model", "dynamics", choices=("unconstrained", "symmetric", "orthogonal", "rotation"),
        symbol="S_d", advanced=True,
    )  # fmt: skip
    harmonics: int = setting(
        int, 6, "Harmonics", "The finest detail that the circulant model follows, in lobes per turn.",
        "Motion model", "dynamics", low=1, high=30, advanced=True,
    )  # fmt: skip
    bins: int = setting(
        int, 20, "Angular bins", "Sectors round an element's centre in which its shape is measured.",
        "Motion model", "features", low=4, high=120, symbol="d / 4", advanced=True,
    )  # fmt: skip
    box_features: bool = setting(
        bool, False, "Height and width", "Add each element's height and width to its features.",
        "Motion model", "features", advanced=True,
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
        int, 3, "Past frames used", "How many earlier frames predict an element's motion.",
        "Motion model", "dynamics", low=1, high=20, unit="frames", symbol="W_T",
    )  # fmt: skip
    max_sweeps: int = setting(
        int, 50, "Most sweeps", "The fit stops after this many rounds, even if it is still changing.",
        "Motion model", "dynamics", low=1, high=10000, symbol="k_max", advanced=True,
    )  # fmt: skip
    tolerance: float = setting(
        float, 1e-3, "Tolerance", "The fit stops once a round changes the motion by less than this share.",
        "Motion model", "dynamics", low=1e-6, high=0.5, symbol="ε", advanced=True,
    )  # fmt: skip
    memory_limit: float = setting(
        float, 4.0, "Memory limit", "A fit that would need more than this is refused before it starts.",
        "Motion model", "dynamics", low=0.1, high=4096.0, unit="GB", advanced=True,
    )  # fmt: skip
