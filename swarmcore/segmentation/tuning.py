"""The tunable numbers of segmentation: a record for each stage, and ``Tuning``, which holds them all."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SamplingTuning:
    frames: tuple[int, int] = (9, 21)  # the fewest and the most that everything is learned from
    memory: int = 400_000_000  # bytes that they may take
    excerpts: int = 5  # runs of three frames, on which candidates are judged
    survey_pixels: int = 600_000  # in a picture, until the elements' size is known
    large_frame: int = 4_000_000  # pixels, from which a short clip gives fewer frames and excerpts
    fewest_excerpts: int = 3
    most_pixels: int = 27_000_000  # in all the pictures that a threshold or a size is read from


@dataclass(frozen=True)
class ChoiceTuning:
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
class CalibrationTuning:
    """The working scale, and whether to smooth or to align."""

    least_pixels: int = 100_000  # in a working picture: a smaller one saves no time
    most_pixels: int = 9_000_000  # and a larger one takes too much memory
    most_panning_pixels: int = 2_200_000  # since dozens of its frames are held at once
    working_size: int = 30  # pixels: elements at least this large keep their shape
    views: int = 9  # sampled frames that thresholds and sizes are read from
    heavy_noise: float = 5.0  # levels from which smoothing is tried
    clear_enough: float = 2.5  # contrast over noise that needs no smoothing
    smoothing_gain: float = 1.2  # in clarity, to be worth the blur
    fixed_share: float = 0.8  # of the sampled frames in place: the camera is fixed
    aligned_share: float = 0.7  # of them that align: the camera keeps to one view
    widest_shake: float = 0.2  # of the picture: further is a pan
    camera_gain: float = 0.98  # misfit left by aligning; ripples leave all of it
    mosaic_frames: int = 12  # frames that share a mosaic, under a panning camera
    mosaic_reach: int = 30  # frames to either side that may go into it
    mosaic_layers: int = 13  # enough for a median among moving elements
    same_exposure: float = 0.03  # a smaller change of brightness leaves no seam
    alignment_slack: float = 0.25  # pixels of error that show at every sharp edge


@dataclass(frozen=True)
class RegistrationTuning:
    """The camera's motion, from the texture of the ground."""

    pixels: int = 140_000  # of the picture that is aligned: enough for a tenth of a pixel
    window: int = 15  # pixels across the patch that Lucas-Kanade follows
    agreement: float = 0.5  # pixels within which a point supports a motion
    least_votes: int = 12  # points: fewer agree by chance
    least_corner: tuple[float, float] = (0.15, 1.0)  # eigenvalue; lower on ground with no stronger texture
    most_error: int = 22  # levels; unrelated detail differs by about 50
    plain_ground: float = 3.5  # clarity from which compact things do not vote
    turn_gain: float = 0.7  # misfit left by turning and zoom, for them to be believed


@dataclass(frozen=True)
class ThresholdsTuning:
    """Noise and contrast, in levels of 255."""

    least_noise_8_bit: float = 3.0  # rounding and compression reach this
    least_noise: float = 1.0  # in deeper footage
    least_contrast: float = 7.0  # of anything that is taken for an element
    least_clarity: float = 1.6  # contrast over noise at which anything stands out
    clutter: float = 0.15  # of the strongest things' contrast: less is ignored
    outlier: float = 1.6  # times the upper quartile: lettering counts no more
    outline: float = 0.35  # of the elements' contrast: where their outline is drawn
    noise_spreads: int = 7  # above the median, that noise seldom passes
    most_boost: float = 2.0  # of contrast, on ground like the elements; noise grows too


@dataclass(frozen=True)
class OutlinesTuning:
    """Areas are shares of an element's, and necks of the thinner side's width."""

    seed: float = 1.4  # thresholds that a blob must reach somewhere
    least_segment: float = 0.08  # smaller ones only slow the tracker
    least_parted: float = 0.55  # over a half, so that an element with a waist stays whole
    segment_neck: float = 0.85  # generous, since the tracker can join segments again
    blob_neck: float = 0.8  # at which two elements are taken to touch
    speck: float = 0.04  # anything smaller is dropped, and any such hole filled
    largest_single: float = 2.5  # a larger blob holds several
    crowd: float = 0.1  # of the picture: a larger blob may be a crowd
    stouter: float = 4.0  # than smaller blobs, for it to be one large element after all
    convex: float = 0.9  # of its hull: a hole inside one element, not a gap between several
    least_shaped: int = 25  # pixels: any smaller hole looks convex
    least_closed: int = 25  # pixels of size: closing would blur smaller elements
    hollow: float = 1.05  # growth in size, by filling, that shows holes to be the elements' own
    default_size: float = 0.05  # of the picture's shorter side, where nothing can be measured


@dataclass(frozen=True)
class FaintTuning:
    """Elements far dimmer than most. A floor is the contrast that smoothed noise reaches."""

    outline: float = 0.45  # of an element's own peak
    missed: float = 1.4  # thresholds: a patch with a lower peak is at best ragged without help
    escort: float = 2.5  # element sizes within which a shadow or reflection lies
    deepest: float = 0.01  # of the typical contrast: the lowest floor
    least_peak: int = 2  # floors
    largest: int = 3  # times an element's area: more is uneven light
    most_slope: float = 0.75  # of its area: a glow or ripple is mostly slope
    alone: float = 0.3  # of its peak: a higher pass joins it to something brighter
    whole: float = 0.3  # of an element's area
    least_sure: float = 0.15  # of the missed patches: fewer look right by chance
    highest_floor: float = 0.6  # of the threshold: above it nothing is gained
    least_share: float = 0.03  # of the elements, for the footage to have faint ones


@dataclass(frozen=True)
class ShadowsTuning:
    """Cast shadows, by the share of light that they leave."""

    spread: float = 0.1  # of that share, between channels and between pixels
    least_area: float = 0.1  # of the foreground: less is not worth cutting off
    most_area: float = 0.8  # more is the bodies themselves
    one_side: float = 0.7  # mean resultant length of the directions from body to shadow
    texture_kept: float = 0.68  # of the ground's slopes that show through; chance is a half
    other_hue: float = 0.8  # of the bodies' pixels, where no texture shows


@dataclass(frozen=True)
class IlluminationTuning:
    """Changes of light, on a coarse lattice."""

    window: int = 7  # lattice points across the median that tells light from elements
    spacing: float = 0.8  # element sizes between lattice points
    least_share: float = 0.03  # of the picture that must change, or nothing is done
    gaps: float = 0.2  # share of unchanged points that shows a crowd, not a cloud
    least_gain: float = 0.1  # a deeper fade leaves only noise
    least_fade: int = 10  # levels


@dataclass(frozen=True)
class StillTuning:
    """Elements that lie in the median image, and how they are told from scenery."""

    ghost_edge: float = 0.25  # of its contrast, by which a ghost's outline is stronger in the median
    seen_again: float = 0.7  # of a patch that recurs, as ground does and a passer-by does not
    widest: float = 0.6  # of the picture: anything wider is scenery
    spotless: int = 30  # the elements' contrast over the ground's unevenness
    core: float = 0.6  # of the elements' contrast: high enough to part them from rough ground
    bare: float = 0.8  # the share of the things, by area, that stir where there is no scenery
    ringed: float = 0.6  # of the ring round a thing that is plain, for it to lie apart
    stirring: float = 0.25  # of the pictures in which an element at rest changes
    nudged: float = 0.15  # the same for a stone that is pushed about
    largest: int = 10  # times an element's area
    marked_change: float = 0.3  # of a thing's own contrast
    most_examples: int = 200  # movers that a still thing is held against
    fair_share: float = 0.12  # of them, weighted by area and contrast, that it must resemble
    same_hue: float = 0.9  # cosine between two differences from the ground
    tint_gap: float = 0.3  # of their contrast
    area_ratio: float = 1.8  # the most, either way
    girth_ratio: float = 1.35  # likewise, of area over length of outline

    # Templates
    reach: float = 1.2  # element sizes from a template's centre to its edge
    largest_template: float = (
        20  # working pixels of size: larger elements differ too much in posture to be matched
    )
    least_templates: int = 40  # fewer do not show every heading
    most_templates: int = 800  # each is used turned and mirrored, eight ways
    most_spots: int = 150  # of the background, that are tried
    least_relief: float = 0.15  # of the elements' contrast: little of one shows against a wall
    likeness: float = 0.7  # a spot's distance from the nearest element, over that from the nearest ground
    widest_gap: float = 0.08  # one minus its correlation with that element
    gain: float = 1.6  # by which its contrast may differ either way


@dataclass(frozen=True)
class SmoothGroundTuning:
    window_cells: int = 25  # across the median that gives smooth ground
    most_ground: float = 0.55  # of the points: a guess that explains so many is not doubted


@dataclass(frozen=True)
class TeachingTuning:
    """Lengths are in *widths*, of a typical mark, unless they say otherwise."""

    # Scale. Cost goes with the square of these, and detail with their size.
    point_width: tuple[float, float] = (16, 22)  # working pixels, for small and for large elements
    box_width: float = 24  # working pixels: the root of a box's area, so that a person is 15 wide

    # Labels
    core: float = 0.12  # widths round a click that surely lie on the element
    surroundings: tuple[float, float] = (0.9, 2.0)  # widths from every mark that are mostly ground
    clear_separation: float = 2.0  # deviations between cores and surroundings that give a crisp outline
    longest: float = 2.0  # widths that an element may reach from its centre: rods are long
    area_margin: float = 0.4  # widths inside an area's edge where an unmarked element may reach in
    peak_spread: float = 0.62  # of a mask's standard deviation: narrow enough to keep neighbours apart

    # Training
    steps: int = 1000  # about 30 s on one core
    further_steps: int = 300  # when it learns on from where it was
    preview_every: int = 100  # steps
    learning_rate: float = 6e-3
    weight_decay: float = 0.02
    point_batch: tuple[int, int] = (12, 64)  # crops, and their side in working pixels
    box_batch: tuple[int, int] = (8, 80)  # people are three times as tall as wide
    on_elements: float = 0.5  # the share of crops round a mark
    on_mistakes: float = 0.3  # the share round the network's own mistakes in the marked areas
    # The share shown no background, so that resting elements are learned too: if some marks rest, if none
    # does, and if none of the boxes does, whose looks vary too much to be told from scenery without motion.
    without_motion: tuple[float, float, float] = (0.2, 0.1, 0.0)
    intruders: float = 0.1  # the share of crops of clicked elements that get a large blob to ignore
    pasted: float = 0.5  # the chance of each further element pasted into a crop, which teaches contacts
    zoom: tuple[float, float] = (1.25, 1.5)  # the most, either way, for points and (perspective) for boxes

    # Detection
    box_slack: float = 1.08  # a predicted box is an average, beyond which a stride reaches
    weak_peak: float = 0.15  # of the heat map: less is not reported
    # A peak scores a half, and so can start a track, at this share of the marks' own, within these limits.
    # Marks that lie off centre lower all peaks.
    strong_share: float = 0.6
    strong_peak: tuple[float, float] = (0.3, 0.48)

    # Leaving out unchanged scenery
    least_attended_frames: int = 150  # in a shorter clip, finding out would take longer than it saves
    attended_change: float = 0.4  # of the change that nine in ten elements pass
    most_attended: float = 0.6  # of the picture: more saves too little to be worth any risk

    # When classical blobs lend their outlines
    within_blob: float = 0.4  # of a taught mask, for it to belong to a blob
    same_element: float = 0.5  # the overlap of the two
    one_element: float = 1.3  # times the usual area: a smaller blob does not hold two
    least_agreeing: float = 0.3  # of the elements in the marked frames
    sharper: float = 1.2  # times as strong, the edges under theirs: a small gain is not worth a flicker

    # When the classical segmenter is used instead
    classical_agreement: float = 0.97  # its F1 score on the marks
    classical_spread: float = 0.3  # the most mean deviation of its masks' log area
    classical_largest: float = 3  # times the usual area, also at the edge, where a hand reaches in
    classical_gain: float = 1.25  # times the network's plausibility: it may fail where nothing is marked


@dataclass(frozen=True)
class PromptTuning:
    """Outlines from a click or a box. A *size* is the square root of an element's usual area."""

    side: int = 320  # pixels of the crop that the network sees, a multiple of 64; 448 takes twice as long
    click_crop: float = 4.0  # sizes across the crop round a click
    box_crop: float = 2.2  # times a box's longer side
    grid: float = 0.75  # sizes between the centres of the crops
    guessed_boxes: tuple[tuple[float, float], ...] = ((1.2, 1.2), (0.9, 2.1), (2.1, 0.9))  # round a click
    growth: float = 0.24  # of a mask's box, for the next try
    # Beside the network's own score of a mask
    size_weight: float = 0.25  # of its log area over the usual
    crisp_weight: float = 0.3  # of the share of it that is beyond doubt
    beyond_doubt: float = 1.05  # a click's mask that reaches this needs no boxes
    vote_weight: float = 1.0  # of its mean overlap with the other masks

    # Marks for teaching, whose size is their width
    tile_grid: float = 2.3  # sizes across the square whose marks share a crop
    tile_crop: float = 5.0  # sizes across that crop
    teaching_side: int = 448  # in place of ``side``, since nobody waits on each outline
    neighbours: float = 1.5  # sizes within which another mark is given as off the element
    most_looks: int = 24  # crops in all, at half a second each; further marks keep their guessed masks
    least_mark: float = 20  # pixels: the guess does as well for smaller ones
    like_guess: float = 0.4  # the least overlap with the guessed mask

    # What a click means
    part_reach: float = 0.75  # sizes from the selected element, within which it may add a part
    whole: float = 0.5  # of the usual area: a larger outline beside the selected element is another one
    covered: float = 0.6  # of a mask: an outline that covers more replaces it
    single: float = 1.5  # of the usual area: a click's outline inside a smaller mask replaces it too
    scrap: float = 0.2  # of a mask: if an outline leaves less of it, that goes too

    # Following an outline
    most_frames: int = 50  # at a time, since each takes half a second
    flow_crop: float = 3.0  # times the longer side of its box
    least_overlap: float = 0.55  # with the mask that the optical flow expects
    most_growth: float = 1.8  # of its area, either way


@dataclass(frozen=True)
class SignsTuning:
    """Things that look like the elements and have no mask."""

    least_size: float = 12  # pixels: smaller elements look like any speck
    working_size: float = 24  # pixels to which larger ones are reduced
    most_pixels: int = 2_073_600  # of a picture, beyond which it is reduced further
    least_separation: float = 0.6  # between the shares of the masks and of their surroundings that stand out
    areas: tuple[float, float] = (0.3, 2.0)  # of the usual area
    least_girth: float = 0.17  # area over outline, as a share of its size: a disc has a quarter
    stir: float = 0.25  # of the elements' contrast
    stirring: float = 0.06  # the share of a thing that must change by so much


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


@dataclass(frozen=True)
class Tuning:
    refinements: Refinements = Refinements()
    sampling: SamplingTuning = SamplingTuning()
    choice: ChoiceTuning = ChoiceTuning()
    calibration: CalibrationTuning = CalibrationTuning()
    registration: RegistrationTuning = RegistrationTuning()
    thresholds: ThresholdsTuning = ThresholdsTuning()
    outlines: OutlinesTuning = OutlinesTuning()
    faint: FaintTuning = FaintTuning()
    shadows: ShadowsTuning = ShadowsTuning()
    illumination: IlluminationTuning = IlluminationTuning()
    still: StillTuning = StillTuning()
    smooth_ground: SmoothGroundTuning = SmoothGroundTuning()
    prompts: PromptTuning = PromptTuning()
    signs: SignsTuning = SignsTuning()
    teaching: TeachingTuning = TeachingTuning()
