"""Drawing an element through a gap in its track, without harming any other."""

from itertools import groupby

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.correction import contacts
from swarmcore.correction.clip import Clip
from swarmcore.correction.contacts import Members
from swarmcore.correction.proximity import area_of, ellipses_of, pixels_under
from swarmcore.correction.retouch import shifted
from swarmcore.tracking.contacts.mixture import divided
from swarmcore.tracking.shapes import AREA, CENTRE


def fill_gap(clip: Clip, element: int, gap: range, path: Array) -> dict[int, FrameMasks]:
    """By frame, the new masks of the element on its (frames, 2) ``path``, and of any whose outline held it.

    Frames in which it is hidden behind another element are left out.
    """
    ends = [clip.masks(number).only([element]) for number in (gap.start - 1, gap.stop)]
    path = np.vstack(
        [ellipses_of(ends[0], [element])[:, CENTRE], path, ellipses_of(ends[1], [element])[:, CENTRE]]
    )
    filled, hosts = {}, []
    for step, number in enumerate(gap, 1):
        side = 2 * step > len(gap) + 1
        x, y = np.rint(path[step] - path[-1 if side else 0]).astype(int).tolist()
        image, present = shifted(ends[side], x, y), clip.masks(number)
        under = pixels_under(image, present)
        hosts.append(
            int(present.ids[under.argmax()]) if under.sum() > clip.tuning.intruding * image.sum() else 0
        )
        if under.sum() < (1 - clip.tuning.in_view) * image.sum():
            filled[number] = FrameMasks.from_labels((image & (present.to_labels() == 0)) * np.int32(element))

    def beside(number: int, direction: int, host: int) -> Members:
        """The element and its host in a frame just outside their contact."""
        step, holder = number - gap.start + 1, clip.members(number, [host], direction)
        own = ellipses_of(ends[2 * step > len(gap) + 1], [element])
        own[:, CENTRE] = path[step]
        pace = path[step + direction] - path[step]
        return Members(np.vstack([own, holder.ellipses]), np.vstack([pace, holder.steps]))

    for host, run in _contacts(clip, gap, hosts, area_of(ends[0])):
        first, last = beside(run.start - 1, 1, host), beside(run.stop, -1, host)
        outlines = [clip.masks(number).only([host]) for number in run]
        members = contacts.from_both_ends(outlines, first, last, clip.turning(run.start), clip.tuning)
        for number, outline, pair in zip(run, outlines, members, strict=True):
            shares = divided(outline, pair, [element, host])
            gained = area_of(outline) - pair[1, AREA]
            if len(shares) == 2 and gained >= clip.tuning.grown * pair[0, AREA]:
                filled[number] = shares
            elif gained >= 0:
                filled.pop(number, None)
    return filled


def _contacts(clip: Clip, gap: range, hosts: list[int], area: int) -> list[tuple[int, range]]:
    """Each element on the path that is there before and after too, and the frames that it is on it."""

    def size(host: int, number: int) -> int:
        return area_of(clip.masks(number).only([host]))

    def swollen(host: int, inside: int, outside: int) -> bool:
        return (
            size(host, inside) - size(host, outside) >= clip.tuning.grown * area and size(host, outside) > 0
        )

    # One that swells as the gap opens and shrinks as it closes has held it throughout, whatever the path.
    host = hosts[0]
    if host and host == hosts[-1] and swollen(host, gap[0], gap[0] - 1) and swollen(host, gap[-1], gap.stop):
        hosts = [host] * len(gap)
    runs = [
        (host, [n for n, _ in run]) for host, run in groupby(zip(gap, hosts, strict=True), lambda e: e[1])
    ]
    return [
        (host, range(run[0], run[-1] + 1))
        for host, run in runs
        if host and all(size(host, number) for number in range(run[0] - 1, run[-1] + 2))
    ]
