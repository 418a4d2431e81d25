"""The tunable numbers of corrections and review. A *size* is the square root of an element's area."""

from dataclasses import dataclass, field

from swarmcore.tracking.tuning import BodyTuning


@dataclass(frozen=True)
class CarryTuning:
    agreed: float = 0.85  # intersection over union at which a found mask needs no correction
    same_area: float = 0.15  # relative: a found outline this close in area is trusted over a moved one
    beneath: float = 0.4  # share of a found mask under a carried one that makes it a piece of it
    stray: float = 0.4  # sizes that a mask may move in a frame, where the picture cannot say
    covering: float = 0.5  # or the share of the carried mask that it covers
    intruding: float = 0.2  # share of a carried mask on another element, past which nobody can tell
    least_area: float = 0.45  # of the corrected area: one of two elements may hide the other
    most_area: float = 1.5  # more than this, and something else has joined in
    parting: float = 0.3  # sizes by which the gap between pieces may widen, as wings make it
    loose: float = 0.1  # sizes by which it may stay wider
    loose_frames: int = 6  # for no longer than this: a wing beat, or a step
    whole: float = 0.4  # share of its area with which an element counts as having left a contact
    blurred: float = 0.5  # sizes between two centres, under which one end cannot tell who is who
    lost: float = 0.6  # correlation with the corrected frame, under which an element is out of sight
    faded: float = 0.5  # share of its contrast, the same
    turn: float = 10.0  # degrees between the poses that are tried, two each way in a frame
    plain: float = 0.75  # intersection over union with a thresholded picture, for a threshold to serve
    step_gain: float = 0.15  # low, so that elements that cross come out on the far side
    grown: float = 0.2  # share of a missing element's area that another must gain to be holding it
    in_view: float = 0.5  # share of a filled-in mask that must lie on open background


@dataclass(frozen=True)
class DragTuning:
    reaches: tuple[int, ...] = (4, 7, 10, 14, 20, 32)  # frames either way that may be solved again
    most_rows: int = 80  # bodies in all of those, so that the answer comes within half a second
    directions: int = 8  # in which the dragged body is tried
    freedom: float = 0.3  # of all the variety of poses: how far a trial may stray from its start
    staying: float = 4.0  # nats for moving the end that was not dragged
    odd_size: float = 0.15  # log size, beyond which a mask is taken for a scrap or for two
    unmoved: float = 0.12  # widths between midlines, under which a frame is left as it is
    bodies: BodyTuning = field(default_factory=BodyTuning)


@dataclass(frozen=True)
class EvidenceTuning:
    look_frames: float = 20.0  # enough to average out a stride or a wing beat
    touching_weight: float = 0.2  # of a frame in which the mask may hold some of a neighbour
    velocity_frames: int = 4
    clear_within: int = 20  # frames searched for a sighting that is clear of others
    frames_read: int = 2000  # for one ranking, however small they are
    pixels_read: float = 6e8  # for one ranking: a few seconds of decoding


@dataclass(frozen=True)
class ReviewTuning:
    candidates: int = 5  # nearest starts tried for each end, at each lag
    longest_lag: int = 243  # frames
    jump: float = 4.0  # times the usual surprise of a step, at which a link is worth a question
    step: float = 0.5  # sizes a frame, beyond which a link begins to look forced
    returns: float = 0.6  # prior chance that an element lost in mid-picture is seen again
    returns_from_edge: float = 0.1
    trust: float = 1.0  # log odds for the tracker's choice, which saw the pixels too
    temper: float = 4.0  # log odds are divided by this, since frames are not independent evidence
    least_chance: float = 0.03  # under this, a question wastes the user's time
    least_jump_chance: float = 0.2  # of a jump being another element, since darting looks much the same
    divided: float = 0.8  # share of its area, under which a cell may have divided
    settling: int = 3  # frames over which that is measured, and within which its sister may turn up
    condensing: int = 7  # frames before a known division in which a cell is small anyway
    sister: float = 2.0  # sizes from the parent
    by_hand: float = 0.5  # weight of a doubt that has no fix to offer, and so costs the user more
    mask_weight: float = 0.35  # a wrong mask spoils a few frames, and a wrong identity a whole track
    speck: int = 5  # frames: a track no longer than this, with two loose ends, is probably false
    glitch: int = 3  # frames: a mask that is odd for no longer can be redrawn from those round it
    clinging: float = 0.8  # share of their common frames in which the pieces of one element touch
    one_area: float = 1.25  # of a whole element: the most that its pieces add up to
    same_place: int = 5  # frames within which doubts of the same elements are one question
    context: int = 8  # frames shown on either side of a moment
    most_questions: int = 2000  # nobody answers more at a sitting, and the rest move up
    evidence: EvidenceTuning = field(default_factory=EvidenceTuning)


@dataclass(frozen=True)
class LikenessTuning:
    """The most by which two tracks of one kind may differ. Each trait must agree."""

    size: float = 1.5  # times
    roaming: float = 2.0  # times: how far it strays from its mean place
    jitter: float = 0.5  # sizes of roaming that even a fixed mask may show
    life: float = 8.0  # times: loose, since the same debris may be found in fits and starts
    brightness: float = 0.15  # of the range from black to white
    near_misses: int = 12  # how many more are shown


@dataclass(frozen=True)
class TrustTuning:
    """What of a corrected frame may be taught."""

    same: float = 0.9  # intersection over union from which a mask counts as unchanged
    bare: float = 0.25  # with less of it under the other masks, one was deleted or added, and not reshaped
    # Two masks are alike while they differ by about one of each of these.
    area: float = 1.5  # times
    elongation: float = 1.5  # times
    contrast: float = 0.3  # of the typical contrast
    motion: float = 0.3  # the same, in the difference from the clip's median
    surely_unlike: float = 3.0  # of those units, however the rest are spread
    like_missed: float = 0.5  # of a missed element's contrast: ground within that of it may hide another
    most_elements: int = 150  # in a frame, nearest the corrections first; more add time and little else
    most_tiles: int = 32  # along the picture, in the areas of known ground
    median_frames: int = 9
