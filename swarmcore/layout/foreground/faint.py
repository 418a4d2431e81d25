"""Elements far dimmer than most, each outlined at a share of its own contrast."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.layout.foreground.backgrounds import View
from swarmcore.layout.foreground.levels import Levels, Sizes
from swarmcore.layout.foreground.pictures import above, colours_at
from swarmcore.layout.foreground.watershed import Hills
from swarmcore.records import Array

_OUTLINE = 0.45  # of an element's own peak
_DEEPEST = 1 / 60  # of the typical contrast


@dataclass(frozen=True)
class Faint:
    floor: float  # no outline is drawn below this contrast
    sign: int  # 1 if nearly all elements are lighter than the ground, -1 if darker, else 0

    def places(self, view: View, threshold: float, sizes: Sizes) -> Array:
        """Flat indices of the pixels that belong to elements whose own outline lies under the threshold."""
        return self.find(view, threshold, sizes)[0]

    def find(self, view: View, threshold: float, sizes: Sizes) -> tuple[Array, int]:
        """Those pixels, and the number of elements that the threshold alone would miss."""
        shape = view.contrast.shape
        places = np.flatnonzero(above(view.contrast, self.floor).view(bool))
        if not len(places):
            return places, 0
        values = view.contrast.ravel()[places]
        hills = Hills.of(places, values, shape)
        owner = hills.joined(0.8, margin=self.floor / 2)[hills.of_pixel]
        peaks, count = hills.peaks, len(hills.peaks)
        inside = values > (_OUTLINE * peaks)[owner]
        places, values, owner = places[inside], values[inside], owner[inside]
        areas = np.maximum(np.bincount(owner, minlength=count), 1)
        expected = sizes.at(np.bincount(owner, places // shape[1], count) / areas) ** 2
        # The weaker a patch, the larger it must be to be no accident of the noise.
        least = np.where(peaks > 4 * self.floor, 0.04, 0.2) * expected
        real = (peaks > 2.5 * self.floor) & (areas >= np.maximum(least, 3)) & (areas < 3 * expected)
        if self.sign:
            real &= self.sign * np.bincount(owner, _lightness(view, places), count) > 0
        return places[real[owner]], int(np.sum(real & (peaks < 1.4 * threshold) & (areas > 0.2 * expected)))


def learn_faint(views: Sequence[View], levels: Levels, sizes: Sizes) -> Faint | None:
    """How to find faint elements, if most frames hold some."""
    floor = max(levels.noise, _DEEPEST * levels.typical)
    if floor > 0.7 * levels.threshold:
        return None
    views = views[::2]
    strong = [np.flatnonzero(view.contrast > levels.threshold) for view in views]
    lighter = np.mean(np.concatenate([_lightness(v, places) for v, places in zip(views, strong, strict=True)]) > 0)
    faint = Faint(floor, int(lighter > 0.9) - int(lighter < 0.1))
    found = np.median([faint.find(view, levels.threshold, sizes)[1] for view in views])
    clear = np.median([len(places) for places in strong]) / sizes.typical**2
    if __import__("os").environ.get("FGDEBUG"): print("   faint", faint, found, round(clear, 1))
    return faint if found >= max(1, 0.03 * clear) else None


def _lightness(view: View, places: Array) -> Array:
    return (colours_at(view.picture, places) - colours_at(view.ground, places)).sum(axis=1)
