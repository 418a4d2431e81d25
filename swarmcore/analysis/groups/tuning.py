"""The numbers by which motion groups are found."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GroupTuning:
    # What noise in the masks alone gives.
    least_noise: float = 0.12  # px of jitter: the pixel grid gives about this
    flicker: float = 0.25  # px of outline a frame, over a body length
    least_change: float = 0.008  # radii a frame
    least_turn: float = 0.05  # radians a frame; steering round a neighbour takes as much

    # What makes two behaviours.
    least_gap: float = 0.55  # between them, in natural logs: 1.7-fold
    deepest_valley: float = 0.6  # the density between them, over that of the lesser one, at most
    steering_gap: float = 0.9  # the same for turning that comes and goes, as it does at every obstacle
    least_share: float = 0.03  # of all the time
    significance: float = 0.02  # the chance of dividing one behaviour, over all that is tried on it
    later_significance: float = 0.001  # the same within a group, where there are many more chances to err
    # Frames either side over which motion is averaged, with each one's share of that chance.
    reaches: tuple[tuple[int, float], ...] = ((12, 1 / 2), (5, 1 / 6), (2, 1 / 6), (30, 1 / 6))
    least_bout: float = 8.0  # frames, on average; less is a phase of a beat, or the end of another bout
    most_groups: int = 8

    # A direction is a behaviour only where it lasts and coexists with the other.
    lasting: float = 0.85  # the share of their time that elements spend on their usual side
    lasting_each: float = 0.6  # the same for either side alone, which a few exchanged identities lower more
    heading_reach: int = 12  # the least for a stream: over fewer frames a slow element shows no heading
    longest_circling: int = 60  # frames over which a net turn counts
    circling_shown: float = 0.95  # the share of the time that must get a sense, so that little is ungrouped
    coexisting: float = 0.3  # the share of the lesser side's time that is matched by the other's
    undivided_travel: float = 0.75  # the share of all travel in one group, for its headings to be tried

    # After an edit, the earlier groups stand unless new ones would put more of the clip elsewhere.
    most_regrouped: float = 0.2

    # The null.
    surrogates: int = 400  # enough to fit the tail of their scores
    least_p: float = 1e-4  # so many surrogates can vouch for nothing smaller
    most_points: int = 1000  # in a test; more would only confirm what these show

    # Bouts, in natural logs of likelihood.
    most_evidence: float = 3.0  # from one frame, so that a wrong mask cannot make a bout
    most_switch_cost: float = 60.0
    shortest_track: int = 6  # frames; a shorter piece is left ungrouped


TUNING = GroupTuning()  # the default of every parameter and field named ``tuning``
