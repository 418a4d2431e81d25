"""Simple segmenters to choose among: one contrast, one threshold, and connected components."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import cv2
import numpy as np

from swarmcore.core.detections import Detections
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.segmentation.classical.backgrounds import BackgroundModel
from swarmcore.segmentation.classical.images import (
    WHITE,
    WorkingScale,
    above,
    edge_strength,
    excess,
    grey,
    ranked_layers,
    spatial_background,
    square,
    strongest,
    within,
)
from swarmcore.segmentation.classical.still_elements import lookalikes
from swarmcore.segmentation.classical.thresholds import noise_ceiling, weighted_median
from swarmcore.segmentation.classical.watershed import Watershed, depths
from swarmcore.segmentation.segmenter import Segmenter
from swarmcore.segmentation.tuning import ChoiceTuning, Tuning

Contrast = Callable[[int, Array], Array]  # from a frame's number and working picture, in levels of 255
IN_TIME = ("change", "calm", "darkening", "brightening")
IN_SPACE = ("dark", "light")


class Contrasts:
    """The ways in which an element may stand out, by the name that the ``foreground`` setting gives each."""

    def __init__(
        self,
        pictures: Sequence[Array],
        find_camera: Callable[[], BackgroundModel | None],
        allowed: Array | None,
        tuning: Tuning,
    ) -> None:
        self._pictures, self._find_camera, self._allowed, self._tuning = (
            pictures,
            find_camera,
            allowed,
            tuning,
        )

    def __getstate__(self) -> dict[str, Any]:
        """For a worker process, which needs what has been learned but not what it was learned from."""
        return {
            name: value for name, value in vars(self).items() if name not in ("_pictures", "_find_camera")
        }

    @cached_property
    def camera(self) -> BackgroundModel | None:
        return self._find_camera()

    def all(self) -> Iterator[tuple[str, Contrast]]:
        kinds: list[tuple[str, Contrast]] = [("change", self._change), ("calm", self._calm)]
        for sign, in_time, in_space in ((-1, "darkening", "dark"), (1, "brightening", "light")):
            kinds += [
                (in_time, partial(self._from_extreme, sign)),
                (in_space, partial(_from_ground, sign, self._tuning)),
            ]
            kinds += [
                (in_space, partial(_band_pass, sign, radius)) for radius in self._tuning.choice.spot_radii
            ]
        for name, contrast in kinds:
            yield name, partial(self._within, contrast)

    def spots(self, lighter: bool, size: float) -> tuple[str, Contrast]:
        """A top-hat for elements of one size, which sees the ground through the gaps of a pack."""
        how = cv2.MORPH_TOPHAT if lighter else cv2.MORPH_BLACKHAT
        return IN_SPACE[lighter], partial(self._within, partial(_top_hat, how, size))

    def with_still_elements(self, candidate: "Candidate") -> "Candidate":
        """A candidate that looks for change, made to find too the elements that never move."""
        if not self._tuning.refinements.resting or self.camera:
            return candidate
        movers = [candidate.masks(0, picture) for picture in self._pictures]
        ground = grey(self._layers[{"darkening": 2, "brightening": 0}.get(candidate.foreground, 1)])
        still = lookalikes(
            [grey(picture) for picture in self._pictures], movers, ground, candidate.size, self._tuning.still
        )
        if not still.any():
            return candidate
        still = within(_smoothed(np.abs(still)), self._allowed)
        return replace(candidate, contrast=partial(_combined, np.maximum, still, candidate.contrast))

    def _within(self, contrast: Contrast, number: int, picture: Array) -> Array:
        return within(contrast(number, picture), self._allowed)

    @cached_property
    def _layers(self) -> tuple[Array, Array, Array]:
        """Each pixel's darkest value but one, its median, and its lightest but one."""
        outer = int((count := len(self._pictures)) > 4)
        dark, median, light = ranked_layers(self._pictures, [outer, count // 2, -1 - outer])
        return grey(dark), median, grey(light)

    def _ground(self, number: int, picture: Array) -> Array:
        return self.camera.view(number, picture).ground if self.camera else self._layers[1]

    def _change(self, number: int, picture: Array) -> Array:
        return _smoothed(strongest(cv2.absdiff(picture, self._ground(number, picture))))

    @cached_property
    def _calmness(self) -> Array:
        edges = cv2.GaussianBlur(
            cv2.dilate(edge_strength(self._layers[1]), square(2)).astype(np.float32), (0, 0), 3
        )
        return 1 / (
            1
            + (edges / np.float32(self._tuning.choice.busy_edge + 2 * np.percentile(edges[::4, ::4], 30)))
            ** 2
        )

    def _calm(self, number: int, picture: Array) -> Array:
        """Change, discounted on textured scenery such as trees."""
        return self._change(number, picture) * self._calmness

    def _from_extreme(self, sign: int, number: int, picture: Array) -> Array:
        """Against the lightest or darkest that each pixel gets, so that a long rest leaves no ghost."""
        ground = grey(self._ground(number, picture)) if self.camera else self._layers[1 - sign]
        return _smoothed(_beyond(sign, grey(picture), ground))


def _combined(how: np.ufunc, operand: Any, contrast: Contrast, number: int, picture: Array) -> Array:
    return how(operand, contrast(number, picture))


def _top_hat(how: int, size: float, _: int, picture: Array) -> Array:
    return cv2.morphologyEx(_smoothed(grey(picture)), how, square(size))


def _from_ground(sign: int, tuning: Tuning, _: int, picture: Array) -> Array:
    light = grey(picture)
    return _smoothed(_beyond(sign, light, spatial_background(light, min(light.shape) / 3, tuning)))


def _band_pass(sign: int, radius: float, _: int, picture: Array) -> Array:
    """A difference of Gaussians, doubled so that a spot of about this radius keeps its contrast."""
    light, wide = grey(picture).astype(np.float32), (int(2.5 * radius) | 1) + 2
    if radius > 4:  # box filters cost the same at any width
        fine = cv2.blur(cv2.blur(light, (int(1.7 * radius) | 1,) * 2), (int(1.7 * radius) | 1,) * 2)
    else:
        fine = cv2.GaussianBlur(light, (0, 0), 0.7 * radius)
    return 2 * _beyond(sign, fine, cv2.blur(cv2.blur(fine, (wide, wide)), (wide, wide)))


def _beyond(sign: int, picture: Array, ground: Array) -> Array:
    return excess(picture, ground) if sign > 0 else excess(ground, picture)


def _smoothed(contrast: Array) -> Array:
    return cv2.GaussianBlur(contrast, (5, 5), 1)


def thresholds_for(contrasts: Sequence[Array], tuning: Tuning) -> list[float]:
    """Shares of the contrast of what stands out, but none within the noise."""
    values = np.vstack([np.clip(contrast, 0, WHITE).astype(np.uint8) for contrast in contrasts])
    # In a pack the elements are most of the picture, and Otsu's level then tells the noise better.
    noise = min(
        noise_ceiling(values[::5, ::5], tuning.thresholds), cv2.threshold(values, 0, 1, cv2.THRESH_OTSU)[0]
    )
    counts, levels = cv2.calcHist([values], [0], None, [256], [0, 256]).ravel(), np.arange(256.0)
    typical = weighted_median(
        levels, counts * np.maximum(levels - max(noise, tuning.choice.least_threshold), 0) ** 2 + 1e-9
    )
    return sorted(
        {max(share * typical, tuning.choice.least_threshold) for share in tuning.choice.threshold_shares}
    )


@dataclass(frozen=True, eq=False)
class Candidate:
    """In working pixels and levels."""

    foreground: str
    contrast: Contrast
    tuning: ChoiceTuning
    threshold: float = 0.0
    split: bool = False  # touching elements are parted at their necks
    size: float = 0.0  # the square root of a typical element's area

    def amplified(self, gain: np.float32) -> "Candidate":
        """The same masks from a contrast so many times as high."""
        contrast = partial(_combined, np.multiply, gain, self.contrast)
        return replace(self, contrast=contrast, threshold=float(gain * self.threshold))

    def components(self, contrast: Array) -> FrameMasks:
        mask = above(contrast, self.threshold)
        if self.foreground in IN_TIME:
            mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, square(1))
        if not self.split:
            return FrameMasks.from_labels(cv2.connectedComponents(mask)[1])
        if not len(places := np.flatnonzero(mask.view(bool))):
            return FrameMasks.empty(mask.shape)
        # Touching elements meet at a neck, in a valley of the contrast, or both.
        relief = np.sqrt(depths(places, mask.shape)) * contrast.ravel()[places]
        hills = Watershed.of(places, relief, mask.shape)
        return hills.masks(places, mask.shape, hills.joined(self.tuning.dip, margin=1))

    def elements(self, components: FrameMasks) -> FrameMasks:
        least = max(self.tuning.least_pixels, self.tuning.least_area * self.size**2)
        return components.only(components.ids[components.geometry["area"] >= least])

    def masks(self, number: int, picture: Array) -> FrameMasks:
        return self.elements(self.components(self.contrast(number, picture)))


class SimpleSegmenter(Segmenter):
    def __init__(self, candidate: Candidate, scale: WorkingScale, camera: BackgroundModel | None) -> None:
        self._candidate, self._scale, self._camera = candidate, scale, camera
        self.instances, self.element_size = candidate.split, candidate.size * scale.step
        self.stateless = camera is None
        self.estimates = {
            "foreground": candidate.foreground,
            "threshold": round(candidate.threshold / WHITE, 4),
            "element_size": round(self.element_size, 1),
        }

    def detect(self, number: int, image: Array) -> Detections:
        return Detections.of(self._scale.enlarge(self._candidate.masks(number, self._scale.picture(image))))

    def camera(self) -> Array | None:
        return self._camera.motions() if self._camera else None
