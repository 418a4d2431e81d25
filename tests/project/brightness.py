"""A new kind of data, whole: each element's brightness, as a model with one weight sees it."""

import numpy as np

from swarmcore.project.state.kinds import Kind

MODEL = {"gain": 1.0}
computed = []


def compute(job):
    def of_frame(number):
        masks = job.state.masks(number)
        slots, places = masks.pixels()
        sums = np.bincount(slots, job.document.footage.frame(number).ravel()[places], len(masks))
        computed.append(number)
        return number, {"brightness": MODEL["gain"] * sums / masks.visible_areas}

    job.store(map(of_frame, job.state.needing(BRIGHTNESS.bit)), BRIGHTNESS)


BRIGHTNESS = Kind("brightness", 29, compute, lambda _, count: np.zeros(count), inputs=lambda _: dict(MODEL))
