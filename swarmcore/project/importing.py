"""Taking identities, names and lineage from another tracker's file."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from swarmcore.errors import EditError
from swarmcore.project.document import Document
from swarmcore.project.edits.seeding import Seed
from swarmcore.project.mask_editing import LARGEST_ID

_LABEL = "Take identities from "
_AWAITED = "points_awaited"


@dataclass(frozen=True)
class Seeded:
    """How well the file fitted. As text, it is a sentence for the user."""

    file: str
    matched: int  # points that lie on an element
    points: int  # in the analysed frames
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        share = self.matched / self.points
        return (
            f"{self.matched:,} of the {self.points:,} points in {self.file} ({share:.0%}) matched an element."
        )


class Importing:
    def __init__(self, document: Document) -> None:
        self._document = document

    def seed_identities(self, points: str | PathLike[str]) -> Seeded:
        """Give the masks the ids, names and lineage of a file of tracks. One that does not fit is refused."""
        from swarmcore.exchange.imports import scale_of
        from swarmcore.exchange.tracks.matching import fitted_points
        from swarmcore.exchange.tracks.reading import read_tracks

        tracks, state = read_tracks(Path(points)), self._document.state
        if tracks.points[:, 1].max() > LARGEST_ID:
            raise EditError(f"{points} has an id above {LARGEST_ID}.")
        scale = scale_of(state.source.pixel_size, state.notes.settings)
        table, warnings = fitted_points(tracks, state.masks, state.analysed_frames, scale)
        if beyond := np.count_nonzero(tracks.points[:, 0] >= self._document.frame_count):
            warnings.append(f"{beyond:,} points in {tracks.path.name} come after the footage's last frame.")
        seed = Seed(table, tracks.names, tracks.parents)
        matched = int(np.count_nonzero(seed.marks(state)))
        self._document.edit(seed, _LABEL + tracks.path.name)
        return Seeded(tracks.path.name, matched, len(table), (*tracks.warnings, *warnings))

    @property
    def awaits_points(self) -> bool:
        """Whether a run that was to take identities from points has stopped short of its end."""
        return _AWAITED in self._document.state.notes.section("input")

    def await_points(self, awaited: bool) -> None:
        """This is no edit, so it stays out of the history."""
        with self._document.transition() as transition:
            transition.state.notes = transition.state.notes.with_value("input", _AWAITED, awaited or None)

    def seed_once(self, points: Path) -> Seeded | None:
        """As ``seed_identities``, unless an interrupted run has just done that."""
        last = self._document.state.history[-1:]
        done = any(step.summary.done and step.summary.label == _LABEL + points.name for step in last)
        return None if done else self.seed_identities(points)
