"""The choice of a background and of a working scale for some footage."""

from dataclasses import dataclass, replace

import numpy as np

from swarmcore.core.records import Array
from swarmcore.media.footage import Footage
from swarmcore.runtime.control import Control
from swarmcore.runtime.memo import Memo
from swarmcore.segmentation.classical.backgrounds import (
    BackgroundModel,
    FixedBackground,
    SpatialBackground,
    Subtraction,
    learn_median_background,
)
from swarmcore.segmentation.classical.components import size_in
from swarmcore.segmentation.classical.images import (
    WorkingScale,
    affordable,
    difference,
    find_bars,
    median_of,
    step_for,
    within,
)
from swarmcore.segmentation.classical.moving_camera import (
    KnockedBackground,
    PanningBackground,
    ShakyBackground,
)
from swarmcore.segmentation.classical.registration import Texture, register, stays_put, travel
from swarmcore.segmentation.classical.sampling import FrameSample, sample_of
from swarmcore.segmentation.classical.thresholds import ContrastLevels, find_levels
from swarmcore.segmentation.segmenter import Hints
from swarmcore.segmentation.tuning import Tuning
from swarmcore.world.knocks import find_knocks

_last_views = Memo[Array | None]()


@dataclass(frozen=True, eq=False)
class Calibration:
    """All that does not depend on the threshold."""

    scale: WorkingScale
    background: BackgroundModel
    allowed: Array | None
    views: list[Subtraction]  # of some sampled frames
    levels: ContrastLevels
    tuning: Tuning
    size: float | None  # in working pixels; None if nothing stands out

    def view(self, number: int, image: Array) -> Subtraction:
        return _within(self.background.view(number, self.scale.picture(image)), self.allowed)


def calibrate(
    footage: Footage, span: range, mode: str, element_size: float | None, hints: Hints, control: Control
) -> Calibration:
    """Survey the footage at a modest size, then look again if the elements call for another scale."""
    sample = sample_of(footage, span, hints, control)
    tuning = hints.tuning

    def look(step: int, smoothing: float = 0.0) -> Calibration:
        control.check()
        scale = replace(sample.scale, step=step, smoothing=smoothing)
        return _calibrate_at(scale, footage, sample, mode, element_size, hints)

    survey = sample.scale.step
    scene = look(survey)
    size = element_size or (scene.size * survey if scene.size and scene.levels.clear else 0)
    panning = isinstance(scene.background, PanningBackground)
    most = tuning.calibration.most_panning_pixels if panning else tuning.calibration.most_pixels
    finest, coarsest = step_for(footage.shape, most), step_for(footage.shape, tuning.calibration.least_pixels)
    step = int(np.clip(size // tuning.calibration.working_size, finest, coarsest))
    if step < survey or step >= 2 * survey:
        scene = look(step)
    # The rim of a smoothed picture does not move with the ground, so this is for fixed cameras only.
    for smoothing in (1.0, 2.5) if tuning.refinements.denoising and scene.background.mode != "camera" else ():
        if (
            scene.levels.clarity > tuning.calibration.clear_enough
            or scene.levels.noise < tuning.calibration.heavy_noise
        ):
            break
        smoother = look(scene.scale.step, smoothing)
        if (
            smoother.levels.clear
            and smoother.levels.clarity > tuning.calibration.smoothing_gain * scene.levels.clarity
        ):
            scene = smoother
    return scene


def camera_background(footage: Footage, sample: FrameSample, hints: Hints) -> BackgroundModel | None:
    """If the camera moves, a plain background model at the sample's scale that follows it."""
    pictures = [sample.scale.picture(image) for image in sample.images]
    tuning = replace(hints.tuning, refinements=replace(hints.tuning.refinements, resting=False, ghosts=False))
    camera = _moving_background(footage, sample, sample.scale, pictures, tuning, insist=False)
    if camera is None or isinstance(camera, KnockedBackground):
        return camera
    median, count = median_of(pictures), len(pictures)
    tried = [(sample.numbers[n], pictures[n]) for n in range(count // 4, count, count // 2 + 1)]
    fixed = [difference(picture, median) for _, picture in tried]
    aligned = [difference(picture, camera.view(number, picture).ground) for number, picture in tried]
    level = np.float32(max(np.percentile(fixed, 90), 4))
    with_camera, without = (np.mean(np.minimum(gaps, level) ** 2) for gaps in (aligned, fixed))
    return camera if with_camera < 0.7 * without else None


def _calibrate_at(
    scale: WorkingScale,
    footage: Footage,
    sample: FrameSample,
    mode: str,
    element_size: float | None,
    hints: Hints,
) -> Calibration:
    pictures = [scale.picture(image) for image in sample.images]
    allowed, tuning = scale.allowed(hints.regions), hints.tuning
    if mode == "space":
        window = max(min(scale.working_shape) / 3, 5 * (element_size or 0) / scale.step)
        return _survey(scale, tuning, SpatialBackground(window, tuning), allowed, sample.numbers, pictures)
    background = learn_median_background(pictures, tuning, allowed, spatial=mode != "time")
    fixed = _survey(scale, tuning, FixedBackground(background), allowed, sample.numbers, pictures)
    if mode == "time" or scale.smoothing or not tuning.refinements.camera_motion:
        return fixed
    # A letterbox does not move with the ground, and would pin the camera down.
    if any(bars := find_bars(sample.images, scale)):
        scale = replace(scale, bars=bars)
        pictures = [scale.picture(image) for image in sample.images]
    aligned = _moving_background(footage, sample, scale, pictures, tuning, insist=mode == "camera")
    if aligned is None:
        return fixed
    moving = _survey(scale, tuning, aligned, scale.allowed(hints.regions), sample.numbers, pictures)
    # Ripples or a stream can pass for moving ground; a camera that really moves explains the frames better.
    level = max(moving.levels.threshold / 3, moving.levels.noise)
    certain = mode == "camera" or isinstance(aligned, KnockedBackground)
    fits = certain or _misfit(moving, level) < tuning.calibration.camera_gain * _misfit(fixed, level)
    return moving if fits else fixed


def _survey(
    scale: WorkingScale,
    tuning: Tuning,
    background: BackgroundModel,
    allowed: Array | None,
    numbers: list[int],
    pictures: list[Array],
) -> Calibration:
    # Each view from a travelling camera needs a mosaic of its own.
    count = min(len(pictures), 3 if isinstance(background, PanningBackground) else tuning.calibration.views)
    count = affordable(count, pictures[0], tuning)
    chosen = ((np.arange(count) + 0.5) * len(pictures) / count).astype(int)
    views = [_within(background.view(numbers[n], pictures[n]), allowed) for n in chosen]
    contrasts = [view.contrast for view in views]
    # Discounting restless scenery hides some of the noise, which is therefore measured before that.
    raw = [difference(view.picture, view.ground) for view in views[::4]]
    levels = find_levels(
        contrasts, tuning.thresholds, allowed, find_levels(raw, tuning.thresholds, allowed).noise
    )
    return Calibration(
        scale, background, allowed, views, levels, tuning, size_in(contrasts, levels.threshold, tuning)
    )


def _misfit(scene: Calibration, level: float) -> float:
    """The mean square of what the background leaves unexplained, each pixel counting up to ``level``."""
    views = scene.views[1::3] if len(scene.views) == scene.tuning.calibration.views else scene.views
    gaps = [np.minimum(difference(view.picture, view.ground), np.float32(level)) for view in views]
    return float(np.mean(np.square(gaps)))


def _moving_background(
    footage: Footage,
    sample: FrameSample,
    scale: WorkingScale,
    pictures: list[Array],
    tuning: Tuning,
    *,
    insist: bool,
) -> BackgroundModel | None:
    """The background for a camera that moves, or None if it is fixed or its motion cannot be seen."""
    images, values = dict(zip(sample.numbers, sample.images, strict=True)), scale.values
    views = _last_views.get((footage, sample.span, values), lambda: find_knocks(footage, images, values))
    if views is not None:
        return KnockedBackground(views, scale, dict(zip(sample.numbers, pictures, strict=True)), tuning)
    shape = scale.working_shape
    middle = Texture.of(pictures[len(pictures) // 2], tuning)

    def travels(motions: list[Array | None]) -> Array:
        return np.array([travel(motion, shape) for motion in motions if motion is not None])

    others = [
        Texture.of(picture, tuning, points=False) for picture in pictures[:: 3 if len(pictures) > 9 else 1]
    ]
    if (
        not insist
        and np.mean([stays_put(middle, other) for other in others]) > tuning.calibration.fixed_share
    ):
        return None
    probes = [register(middle, other) for other in others]
    distances = travels(probes)
    if len(distances) > tuning.calibration.aligned_share * len(
        probes
    ) and distances.max() < tuning.calibration.widest_shake * max(shape):
        if np.sum(distances > 1) < 2 and not insist:
            return None
        motions = [register(middle, Texture.of(picture, tuning, points=False)) for picture in pictures]
        aligned = {n: motion for n, motion in enumerate(motions) if motion is not None}
        by_frame = {sample.numbers[n]: pictures[n] for n in aligned}
        return ShakyBackground(footage, sample.span, scale, by_frame, list(aligned.values()), tuning)
    # From one frame to the next, some of a slow crowd always agree by chance.
    ends = ([scale.picture(sample.frames[run[n]]) for n in (0, -1)] for run in sample.excerpts)
    moves = [
        register(Texture.of(first, tuning), Texture.of(last, tuning, points=False), quorum=0.45)
        for first, last in ends
    ]
    if insist or np.sum(travels(moves) > 0.7) >= 2:
        return PanningBackground(footage, sample.span, scale, tuning)
    return None


def _within(view: Subtraction, allowed: Array | None) -> Subtraction:
    return replace(view, contrast=within(view.contrast, allowed))
