"""The tunable numbers of teaching. Lengths are in *widths*, of a typical mark, unless they say otherwise."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TeachingTuning:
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

    # When the classical segmenter is used instead
    classical_agreement: float = 0.97  # its F1 score on the marks
    classical_spread: float = 0.3  # the most mean deviation of its masks' log area
    classical_largest: float = 3  # times the usual area, also at the edge, where a hand reaches in
    classical_gain: float = 1.25  # times the network's plausibility: it may fail where nothing is marked


TEACHING = TeachingTuning()
