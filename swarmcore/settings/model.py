"""Settings of the motion model."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting

LEARNED_WEIGHTS = 32  # as many as ``dynamics.rules`` has knots


def _weights(text: object) -> str:
    words = str(text).split()
    if len(words) not in (0, LEARNED_WEIGHTS) or not all(0 <= float(word) <= 1 for word in words):
        raise ValueError(text)
    return " ".join(words)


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
    neighbourhood: str = setting(
        str, "voronoi", "Neighbours are",
        "Those whose territories meet; the nearest few; all within the range; those in view; or as learned.",
        "Motion model", "neighbours", choices=("voronoi", "nearest", "radius", "view", "learned"),
    )  # fmt: skip
    neighbour_count: int = setting(
        int, 6, "Nearest neighbours", "How many an element attends to, under the rule nearest.",
        "Motion model", "neighbours", low=1, high=32, advanced=True,
    )  # fmt: skip
    neighbour_range: float | None = setting(
        float, None, "Neighbour range", "How far an element attends, under radius, view and learned.",
        "Motion model", "neighbours", low=1e-6, unit="px", advanced=True,
    )  # fmt: skip
    blind_angle: float = setting(
        float, 90.0, "Blind angle", "How much an element does not see behind it, under the rule view.",
        "Motion model", "neighbours", low=0.0, high=350.0, unit="°", advanced=True,
    )  # fmt: skip
    bodies_hide: bool = setting(
        bool, True, "Bodies hide each other", "Nearer elements hide farther ones, under the rule view.",
        "Motion model", "neighbours", advanced=True,
    )  # fmt: skip
    learned_weights: str = setting(
        str, "", "Learned weights", "By distance and bearing, as the comparison of rules writes them.",
        "Motion model", "neighbours", advanced=True, check=_weights,
        form=f"{LEARNED_WEIGHTS} numbers from 0 to 1, or nothing",
    )  # fmt: skip
    together_distance: float | None = setting(
        float, None, "Together within", "Two centres this near are together; auto is 4 body lengths.",
        "Motion model", "units", low=1e-6, unit="px", advanced=True,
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
        int, 50, "Most rounds", "The fit stops after this many rounds, even if it is still changing.",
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
