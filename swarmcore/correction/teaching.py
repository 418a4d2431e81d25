"""From the user's corrections to examples, so that a network can mend the same error everywhere.

A corrected frame still holds errors that were not corrected. So besides the corrections themselves, only the
elements that are unlike the wrong ones are taught, and only the ground that is unlike the missed ones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.analysis.groups.valleys import best_cut
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Example
from swarmcore.correction.tuning import TrustTuning
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.segmentation.taught.marks import boxed, example_of, own_area

Redrawing = tuple[FrameMasks, FrameMasks]  # what an edit took from a frame, and what it put there


@dataclass(frozen=True, eq=False)
class CorrectedFrame:
    number: int
    masks: FrameMasks  # as they are now
    right: Array  # by slot: the user drew it
    missed: Array  # by slot: and nothing had been found there
    wrong: FrameMasks  # found masks that the user changed or deleted
    false: Array  # by slot of those: deleted

    @classmethod
    def of(
        cls, number: int, masks: FrameMasks, redrawings: Sequence[Redrawing], tuning: TrustTuning
    ) -> "CorrectedFrame":
        """Goes by pixels, since ids may have changed between the edits."""
        now = masks.with_ids(np.arange(1, len(masks) + 1))
        labels, unused = now.to_labels(), len(masks) + 1
        for before, after in reversed(redrawings):
            labels.ravel()[after.pixels()[1]] = 0
            slots, places = before.pixels()
            labels.ravel()[places], unused = unused + slots, unused + len(before)
        found = FrameMasks.from_labels(labels)
        kept = now.counterparts(found, tuning.same)
        right, wrong = ~np.isin(now.ids, list(kept)), found.without(kept.values())
        missed = right & (_means(now, labels > 0) < tuning.bare)
        return cls(number, now, right, missed, wrong, _means(wrong, now.to_labels() > 0) < tuning.bare)


def examples_from_corrections(
    results: Results,
    redrawings: Mapping[int, Sequence[Redrawing]],
    kind: str,
    control: Control,
    tuning: TrustTuning,
) -> tuple[list[Example], list[Example]]:
    """For the frames in ``redrawings``: the corrections, and the elements and areas that can be trusted."""
    frames = [
        CorrectedFrame.of(n, results.masks[n], edits, tuning) for n, edits in sorted(redrawings.items())
    ]
    areas = np.concatenate([frame.masks.geometry["area"] for frame in frames])
    if not len(areas):
        return [], []
    drawn = np.concatenate([frame.masks.geometry["area"][frame.right] for frame in frames])
    size = float(np.sqrt(np.median(drawn if len(drawn) else areas)))
    spread = np.linspace(results.frames[0], results.frames[-1], tuning.median_frames).astype(int).tolist()
    median = np.median([results.footage.frame(number) for number in spread], axis=0).astype(np.float32)
    traits, wrong_traits, missed = [], [], []
    for done, frame in enumerate(frames):
        control.progress("Reading the corrections", done, len(frames))
        contrast, motion = _contrast_and_motion(results.footage.frame(frame.number), median, size)
        traits.append(_traits(frame.masks, contrast, motion))
        wrong_traits.append(_traits(frame.wrong, contrast, motion))
        missed.append(traits[-1][frame.missed, 3:])
    trusted = _trusted(
        np.concatenate(traits),
        np.concatenate([frame.right for frame in frames]),
        np.concatenate(wrong_traits),
        np.concatenate([frame.false for frame in frames]),
        (
            np.concatenate([f.masks.touching for f in frames]),
            np.concatenate([f.wrong.touching for f in frames]),
        ),
        tuning,
    )
    corrections, rest = [], []
    for frame, own in zip(frames, np.split(trusted, np.cumsum([len(f.masks) for f in frames])), strict=False):
        control.check()
        own = _nearest(frame, own, tuning.most_elements)
        slots = np.flatnonzero(own).tolist()
        marks = {slot: example_of(frame.number, frame.masks, slot, kind) for slot in slots}
        corrections += [mark for slot, mark in marks.items() if frame.right[slot]]
        # A reject is no larger than an element, since what was deleted may have held one.
        for slot in np.flatnonzero(frame.false).tolist():
            box = example_of(frame.number, frame.wrong, slot, "box")
            sides = min(box.width, size), min(box.height, size)
            corrections.append(Example(frame.number, "reject", box.x, box.y, *sides))
        rest += [mark for slot, mark in marks.items() if not frame.right[slot]]
        contrast, _ = _contrast_and_motion(results.footage.frame(frame.number), median, size)
        doubtful = _doubtful(frame, own, contrast, np.concatenate(missed), size, tuning)
        ground = _areas(frame.number, doubtful, size, tuning)
        rest += ground or [own_area(mark) for mark in marks.values()]
    return corrections, rest


def _means(masks: FrameMasks, values: Array) -> Array:
    slots, places = masks.pixels()
    return np.bincount(slots, values.ravel()[places], len(masks)) / masks.visible_areas


def _contrast_and_motion(image: Array, median: Array, size: float) -> tuple[Array, Array]:
    """(h, w, channels) how each spot stands out from its surroundings, and (h, w) from the clip's median."""
    image, shape = image.astype(np.float32), (*image.shape[:2], -1)
    spot, surroundings = (cv2.blur(image, (2 * round(reach * size) + 1,) * 2) for reach in (0.2, 1.5))
    return (spot - surroundings).reshape(shape), np.abs(image - median).reshape(shape).mean(axis=2)


def _traits(masks: FrameMasks, contrast: Array, motion: Array) -> Array:
    """(masks, traits): log area, log elongation, motion, and the contrast in each channel."""
    rows, columns = np.indices(masks.shape, np.float64)
    x, y = _means(masks, columns), _means(masks, rows)
    xx, yy = _means(masks, columns**2) - x**2 + 0.25, _means(masks, rows**2) - y**2 + 0.25
    skew = np.hypot(xx - yy, 2 * (_means(masks, columns * rows) - x * y))
    shape = [np.log(masks.geometry["area"] + 4.0), np.log((xx + yy + skew) / (xx + yy - skew)) / 2]
    looks = [_means(masks, layer) for layer in (motion, *np.moveaxis(contrast, 2, 0))]
    return np.column_stack([*shape, *looks])


def _trusted(
    traits: Array,
    right: Array,
    wrong: Array,
    false: Array,
    touching: tuple[Array, Array],
    tuning: TrustTuning,
) -> Array:
    """Which of the present masks are right, or unlike all that were wrong.

    ``touching`` is of the present masks, and of the wrong ones among themselves.
    """
    typical = max(float(np.median(np.linalg.norm(traits[:, 3:], axis=1))), 1e-6)
    units = [np.log(tuning.area), np.log(tuning.elongation), tuning.motion * typical]
    units += [tuning.contrast * typical] * (traits.shape[1] - 3)

    def distance(others: Array) -> Array:
        from scipy.spatial import cKDTree

        return cKDTree(others / units).query(traits / units)[0]

    trusted = np.ones(len(traits), bool)
    if false.any():
        apart = distance(wrong[false])
        trusted &= apart > np.clip(best_cut(apart)[1] if len(apart) > 1 else 0, 1, tuning.surely_unlike)
    if right.any() and not false.all():
        # The halves of a body that was cut in two say nothing against a small body that stands alone.
        doubt = np.where(touching[0], distance(wrong[~false]), distance(wrong[~false & ~touching[1]]))
        trusted &= distance(traits[right]) < doubt
    return trusted | right


def _nearest(frame: CorrectedFrame, trusted: Array, most: int) -> Array:
    """No more than ``most`` of the trusted."""
    geometry = frame.masks.geometry
    places = np.concatenate([geometry[frame.right], frame.wrong.geometry, geometry[:1]])[:1]
    distance = np.hypot(geometry["x"] - places["x"], geometry["y"] - places["y"]) * ~frame.right
    rank = np.argsort(np.argsort(np.where(trusted, distance, np.inf), kind="stable"))
    return trusted & (rank < most)


def _doubtful(
    frame: CorrectedFrame, trusted: Array, contrast: Array, missed: Array, size: float, tuning: TrustTuning
) -> Array:
    """(h, w) bool: the masks that are not taught, and the spots where another element may be missed."""
    labels = frame.masks.to_labels()
    taught = np.append(False, trusted)[labels]
    alike = np.zeros(labels.shape, bool)
    for look in missed[:: len(missed) // 12 + 1]:
        alike |= ((contrast - look.astype(np.float32)) ** 2).sum(axis=2) < tuning.like_missed**2 * look @ look
    explained = (taught | (frame.wrong.to_labels() > 0)).view(np.uint8)
    halo = cv2.dilate(explained, np.ones((2 * round(size / 3) + 1,) * 2, np.uint8)) > 0
    return (alike & ~halo) | ((labels > 0) & ~taught)


def _areas(number: int, doubtful: Array, size: float, tuning: TrustTuning) -> list[Example]:
    """Rectangles that cover the tiles with nothing doubtful in them."""
    (height, width), side = doubtful.shape, int(max(size, max(doubtful.shape) / tuning.most_tiles)) + 1
    tiles = np.logical_or.reduceat(doubtful, np.arange(0, height, side), axis=0)
    clear = ~np.logical_or.reduceat(tiles, np.arange(0, width, side), axis=1)
    areas, tops = [], dict[tuple[int, int], int]()
    for row, line in enumerate([*clear, np.zeros(clear.shape[1], bool)]):
        ends = np.flatnonzero(np.diff(line, prepend=False, append=False)).tolist()
        runs = list(zip(ends[::2], ends[1::2], strict=True))
        for left, right in sorted(tops.keys() - set(runs)):
            sides = np.minimum(side * np.array([left, tops[left, right], right, row]), [width, height] * 2)
            areas.append(boxed(number, "area", tuple(sides - 0.5)))
        tops = {run: tops.get(run, row) for run in runs}
    return areas
