"""TrackMate's XML, in and out."""

import json
import re
from html import escape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.exchange.delimited import repeated_row
from swarmcore.exchange.provenance import provenance
from swarmcore.exchange.tracks.lineage import families_of, graph_of_tracks, nearest_links, tracks_of_graph
from swarmcore.exchange.tracks.track_file import TrackFile, clock_of, depth_warning, steady_clock, unit_called
from swarmcore.media.calibration import length, seconds, seconds_in
from swarmcore.results import Results
from swarmcore.runtime.control import Control

MARK = re.compile(r"<(TrackMate|Tracks)[\s>]")
_OWN_ID = "SWARMSCOPE_ID"  # TrackMate has one id for a whole family
_AUTOMATIC_NAME = re.compile(r"(Track_|ID)[0-9]+(\.[a-z.]+)?")
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SPOT_FIELDS = ("ID", "FRAME", "POSITION_X", "POSITION_Y", "POSITION_Z", "POSITION_T", "RADIUS", _OWN_ID)
# Each feature's dimension, and whether it is whole.
_FEATURES = {
    "SpotFeatures": {f"POSITION_{axis}": ("POSITION", False) for axis in "XYZ"}
    | {"POSITION_T": ("TIME", False), "RADIUS": ("LENGTH", False), "QUALITY": ("QUALITY", False)}
    | dict.fromkeys(("FLOOR_X", "FLOOR_Y"), ("POSITION", False))
    | dict.fromkeys(("FRAME", "VISIBILITY", _OWN_ID), ("NONE", True)),
    "EdgeFeatures": dict.fromkeys(("SPOT_SOURCE_ID", "SPOT_TARGET_ID"), ("NONE", True))
    | {"LINK_COST": ("COST", False)},
    "TrackFeatures": dict.fromkeys(("TRACK_ID", "TRACK_INDEX"), ("NONE", True)),
}


def read_xml(path: Path) -> TrackFile:
    """Only the tracks that passed TrackMate's filters."""
    root = ElementTree.parse(path).getroot()
    if root.tag == "Tracks":
        return _read_particles(path, root)
    if (model := root.find("Model")) is None:
        raise InputError(f"{path} holds TrackMate's settings, but no tracks.")
    spots = list(model.iterfind("AllSpots/SpotsInFrame/Spot"))
    table = np.array([[float(spot.get(f, "nan")) for f in _SPOT_FIELDS] for spot in spots])
    table = table.reshape(-1, len(_SPOT_FIELDS))
    rows = {int(spot): row for row, spot in enumerate(table[:, 0].tolist())}
    shown = model.find("FilteredTracks")
    passed = None if shown is None else {track.get("TRACK_ID") for track in shown}
    families, links, titles = np.zeros(len(spots), int), [], {}
    for track in model.iterfind("AllTracks/Track"):
        if passed is None or track.get("TRACK_ID") in passed:
            own = [
                [rows[int(edge.attrib[f"SPOT_{end}_ID"])] for end in ("SOURCE", "TARGET")] for edge in track
            ]
            family = int(track.attrib["TRACK_ID"]) + 1
            families[np.ravel(own).astype(int)], titles[family] = family, track.get("name", "")
            links += own
    ours = len(spots) > 0 and np.isfinite(table[:, -1]).all()
    kept = np.flatnonzero((families > 0) | ours)  # in TrackMate a lone spot is no track, but in ours it is
    _, frames, x, y, z, times, radii, own_ids = table[kept].T
    joins = np.searchsorted(kept, np.array(links, int).reshape(-1, 2))
    ids, parents = tracks_of_graph(frames, joins, own_ids if ours else families[kept])
    if ours:
        titles = {int(element): spots[row].get("name", "") for element, row in zip(ids, kept, strict=True)}
    names = {e: name for e, name in titles.items() if name and not _AUTOMATIC_NAME.fullmatch(name)}

    image = root.find("Settings/ImageData")
    described = {} if image is None else image.attrib
    space, time = model.get("spatialunits", "pixel"), model.get("timeunits")
    width, height = (float(described.get(f"pixel{side}", 0)) for side in ("width", "height"))
    sized = width > 0 and height > 0
    clock = clock_of(frames, times * seconds_in(time))
    return TrackFile(
        path, "TrackMate XML", np.column_stack([frames, ids, x, y]) / (1, 1, *[height if sized else 1] * 2),
        unit=None if sized else unit_called(path, space), names=names, parents=parents,
        radius=float(np.median(radii)) / (height if sized else 1) if len(radii) else None,
        warnings=depth_warning(path, z),
        shape=(int(described["height"]), round(int(described["width"]) * width / height)) if sized else None,
        pixel_size=length(height, space),
        clock=steady_clock(seconds(described.get("timeinterval"), time)) if clock is None else clock,
    )  # fmt: skip


def _read_particles(path: Path, root: ElementTree.Element) -> TrackFile:
    """The short form that "Export tracks to XML file" writes, which has no branches."""
    rows = [
        [float(spot.attrib["t"]), number, *(float(spot.get(axis, 0)) for axis in "xyz")]
        for number, particle in enumerate(root.iterfind("particle"), 1)
        for spot in particle
    ]
    table = np.array(rows).reshape(-1, 5)
    ids, parents, warnings = split_families(path, table[:, :4])
    return TrackFile(
        path, "TrackMate XML", np.column_stack([table[:, 0], ids, table[:, 2:4]]),
        unit=unit_called(path, root.get("spaceUnits", "")), parents=parents,
        warnings=warnings + depth_warning(path, table[:, 4]),
        clock=steady_clock(seconds(root.get("frameInterval"), root.get("timeUnits"))),
    )  # fmt: skip


def split_families(path: Path, points: Array) -> tuple[Array, dict[int, int], tuple[str, ...]]:
    """Ids, parents and a warning, for points with no links in which a dividing track is one id."""
    if repeated_row(points[:, 0], points[:, 1]) is None:
        return points[:, 1], {}, ()
    warning = (
        f"Tracks in {path.name} divide, but it holds no links, so their branches are told apart by "
        "distance. TrackMate's own XML file has the links."
    )
    return *tracks_of_graph(points[:, 0], nearest_links(points), points[:, 1]), (warning,)


def write_trackmate(results: Results, path: Path, control: Control) -> None:
    tracks, units = results.tracks, results.units
    links = graph_of_tracks(tracks, results.parents)
    families = families_of(tracks, links)[links[:, 0]]
    order = np.argsort(families, kind="stable")
    founders, starts = np.unique(families[order], return_index=True)
    space = {"px": "pixel", "µm": "micron"}.get(units.length, units.length)
    step = float(np.median(np.diff(results.times))) if len(results.times) > 1 else 1.0

    def named(element: int, otherwise: str) -> str:
        return _quoted(results.names.get(element, otherwise))

    with path.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<TrackMate version="7.0.0">\n')
        file.write(f"<Log>{escape(json.dumps(provenance(results)))}</Log>\n")
        file.write(f'<Model spatialunits="{space}" timeunits="{"sec" if units.timed else "frame"}">\n')
        file.write(f'{_declarations()}<AllSpots nspots="{len(tracks)}">\n')
        for frame in np.flatnonzero(tracks.counts).tolist():
            control.progress("Exporting", frame, len(results.times))
            rows = tracks.rows_in(frame)
            sizes = np.column_stack([tracks.xy[rows], np.sqrt(tracks.area[rows] / np.pi)]) * units.per_pixel
            file.write(f'<SpotsInFrame frame="{frame}">\n')
            spots = zip(tracks.id[rows], sizes, units.places(results.floor_xy[rows]), strict=True)
            for row, (element, (x, y, radius), (floor_x, floor_y)) in enumerate(spots, rows.start):
                file.write(
                    f'<Spot ID="{row}" name={named(element, f"ID{row}")} FRAME="{frame}" '
                    f'POSITION_X="{x:.8g}" '
                    f'POSITION_Y="{y:.8g}" POSITION_Z="0" POSITION_T="{results.times[frame]:.12g}" '
                    f'FLOOR_X="{floor_x:.12g}" FLOOR_Y="{floor_y:.12g}" '
                    f'RADIUS="{radius:.6g}" QUALITY="1" VISIBILITY="1" {_OWN_ID}="{element}" />\n'
                )
            file.write("</SpotsInFrame>\n")
        file.write("</AllSpots>\n<AllTracks>\n")
        for index, (founder, own) in enumerate(
            zip(founders, np.split(links[order], starts[1:]), strict=False)
        ):
            title = named(founder, f"Track_{founder}")
            file.write(f'<Track name={title} TRACK_ID="{founder}" TRACK_INDEX="{index}">\n')
            file.writelines(
                f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}" LINK_COST="1" />\n' for a, b in own
            )
            file.write("</Track>\n")
        file.write("</AllTracks>\n<FilteredTracks>\n")
        file.writelines(f'<TrackID TRACK_ID="{founder}" />\n' for founder in founders)
        (height, width), last = results.shape, len(results.times) - 1
        file.write(
            f"</FilteredTracks>\n</Model>\n<Settings>\n<ImageData filename={_quoted(results.source_name)} "
            f'folder="" width="{width}" height="{height}" nslices="1" nframes="{last + 1}" '
            f'pixelwidth="{units.per_pixel}" pixelheight="{units.per_pixel}" voxeldepth="1" '
            f'timeinterval="{step}" />\n<BasicSettings xstart="0" xend="{width - 1}" ystart="0" '
            f'yend="{height - 1}" zstart="0" zend="0" tstart="0" tend="{last}" />\n'
            # TrackMate's reader throws if any of these three is absent.
            '<InitialSpotFilter feature="QUALITY" value="0.0" isabove="true" />\n'
            "<SpotFilterCollection />\n<TrackFilterCollection />\n</Settings>\n"
            '<GUIState state="ConfigureViews" />\n</TrackMate>\n'
        )


def _quoted(text: str) -> str:
    return f'"{escape(_NOT_IN_XML.sub(" ", text))}"'


def _declarations() -> str:
    lines = ["<FeatureDeclarations>"]
    for kind, features in _FEATURES.items():
        lines.append(f"<{kind}>")
        lines += [
            f'<Feature feature="{name}" name="{name.capitalize()}" shortname="{name.capitalize()}" '
            f'dimension="{dimension}" isint="{str(whole).lower()}" />'
            for name, (dimension, whole) in features.items()
        ]
        lines.append(f"</{kind}>")
    return "\n".join([*lines, "</FeatureDeclarations>\n"])
