"""From masks to a midline, a head and a tail."""

from swarmcore.posture.clip import find_postures
from swarmcore.posture.keypoints import Spine, keypoints_of
from swarmcore.posture.midlines import resampled, retraced, straight_midlines, trace_midlines

__all__ = [
    "Spine",
    "find_postures",
    "keypoints_of",
    "resampled",
    "retraced",
    "straight_midlines",
    "trace_midlines",
]
