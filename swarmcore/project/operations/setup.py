"""The operations that steer the analysis (settings, imported masks, regions, scale) and the display."""

import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from swarmcore import media
from swarmcore.core.errors import EditError, SettingsError
from swarmcore.core.records import Region, Scribble
from swarmcore.media.display import Level, Levels, usual_levels
from swarmcore.project.document import Operations
from swarmcore.project.edits.noting import AddNote, SetNotes
from swarmcore.project.store import linked_files
from swarmcore.settings import SPECS, Settings
from swarmcore.settings.geometry import numbers_in
from swarmcore.world.floor import Floor
from swarmcore.world.rois import Point

LEAST_GAMMA, MOST_GAMMA = 0.1, 10.0


class SetupEditing(Operations):
    @property
    def settings(self) -> Settings:
        """The present settings; ``configure`` changes them."""
        return self._document.state.notes.settings

    def configure(self, **changes: Any) -> None:
        """Make ``changes`` to the settings, by name, as one edit. Nothing is recomputed yet."""
        with self._document.changing():
            old, new = self.settings.as_dict(), self.settings.changed(changes)
            new.frame_range(self._document.frame_count)
            if new.series not in (None, old["series"] or 0):
                raise SettingsError("A project keeps to its series. Open the footage again for another.")
            new = new.changed({"series": old["series"]})
            self._document.check_channel(new)
            values = {name: value for name, value in new.as_dict().items() if value != old[name]}
            self._document.edit(
                SetNotes("setting", values),
                "Change " + ", ".join(SPECS[name].label.lower() for name in values),
            )

    def set_scale(self, one: Point, other: Point, length: float, unit: str) -> None:
        """Say that the points ``one`` and ``other`` are ``length`` apart, in a ``unit`` such as "mm"."""
        if math.dist(one, other) < 1 or not length > 0:
            raise EditError("A scale needs two different points and a length above zero.")
        ends = Floor.of(lens=numbers_in(self.settings.lens)).laid([one, other])
        self.configure(
            pixel_size=length / math.dist(*ends) / (self._document.state.source.file_step or 1),
            length_unit=unit,
            floor=None,
        )

    @property
    def masks_path(self) -> Path | None:
        """Where the imported masks were, if any are in use."""
        link = self._document.state.notes.masks_link
        return Path(link["absolute"]) if link else None

    def use_masks(self, path: str | PathLike[str] | None) -> None:
        """Take another tool's masks from ``path`` at the next ``analyse``; None goes back to finding them."""
        document = self._document
        link = describe_masks(Path(path), document.path, document.footage, self.settings) if path else None
        self._document.edit(
            SetNotes("input", {"masks": link}), "Import masks" if link else "Stop using imported masks"
        )

    @property
    def regions(self) -> tuple[Region, ...]:
        """The polygons that limit where elements are looked for."""
        return self._document.state.notes.listed("region")

    def add_region(self, points: Sequence[Point], include: bool) -> None:
        """Add a polygon of ``points``: to ``include``, and look only within; or else never to look in."""
        region = Region(_points(points, 3, "region"), bool(include))
        self._document.edit(AddNote("region", region), "Include a region" if include else "Ignore a region")

    def clear_regions(self) -> None:
        """Remove every region, as one edit."""
        self._clear("region")

    @property
    def scribbles(self) -> tuple[Scribble, ...]:
        """The strokes that teach the pixel classifier."""
        return self._document.state.notes.listed("scribble")

    def add_scribble(self, frame: int, points: Sequence[Point], radius: float, element: bool) -> None:
        """Mark ``points`` and ``radius`` pixels round them in ``frame`` as ``element`` or background."""
        if not 0 < radius <= max(self._document.shape):
            raise EditError(f"A scribble's radius must be above 0 and within the picture, not {radius}.")
        scribble = Scribble(
            self._document.checked_frame(frame), _points(points, 1, "scribble"), float(radius), bool(element)
        )
        self._document.edit(
            AddNote("scribble", scribble), "Scribble on " + ("an element" if element else "the background")
        )

    def clear_scribbles(self) -> None:
        """Remove every scribble, as one edit."""
        self._clear("scribble")

    def _clear(self, section: str) -> None:
        with self._document.changing():
            self._document.edit(
                SetNotes(section, dict.fromkeys(self._document.state.notes.section(section))),
                f"Clear the {section}s",
            )


def describe_masks(path: Path, project: Path, footage: media.Footage, settings: Settings) -> dict[str, str]:
    """How a project refers to imported masks, once they are known to fit the footage."""
    from swarmcore.exchange.imports import open_masks_for

    open_masks_for(path, footage, settings)
    return linked_files.describe(path, project)


def _points(points: Sequence[Point], least: int, what: str) -> tuple[Point, ...]:
    checked = tuple((float(x), float(y)) for x, y in points)
    if len(checked) < least or not all(math.isfinite(x + y) for x, y in checked):
        raise EditError(f"A {what} needs at least {least} point{'s' * (least > 1)}, all finite.")
    return checked


class Viewing(Operations):
    @property
    def levels(self) -> Levels:
        """How the window, the figures and the overlay video show the footage: (black, white, gamma) each."""
        return self._document.snapshot.levels()

    @property
    def usual_levels(self) -> Levels:
        """What the levels are until they are set."""
        return usual_levels(self._document.footage, self._document.state.notes.listed("region"))

    def set_levels(self, levels: Sequence[Sequence[float]] | None) -> None:
        """Set the ``levels``: one (black, white, gamma), or one each for red, green and blue; or None.

        They are kept for the present ``channel``. They change no result, and so are no step of the history.
        """
        checked = None if levels is None else tuple(tuple(Level(*map(float, level))) for level in levels)
        if checked is not None and len(checked) not in (1, 3):
            raise EditError(f"Give one level or three, not {len(checked)}.")
        for black, white, gamma in checked or ():
            if not (math.isfinite(white - black) and black < white):
                raise EditError(f"White ({white:g}) must be above black ({black:g}).")
            if not LEAST_GAMMA <= gamma <= MOST_GAMMA:
                raise EditError(f"Gamma must be from {LEAST_GAMMA:g} to {MOST_GAMMA:g}, not {gamma:g}.")
        with self._document.transition("display") as transition:
            notes = transition.state.notes
            transition.state.notes = notes.with_value("display", notes.settings.channel, checked)
