"""The operations on arenas and zones."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from swarmcore.core.errors import EditError, InputError
from swarmcore.project.document import Operations
from swarmcore.project.edits import Edit, Together
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.store.codec import storable
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.world.files import RegionSet, read_regions, write_regions
from swarmcore.world.rois import MOST_ARENAS, Point, Roi, relative_to

storable("Roi")(Roi)


class ArenaEditing(Operations):
    """A change of arenas takes effect at the next ``analyse``; one of zones at once."""

    @property
    def arenas(self) -> tuple[Roi, ...]:
        """Those that were drawn, or else those that the analysis found."""
        return self._document.state.arenas

    @property
    def zones(self) -> tuple[Roi, ...]:
        """The named areas in which time and visits are measured."""
        return self._document.state.notes.section("roi").get("zones", ())

    def add_arena(self, name: str, points: Sequence[Point]) -> None:
        """Enclose the arena ``name`` in a polygon of ``points``. Elements are sought only in arenas."""
        with self._document.changing():
            ArenaEditor(self).set_arenas([*self.arenas, Roi.of(name, points)], "Add an arena")

    def add_zone(self, name: str, points: Sequence[Point], per_arena: bool = False) -> None:
        """Add a polygon of ``points`` to the zone ``name``. ``per_arena`` repeats it in every arena."""
        with self._document.changing():
            zone = Roi.of(name, points)
            ArenaEditor(self).set_zones(
                [*self.zones, ArenaEditor(self).in_every_arena(zone) if per_arena else zone], "Add a zone"
            )

    def find_arenas(self, control: Control | None = None) -> None:
        """Look for wells, dishes or tubes now, under ``control``, in place of any arenas."""
        from swarmcore.world.finding import find_arenas

        footage, settings = self._document.footage, self._document.state.notes.settings
        found = find_arenas(footage, settings.frame_range(len(footage)), control or Control())
        # With the setting, clips that are analysed like this one have their own arenas found.
        edits = (SetNotes("roi", {"arenas": found}), SetNotes("setting", {"arenas": "find"}))
        self._document.edit(Together(edits), "Find the arenas")

    def save_regions(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Write the regions, arenas and zones as JSON to ``path``, replaced only with ``overwrite``."""
        drawn = replace(ArenaEditor(self).drawn, arenas=self.arenas)
        if not drawn:
            raise EditError("There are no regions, arenas or zones to save.")
        write_regions(drawn, Path(path), overwrite)

    def load_regions(self, path: str | PathLike[str], kind: str = "arena") -> None:
        """Take a saved file at ``path``, or ImageJ ROIs as a ``kind``, replacing the kinds that it holds."""
        try:
            ArenaEditor(self).adopt(read_regions(Path(path), kind), f"Load {Path(path).name}")
        except EditError as error:
            raise InputError(f"{path}: {error}") from error


class ArenaEditor(ArenaEditing):
    """What the window and studies need besides."""

    def in_every_arena(self, zone: Roi) -> Roi:
        home = next((arena for arena in self.arenas if arena.contains(zone.centre)[0]), None)
        if home is None:
            raise EditError(f"To be repeated in every arena, the zone {zone.name} must lie in one of them.")
        return relative_to(zone, home)

    def set_arenas(self, arenas: Sequence[Roi], label: str = "Change the arenas") -> None:
        with self._document.changing():
            edits: list[Edit] = [SetNotes("roi", {"arenas": self._checked_arenas(arenas) or None})]
            if not arenas:  # or those that were found would come back
                edits.append(SetNotes("setting", {"arenas": "drawn"}))
            self._document.edit(Together(tuple(edits)), label)

    def set_zones(self, zones: Sequence[Roi], label: str = "Change the zones") -> None:
        self._document.edit(SetNotes("roi", {"zones": self._checked(zones, "zone", "Zone ") or None}), label)

    def move_all(self, across: float, down: float) -> None:
        """Shift every arena and zone by so many pixels, as when a plate lies a little to one side."""
        with self._document.changing():
            shift = np.array([across, down])
            arenas = tuple(arena.transformed(1, shift) for arena in self.arenas)
            zones = tuple(zone if zone.per_arena else zone.transformed(1, shift) for zone in self.zones)
            self.adopt(RegionSet((), arenas, zones, self._document.shape), "Move the arenas and zones")

    @property
    def drawn(self) -> RegionSet:
        """The regions, arenas and zones that the user has given."""
        notes = self._document.state.notes
        picture = self._document.shape, notes.settings.floor, notes.settings.lens
        return RegionSet(notes.listed("region"), notes.arenas, self.zones, *picture)

    def adopt(self, drawn: RegionSet, label: str) -> None:
        with self._document.changing():
            self._document.edit(self.adoption(drawn), label)

    def adoption(self, drawn: RegionSet, settings: Settings | None = None) -> Edit:
        """The edit that ``adopt`` makes, for these ``settings`` if the project is about to take them."""
        drawn = self._fitted(drawn, settings)
        rois = {"arenas": drawn.arenas, "zones": drawn.zones}
        edits = [SetNotes("roi", {key: value for key, value in rois.items() if value})]
        if drawn.regions:
            old = dict.fromkeys(self._document.state.notes.section("region"))
            edits.append(SetNotes("region", old | dict(enumerate(drawn.regions))))
        return Together(tuple(edits))

    def replace_all(self, drawn: RegionSet, label: str) -> None:
        """As ``adopt``, but the kinds that it lacks are removed. Arenas that were found stay."""
        with self._document.changing():
            notes, edits = self._document.state.notes, [self.adoption(drawn)]
            lacking = ["zones"] * (not drawn.zones)
            lacking += ["arenas"] * (not drawn.arenas and notes.settings.arenas != "find")
            edits.append(SetNotes("roi", dict.fromkeys(lacking)))
            if not drawn.regions:
                edits.append(SetNotes("region", dict.fromkeys(notes.section("region"))))
            self._document.edit(Together(tuple(edits)), label)

    def holds(self, drawn: RegionSet) -> bool:
        """Whether ``adopt`` would change nothing."""
        try:
            new, old = self._fitted(drawn), self.drawn
        except EditError:
            return False
        pairs = ((new.regions, old.regions), (new.arenas, old.arenas), (new.zones, old.zones))
        return all(not given or given == held for given, held in pairs)

    def _fitted(self, drawn: RegionSet, settings: Settings | None = None) -> RegionSet:
        given = drawn.shape
        drawn = drawn.laid_on(settings or self._document.state.notes.settings)
        if drawn.shape not in (None, self._document.shape):
            sizes = (f"{shape[1]}×{shape[0]}" for shape in (drawn.shape or (0, 0), self._document.shape))
            raise EditError(
                "The regions were drawn on a picture of {} pixels, and this is {}.".format(*sizes)
            )
        source = self._document.state.source
        if given is None and (step := source.file_step) and (step != 1 or any(source.corner)):
            drawn = drawn.moved(lambda xy: xy / step - source.corner)  # from the numbers of tracks alone
        zones = self._checked(drawn.zones, "zone", "Zone ")
        return replace(drawn, arenas=self._checked_arenas(drawn.arenas), zones=zones)

    def _checked(self, rois: Sequence[Roi], kind: str, prefix: str) -> tuple[Roi, ...]:
        """With a number for a name where there is none."""
        taken = {roi.name.casefold() for roi in rois}
        free = (f"{prefix}{n}" for n in range(1, len(rois) + 1) if f"{prefix}{n}".casefold() not in taken)
        named = tuple(roi if roi.name else replace(roi, name=next(free)) for roi in rois)
        for roi in named:
            low, high = roi.bounds
            if not roi.per_arena and roi.area < 1:
                raise EditError(f"The {kind} {roi.name} encloses less than a pixel.")
            if not roi.per_arena and ((high < 0) | (low > self._document.shape[::-1])).any():
                raise EditError(f"The {kind} {roi.name} lies outside the picture.")
        return named

    def _checked_arenas(self, rois: Sequence[Roi]) -> tuple[Roi, ...]:
        if len(rois) > MOST_ARENAS:
            raise EditError(f"There are {len(rois)} arenas, and the limit is {MOST_ARENAS}.")
        arenas = self._checked(rois, "arena", "")
        uses = Counter(arena.name.casefold() for arena in arenas)
        centres = np.array([arena.centre for arena in arenas])
        for place, arena in enumerate(arenas):
            if uses[arena.name.casefold()] > 1:
                raise EditError(f"Two arenas are called {arena.name}.")
            for other in (arenas[k] for k in np.flatnonzero(arena.contains(centres)) if k != place):
                if other.contains(other.centre)[0]:
                    raise EditError(
                        f"The arenas {arena.name} and {other.name} overlap. Make the inner one a zone."
                    )
        return arenas
