"""Regions, arenas and zones in a file: our own JSON, or ImageJ's ROIs."""

import json
import logging
import re
import struct
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from swarmcore.core.errors import EditError, InputError
from swarmcore.core.records import Array, Region
from swarmcore.runtime.files import read_text, writing
from swarmcore.settings import Settings
from swarmcore.settings.geometry import checked_floor, checked_lens, numbers_in
from swarmcore.world.floor import Floor, floor_of
from swarmcore.world.rois import ELLIPSE_CORNERS, Roi, box, circle, ellipse

Outline = TypeVar("Outline", Roi, Region)
KINDS = ("arena", "zone", "include", "ignore")
_MARK = "swarmscope_regions"
_VERSION = 1
_IMAGEJ_MARK = b"Iout"
_SPLINE_FIT = 1  # among an ImageJ ROI's options


@dataclass(frozen=True)
class RegionSet:
    """All that is drawn on a clip."""

    regions: tuple[Region, ...] = ()
    arenas: tuple[Roi, ...] = ()
    zones: tuple[Roi, ...] = ()
    shape: tuple[int, int] | None = None  # of the picture that it was drawn on, if known
    # The settings of that picture. With a floor, the outlines can be laid on the same floor in another.
    floor: str | None = field(default=None, repr=False)
    lens: str | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.regions) + len(self.arenas) + len(self.zones)

    def moved(self, move: Callable[[Array], Array]) -> "RegionSet":
        """With a function applied to each outline's (n, 2) points."""

        def moved(outline: Outline) -> Outline:
            return replace(outline, points=Roi.of("", move(np.array(outline.points))).points)

        zones = tuple(zone if zone.per_arena else moved(zone) for zone in self.zones)
        return RegionSet(tuple(map(moved, self.regions)), tuple(map(moved, self.arenas)), zones)

    def laid_on(self, settings: Settings) -> "RegionSet":
        """In the same places on the floor, if both pictures are calibrated, and differently."""
        if not (self.floor and settings.floor) or (self.floor, self.lens) == (settings.floor, settings.lens):
            return self
        own, other = Floor.of(None, numbers_in(self.lens), numbers_in(self.floor)), floor_of(settings, None)
        return self.moved(
            lambda xy: other.raised(own.laid(xy) * (own.per_pixel or 1) / (other.per_pixel or 1))
        )


def is_regions_file(path: Path) -> bool:
    """By its content."""
    try:
        with path.open("rb") as file:
            head = file.read(4096)
        if head.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                return any(name.lower().endswith(".roi") for name in archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False
    return head.startswith(_IMAGEJ_MARK) or _MARK.encode() in head.replace(b"\0", b"")


def read_regions(path: Path, kind: str = "arena") -> RegionSet:
    """ImageJ's ROIs become ``kind``, unless a name begins with arena, zone, include or ignore."""
    if kind not in KINDS:
        raise InputError(f"ImageJ ROIs can be read as {', '.join(KINDS)}, not as {kind!r}.")
    if not path.is_file():
        raise InputError(f"There is no file called {path}.")
    with path.open("rb") as file:
        binary = file.read(4).startswith((_IMAGEJ_MARK, b"PK", b"II*", b"MM\0*"))
    entries, picture = (_imagej_entries(path, kind), {}) if binary else _json_entries(path)
    if not entries:
        raise InputError(f"{path} holds no regions.")
    return RegionSet(
        tuple(Region(roi.points, what == "include") for what, roi in entries if what in KINDS[2:]),
        tuple(roi for what, roi in entries if what == "arena"),
        tuple(roi for what, roi in entries if what == "zone"),
        **picture,
    )


def write_regions(drawn: RegionSet, path: Path, overwrite: bool = False) -> None:
    entries: list[dict[str, Any]] = [
        {"kind": "include" if region.include else "ignore", "polygon": region.points}
        for region in drawn.regions
    ]
    for kind, rois in (("arena", drawn.arenas), ("zone", drawn.zones)):
        for roi in rois:
            each = {"per_arena": True} if roi.per_arena else {}
            entries.append({"kind": kind, "name": roi.name, **each, "polygon": roi.points})
    size = f'"width": {drawn.shape[1]}, "height": {drawn.shape[0]}, ' if drawn.shape else ""
    size += "".join(
        f'"{name}": "{text}", ' for name, text in (("floor", drawn.floor), ("lens", drawn.lens)) if text
    )
    lines = ",\n".join(json.dumps(entry, ensure_ascii=False) for entry in entries)
    with writing(path, overwrite) as draft:
        draft.write_text(f'{{"{_MARK}": {_VERSION}, {size}"regions": [\n{lines}\n]}}\n', encoding="utf-8")


def _json_entries(path: Path) -> tuple[list[tuple[str, Roi]], dict[str, Any]]:
    """The outlines by kind, and what is said of their picture."""
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is neither ImageJ ROIs nor a regions file in JSON (line {error.lineno}: {error.msg})."
        ) from error
    if not isinstance(content, dict) or not isinstance(content.get("regions"), list):
        raise InputError(f'{path} is not a regions file: it has no list of "regions".')
    if content.get(_MARK, _VERSION) != _VERSION:
        raise InputError(f"{path} was written by a later release of Swarmscope.")
    entries = []
    for number, entry in enumerate(content["regions"], 1):
        try:
            if entry["kind"] not in KINDS:
                raise ValueError(entry["kind"])
            roi = Roi.of(str(entry.get("name", "")), _json_outline(entry))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f'Region {number} of {path} needs a "kind" ({", ".join(KINDS)}) and a "polygon" '
                '[[x, y], ...], a "circle" [x, y, radius] or a "box" [left, top, right, bottom].'
            ) from error
        per_arena = entry["kind"] == "zone" and entry.get("per_arena") is True
        entries.append((entry["kind"], replace(roi, per_arena=per_arena)))
    sized = all(isinstance(content.get(side), int) for side in ("height", "width"))
    picture: dict[str, Any] = {"shape": (content["height"], content["width"]) if sized else None}
    for name, check in (("floor", checked_floor), ("lens", checked_lens)):
        try:
            picture[name] = check(numbers_in(str(content[name]))) if content.get(name) else None
        except ValueError as error:
            raise InputError(f'The "{name}" of {path} is not as the setting {name} takes it.') from error
    return entries, picture


def _json_outline(entry: dict[str, Any]) -> Array:
    if "circle" in entry:
        x, y, radius = map(float, entry["circle"])
        return circle((x, y), radius)
    if "box" in entry:
        left, top, right, bottom = map(float, entry["box"])
        return box((left, top), (right, bottom))
    return np.array(entry["polygon"], float)


def _imagej_entries(path: Path, default_kind: str) -> list[tuple[str, Roi]]:
    import roifile

    logging.getLogger("roifile").setLevel(logging.CRITICAL)
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:  # by hand, to pass over what macOS adds to an archive
                members = [
                    name for name in archive.namelist() if re.search(r"(?i)(^|/)[^./][^/]*\.roi$", name)
                ]
                found = [
                    (Path(name).stem, roifile.ImagejRoi.frombytes(archive.read(name))) for name in members
                ]
        elif (data := path.read_bytes()).startswith(_IMAGEJ_MARK):
            found = [(path.stem, roifile.ImagejRoi.frombytes(data))]
        else:
            overlay: Any = roifile.roiread(path)  # of a TIFF
            found = [("", roi) for roi in overlay]
    except (ValueError, TypeError, IndexError, struct.error, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be read as ImageJ ROIs: {error}.") from error
    entries = []
    for stem, roi in found:
        name = roi.name or stem
        prefix = re.match(rf"(?i)({'|'.join(KINDS)})(?![a-z])[\s:_-]*", name)
        try:
            outline = Roi.of(name[prefix.end() :] if prefix else name, _imagej_outline(roi))
        except EditError as error:
            raise InputError(f"The ROI {name!r} in {path} cannot be used. {error}") from error
        entries.append((prefix[1].lower() if prefix else default_kind, outline))
    return entries


def _imagej_outline(roi: Any) -> Array:
    """ImageJ puts whole numbers at the corners of pixels, and we at their centres."""
    kind = roi.roitype.name
    if kind not in ("POLYGON", "RECT", "OVAL", "FREEHAND", "TRACED"):
        raise EditError(f"It is a {kind.lower()}, which encloses nothing.")
    if roi.multi_coordinates is not None and len(roi.coordinates(multi=True)) > 1:
        raise EditError("It has several parts or a hole. Split it in ImageJ's ROI Manager.")
    if roi.options & _SPLINE_FIT and kind not in ("RECT", "OVAL"):
        return _closed_spline(roi.coordinates()) - 0.5
    if kind not in ("RECT", "OVAL") or roi.multi_coordinates is not None:
        return roi.coordinates() - 0.5
    left, top, width, height = roi.left, roi.top, roi.right - roi.left, roi.bottom - roi.top
    if roi.subpixelrect:
        left, top, width, height = roi.xd, roi.yd, roi.widthd, roi.heightd
    if kind == "OVAL":
        return ellipse((left + width / 2, top + height / 2), (width / 2, height / 2)) - 0.5
    corners = box((left, top), (left + width, top + height)) - 0.5
    if roi.rounded_rect_arc_size <= 0:
        return corners
    radii = np.minimum(roi.rounded_rect_arc_size, (width, height)) / 2
    arcs = []
    for quarter, corner in enumerate(corners):  # clockwise from the top left
        turn = np.pi / 2 * np.linspace(quarter + 2, quarter + 3, ELLIPSE_CORNERS // 4 + 1)
        centre = corner + radii * np.sign(corners.mean(axis=0) - corner)
        arcs.append(centre + radii * np.column_stack([np.cos(turn), np.sin(turn)]))
    return np.concatenate(arcs)


def _closed_spline(nodes: Array) -> Array:
    """The file holds only the nodes. ImageJ spaces them by the square root of their distance."""
    from scipy.interpolate import CubicSpline

    ring = np.vstack([nodes, nodes[:1]]).astype(float)
    along = np.append(0, np.cumsum(np.maximum(np.sqrt(np.hypot(*np.diff(ring, axis=0).T)), 1e-3)))
    places = np.linspace(0, along[-1], max(ELLIPSE_CORNERS, 4 * len(nodes)), endpoint=False)
    return CubicSpline(along, ring, bc_type="periodic")(places)
