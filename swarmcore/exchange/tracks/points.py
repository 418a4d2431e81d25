"""Another tracker's points, as a project takes them in."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from swarmcore.core.discs import disc_geometry, drawn_discs
from swarmcore.core.errors import InputError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.exchange.imported_masks import ImportedMasks
from swarmcore.exchange.tracks.track_file import TrackFile

_MOST_OUTSIDE = 0.1  # the share of points that may lie off the footage
_RADIUS_SHARE = 0.01  # of the picture's side, when the file gives no size
_LEAST_RADIUS = 1.5  # pixels
_RADII_IN_LENGTH = 4  # a disc then has about the area of a slim body
_SAMPLED_FRAMES = 50


class PointMasks(ImportedMasks):
    """Points in pixels. Each keeps its exact position, and its mask is a disc."""

    has_identities, outlined = True, False

    def __init__(
        self,
        tracks: TrackFile,
        shape: tuple[int, int],
        frame_count: int,
        element_size: float | None = None,
        filmed: bool = True,
    ) -> None:
        """Only points that were ``filmed`` must lie within the picture."""
        super().__init__(tracks.path, shape, frame_count)
        points = tracks.points
        inside = ((points[:, 2:] > -1) & (points[:, 2:] < shape[::-1])).all(axis=1) | (not filmed)
        inside &= points[:, 0] < frame_count
        self.names, self.parents, self.warnings = tracks.names, tracks.parents, list(tracks.warnings)
        if not inside.all():
            outside = (
                f"{np.count_nonzero(~inside)} of the {len(points)} points in {tracks.path.name} lie outside "
                f"the footage's {frame_count} frames of {shape[1]} × {shape[0]} pixels"
            )
            if 1 - inside.mean() > _MOST_OUTSIDE:
                raise InputError(f"{outside}, so it does not fit this footage.")
            self.warnings.append(f"{outside}, and are left out.")
        if tracks.facing is not None and tracks.body_length is None:
            self.warnings.append(f"{tracks.path.name} has no body_length, so body lengths are only nominal.")
        rows = np.flatnonzero(inside)
        self._tracks = tracks.only(rows[np.argsort(points[rows, 0], kind="stable")])
        self._offsets = np.searchsorted(self._tracks.points[:, 0], np.arange(frame_count + 1))
        self._size = element_size
        self.body_parts = ", ".join(tracks.poses.used) if tracks.poses else None

    def as_numbers(self, frames: range) -> Iterator[tuple[int, FrameMasks, Array]]:
        """Each of these frames that has points: its number, its bodies without pixels, and their geometry."""
        for frame in (
            frames.start + np.flatnonzero(np.diff(self._offsets[frames.start : frames.stop + 1]))
        ).tolist():
            yield frame, *self._frame(frame)

    def _masks(self, frame: int) -> FrameMasks:
        bodies, geometry = self._frame(frame)
        return drawn_discs(bodies, geometry) if len(bodies) else FrameMasks.empty(self.shape)

    def _frame(self, frame: int) -> tuple[FrameMasks, Array]:
        rows, every = slice(*self._offsets[frame : frame + 2].tolist()), self._bodies
        posture = (
            None if part is None else part[rows]
            for part in (every.midlines, every.head_unknown, every.keypoints)
        )
        return FrameMasks(self.shape, every.ids[rows], every.runs, None, None, *posture), self._geometry[rows]

    @cached_property
    def _geometry(self) -> Array:
        return disc_geometry(self._tracks.points[:, 2:], self._radius, self.shape)

    @cached_property
    def _bodies(self) -> FrameMasks:
        """Every row as a slot, with the posture that the file gives."""
        from swarmcore.posture import Spine, straight_midlines

        tracks, poses = self._tracks, self._tracks.poses
        bodies = replace(FrameMasks.empty(self.shape), ids=tracks.points[:, 1].astype(np.int32))
        if poses is not None:
            parts = [part for part in poses.parts if part not in poses.landmarks]
            places = poses.places[:, [part in parts for part in poses.parts]]
            return Spine.of(parts, places).posed(bodies, places)
        if tracks.facing is None and tracks.body_length is None:
            return bodies
        unknown = np.full(len(bodies), np.nan)
        facing, lengths = (
            unknown if given is None else given for given in (tracks.facing, tracks.body_length)
        )
        # A length alone is laid along the path, and has no head.
        along = np.where(np.isfinite(facing), facing, np.where(lengths > 0, self._courses(), np.nan))
        lengths = np.where(lengths > 0, lengths, _RADII_IN_LENGTH * self._radius)
        return bodies.with_midlines(straight_midlines(tracks.points[:, 2:], along, lengths), np.isnan(facing))

    def _courses(self) -> Array:
        """The direction in degrees of each row's next step, or of a track's last."""
        order = np.argsort(self._tracks.points[:, 1], kind="stable")
        _, change, across, down = np.diff(self._tracks.points[order], axis=0, append=np.nan).T
        degrees, courses = np.nan_to_num(np.degrees(np.arctan2(down, across))), np.empty(len(order))
        courses[order] = np.where(change == 0, degrees, np.roll(degrees, 1))
        return courses

    @cached_property
    def _radius(self) -> float:
        radius = (
            self._size / np.sqrt(np.pi)
            if self._size
            else self._tracks.radius or self._length() / _RADII_IN_LENGTH
        )
        return min(max(radius if radius > 0 else self._spaced_radius(), _LEAST_RADIUS), max(self.shape) / 8)

    def _length(self) -> float:
        """A usual body's, or 0."""
        lengths = self._tracks.body_length
        if self._tracks.poses and (lines := self._bodies.midlines) is not None:
            lengths = np.linalg.norm(lines[:, 0] - lines[:, -1], axis=1)
        return float(np.median(lengths[lengths > 0])) if lengths is not None and (lengths > 0).any() else 0.0

    def _spaced_radius(self) -> float:
        """Small enough that neighbours seldom touch."""
        from scipy.spatial import cKDTree

        crowded, places = np.flatnonzero(np.diff(self._offsets) > 1), self._tracks.points[:, 2:]
        sampled = [
            places[slice(*self._offsets[n : n + 2])] for n in crowded[:: len(crowded) // _SAMPLED_FRAMES + 1]
        ]
        apart = np.concatenate([[np.inf], *(cKDTree(xy).query(xy, 2)[0][:, 1] for xy in sampled)])
        return min(_RADIUS_SHARE * max(self.shape), float(np.median(apart)) / 4)
