"""The tunable numbers of prediction."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PredictionTuning:
    horizon: int = 8  # frames ahead at which a forecast is judged; fixed, so that clips can be compared
    # Frames of mean velocity: short ones follow turns, and long ones ignore jitter.
    averages: tuple[int, ...] = (1, 2, 4, 8, 16)
    longest_delay: int = 8  # frames by which one element may follow another
    memory: int = 64  # frames over which two elements' agreement is judged; alliances change
    doubt: float = 4.0  # frames of no agreement added to every pair, so that a glimpse earns no trust
    half_trust: float = 0.02  # weight × trust at which the agreeing neighbours count half; above chance
    excerpt_rows: int = 40_000  # element-frames that one predictor learns from; bounds time and memory
    excerpt_frames: int = 100  # the least for an excerpt, however many elements there are
    most_cases: int = 2_000  # hidden stretches to learn from in an excerpt; ample for a dozen coefficients
    ridge: float = 2.0  # cases' worth of pull towards no correction, which decides in a tiny clip
    false_links: float = 0.05  # the share of the reported links that may be chance
    weakest_link: float = 0.1  # correlation; in a long clip less can be certain, and still predicts nothing
    slight_gain: float = 0.05  # a neighbour gain below this is of no practical use


TUNING = PredictionTuning()  # the default of every parameter and field named ``tuning``
