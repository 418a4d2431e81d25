"""The tracker's tunable numbers, in one frozen record for each stage.

A *size* is the square root of a typical element's area. Costs and log odds are in nats.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ComponentTuning:
    least_core: float = 0.15  # typical areas: a smaller segment is never an element by itself
    partial: float = 0.6  # typical areas: a smaller body may be completed by a distant scrap
    largest_whole: float = 1.35  # typical areas that joined pieces may add up to
    lone_spread: float = 0.35  # log areas from the typical within which a blob is taken for one element
    solid: float = 0.9  # solidity of a segment that is a filled ellipse
    slender: float = 2.0  # length over width: such an element may have a waist, where a round one divides
    touching: float = 0.2  # sizes between rims, since ellipses only roughly fit
    widest_crack: float = 0.45  # sizes between the pieces of one element
    slack: float = 1.2  # typical lengths that those may span
    widest_cover: float = 1.5  # sizes between pieces that were one body, as on two sides of a sign
    kin_slack: float = 1.5  # typical lengths that those may span
    established: int = 5  # frames after which a body is no longer taken for a piece of its neighbour


@dataclass(frozen=True)
class MotionTuning:
    neighbours: int = 5  # whose latest steps help to predict an element's
    prior_weight: float = 10.0  # steps that steady motion counts for, until the footage says otherwise
    forgetting: float = 0.995  # a frame, so that the fit follows the last few hundred
    least_noise: float = 0.05  # sizes: centroids jitter, however steady the motion
    least_turn_noise: float = 0.03  # of elongation, likewise
    speed_noise: float = 0.15  # of a step: the fast are less predictable
    lag_power: float = 0.8  # errors grow with time, between a random walk's 0.5 and a wrong velocity's 1
    jitter: float = 0.25  # of the usual interval: frame times this near to it count as regular
    longest_pause: float = 30.0  # usual intervals, beyond which a longer pause changes nothing


@dataclass(frozen=True)
class LinkingTuning:
    pilot_frames: int = 8  # linked beforehand, so that the first frames too get a fitted model
    longest_link: int = 4  # frames; longer gaps are closed between whole tracks
    candidates: int = 5  # nearest bodies that a forecast is compared with
    dearest_match: float = 12.0  # cost above which no link is better
    flow_doubt: float = 2.0  # cost of believing the optical flow over the forecast
    shape_weight: float = 0.8  # below 1, since elongation is partly counted in the look
    growth_noise: float = 0.4  # log area from one frame to the next
    least_share: float = 0.25  # of the smaller body, for an overlap to be a link
    even_share: float = 0.3  # overlap at which a correspondence is as likely valid as not
    odds_per_share: float = 8.0  # log odds from no overlap to a full one
    coupling: float = 2.0  # log odds lent by a neighbour with the very same displacement
    stall: float = 2.5  # usual intervals: after a longer one all forecasts miss, and each in its own way
    fewest_voters: int = 5  # elements that can make a consensus on a shared shift
    astray: float = 0.3  # sizes by which forecasts must miss for that to be looked for
    alike: float = 0.4  # sizes between displacements that count as the same
    lone_odds: float = -1.6  # log odds of a displacement that no neighbour shares


@dataclass(frozen=True)
class FlowTuning:
    in_mid_picture: float = 5.0  # cost of beginning or ending there: several frames must speak for it
    at_the_edge: float = 2.5  # where elements do come and go
    at_the_ends: float = 0.3  # in the first or last frame
    in_division: float = 0.6  # as one of two like halves
    overlap: float = 0.9  # share of their areas that touching elements cover
    odd: float = 2.0  # deviations from a lone element's shape at which a body may as well be a group
    most_for_size: float = 0.1  # log odds a frame; low, since a large body may be just a large element
    fresh_frames: int = 4  # after which a body's size is no longer fresh news
    as_a_limb: float = 0.7  # log odds a frame for a clinging body of full size, were all sizes the same
    for_the_count: float = 0.8  # log odds a frame for an element that makes up a known number


@dataclass(frozen=True)
class OcclusionTuning:
    shape_gain: float = 0.3  # a frame: how quickly a lone element's remembered shape follows what is seen
    step_gain: float = 0.5  # and its velocity
    shared_step_gain: float = 0.15  # low, so that elements that cross come out on the far side
    regrowth: float = 0.1  # a frame, towards a fair share of the body
    forecast_weight: float = 0.1  # of an element's pixels: all that is left to go by when it is hidden
    least_in_view: float = 0.25  # of an element's usual area, for it to have entered the picture


@dataclass(frozen=True)
class BodyTuning:
    """For contacts that are solved as whole bodies. A *misfit* is the cost of a body's outline."""

    # Learning from lone masks
    bursts: int = 20  # of frames, spread over the clip
    burst_frames: int = 5
    burst_bodies: int = 3
    least_bend: float = 0.1  # radians from the middle to an end, that even a rigid body is allowed
    bends_explain: float = 0.97  # share of the variance of the midline's angles
    slack: float = 0.1  # widths by which a right outline misses
    evidence: float = 20.0  # nats for a whole outline; few, since neighbouring pixels err together
    usual_miss: float = 0.7  # the quantile of a forecast's errors that is their scale
    least_step: float = 0.02  # lengths: the least of those scales, since a pose in a contact is less exact
    least_turn: float = 0.08  # radians, likewise
    least_growth: float = 0.03  # log size, likewise
    least_misfit: float = 0.15  # of ``evidence``, likewise
    # Whether bodies fit the clip
    fewest_lone: int = 20
    most_variety: float = 2.4  # the ninth decile of their areas over the first
    least_traced: float = 0.85  # share of them that have a midline
    least_slender: float = 2.0  # length over width
    most_misfit: float = 0.45  # of ``evidence``: fish and worms have under 0.35, and people 0.5 or more
    unexplained: float = 3.0  # times a lone body's misfit
    patience: int = 500  # rows of unexplained contacts, after which they may outvote the rest
    # Who is in a contact
    longest: int = 300  # frames that are solved at once
    most_bodies: int = 10  # in one frame of those
    brief_parting: int = 2  # frames
    approach: int = 2  # lone frames on either side, for a body's velocity and size
    longest_loss: int = 20  # frames for which the tracker may have lost one in another's mask
    swollen: float = 1.3  # usual areas of such a mask
    # The search
    beam: int = 10  # candidates that each frame keeps, for each end
    followed: int = 4  # of those, into the next frame
    hopeless: float = 25.0  # nats behind the best
    good: float = 1.3  # times a lone body's misfit: no other places are tried
    repairs: int = 2  # rounds of trying them
    movers: int = 2  # the worst bodies, that are tried elsewhere in each round
    swing: float = 0.6  # radians
    rounds: int = 8  # of Gauss-Newton
    alike: float = 1.5  # nats between poses that count as one
    step_gain: float = 0.6  # a frame: how quickly a velocity follows the steps
    size_gain: float = 0.05  # and a body's own size the sizes
    # The chance of an exchange
    temper: float = 2.5  # margins are divided by this, since the other poses were not fitted to the exchange
    least_chance: float = 0.002
    unexplained_chance: float = 0.1  # if any frame is unexplained


@dataclass(frozen=True)
class IdentityTuning:
    trust: float = 1.0  # log odds that two that overlapped fully were followed rightly
    trust_per_size: float = 3.0  # and more for every size that stayed between their centres
    trust_passing: float = 2.0  # for two that only passed close by
    temper: float = 2.0  # a contact's log odds are divided by this, which makes them honest on fish
    near: float = 1.5  # sizes that count as close by
    weak_link: float = 0.5  # cost above which a link is worth a second look
    velocity_span: int = 6  # frames: enough to average out jitter
    enough_frames: int = 40  # for a look; older ones are out of date
    drift: float = 0.8  # how far one element's mean look wanders, as a share of its variance by frame
    returns: float = 0.6  # chance that an element lost in mid-picture is seen again
    returns_from_edge: float = 0.1  # and one that left the picture
    returns_from_flight: float = 1e-5  # of one that left at speed, and would have had to turn right round
    flight: float = 4.0  # frames in which such a one gets a whole size beyond the edge


@dataclass(frozen=True)
class RecognitionTuning:
    # Crossings
    least_noise: float = 0.08  # sizes: centroids jitter, however steady the motion
    jump: float = 6.0  # times the usual miss, at which a step is a jump
    least_jump: float = 0.75  # sizes
    cut_share: float = 0.4  # of the elements, which must jump at once for a cut in the footage
    pass_cost: float = 2.5  # of exchanging two that were in no contact, and again for each size between them
    farthest_hiding: float = 9.0  # that cost, for one that is lost or found beside another
    least_gap_cost: float = 0.3  # the tracker has weighed the motion already, and wins a tie
    plainly_wrong: float = 4.0  # log odds by which motion alone must favour an exchange, to overrule it
    most_rivals: int = 128  # for one that comes back
    unthinkable: float = 14.0  # cost from which an exchange is not considered
    certain: float = 100.0  # cost of going against the user
    near: int = 5  # frames by which an answer or a contact may miss its spell
    # Looks
    usual_pixels: float = 2e6  # under masks, that are read; with more, only every second to fourth frame is
    longest_stride: int = 4
    stretch: int = 8  # frames read that are averaged into one look
    enough: int = 20  # frames read, beyond which a fragment weighs no more
    axes: int = 12
    shrinkage: float = 0.05  # of the covariance within individuals, towards its diagonal
    brief_noise: float = 1.5  # variance of one frame's look; above 1, since the next frame repeats it
    first_noise: float = 0.4  # variance that a whole fragment shares, until it has been measured
    least_lasting: float = 0.03
    sorting: float = 50.0  # over the spare fragments: times that variance, which a difference must exceed
    freedom: float = 10.0  # of Student's t, so that one odd look is not conclusive
    weight: float = 0.6  # of the looks' log ratios, since fragments that follow one another share noise
    most_evidence: float = 14.0  # that one fragment can give
    rounds: int = 4  # of naming and learning in turn
    least_accuracy: float = 0.8  # on fragments that were left out, between two that cross
    most_individuals: int = 250  # seen at once; in a larger crowd looks repeat, and only motion is heard
    most_beliefs: int = 50_000_000  # fragments times individuals, for the sake of memory
    # Returns
    shortest_absence: int = 5  # frames
    parting: float = 6.0  # log ratio against one individual, from which a track is parted at a gap
    sure_return: float = 0.9  # chance from which two tracks are joined
    same_again: float = 0.8  # chance that an animal is in another recording too, once the user has said so
    least_match: float = 0.75  # chance from which it takes that one's id
    # Confidence
    unclear: float = 0.5  # cost of an exchange, under which the tracker has misread a contact or only guessed
    within_unclear: float = 0.7  # confidence within such a contact
    least_chance: float = 0.02  # of an exchange, for it to be listed


@dataclass(frozen=True)
class DoorwayTuning:
    width: float = 1.5  # sizes over which starts and ends are pooled
    doubt: float = 1.0  # tracks' worth of belief that a place is like any other
    least_travel: float = 3.0  # sizes that a track must cover to count
    fewest: float = 4.0  # starts and ends that make a doorway
    over_chance: float = 8.0  # and how many times more than if they lay anywhere
    least_share: float = 0.8  # of the tracks that come near it, which must begin or end there
    shortest_stay: int = 10  # frames, for one that never leaves the doorway to count
    vanished: float = 0.3  # of its area: an element that shrinks so far there has gone in
    doubled: float = 1.2  # of its area: a body that grows so far there holds another too
    returns: float = 0.02  # chance that what comes out is the one that lately went in
    cost: float = 0.5  # of beginning or ending there: low, so that one going in can cross one coming out


@dataclass(frozen=True)
class ScoreTuning:
    strong: float = 0.5  # a weaker detection may continue a track, but is no element alone
    even: float = 0.3  # the score that says nothing either way, for a detection that lies on a track
    odds_per_score: float = 4.0  # so that about four sure detections pay for a track in mid-picture
    weak_cost: float = 1.5  # of a link, for each factor of e in its target's score: the strong go first
    least_strong: float = 0.1  # share of a track's detections; one lucky peak does not make it an element
    longest_fill: int = 12  # frames; over longer gaps a straight path is a poor guess
    least_visible: float = 0.4  # of a filled-in mask that others must leave free; else it is hidden
    longest_merge: int = 50  # frames for which one detection may hold two elements
    beside: float = 0.5  # element sizes between the two, as they merge and as they part
    swollen: float = 0.4  # of the missing one's area, that the other's mask must have gained
    often_swollen: float = 0.75  # of the frames of the gap; one that passes behind swells it only at the ends


@dataclass(frozen=True)
class RelinkingTuning:
    sure_cost: float = 1.5  # of a link, above which it ends a clean stretch
    sure_growth: float = 0.3  # log area from frame to frame, above which a part was hidden or added
    least_frames: int = 6  # of a clean stretch
    longest_stretch: int = 30  # frames, after which its look is taken afresh
    trust: float = 2.0  # log odds for the linker's own account


@dataclass(frozen=True)
class ClosedArenaTuning:
    fewest_frames: int = 50  # a count that holds for less says little
    holds: float = 0.8  # share of the frames that must have the usual count
    holds_within_walls: float = 0.4  # less in a drawn arena, where few can come or go
    most_excess: float = 0.1  # share of the frames that may have more
    longest_excess: int = 25  # frames in a row; one that stays longer is a visitor, not a reflection
    longest_excess_share: float = 0.003  # of the clip, if that is more: long clips have longer mishaps
    most_divisions: float = 0.5  # share of the new tracks
    most_entering: float = 0.3  # share of the new tracks that may come in at the picture's edge
    near: float = 4.0  # sizes from where one was lost, within which such a track may be its return


@dataclass(frozen=True)
class DivisionTuning:
    best_odds: float = 6.0  # log odds of two equal halves that lie just where their parent was
    sure: float = 2.5  # log odds from which a split counts towards believing that elements divide
    certain: float = 4.5  # and from which it is believed by itself
    unlike: float = 0.22  # log ratio of the daughters' areas
    gain: float = 0.17  # log of their area over the parent's: tight, since a newcomer adds area too
    loss: float = 0.7  # the same below 0: loose, since new nuclei are condensed
    off_centre: float = 0.35  # parent's sizes between it and their middle
    furthest: float = 2.0  # parent's sizes between them that cost nothing
    look_back: int = 4  # frames over which the parent's size is taken
    longest_wait: int = 4  # frames from the parent to a daughter
    wait_cost: float = 0.5  # for each frame in which a daughter is not seen
    shortest_life: int = 3  # frames
    small: float = 0.85  # of the usual area: a newborn is smaller, where two that part are not
    growth: float = 1.1  # or it grows by this factor within some frames
    fewest: int = 3  # sure splits, for the doubtful ones to be believed too
    over_fusions: float = 2.0  # and so many more for each fusion


@dataclass(frozen=True)
class TrackerTuning:
    components: ComponentTuning = ComponentTuning()
    motion: MotionTuning = MotionTuning()
    linking: LinkingTuning = LinkingTuning()
    flow: FlowTuning = FlowTuning()
    occlusion: OcclusionTuning = OcclusionTuning()
    bodies: BodyTuning = BodyTuning()
    identity: IdentityTuning = IdentityTuning()
    recognition: RecognitionTuning = RecognitionTuning()
    doorway: DoorwayTuning = DoorwayTuning()
    scores: ScoreTuning = ScoreTuning()
    relinking: RelinkingTuning = RelinkingTuning()
    closed: ClosedArenaTuning = ClosedArenaTuning()
    division: DivisionTuning = DivisionTuning()
