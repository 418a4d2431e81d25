"""Results built straight from masks or from positions, with no project."""

from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np

from swarmcore.analysis.groups import find_groups
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import GEOMETRY, Neighbours, Observed, Tracks
from swarmcore.dynamics.features import polar_features
from swarmcore.dynamics.fit import fit_model
from swarmcore.dynamics.neighbourhoods import voronoi_neighbours
from swarmcore.dynamics.transforms import blank_fit
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings

RATE = 25.0


def observe(masks, settings, images=None):
    images = images or [None] * len(masks)
    return [
        Observed(
            m.ids, m.geometry, polar_features(m, image, (0, 255), settings), voronoi_neighbours(m), t / RATE
        )
        for t, (m, image) in enumerate(zip(masks, images, strict=True))
    ]


def unfitted(observed, settings, shape, masks=()):
    tracks = Tracks.from_frames([frame.ids for frame in observed], [frame.geometry for frame in observed])
    times = np.array([frame.time for frame in observed])
    fits = [blank_fit(len(frame.ids), settings) for frame in observed]
    return Results(settings, shape, times, range(len(observed)), tracks, masks, observed, fits)


def fitted(masks, settings=None, images=None):
    settings = settings or Settings()
    results = unfitted(observe(masks, settings, images), settings, masks[0].shape, masks)
    model, fits = fit_model(results.observed, settings, Control())
    return replace(results, model=model, fits=fits)


def of_masks(masks, images=None, **settings):
    """With no fit, which neither the measures nor the default groups read."""
    settings = Settings(**settings)
    return unfitted(observe(masks, settings, images), settings, masks[0].shape, masks)


def from_sample(sample, settings=None):
    frames = range(len(sample.motion))
    masks = [FrameMasks.from_labels(sample.labels(t)) for t in frames]
    return fitted(masks, settings, [sample.image(t) for t in frames])


def grouped(results, previous=None, model=None, **settings):
    results = replace(results, settings=results.settings.changed(settings))
    return replace(results, grouping=find_groups(results, Control(), previous, model))


def agreement(results, truth):
    """The adjusted Rand index of the groups against (frames, elements) true ones."""
    from sklearn.metrics import adjusted_rand_score

    return adjusted_rand_score(truth[results.tracks.frame, results.tracks.id - 1], results.row_groups)


def from_points(points, sizes=10, shape=(1000, 1000), **settings):
    """Discs at (frames, elements) complex positions, NaN where absent; consecutive ids are neighbours."""
    settings, observed = Settings(**settings), []
    for t, (places, size) in enumerate(zip(points, np.broadcast_to(sizes, points.shape), strict=True)):
        slots = np.flatnonzero(np.isfinite(places))
        x, y, half = places[slots].real, places[slots].imag, size[slots] / 2
        geometry = np.zeros(len(slots), GEOMETRY)
        columns = x, y, 4 * half**2, x - half, y - half, x + half, y + half
        for name, values in zip(GEOMETRY.names, columns, strict=True):
            geometry[name] = values
        pairs = np.column_stack([np.arange(len(slots))[:-1], np.arange(len(slots))[1:]])
        chain = Neighbours(pairs, np.ones(len(pairs), np.float32), np.zeros(len(pairs), bool))
        features = np.ones((len(slots), 4, settings.bins), np.float32)
        observed.append(Observed((slots + 1).astype(np.int32), geometry, features, chain, t / RATE))
    return unfitted(observed, settings, shape)


def blobs(turns, beats, frames, swing=0.25, drift=0.0):
    """Masks of lopsided blobs in a row. Each turns by so many radians, and beats so many times, in a frame.

    ``beats`` may be (frames, elements); a blob with no beat keeps its shape.
    """
    angle = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    beats = np.broadcast_to(beats, (frames, len(turns)))
    phases = 2 * np.pi * np.cumsum(beats, axis=0) + np.arange(len(turns))
    shape, masks = (100, 100 * len(turns) + int(drift * frames)), []
    for t in range(frames):
        labels = np.zeros(shape, np.int32)
        for k, turn in enumerate(turns):
            stretch = 0.3 + swing * np.sin(phases[t, k]) * (beats[t, k] > 0)
            radius = 24 * (1 + stretch * np.cos(2 * angle) + 0.15 * np.cos(3 * angle))
            outline = 50 + 100 * k + drift * t + 50j + radius * np.exp(1j * (angle + turn * t + k))
            corners = np.rint(16 * np.column_stack([outline.real, outline.imag])).astype(np.int32)
            cv2.fillPoly(labels, [corners], k + 1, shift=4)
        masks.append(FrameMasks.from_labels(labels))
    return masks


def walkers(speeds, wander=0.08, noise=0.05, seed=0):
    """Positions that reach each frame at (frames, elements) speeds, with random headings that wander."""
    random = np.random.default_rng(seed)
    headings = random.uniform(0, 7, speeds.shape[1]) + (wander * random.normal(size=speeds.shape)).cumsum(
        axis=0
    )
    jitter = random.normal(0, noise, (*speeds.shape, 2)) @ [1, 1j]
    return 500 + 500j + (speeds * np.exp(1j * headings)).cumsum(axis=0) + jitter


def drift(random, shape, frames):
    """Normal, with unit variance, and a memory of so many frames."""
    keep, values = np.exp(-1 / frames), random.normal(size=shape)
    values[0] = random.normal(size=shape[1])
    for before, now in pairwise(values):
        now[:] = keep * before + np.sqrt(1 - keep**2) * now
    return values


def ragged_ellipses(places, headings=0, radii=8, wings=0, raggedness=0.25):
    """Masks at (frames, elements) places, whose outlines are off by so many pixels, anew in each frame."""
    random, angle = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 32, endpoint=False)
    shape, masks = (int(places.imag.max()) + 20, int(places.real.max()) + 20), []
    for frame in zip(*np.broadcast_arrays(places, headings, radii, wings), strict=True):
        labels = np.zeros(shape, np.int32)
        for element, (place, heading, radius, wing) in enumerate(zip(*frame, strict=True), start=1):
            outline = radius * (1.4 * np.cos(angle) + 0.7j * (1 + wing) * np.sin(angle))
            outline = place + np.exp(1j * heading) * (
                outline + random.normal(0, raggedness, 32) * np.exp(1j * angle)
            )
            corners = np.rint(16 * np.column_stack([outline.real, outline.imag])).astype(np.int32)
            cv2.fillPoly(labels, [corners], element, shift=4)
        masks.append(FrameMasks.from_labels(labels))
    return masks
