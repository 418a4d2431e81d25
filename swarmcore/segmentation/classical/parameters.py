"""The tunable numbers of classical segmentation, a record for each stage."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SamplingParameters:
    frames: tuple[int, int] = (9, 21)  # the fewest and the most that everything is learned from
    memory: int = 400_000_000  # bytes that they may take
    excerpts: int = 5  # runs of three frames, on which candidates are judged
    survey_pixels: int = 600_000  # in a picture, until the elements' size is known


@dataclass(frozen=True)
class ChoiceParameters:
    good_enough: float = 0.45  # plausibility at which nothing else is tried, since trying takes seconds
    clear_gain: float = 1.7  # times the plausibility: the refined masks are better than their signs show
    least_plausible: float = 0.12  # noise reaches less
    contrast_power: float = 0.35  # how much contrast counts in ranking them
    against_nothing: float = 0.25  # to overrule finding nothing: grainy ground reaches less
    shortlist: int = 6  # candidates that are judged on their continuity too
    spot_radii: tuple[float, ...] = (1.5, 3, 6, 12)  # working pixels, an octave apart
    pack: tuple[float, float] = (0.25, 2)  # the most size spread, and times as many masks, of a still pack
    alike: float = 1.3  # the most that its size, contrast and compactness may differ from the movers'
    threshold_shares: tuple[float, ...] = (0.17, 0.3, 0.5, 0.7)  # of the contrast of what stands out
    least_threshold: float = 4  # levels: compression alone reaches 3
    busy_edge: float = 8  # levels between neighbouring pixels at which scenery halves the change on it
    dip: float = 0.68  # of the lower peak's contrast times root of depth: a lower pass parts two elements
    least_area: float = 0.22  # of the typical area: anything smaller is debris
    least_pixels: int = 3
    most_components: int = 5000  # in a frame: more is noise, and slow to judge


@dataclass(frozen=True)
class StillElementParameters:
    reach: float = 1.2  # element sizes from a template's centre to its edge
    largest: float = 20  # working pixels of size: larger elements differ too much in posture to be matched
    least_templates: int = 40  # fewer do not show every heading
    most_templates: int = 800  # each is used turned and mirrored, eight ways
    most_spots: int = 150  # of the background, that are tried
    least_relief: float = 0.15  # of the elements' contrast: little of one shows against a wall
    likeness: float = 0.7  # a spot's distance from the nearest element, over that from the nearest ground
    widest_gap: float = 0.08  # one minus its correlation with that element
    gain: float = 1.6  # by which its contrast may differ either way


SAMPLING, CHOICE, STILL = SamplingParameters(), ChoiceParameters(), StillElementParameters()
