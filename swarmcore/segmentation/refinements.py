"""The steps that refine plain background subtraction. The ablation benchmark switches each one off."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Refinements:
    illumination: bool = True  # follow fades, flicker and the shadows of clouds
    ghosts: bool = True  # put the ground back where an element lay for most of the time
    resting: bool = True  # find elements that never leave their place
    contrast_boost: bool = True  # make up for ground of the elements' own colour
    denoising: bool = True  # smooth heavy noise first
    camera_motion: bool = True  # align the frames of a camera that shakes or pans
    faint: bool = True  # outline dim elements at a share of their own contrast
    shadows: bool = True  # cut off cast shadows
    holes: bool = True  # fill holes in an element
    candidates: bool = True  # try simple segmenters where the masks are implausible
