"""The tunable numbers of prediction."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PredictionTuning:
    horizon: int = 8  # frames ahead at which a forecast is judged, unless another is asked for
    # Frames of mean velocity: short ones follow turns, and long ones ignore jitter.
    averages: tuple[int, ...] = (1, 2, 4, 8, 16)
    longest_delay: int = 8  # frames by which one element may follow another
    memory: int = 64  # frames over which two elements' agreement is judged; alliances change
    doubt: float = 4.0  # frames of no agreement added to every pair, so that a glimpse earns no trust
    half_trust: float = 0.02  # weight × trust at which the agreeing neighbours count half; above chance
    half_weight: float = 0.02  # the sum of weights at which neighbours count half, so that a cut is gradual

    # These bound time and memory.
    excerpt_rows: int = 40_000  # element-frames round a frame, for a forecast, a gap or the links
    judged_rows: int = 400_000  # the same for a judgement of the whole clip
    excerpt_frames: int = 100  # the least for an excerpt, however many elements there are
    most_cases: int = 2_000  # hidden stretches to learn from; ample for a dozen coefficients
    judged_cases: int = 10_000  # the same for the few hundred of a judgement
    cases_per_frame: int = 2  # at least, of the most that are wanted: each frame's edges must be read

    folds: int = 5
    ridge: float = 2.0  # cases' worth of pull towards no correction, which decides in a tiny clip
    # Tried for each basis, in units of a feature's power; the last switches the basis off.
    penalties: tuple[float, ...] = (0.003, 0.03, 0.3, 3.0, 1e5)
    hinges: tuple[int, ...] = (48, 128, 96)  # random features for each set of ``own_inputs``
    least_stretches: int = 40  # that do not overlap; from fewer, only the linear parts are learned
    enough_stretches: int = 200  # from fewer, finding no gain does not show that there is none

    false_links: float = 0.05  # the share of the reported links that may be chance
    weakest_link: float = 0.1  # correlation; in a long clip less can be certain, and still predicts nothing
    slight_gain: float = 0.05  # a neighbour gain below this is of no practical use


TUNING = PredictionTuning()  # the default of every parameter and field named ``tuning``
