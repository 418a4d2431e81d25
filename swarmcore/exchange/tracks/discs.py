"""Tracks as they are: a disc stands for each point, and a plain ground for footage that is not there."""

from dataclasses import replace

import numpy as np

from swarmcore.core.errors import InputError, LimitError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.exchange.imported_masks import ImportedMasks
from swarmcore.exchange.tracks.track_file import TrackFile
from swarmcore.media import Footage
from swarmcore.media.calibration import Length
from swarmcore.media.pixels import check_frame_size

MOST_FRAMES = 5_000_000
_GROUND_SIDE = 1000  # pixels that tracks in real units span, when nothing gives a pixel size
_GROUND_GREY = 48
_LEAST_SPAN = 8  # pixels; tracks within less are in some other unit
_MARGIN = 0.02  # of the ground's side
_MOST_OUTSIDE = 0.1  # the share of points that may lie off the picture
_RADIUS_SHARE = 0.01  # of the picture's side, when the file gives no size
_LEAST_RADIUS = 1.5  # pixels
_SAMPLED_FRAMES = 50


class Ground(Footage):
    """Plain frames, large enough for the tracks and timed as they are."""

    blank = True

    def __init__(self, tracks: TrackFile) -> None:
        if tracks.frames.stop > MOST_FRAMES:
            raise LimitError(
                f"{tracks.path} runs to frame {tracks.frames[-1]}; the limit is {MOST_FRAMES:,}."
            )
        self.path, self.format_name, self.warnings = tracks.path, tracks.format_name, []
        self.pixel_size = tracks.pixel_size
        places = tracks.points[:, 2:]
        low = np.where(np.quantile(places, _MOST_OUTSIDE / 10, axis=0) < 0, places.min(axis=0), 0)
        low *= tracks.shape is None
        span = float((places.max(axis=0) - low).max())
        if tracks.unit is not None and self.pixel_size is None:
            self.pixel_size = float(f"{tracks.unit[0] * (span or 1) / _GROUND_SIDE:.2g}"), tracks.unit[1]
        scale = tracks.pixels_per_unit(self.pixel_size)
        if span * scale < _LEAST_SPAN:
            raise InputError(
                f"The positions in {tracks.path} span only {span:g}, so they cannot be pixels. "
                "Give their unit in the headings, as in x_mm and y_mm."
            )
        if low.any():
            self.warnings.append(
                f"{tracks.path.name} has negative positions, so {-low[0]:g} is added to x "
                f"and {-low[1]:g} to y."
            )
        self.tracks = replace(tracks, points=tracks.points - (0, 0, *low))
        width, height = np.ceil((places.max(axis=0) - low + _MARGIN * span) * scale).astype(int) + 1
        self.shape = tracks.shape or (int(height), int(width))
        check_frame_size(tracks.path, *self.shape)
        self.timed, self.times = tracks.clock is not None, _times(tracks)
        self._image = np.full(self.shape, _GROUND_GREY, np.uint8)

    def frame(self, number: int) -> Array:
        self._checked(number)
        return self._image


def _times(tracks: TrackFile) -> Array:
    """Even, unless the file's own times are too far from that to have been rounded."""
    numbers, step = np.arange(tracks.frames.stop), tracks.interval or 1.0
    if tracks.clock is None or (np.diff(tracks.clock[:, 1]) <= 0).any():
        return numbers * step
    frames, seconds = tracks.clock.T
    late = np.interp(numbers, frames, seconds - frames * step)
    return numbers * step + (late - late[0] if np.ptp(late) > step / 4 else 0)


class DiscMasks(ImportedMasks):
    """Each mask keeps its point's exact position. Discs that overlap share their pixels."""

    has_identities, outlined = True, False

    def __init__(
        self,
        tracks: TrackFile,
        shape: tuple[int, int],
        frame_count: int,
        pixel_size: Length | None = None,
        element_size: float | None = None,
    ) -> None:
        super().__init__(tracks.path, shape, frame_count)
        scale = tracks.pixels_per_unit(pixel_size)
        points = tracks.points * (1, 1, scale, scale)
        inside = (points[:, 0] < frame_count) & ((points[:, 2:] > -1) & (points[:, 2:] < shape[::-1])).all(
            axis=1
        )
        self.names, self.parents, self.warnings = tracks.names, tracks.parents, list(tracks.warnings)
        if not inside.all():
            outside = (
                f"{np.count_nonzero(~inside)} of the {len(points)} points in {tracks.path.name} lie outside "
                f"the footage's {frame_count} frames of {shape[1]} × {shape[0]} pixels"
            )
            if 1 - inside.mean() > _MOST_OUTSIDE:
                raise InputError(f"{outside}, so it does not fit this footage.")
            self.warnings.append(f"{outside}, and are left out.")
        self.warnings.append(
            f"{tracks.path.name} gives positions but no outlines. Each element is drawn as a disc, so its "
            "area and shape mean nothing."
        )
        self._points = points[inside][np.argsort(points[inside, 0], kind="stable")]
        self._offsets = np.searchsorted(self._points[:, 0], np.arange(frame_count + 1))
        radius = element_size / np.sqrt(np.pi) if element_size else (tracks.radius or 0) * scale
        self._radius = min(max(radius if radius > 0 else self._usual_radius(), _LEAST_RADIUS), max(shape) / 8)

    def _usual_radius(self) -> float:
        """Small enough that neighbours seldom touch."""
        from scipy.spatial import cKDTree

        crowded = np.flatnonzero(np.diff(self._offsets) > 1)
        sampled = [self._rows(frame)[:, 2:] for frame in crowded[:: len(crowded) // _SAMPLED_FRAMES + 1]]
        apart = np.concatenate([[np.inf], *(cKDTree(xy).query(xy, 2)[0][:, 1] for xy in sampled)])
        return min(_RADIUS_SHARE * max(self.shape), float(np.median(apart)) / 4)

    def _rows(self, frame: int) -> Array:
        return self._points[self._offsets[frame] : self._offsets[frame + 1]]

    def _masks(self, frame: int) -> FrameMasks:
        rows = self._rows(frame)
        if not len(rows):
            return FrameMasks.empty(self.shape)
        reach = int(self._radius) + 1
        around = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        pixels = np.rint(rows[:, None, 2:]).astype(int) + around
        distances = np.linalg.norm(pixels - rows[:, None, 2:], axis=2)
        distances[((pixels < 0) | (pixels >= self.shape[::-1])).any(axis=2)] = np.inf
        places = pixels[..., 1] * self.shape[1] + pixels[..., 0]
        # Each point first takes one pixel, so that none is lost beneath another.
        taken: set[int] = set()
        for slot, nearest in enumerate(np.argsort(distances, axis=1)):
            free = (n for n in nearest if places[slot, n] not in taken and np.isfinite(distances[slot, n]))
            if (own := next(free, None)) is not None:
                taken.add(places[slot, own])
                distances[slot, own] = -1
        slots, near = np.nonzero(distances <= self._radius)
        order = np.argsort(distances[slots, near], kind="stable")
        owned, first = np.unique(places[slots, near][order], return_index=True)
        masks = FrameMasks.from_pixels(slots[order][first] + 1, owned, self.shape)
        kept = rows[masks.ids - 1]
        return masks.with_ids(kept[:, 1]).with_centres(kept[:, 2:])
