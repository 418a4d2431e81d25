"""The frames that everything is learned from, with the scale at which they are first looked at."""

from dataclasses import dataclass

from swarmcore.core.errors import InputError
from swarmcore.core.records import Region
from swarmcore.core.regions import allowed_pixels
from swarmcore.media.footage import Footage, value_range
from swarmcore.runtime.control import Control
from swarmcore.segmentation.classical.images import WorkingScale, step_for
from swarmcore.segmentation.classical.sampling import SampledFrames, sampled_frames
from swarmcore.segmentation.classical.tuning import SAMPLING

_LEAST_SIDE = 5


@dataclass(frozen=True, eq=False)
class FrameSample(SampledFrames):
    scale: WorkingScale  # a modest one


def sample_of(footage: Footage, span: range, regions: tuple[Region, ...], control: Control) -> FrameSample:
    if min(footage.shape) < _LEAST_SIDE:
        height, width = footage.shape
        raise InputError(f"{footage.path.name} is {width} × {height} pixels, too small to find elements in.")
    sampled = sampled_frames(footage, span, control)
    # A bright patch that the user has ruled out must not make the rest look black.
    values = value_range(sampled.images, allowed_pixels(regions, footage.shape))
    scale = WorkingScale(footage.shape, values, step_for(footage.shape, SAMPLING.survey_pixels))
    return FrameSample(**vars(sampled), scale=scale)
