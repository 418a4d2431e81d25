"""The operations on identities, and taking them from another tracker's file."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.records import Array
from swarmcore.project.document import Operations
from swarmcore.project.edits import Edit
from swarmcore.project.edits.drawing import Remove
from swarmcore.project.edits.linking import Cut, Exchange, Join, Link, Matched
from swarmcore.project.edits.noting import Name
from swarmcore.project.edits.seeding import Seed
from swarmcore.project.operations import corrections
from swarmcore.project.operations.corrections import Correction, Trial
from swarmcore.project.operations.masks import LARGEST_ID
from swarmcore.project.state.anchors import Anchor, life_of
from swarmcore.project.state.state import State
from swarmcore.runtime.control import Control

_LABEL = "Take identities from "
_AWAITED = "points_awaited"


class IdentityEditing(Operations):
    def swap(self, one: int, other: int, frame: int) -> None:
        """Exchange the ids ``one`` and ``other`` from ``frame`` on."""
        with self._document.changing():
            self.reach("swap", one, other, frame)
            edit = swapping(self._document.state, one, other, frame)
            self._document.edit(edit, f"Swap {one} and {other}", range(frame, frame + 1), (one, other))

    def cut(self, element: int, frame: int) -> int:
        """Give the track ``element`` a new id from ``frame`` on, and return that id."""
        with self._document.changing():
            self.reach("cut", element, frame)
            earlier, later = _around(self._document.state, element, frame)
            assert earlier and later
            new = self._document.new_id()
            self._document.edit(
                Cut(earlier, later, new), f"Cut {element}", range(frame, frame + 1), (element, new)
            )
            return new

    def join(self, keep: int, other: int) -> None:
        """Make ``other`` part of the track ``keep``. They must share no frame."""
        with self._document.changing():
            self.reach("join", keep, other)
            own, added = life_of(self._document.state, keep), life_of(self._document.state, other)
            after = np.searchsorted(own, added)
            beside = own[np.clip([after - 1, after], 0, len(own) - 1)]
            side, place = np.unravel_index(np.argmin(np.abs(beside - added)), beside.shape)
            kept, joined = (
                Anchor.at(self._document.state, keep, [beside[side, place]]),
                Anchor.at(self._document.state, other, [added[place]]),
            )
            self._document.edit(
                Join(kept, joined),
                f"Join {other} to {keep}",
                range(joined.frame, joined.frame + 1),
                (keep, other),
            )

    def fill_gap(self, element: int, frame: int) -> None:
        """Draw ``element`` through the gap in its track that is nearest to ``frame``, on its predicted path.

        An outline that held it is shared with it. Where another element hides it, the gap stays.
        """
        with self._document.changing():
            trial = Trial(self._document)
            others = corrections.fill(trial, element, self._gap(element, frame)) - {element}
            Correction(trial, f"Fill the gap in {element}", (element, *sorted(others))).apply()

    def delete_track(self, element: int) -> None:
        """Remove ``element`` from every frame."""
        with self._document.changing():
            frames = life_of(self._document.state, element)
            self._document.edit(
                Remove(Anchor.at(self._document.state, element, frames)),
                f"Delete track {element}",
                _span(frames),
                (element,),
            )

    def name_track(self, element: int, name: str) -> None:
        """Give the track ``element`` a ``name``; an empty one removes it."""
        with self._document.changing():
            edit = Name(Anchor.along(self._document.state, element), name.strip() or None)
            self._document.edit(edit, f"Name track {element}", elements=(element,))

    def match_individuals(self, other: "IdentityEditing", control: Control | None = None) -> dict[int, float]:
        """Give the animals the ids and names that they have in the ``other`` project, by their looks.

        Returns the confidence of each, from 0.75 to 1, by its new id. A track that fits nobody there gets an
        id that is new to both. It is one edit, and may read both clips under ``control``.
        """
        from swarmcore.project.jobs.recognising import scene_and_looks
        from swarmcore.tracking.identity.matching import match_individuals
        from swarmcore.tracking.tuning import RecognitionTuning

        here, there = self._document.snapshot, other._document.snapshot
        for whose, snapshot in (("This project", here), (there.results.source_name, there)):
            if not len(snapshot.state.tracks) or not snapshot.results.outlined:
                raise EditError(f"{whose} has no outlines of animals to compare. Analyse its video first.")
        seen = [scene_and_looks(snapshot, control or Control()) for snapshot in (here, there)]
        found = match_individuals(seen[0], seen[1], RecognitionTuning())
        matches = tuple(
            (Anchor.along(here.state, element), new, there.results.names.get(new), round(confidence, 3))
            for element, (new, confidence) in found.items()
        )
        edit = Matched(matches, int(there.state.tracks.id.max()))
        self._document.edit(edit, f"Name the animals as in {there.results.source_name}")
        return dict(sorted(self._document.snapshot.results.matches.items()))

    def reach(self, edit: str, *arguments: int) -> list[tuple[int, range]]:
        """The elements and frames that an ``edit`` would change, or the error that it would raise.

        It is "swap", "cut", "join", "fill_gap" or "delete_track", with that method's ``arguments``.
        """
        state = self._document.state
        match edit, arguments:
            case "swap" | "join", (one, other, *_) if one == other:
                raise EditError(f"Choose two different elements to {edit}.")
            case "swap", (one, other, frame):
                lives = {element: life_of(state, element) for element in (one, other)}
                later = [
                    (e, _span(life[life >= frame]))
                    for e, life in lives.items()
                    if life[-1] >= self._document.checked_frame(frame)
                ]
                if not later:
                    raise EditError(f"Both {one} and {other} end before frame {frame}.")
                if any(life[0] < frame for life in lives.values()):  # or it only renames them
                    self._require_one_arena(one, other)
                return later
            case "cut", (element, frame):
                life = life_of(state, element)
                if not life[0] < frame <= life[-1]:
                    raise EditError(
                        f"Track {element} can be cut only after its first frame and up to its last."
                    )
                return [(element, _span(life[life >= frame]))]
            case "join", (keep, other):
                shared = np.intersect1d(life_of(state, keep), life_of(state, other))
                if len(shared):
                    raise EditError(
                        f"{keep} and {other} are both in frame {shared[0]}. Merge, cut or swap them first."
                    )
                self._require_one_arena(keep, other)
                return [(other, _span(life_of(state, other)))]
            case "fill_gap", (element, frame):
                return [(element, self._gap(element, frame))]
            case "delete_track", (element,):
                return [(element, _span(life_of(state, element)))]
        raise EditError(f"There is no edit {edit!r} that takes {len(arguments)} arguments.")

    def _require_one_arena(self, one: int, other: int) -> None:
        if self._document.state.arenas:
            from swarmcore.analysis.zones import element_arenas

            results = self._document.snapshot.results
            homes = element_arenas(results)[np.searchsorted(results.tracks.elements, [one, other])]
            if homes.all() and homes[0] != homes[1]:
                names = " and ".join(results.arenas[home - 1].name for home in homes)
                raise EditError(
                    f"{one} and {other} are in different arenas, {names}, and no track crosses a wall."
                )

    def _gap(self, element: int, frame: int) -> range:
        life = life_of(self._document.state, element)
        gaps = [range(life[place] + 1, life[place + 1]) for place in np.flatnonzero(np.diff(life) > 1)]
        if not gaps:
            raise EditError(f"Track {element} has no gap.")
        return min(gaps, key=lambda gap: max(gap.start - frame, frame - gap[-1]))


def swapping(state: State, one: int, other: int, frame: int) -> Edit:
    (past_one, next_one), (past_other, next_other) = (_around(state, e, frame) for e in (one, other))
    pairs = tuple((a, b) for a, b in ((past_one, next_other), (past_other, next_one)) if a and b)
    if not pairs and next_one and next_other:
        return Exchange(int(frame), next_one, next_other)
    return Link(int(frame), pairs)


def _around(state: State, element: int, frame: int) -> tuple[Anchor | None, Anchor | None]:
    """The element's last sighting before ``frame``, and its first from then on."""
    life = state.frames_of(element)
    past, future = life[life < frame][-1:], life[life >= frame][:1]
    earlier, later = (Anchor.at(state, element, part) if len(part) else None for part in (past, future))
    return earlier, later


def _span(frames: Array) -> range:
    return range(int(frames[0]), int(frames[-1]) + 1)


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


class Importing(Operations):
    def seed_identities(self, points: str | PathLike[str]) -> Seeded:
        """Give the masks the ids, names and lineage of a file of ``points``, and say how many matched.

        A file that does not fit is refused.
        """
        from swarmcore.exchange.imports import scale_of
        from swarmcore.exchange.tracks.matching import fitted_points
        from swarmcore.exchange.tracks.reading import read_tracks

        state = self._document.state
        tracks = read_tracks(Path(points), state.notes.settings.body_parts)
        if tracks.points[:, 1].max() > LARGEST_ID:
            raise EditError(f"{points} has an id above {LARGEST_ID}.")
        scale = scale_of(state.source.pixel_size, state.notes.settings)
        table, warnings = fitted_points(
            tracks, state.masks, state.analysed_frames, scale, state.source.aspect
        )
        if beyond := np.count_nonzero(tracks.points[:, 0] >= self._document.frame_count):
            warnings.append(f"{beyond:,} points in {tracks.path.name} come after the footage's last frame.")
        seed = Seed(table, tracks.names, tracks.parents)
        matched = int(np.count_nonzero(seed.marks(state)))
        self._document.edit(seed, _LABEL + tracks.path.name)
        return Seeded(tracks.path.name, matched, len(table), (*tracks.warnings, *warnings))


class AwaitedIdentities(Importing):
    """Lets a run be resumed that takes its identities from points, or from another project."""

    @property
    def awaited(self) -> bool:
        """Whether such a run has stopped short of its end."""
        return _AWAITED in self._document.state.notes.section("input")

    def expect(self, awaited: bool) -> None:
        """This is no edit, so it stays out of the history."""
        if awaited != self.awaited:
            with self._document.transition() as transition:
                transition.state.notes = transition.state.notes.with_value("input", _AWAITED, awaited or None)

    def seed_once(self, points: Path) -> Seeded | None:
        """As ``seed_identities``, unless an interrupted run has just done that."""
        last = self._document.state.history[-1:]
        done = any(step.summary.done and step.summary.label == _LABEL + points.name for step in last)
        return None if done else self.seed_identities(points)
