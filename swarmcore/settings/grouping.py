"""Settings of the motion groups."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class GroupingSettings:
    motion: str = setting(
        str, "auto", "Similar motion means",
        "Group by change of shape, by travel, or by both. "
        "Auto takes shape, or travel if only that gives distinct groups.",
        "Motion groups", "groups", choices=("auto", "shape", "travel", "both"),
    )  # fmt: skip
    clusters: int | None = setting(
        int, None, "Number of groups", "Auto chooses it from the data, and may choose one.",
        "Motion groups", "groups", low=1, high=50, symbol="K",
    )  # fmt: skip
    window: int | None = setting(
        int, None, "Window",
        "The length of the pieces of track that are grouped; 0 groups whole tracks. "
        "Auto takes a few beats, and also cuts where the motion changes.",
        "Motion groups", "groups", low=0, high=100000, unit="frames",
    )  # fmt: skip
    comparison: str = setting(
        str, "rates", "Compare shape change by",
        "Rates of turning, growth and deformation, or the whole matrices, which also reflect appearance.",
        "Motion groups", "groups", choices=("rates", "matrices"), symbol="d(X₁, X₂)", advanced=True,
    )  # fmt: skip
