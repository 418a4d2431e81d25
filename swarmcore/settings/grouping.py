"""Settings of the motion groups."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class GroupingSettings:
    motion: str = setting(
        str, "both", "Similar motion means", "Group by change of shape, by travel, or by both.",
        "Motion groups", "groups", choices=("shape", "travel", "both"),
    )  # fmt: skip
    clusters: int | None = setting(
        int, None, "Number of groups", "Auto chooses it from the data, and may choose one.",
        "Motion groups", "groups", low=1, high=50, symbol="K",
    )  # fmt: skip
    window: int | None = setting(
        int, None, "Window", "The length of the pieces of track that are grouped; 0 groups whole tracks.",
        "Motion groups", "groups", low=0, high=100000, unit="frames",
    )  # fmt: skip
