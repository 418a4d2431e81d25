"""The path of an element through frames in which it was not seen."""

import numpy as np

from swarmcore.dynamics.prediction.cases import Cases
from swarmcore.dynamics.prediction.excerpt import Excerpt, PredictionInput, part_with
from swarmcore.dynamics.prediction.predictor import Predictor
from swarmcore.errors import EditError
from swarmcore.records import Array

_LEAST_STRETCHES = 10  # that do not overlap; from fewer, a learned curve is worse than a straight line


def predict_path(clip: PredictionInput, element: int, gap: range) -> Array:
    """(len(gap), 2) places in the picture, between the frames on either side of ``gap``.

    It needs no fitted model. Where the clip has too little to learn from, the path is straight.
    """
    last, length = gap.start - 1, len(gap)
    inside = last >= 0 and gap.stop < len(clip.tracks.counts)
    if not inside or None in (clip.tracks.row(element, last), clip.tracks.row(element, gap.stop)):
        raise EditError(
            f"Element {element} must be seen in frames {last} and {gap.stop} to be led between them."
        )
    if not length:
        return np.empty((0, 2))
    excerpt = Excerpt(clip, part_with(clip.tracks, last), length)
    hidden = Cases(excerpt, excerpt.track_of(np.array([element])), np.array([last]), length, both_ends=True)
    known = Cases.sample(excerpt, length, both_ends=True)
    stretches = np.unique([known.track, known.frame // length], axis=1).shape[1]
    path = Predictor.fit(known).with_neighbours(hidden) if stretches >= _LEAST_STRETCHES else hidden.baseline
    return excerpt.in_picture(path[0], np.array(gap))
