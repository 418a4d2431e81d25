"""Motion groups: finding them, in one clip or across many, and describing them."""

from swarmcore.analysis.groups.finding import find_groups, group_estimates, model_of, sample_motion
from swarmcore.analysis.groups.model import GroupModel, learn_groups
from swarmcore.analysis.groups.motion import MotionSample

__all__ = [
    "GroupModel", "MotionSample", "find_groups", "group_estimates", "learn_groups", "model_of",
    "sample_motion",
]  # fmt: skip
