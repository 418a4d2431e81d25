"""Generated animals that cross, turn while they overlap, and look alike or not, under uneven light."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
import tifffile
from scipy.optimize import linear_sum_assignment

from swarmcore import Project, Settings
from swarmcore.core.masked_pixels import MaskedPixels
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Tracks
from swarmcore.tracking.identity.crossings import Scene
from swarmcore.tracking.identity.recognition import assess, recognise
from swarmcore.tracking.tuning import RecognitionTuning
from swarmcore.world.floor import Floor

SHAPE = (130, 170)


@dataclass
class Tank:
    xy: np.ndarray  # (frames, animals, 2); NaN while one hides
    heading: np.ndarray
    swell: np.ndarray  # slow changes of size, as when an animal comes nearer to the camera
    marks: np.ndarray  # (animals,) from 0 to 1; equal for identical animals
    light: float = 1.0

    @classmethod
    def of(cls, seed=0, animals=4, frames=240, identical=False):
        random = np.random.default_rng(seed)
        place = random.uniform(20, np.array(SHAPE[::-1]) - 20, (animals, 2))
        way, turn, depth = random.uniform(0, 2 * np.pi, animals), np.zeros(animals), np.zeros(animals)
        states = []
        for _ in range(frames):
            to_middle = (np.array(SHAPE[::-1]) / 2 - place) @ (1, 1j)
            walled = np.minimum(place, np.array(SHAPE[::-1]) - place).min(axis=1) < 28
            touching = np.sort(np.linalg.norm(place[:, None] - place, axis=2))[:, 1] < 9
            turn = 0.7 * turn + random.normal(0, np.where(touching, 0.35, 0.05))
            way = way + turn + 0.3 * walled * np.angle(to_middle * np.exp(-1j * way))
            place = place + 2.2 * np.column_stack([np.cos(way), np.sin(way)])
            depth = 0.98 * depth + random.normal(0, 0.005, animals)
            states.append((place, way, 1 + depth))
        marks = np.full(animals, 0.5) if identical else np.linspace(0, 1, animals)
        return cls(*map(np.array, zip(*states, strict=True)), marks)

    def kept(self, frames):
        return Tank(self.xy[frames], self.heading[frames], self.swell[frames], self.marks, self.light)

    def images(self):
        random, lit = np.random.default_rng(1), self.light * np.linspace(0.8, 1.05, SHAPE[1])
        for places, ways, swells in zip(self.xy, self.heading, self.swell, strict=True):
            image = np.full(SHAPE, 200, np.uint8)
            for place, way, swell, mark in zip(places, ways, swells, self.marks, strict=True):
                if np.isfinite(place).all():
                    spot = place + (10 * mark - 5) * np.array([np.cos(way), np.sin(way)])
                    for centre, axes, grey in ((place, (9, 4), 60 + 35 * mark), (spot, (1.6, 1.6), 15)):
                        centre, axes = (
                            np.rint(16 * np.array(each)).astype(int)
                            for each in (centre, np.multiply(axes, swell))
                        )
                        cv2.ellipse(image, centre, axes, np.degrees(way), 0, 360, grey, -1, cv2.LINE_AA, 4)
            yield np.clip(image * lit + random.normal(0, 2, SHAPE), 0, 255).astype(np.uint8)

    def write(self, path):
        tifffile.imwrite(path, np.array(list(self.images())), photometric="minisblack")
        return path

    def analysed(self, path, **settings):
        footage = self.write(path.with_suffix(".tif"))
        project = Project.create(path, footage, Settings(clusters=1, **settings), overwrite=True)
        project.analyse()
        return project

    def recognised(self, ids, doubts=()):
        """With no tracker: its tracks have the (frames, animals) ``ids``. Gives scene, clues, certainty."""
        frames, (y, x) = {}, np.indices(SHAPE)
        for number, image in enumerate(self.images()):
            dark = image < 0.65 * np.median(image, axis=0)
            away = np.hypot(x[dark, None] - self.xy[number, :, 0], y[dark, None] - self.xy[number, :, 1])
            labels = np.zeros(SHAPE, np.int32)
            labels[dark] = ids[number][np.nan_to_num(away, nan=1e9).argmin(axis=1)]
            masks = FrameMasks.from_labels(labels)
            frames[number] = number, masks, MaskedPixels.of(masks, image)
        seen = [masks for _, masks, _ in frames.values()]
        tracks = Tracks.from_frames([masks.ids for masks in seen], [masks.geometry for masks in seen])
        scene, tuning = Scene.of(tracks, SHAPE, np.arange(len(ids)), Floor(), (), {}), RecognitionTuning()
        found = recognise(scene, doubts, lambda numbers: map(frames.get, numbers), (0, 255), True, tuning)
        scene = replace(scene, tracks=Tracks(tracks.offsets, found.ids, tracks.geometry))
        return scene, found.clues, assess(scene, found.clues, found.doubts, [], tuning)

    def cut(self, shown, left_out, seed=0):
        """The tank with stretches left out, and ids that are shuffled at each cut."""
        tank = self.kept(np.arange(len(self.xy)) % (shown + left_out) < shown)
        random, animals = np.random.default_rng(seed), len(self.marks)
        shuffles = [random.permutation(animals) + 1 for _ in range(len(tank.xy) // shown + 1)]
        return tank, np.repeat(shuffles, shown, axis=0)[: len(tank.xy)]

    def sheltered(self, away=60):
        """The tank with each animal hiding in turn, and a new id whenever one comes out."""
        frames, animals = np.indices(self.heading.shape)
        phase = frames + 37 * animals
        hidden = phase % (2 * away) >= away
        ids = phase // (2 * away) * len(self.marks) + animals + 1
        return replace(self, xy=np.where(hidden[..., None], np.nan, self.xy)), ids

    def animals_of(self, tracks):
        """By row, the animal that it is nearest to."""
        return np.nan_to_num(
            np.linalg.norm(self.xy[tracks.frame] - tracks.xy[:, None], axis=2), nan=1e9
        ).argmin(axis=1)

    def right(self, tracks):
        """By row, whether it lies on the animal that its track is matched to, one to one as in IDF1."""
        near = np.linalg.norm(self.xy[tracks.frame] - tracks.xy[:, None], axis=2) < 9
        track = np.searchsorted(tracks.elements, tracks.id)
        shared = np.array([near[track == n].sum(axis=0) for n in range(len(tracks.elements))])
        own = np.full(len(shared), -1)
        rows, columns = linear_sum_assignment(shared, maximize=True)
        own[rows] = columns
        return near[np.arange(len(track)), own[track]] & (own[track] >= 0)
