"""Settings for following elements from frame to frame."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class TrackingSettings:
    count: int | None = setting(
        int, None, "Number of elements", "How many there are (in each arena), if that never changes.",
        "Identities", "layout", low=1, high=20000,
    )  # fmt: skip
    mask_ids: str = setting(
        str, "auto", "Ids of imported masks", "Keep the ids of imported masks, or link the masks anew.",
        "Identities", "layout", choices=("auto", "keep", "link"), advanced=True,
    )  # fmt: skip
    longest_gap: int = setting(
        int, 50, "Longest gap", "How long an element may be out of sight and still keep its identity.",
        "Identities", "layout", low=0, high=1000, unit="frames", advanced=True,
    )  # fmt: skip
    appearance: bool = setting(
        bool, True, "Recognise individuals", "Learn each one's look from the clip, to tell who is who.",
        "Identities", "layout", advanced=True,
    )  # fmt: skip
    centre: str = setting(
        str, "mask", "Position",
        "The middle of the mask, or weighted by brightness for particles a few pixels wide.",
        "Identities", "layout", choices=("mask", "brightness"), advanced=True,
    )  # fmt: skip
    graph_cut: bool = setting(
        bool, True, "Graph cut", "Let neighbours that move alike support each other's matches.",
        "Identities", "layout", symbol="s₂", advanced=True,
    )  # fmt: skip
    dynamics_feedback: bool = setting(
        bool, True, "Use learned motion", "Predict each element from the motion learned so far.",
        "Identities", "layout", symbol="A", advanced=True,
    )  # fmt: skip
