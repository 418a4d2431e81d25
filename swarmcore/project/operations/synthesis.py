"""Synthesis: a new clip made from a project, written out and analysed as a real one would be."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from swarmcore.core.errors import ExportError, SettingsError, SwarmError
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.project.jobs.computing import Computing
from swarmcore.project.operations.filing import Filing, Place
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import refuse_to_replace, writing
from swarmcore.settings import Settings

if TYPE_CHECKING:
    from swarmcore.dynamics.synthesis.scene import SyntheticScene

FILES = ("synthetic.mp4", "synthetic-labels.tif", "synthetic.swarm", "statistics.csv")
LEAST_FRAMES, MOST_FRAMES = 10, 10_000


@dataclass(frozen=True)
class Synthesis(Table):
    """The files that were written, and a table of the synthetic clip's statistics beside the real one's."""

    video: Path
    masks: Path
    project: Path
    statistics: Path
    rows: list[list[Any]]

    header = ("Measure", "Real", "Synthetic", "Ratio")


class Synthesising(Computing, Filing):
    def synthesise(
        self,
        folder: Place,
        dynamics: Self | Place | None = None,
        *,
        group: int | str | None = None,
        frames: int | None = None,
        seed: int = 0,
        overwrite: bool = False,
        control: Control | None = None,
    ) -> Synthesis:
        """Write to ``folder`` a video in which this project's elements move anew, with its masks and project.

        They move as those of ``dynamics`` do, by default this project's; with ``group``, a number or a name,
        as that motion group does. It draws so many ``frames`` from ``seed`` under ``control``, and replaces
        files only with ``overwrite``. Returns the files, and a table of its statistics beside the real
        clip's.
        """
        from swarmcore.analysis.resemblance import compare, in_picture, motion_of
        from swarmcore.dynamics.synthesis.scene import SourceClip, SyntheticScene
        from swarmcore.dynamics.synthesis.tuning import TUNING
        from swarmcore.exchange.tables import write_csv

        if seed < 0 or not (frames is None or LEAST_FRAMES <= frames <= MOST_FRAMES):
            raise SettingsError(
                f"The seed must be 0 or more, not {seed}." if seed < 0
                else f"frames must be from {LEAST_FRAMES} to {MOST_FRAMES}, not {frames}."
            )  # fmt: skip
        control = control or Control()
        video, masks, project, table = (Path(folder) / name for name in FILES)
        with ExitStack() as stack:
            if isinstance(dynamics, str | PathLike):
                other: Synthesising | None = stack.enter_context(type(self).open(dynamics, read_only=True))
            else:
                other = dynamics
            if project.resolve() in (self._document.path.resolve(), other and other.path.resolve()):
                raise ExportError(f"{project} is what the synthesis is made from. Choose another folder.")
            for path in (video, masks, table):
                refuse_to_replace(path, overwrite)
            if project.exists() and not overwrite:
                raise ExportError(f"{project} already exists. Choose another folder, or use --overwrite.")
            own = self.current_results(control)
            real = other.current_results(control) if other else own
            for results in (own, real):
                results.require_model()
                results.spare_footage(video)
            number = _group_number(real, group)
            motion = motion_of(own, control)
            learned = motion if real is own else motion_of(real, control)
            source = SourceClip(in_picture(motion, own), _rgb_frames(own), own.masks, own.camera is not None)
            frames = frames or max(min(len(real.frames), TUNING.usual_frames), LEAST_FRAMES)
            scene = SyntheticScene(source, learned, number, frames, seed, control)
            settings = _settings(own, real)
            if project.exists():  # an earlier synthesis that is in use must keep its footage
                self.open(project).close()
            _write(scene, video, masks, settings.frame_rate, overwrite, control)
            with self.create(project, video, settings, masks=masks, overwrite=overwrite) as made:
                made.analyse(control)
                rows = compare(real, number, made.current_results(control), control)
        write_csv(table, Synthesis.header, rows, overwrite=overwrite)
        return Synthesis(video, masks, project, table, rows)


def _group_number(results: Results, group: int | str | None) -> int | None:
    if group is None:
        return None
    for number in results.groups:
        if str(group).casefold() in (str(number), results.group_name(number).casefold()):
            return number
    known = ", ".join(f"{number} ({results.group_name(number)})" for number in results.groups) or "none"
    raise SwarmError(
        f"There is no motion group {group!r} to take the dynamics from. The groups are: {known}."
    )


def _rgb_frames(results: Results) -> Callable[[int], Array]:
    def picture(frame: int) -> Array:
        shown = results.to_display(results.footage.frame(frame))
        return np.ascontiguousarray(shown if shown.ndim == 3 else np.dstack([shown] * 3))

    return picture


def _settings(own: Results, real: Results) -> Settings:
    """The scale is that of the elements, and the clock that of the dynamics."""
    changes: dict[str, Any] = {"mask_ids": "keep"}
    if real.units.timed:
        changes["frame_rate"] = 1 / float(np.median(np.diff(real.times)))
    if own.units.calibrated:
        changes |= {"pixel_size": own.units.per_pixel, "length_unit": own.units.length}
    return Settings().changed(changes)


def _write(
    scene: SyntheticScene, video: Path, masks: Path, rate: float | None, overwrite: bool, control: Control
) -> None:
    import tifffile

    from swarmcore.figures.mp4 import even_times, write_mp4

    with writing(masks, overwrite) as draft, tifffile.TiffWriter(draft) as stack:

        def pictures() -> Iterator[Array]:
            for frame in range(len(scene)):
                image, labels = scene.draw(frame)
                stack.write(labels, compression="zlib", compressionargs={"level": 1}, metadata=None)
                yield image

        write_mp4(
            video, pictures(), scene.shape, even_times(len(scene), rate), overwrite, control, quality=14
        )
