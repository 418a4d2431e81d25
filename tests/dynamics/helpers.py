"""Scenes with known motion: features made directly, or measured on a rendered sample."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from swarmcore import pipeline
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import GEOMETRY, Neighbours, Observed
from swarmcore.dynamics.features import channel_count
from swarmcore.dynamics.fit import fit_model
from swarmcore.dynamics.transforms import turn_and_deformation
from swarmcore.media.footage import ArrayFootage
from swarmcore.runtime.control import Control
from swarmcore.samples import make_sample
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from tests.analysis.helpers import observe as observe_masks, unfitted
from tests.tracking.drafts import MemoryDraft

DEFAULT = Settings()
SMALL = Settings(bins=6, harmonics=2, temporal_window=2)
SMALL_DENSE = Settings(model="dense", bins=4, temporal_window=2)
BODY_LENGTH = 10.0


class Scene(Sequence):
    """Outlines that turn and travel, on a triangular lattice of neighbours. Frames are made when asked for.

    ``turns`` (radians a frame) and ``steps`` (complex body lengths a frame) are (frames, elements).
    """

    def __init__(self, turns, settings=DEFAULT, steps=0.1, noise=0.02, jitter=0.0, seed=0):
        self.settings, self.noise, self.jitter, self.seed = settings, noise, jitter, seed
        self.reads = 0
        count = turns.shape[1]
        self.angles = np.cumsum(turns, axis=0) - turns
        steps = np.broadcast_to(steps, turns.shape).astype(complex)
        self.places = BODY_LENGTH * (np.cumsum(steps, axis=0) - steps)
        self.order = np.arange(1, min(6, (settings.bins - 1) // 2) + 1)
        size = (count, channel_count(settings), len(self.order), 2)
        self.outlines = np.random.default_rng(seed).normal(size=size) @ [1, 1j] / self.order
        self.waves = np.exp(2j * np.pi * np.outer(self.order, np.arange(settings.bins)) / settings.bins)
        width = round(count**0.5) + 1
        self.pairs = np.array(
            [(a, a + gap) for a in range(count) for gap in (1, width, width + 1) if a + gap < count], np.int32
        ).reshape(-1, 2)

    def __len__(self):
        return len(self.angles)

    def __getitem__(self, frame):
        angles = self.angles[frame]
        self.reads += 1
        random = np.random.default_rng([self.seed, frame])
        turned = self.outlines * np.exp(-1j * self.order * angles[:, None, None])
        features = 5 + (turned.reshape(-1, len(self.order)) @ self.waves).real.reshape(*turned.shape[:2], -1)
        features += self.noise * random.standard_normal(features.shape, np.float32)
        geometry = np.zeros(len(angles), GEOMETRY)
        wobble = self.jitter * BODY_LENGTH * random.normal(size=(2, len(angles)))
        geometry["x"], geometry["y"] = wobble + np.array([self.places[frame].real, self.places[frame].imag])
        geometry["area"] = BODY_LENGTH**2
        weights = random.uniform(0.5, 3, len(self.pairs)).astype(np.float32)
        edges = Neighbours(self.pairs, weights, np.zeros(len(weights), bool))
        ids = np.arange(1, len(angles) + 1, dtype=np.int32)
        return Observed(ids, geometry, features.astype(np.float32), edges, frame / 25)


def wandering(frames, elements, settings=DEFAULT, seed=0, noise=0.2):
    """A noisy scene whose turning and travel drift in time and differ a little between elements."""
    random = np.random.default_rng(seed)
    drift = np.sin(0.2 * np.arange(frames)[:, None] + random.normal(size=elements))
    return Scene(0.1 + 0.05 * drift, settings, 0.2 * np.exp(1j * drift), noise, jitter=0.03, seed=seed)


def keep(frame, slots):
    """A frame with only some of its slots, in the order given."""
    slots = np.asarray(slots, int)
    place = np.full(len(frame.ids), -1)
    place[slots] = np.arange(len(slots))
    edges = frame.neighbours
    kept = (place[edges.pairs] >= 0).all(axis=1)
    edges = Neighbours(np.sort(place[edges.pairs[kept]], axis=1), edges.weights[kept], edges.edited[kept])
    return replace(
        frame,
        ids=frame.ids[slots],
        geometry=frame.geometry[slots],
        features=frame.features[slots],
        neighbours=edges,
    )


def with_weight(frame, a, b, weight):
    """A frame in which the edge between two slots was set by hand."""
    edges = frame.neighbours
    others = (edges.pairs != (a, b)).any(axis=1)
    edited = Neighbours(
        np.vstack([edges.pairs[others], (a, b)]),
        np.append(edges.weights[others], np.float32(weight)),
        np.append(edges.edited[others], True),
    )
    return replace(frame, neighbours=edited)


def observe(footage, masks, settings=DEFAULT):
    observed = observe_masks(masks, settings, list(footage.frames()))
    return [replace(frame, time=time) for frame, time in zip(observed, footage.times, strict=True)]


@cache
def _drawn(name, seed):
    sample = make_sample(name, seed)
    masks = [FrameMasks.from_labels(sample.labels(frame)) for frame in range(len(sample.footage))]
    return sample, ArrayFootage(list(sample.footage.frames())), masks


def rendered(name, seed=0, settings=DEFAULT):
    """A sample, and what the model sees of it through its true masks."""
    sample, footage, masks = _drawn(name, seed)
    return sample, observe(footage, masks, settings)


def fit(observed, settings=DEFAULT, **options):
    return fit_model(observed, settings, Control(), **options)


def results_of(observed, settings=DEFAULT):
    model, fits = fit(observed, settings)
    return replace(unfitted(observed, settings, (1, 1)), model=model, fits=fits)


def turns_of(model, fits, observed):
    """(frames - 1, elements) for a scene whose elements keep their slots."""
    return np.array([turn_and_deformation(model, fits[t], observed[t])[0] for t in range(len(fits) - 1)])


def found_turns(name, seed=0):
    """Each element's mean turn in the direction that it was drawn to turn, with no masks supplied."""
    sample, footage, drawn = _drawn(name, seed)
    draft = MemoryDraft()
    pipeline.lay_out(footage, DEFAULT, draft, Control(), Hints())
    found = observe(footage, [draft.masks[frame] for frame in range(len(drawn))])
    found = [keep(frame, np.argsort(frame.ids)) for frame in found]
    places = [frames[0].geometry["x"] + 1j * frames[0].geometry["y"] for frames in (found, drawn)]
    nearest = np.abs(np.subtract.outer(*places)).argmin(axis=1)
    return turns_of(*fit(found), found).mean(axis=0) * (1 - 2 * sample.motion[0, nearest].astype(int))


def departures(fits):
    """A - I and the travel of every transformation, each as one array."""
    shape = np.concatenate([fit.shape[fit.valid] for fit in fits])
    travel = np.concatenate([fit.travel[fit.valid] for fit in fits])
    return (shape - np.eye(shape.shape[1]) if shape.ndim == 3 else shape), travel


def relative_errors(fits, reference):
    """The error of ``fits`` in A - I and in travel, as shares of the reference's."""
    pairs = zip(departures(fits), departures(reference), strict=True)
    return [np.linalg.norm(found - true) / np.linalg.norm(true) for found, true in pairs]
