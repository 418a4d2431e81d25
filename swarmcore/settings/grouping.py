"""Settings of the motion groups and the measures."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class GroupingSettings:
    motion: str = setting(
        str, "auto", "Similar motion means",
        "Group by change of shape, by travel (speed, turning and heading), or by both. "
        "Auto takes both, but heading only where streams last and run side by side.",
        "Motion groups", "groups", choices=("auto", "shape", "travel", "both"),
    )  # fmt: skip
    clusters: int | None = setting(
        int, None, "Number of groups",
        "Auto divides the motion for as long as a test supports it, and may leave one group.",
        "Motion groups", "groups", low=1, high=50, symbol="K",
    )  # fmt: skip
    window: int | None = setting(
        int, None, "Window",
        "The length of the pieces of track that are grouped; 0 groups whole tracks. "
        "Auto finds the frame at which each bout begins and ends.",
        "Motion groups", "groups", low=0, high=100000, unit="frames",
    )  # fmt: skip
    comparison: str = setting(
        str, "rates", "Compare shape change by",
        "Rates of turning, growth and deformation, or the paper's matrices, whose groups are not tested.",
        "Motion groups", "groups", choices=("rates", "matrices"), symbol="d(X₁, X₂)", advanced=True,
    )  # fmt: skip
    smoothing: float | None = setting(
        float, None, "Smoothing",
        "The standard deviation of the Gaussian that smooths paths before speed and turning are measured. "
        "Auto suits it to each element's jitter; 0 measures the raw centres, with no allowance for rest.",
        "Measures", "units", low=0, high=100, unit="frames",
    )  # fmt: skip
    leave_out: str = setting(
        str, "nothing", "Leave out of measures",
        "Skip the frames in which an element touches another, is at the picture's edge, or was edited.",
        "Measures", "units",
        choices=(
            "nothing", "touching", "at_edge", "edited", "touching,at_edge", "touching,edited",
            "at_edge,edited", "all",
        ),
    )  # fmt: skip
