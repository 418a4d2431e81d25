"""Recognition on a folder of examples."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from swarmcore.analysis import recognition
from swarmcore.core.errors import InputError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Observed
from swarmcore.dynamics.features import polar_features
from swarmcore.dynamics.neighbourhoods import voronoi_neighbours
from swarmcore.media.series import open_labels
from swarmcore.project import Project
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings

_ENTRY_SUFFIXES = (".swarm", ".tif", ".tiff")


def recognise(
    folder: str | PathLike[str],
    settings: Settings | None = None,
    control: Control | None = None,
    *,
    descriptor: str = "model",
    draws: int = 200,
    seed: int = 0,
) -> recognition.Recognition:
    """How well motion tells classes apart, by the nearest example under DTW.

    ``folder`` has a subfolder per class. Each entry in one is a project, of which the longest track is
    used, or the masks of one element as a TIFF stack or a folder of images. Only masks are compared,
    by a ``descriptor`` under these ``settings``, in so many ``draws`` from ``seed``, under ``control``.
    """
    folder, settings, control = Path(folder), settings or Settings(), control or Control()
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.")
    entries = {
        subfolder.name: [e for e in _listed(subfolder) if e.is_dir() or e.suffix.lower() in _ENTRY_SUFFIXES]
        for subfolder in _listed(folder)
        if subfolder.is_dir()
    }
    if len(entries) < 2:
        raise InputError(f"{folder} needs a subfolder for each of at least two classes.")
    examples: dict[str, list[list[Observed]]] = {name: [] for name in entries}
    paths = [(name, path) for name, found in entries.items() for path in found]
    for done, (name, path) in enumerate(paths):
        control.progress("Reading examples", done, len(paths))
        examples[name].append(_example(path, settings))
    return recognition.recognise(
        examples, settings, descriptor=descriptor, draws=draws, seed=seed, control=control
    )


def _listed(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX")))


def _example(path: Path, settings: Settings) -> list[Observed]:
    if path.suffix.lower() == ".swarm":
        with Project.open(path, read_only=True) as project:
            results = project.results()
            return _longest_track(path, results.masks, settings)
    images = open_labels(path)
    try:
        frames = [FrameMasks.from_labels(images[number]) for number in range(len(images))]
    finally:
        images.close()
    if max(map(len, frames)) == 1:  # one element, whatever value each frame gives it
        frames = [masks.with_ids(np.ones(len(masks))) for masks in frames]
    return _longest_track(path, frames, settings)


def _longest_track(path: Path, frames: Iterable[FrameMasks], settings: Settings) -> list[Observed]:
    frames = list(frames)
    ids, lengths = np.unique(np.concatenate([masks.ids for masks in frames]), return_counts=True)
    if lengths.max(initial=0) < 2:
        raise InputError(f"{path} has no element that lasts for two frames or more.")
    alone = [masks.only([ids[lengths.argmax()]]) for masks in frames]
    seen = np.flatnonzero([len(masks) for masks in alone])
    return [
        Observed(
            m.ids,
            m.geometry,
            polar_features(m, None, (0.0, 1.0), settings),
            voronoi_neighbours(m),
            float(time),
        )
        for time, m in enumerate(alone[seen[0] : seen[-1] + 1])
    ]
