"""What a body looks like, how it bends and how it moves, learned where it is alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.posture import resampled, trace_midlines
from swarmcore.tracking.contacts.fitting import (
    BENDS,
    HEADING,
    LENGTH,
    WIDTH,
    Shape,
    Silhouette,
    X,
    Y,
    distances_outside,
    fit_poses,
    lay_bodies,
    silhouette_of,
)
from swarmcore.tracking.shapes import heading, pixel_sums, run_pixels, to_ellipses
from swarmcore.tracking.tuning import BodyTuning

NO_PINS = np.empty((0, 4))
SIZE = slice(LENGTH, WIDTH + 1)
# A *state* is a pose, followed by the body's velocity and its own usual size.
POSE, VELOCITY, OWN_SIZE = slice(None, -4), slice(-4, -2), slice(-2, None)


@dataclass(frozen=True, eq=False)
class BodyModel:
    shape: Shape
    kept: Array  # (pose,) the share of its velocity along and across it, size and bends that lasts a frame
    spread: Array  # (pose,) by how much a forecast one frame ahead usually misses
    misfit: float  # nats: that of a usual lone body
    area: float  # and its pixels

    @property
    def width(self) -> float:
        return 2 * float(self.shape.radii.max())

    @property
    def variety(self) -> Array:
        """(pose,) how much poses differ when nothing is known of them."""
        return np.array(
            [self.shape.length, self.shape.length, 3, 0.15, 0.15, *np.ones(len(self.shape.bends))]
        )

    def silhouette(self, masks: FrameMasks) -> Silhouette:
        return silhouette_of(masks.runs, masks.shape, self.shape.length, self.width)

    def forecast(self, states: Array, elapsed: float) -> Array:
        """The poses that ``states`` should have after so many frames."""
        poses, way = states[..., POSE].copy(), np.exp(1j * states[..., HEADING])
        own = (states[..., -4] + 1j * states[..., -3]) / way
        step = elapsed * way * (self.kept[X] * own.real + 1j * self.kept[Y] * own.imag)
        poses[..., X] += step.real
        poses[..., Y] += step.imag
        poses[..., SIZE] += (1 - self.kept[SIZE]) * (states[..., OWN_SIZE] - poses[..., SIZE])
        poses[..., BENDS:] *= self.kept[BENDS:] ** elapsed
        return poses

    def poses_along(self, lines: Array) -> Array:
        """The poses nearest to (n, points) midlines."""
        nodes = resampled(lines, len(self.shape.radii))
        mean, bent = _angles(nodes, self.shape.weights)
        bends, centres = self.shape.bends, nodes @ self.shape.weights
        amounts = bent @ bends.T / ((bends**2).sum(axis=1) + 0.01)
        lengths = np.log(np.abs(np.diff(nodes)).sum(axis=1) / self.shape.length)
        return np.column_stack([centres.real, centres.imag, mean, lengths, 0 * mean, amounts])

    def reversed(self, poses: Array) -> Array:
        """The same midlines, from the other end."""
        turned = self.poses_along(lay_bodies(self.shape, np.ascontiguousarray(poses))[0][:, ::-1])
        turned[:, SIZE] = poses[:, SIZE]
        return turned

    def rough_poses(self, masks: FrameMasks) -> Array:
        """Straight bodies along the masks' long axes, either end first."""
        ellipses, poses = to_ellipses(pixel_sums(masks)), np.zeros((len(masks), len(self.spread)))
        poses[:, :HEADING], poses[:, HEADING] = ellipses[:, 1:3], heading(ellipses)
        return poses

    def fit_alone(self, mask: FrameMasks, line: Array | None = None) -> tuple[Array, Array]:
        """One mask's two poses, with either end first, and their misfits. ``line`` is its midline."""
        line = _traced(mask) if line is None else line
        if np.isnan(line[0]):
            poses = self.rough_poses(mask)
            poses = np.vstack([poses, self.reversed(poses)])
        else:
            poses = self.poses_along(np.array([line, line[::-1]]))
        poses = poses[:, None].copy()
        expected = poses * (np.arange(poses.shape[2]) <= HEADING)
        misfits = fit_poses(self.shape, self.silhouette(mask), poses, expected, self.variety, NO_PINS, 8)
        return poses[:, 0], misfits[:, 0]


def _traced(mask: FrameMasks) -> Array:
    return trace_midlines(mask)[0] @ np.array([1, 1j])


def _angles(nodes: Array, weights: Array) -> tuple[Array, Array]:
    """The mean direction of each midline towards its first node, and how each link departs from it."""
    links = -np.diff(nodes)
    angles = np.cumsum(np.angle(np.column_stack([links[:, 0], links[:, 1:] * links[:, :-1].conj()])), axis=1)
    mean = np.average(angles, axis=1, weights=weights[1:] + weights[:-1])
    return mean, angles - mean[:, None]


def learn_bodies(
    masks: Callable[[int], FrameMasks], frames: range, clock: Array, tuning: BodyTuning
) -> BodyModel | None:
    """The model of a clip's bodies, from a sample of its lone masks; None if one model cannot serve.

    That is so where few are ever alone, as in a colony; where they are round, as cells are; where they differ
    much in size; and where limbs or wings spoil the fit. The cheapest of these tests come first.
    """
    lone, when = _lone_masks(masks, frames, tuning)
    areas = np.array([mask.visible_areas[0] for mask in lone])
    if len(lone) < tuning.fewest_lone or np.divide(*np.quantile(areas, [0.9, 0.1])) > tuning.most_variety:
        return None
    lines = np.array([_traced(mask) for mask in lone])
    traced = np.flatnonzero(~np.isnan(lines[:, 0]))
    if len(traced) < tuning.least_traced * len(lone):
        return None
    lone, when, lines, area = [lone[n] for n in traced], when[traced], lines[traced], float(np.median(areas))
    shape = _learn_shape(lone, lines, area, tuning)
    unknown = np.zeros(BENDS + len(shape.bends))
    model = BodyModel(shape, unknown, unknown, 0.0, area)
    if shape.length < tuning.least_slender * model.width:
        return None
    fits = [model.fit_alone(mask, line) for mask, line in zip(lone, lines, strict=True)]
    poses = np.array([poses[misfits.argmin()] for poses, misfits in fits])
    misfit = float(np.median([misfits.min() for _, misfits in fits]))
    if misfit > tuning.most_misfit * tuning.evidence:
        return None
    usual = np.median(poses[:, SIZE], axis=0)
    poses[:, SIZE] -= usual
    shape = shape._replace(length=shape.length * np.exp(usual[0]), radii=shape.radii * np.exp(usual[1]))
    model = replace(model, shape=shape, misfit=max(misfit, tuning.least_misfit * tuning.evidence))
    return _learn_motion(model, poses, when[:, 0], when[:, 1], clock, tuning)


def _lone_masks(
    masks: Callable[[int], FrameMasks], frames: range, tuning: BodyTuning
) -> tuple[list[FrameMasks], Array]:
    """Masks that touch neither another nor the edge, in bursts of frames; and each one's id and frame."""
    lone, when = [], []
    for start in frames[:: max(len(frames) // tuning.bursts, tuning.burst_frames)]:
        chosen = None
        for number in range(start, min(start + tuning.burst_frames, frames.stop)):
            found = masks(number)
            box = found.geometry
            inside = (
                (box["left"] > 0)
                & (box["top"] > 0)
                & (box["right"] < found.shape[1])
                & (box["bottom"] < found.shape[0])
            )
            clear = found.ids[inside & ~found.touching]
            if chosen is None:
                chosen = np.random.default_rng(start).permutation(clear)[: tuning.burst_bodies]
            for element in np.intersect1d(chosen, clear).tolist():
                lone.append(found.only([element]))
                when.append((element, number))
    return lone, np.array(when).reshape(-1, 2)


def _learn_shape(lone: Sequence[FrameMasks], lines: Array, area: float, tuning: BodyTuning) -> Shape:
    """The median radii, and the principal components of the links' angles (Stephens et al., 2008)."""
    length = float(np.median(np.abs(np.diff(lines)).sum(axis=1)))
    width = area / length
    nodes = resampled(lines, int(np.clip(round(length / width) + 2, 7, 17)))
    radii = np.empty(nodes.shape)
    for row, mask in enumerate(lone):
        seen = silhouette_of(mask.runs, mask.shape, length, width)
        radii[row] = (
            np.abs(nodes[row, :, None] - seen.points[: max(seen.on_rim, 1)]).min(axis=1) + seen.cell / 4
        )
    radii[:, [0, -1]] = 0.5
    # The ends differ as the first principal component of the difference between the halves.
    lopsided = radii - radii[:, ::-1]
    taper = np.linalg.svd(lopsided, full_matrices=False)[2][0]
    backwards = lopsided @ taper * taper[: len(taper) // 2].sum() < 0
    nodes[backwards], radii[backwards] = nodes[backwards, ::-1], radii[backwards, ::-1]
    radii = np.median(radii, axis=0)
    weights = radii / radii.sum()
    bent = _angles(nodes, weights)[1]
    arc = np.linspace(-1, 1, bent.shape[1]) * tuning.least_bend
    variances, vectors = np.linalg.eigh(bent.T @ bent / len(bent) + np.outer(arc, arc))
    variances, vectors = variances[::-1].clip(1e-9), vectors[:, ::-1]
    count = int(
        np.clip(np.searchsorted(np.cumsum(variances) / variances.sum(), tuning.bends_explain) + 1, 2, 5)
    )
    bends = np.ascontiguousarray((vectors * np.sqrt(variances)).T[:count])
    return Shape(
        radii,
        weights,
        bends,
        length,
        max(0.5, tuning.slack * width, tuning.slack * length / 8),
        tuning.evidence,
    )


def _learn_motion(
    model: BodyModel, poses: Array, ids: Array, frames: Array, clock: Array, tuning: BodyTuning
) -> BodyModel | None:
    """Regress each part of a pose on its value a frame before, and see by how much that misses."""
    order = np.lexsort((frames, ids))
    poses, ids, frames = poses[order], ids[order], frames[order]
    follows = np.append(False, (np.diff(ids) == 0) & (np.diff(frames) == 1))
    for row in np.flatnonzero(follows):  # where the ends look alike, the fit may have taken either
        if np.cos(poses[row, HEADING] - poses[row - 1, HEADING]) < 0:
            poses[row] = model.reversed(poses[row : row + 1])[0]
    burst = np.cumsum(~follows) - 1
    own = np.column_stack([np.bincount(burst, size) / np.bincount(burst) for size in poses[:, SIZE].T])[burst]
    now = np.flatnonzero(follows & np.roll(follows, 1))
    steps = np.diff(poses[:, X] + 1j * poses[:, Y], prepend=0) / np.maximum(
        np.diff(clock[frames], prepend=0), 0.1
    )
    way = np.exp(-1j * poses[now - 1, HEADING])
    before, after = poses[now - 1], poses[now]
    for values, step in ((before, steps[now - 1] * way), (after, steps[now] * way)):
        values[:, X], values[:, Y] = step.real, step.imag
        values[:, SIZE] -= own[now]
    if len(now) < tuning.fewest_lone // 2:
        return None
    kept = ((before * after).sum(axis=0) / ((before**2).sum(axis=0) + 1e-9)).clip(0, 1)
    kept[HEADING] = 1
    misses = after - kept * before
    misses[:, HEADING] = np.angle(np.exp(1j * misses[:, HEADING]))
    spread = np.quantile(np.abs(misses), tuning.usual_miss, axis=0)
    spread[:HEADING] = spread[:HEADING].max()
    least = [*[tuning.least_step * model.shape.length] * 2, tuning.least_turn, *[tuning.least_growth] * 2]
    return replace(model, kept=kept, spread=np.maximum(spread, [*least, *[0.2] * len(model.shape.bends)]))


def drawn_bodies(model: BodyModel, shared: FrameMasks, poses: Array, ids: Array) -> FrameMasks:
    """The pixels of ``shared`` as whole bodies under these ids."""
    _, x, y = run_pixels(shared.runs)
    nodes, radii = lay_bodies(model.shape, np.ascontiguousarray(poses, np.float64))
    outside = distances_outside(x + 1j * y, nodes, radii)
    nearest = outside.argmin(axis=1)
    covers = outside < 0
    covers[np.arange(len(x)), nearest] = True
    # A silhouette cannot say which is on top. The lower id is, unless it would hide most of another.
    owner = np.where(covers, ids, ids.max() + 1).argmin(axis=1)
    for body in np.flatnonzero(np.bincount(owner, minlength=len(ids)) < covers.sum(axis=0) / 4):
        owner[nearest == body] = body
    for body in np.setdiff1d(np.arange(len(ids)), owner):  # every mask needs a pixel
        owner[np.where(np.bincount(owner)[owner] > 1, outside[:, body], np.inf).argmin()] = body
    places = y.astype(np.int64) * shared.shape[1] + x
    visible = FrameMasks.from_pixels(ids[owner], places, shared.shape)
    pixel, under = np.nonzero(covers & (owner[:, None] != np.arange(len(ids))) & np.isin(ids, visible.ids))
    slots = np.searchsorted(visible.ids, ids[under])
    hidden = np.column_stack([slots, y[pixel], x[pixel], np.ones(len(pixel), int)])
    order = np.argsort(ids)
    lines = resampled(nodes[order[np.isin(ids[order], visible.ids)]])
    return visible.with_hidden(hidden).with_midlines(np.stack([lines.real, lines.imag], axis=2))
