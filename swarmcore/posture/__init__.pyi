from .clip import find_postures as find_postures
from .hidden import hidden_dashes as hidden_dashes
from .keypoints import Spine as Spine, keypoints_of as keypoints_of
from .midlines import (
    resampled as resampled,
    retraced as retraced,
    straight_midlines as straight_midlines,
    trace_midlines as trace_midlines,
)
