"""Settings for following elements from frame to frame."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class TrackingSettings:
    count: int | None = setting(
        int, None, "Number of elements", "How many there are, if that is known and never changes.",
        "Identities", "layout", low=1, high=20000,
    )  # fmt: skip
    mask_ids: str = setting(
        str, "auto", "Ids of imported masks", "Keep the ids of imported masks, or link the masks anew.",
        "Identities", "layout", choices=("auto", "keep", "link"), advanced=True,
    )  # fmt: skip
