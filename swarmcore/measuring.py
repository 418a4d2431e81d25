"""The stage between the layout and the fit: each frame's features and neighbours."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import groupby

from swarmcore.arenas.walls import walled_neighbours
from swarmcore.control import Control
from swarmcore.masked_pixels import MaskedPixels, PixelSpool
from swarmcore.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.records import Array, Neighbours
from swarmcore.settings import Settings
from swarmcore.threads import work_ahead

Measured = tuple[int, Array | None, Neighbours]
_SHORT_RUN = 8  # frames: fewer come through the cache, where the window has just left them
_COST_OF_PIXEL = 8  # in a mask, against one of a frame in which elements are found


def measure(
    open_footage: Callable[[], Footage],
    masks_of: Callable[[int], FrameMasks],
    wanted: Mapping[int, bool],
    settings: Settings,
    control: Control,
    arena_labels: Array | None = None,
    spool: PixelSpool | None = None,
    stored_as: Callable[[Array], Array] | None = None,
) -> Iterator[Measured]:
    """For each wanted frame in order: its number, its features if ``wanted`` says so, and its neighbours.

    A frame is decoded only if the ``spool`` lacks its pixels. ``stored_as`` is applied to the features.
    """
    value_range = open_footage().value_range if any(wanted.values()) else (0.0, 1.0)
    work = partial(_measure_frame, value_range, settings, arena_labels, stored_as)
    middle = masks_of(sorted(wanted)[len(wanted) // 2])
    pixels = min(_COST_OF_PIXEL * int(middle.runs[:, 3].sum()), math.prod(middle.shape))
    tasks = _tasks(open_footage, masks_of, wanted, spool)
    with closing(work_ahead(work, tasks, len(wanted), pixels, stateless=True)) as measured:
        for done, result in enumerate(measured):
            control.progress("Measuring shapes", done, len(wanted))
            yield result


def _measure_frame(
    value_range: tuple[float, float],
    settings: Settings,
    arena_labels: Array | None,
    stored_as: Callable[[Array], Array] | None,
    number: int,
    masks: FrameMasks,
    pixels: MaskedPixels | None,
) -> Measured:
    from swarmcore.dynamics.features import polar_features
    from swarmcore.dynamics.neighbourhoods import voronoi_neighbours

    neighbours = walled_neighbours(voronoi_neighbours, masks, arena_labels)
    if pixels is None:
        return number, None, neighbours
    features = polar_features(masks, pixels, value_range, settings)
    return number, stored_as(features) if stored_as else features, neighbours


def _tasks(
    open_footage: Callable[[], Footage],
    masks_of: Callable[[int], FrameMasks],
    wanted: Mapping[int, bool],
    spool: PixelSpool | None,
) -> Iterator[tuple[int, FrameMasks, MaskedPixels | None]]:
    def run_of(entry: tuple[int, int]) -> tuple[int, bool]:
        place, number = entry
        return number - place, wanted[number] and not (spool and number in spool)

    for (_, to_decode), entries in groupby(enumerate(sorted(wanted)), run_of):
        numbers = [number for _, number in entries]
        streamed = to_decode and len(numbers) >= _SHORT_RUN
        images = open_footage().frames(numbers[0], numbers[-1] + 1) if streamed else None
        for number in numbers:
            masks = masks_of(number)
            pixels = spool.get(number) if spool and wanted[number] and not to_decode else None
            # An edit, or a gap that was filled, may reach beyond the detections.
            if wanted[number] and not (pixels and pixels.covers(masks)):
                pixels = MaskedPixels.of(masks, next(images) if images else open_footage().frame(number))
            yield number, masks, pixels
