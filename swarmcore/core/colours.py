"""Colours shared by the window, the figures and the overlay video."""

from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from swarmcore.core.records import Array, Tracks

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# No sky blue, which is also the selection's. The first four stay apart for colour-blind readers.
NAMED_COLOURS = {
    "Orange": "#E69F00", "Violet": "#8B3FD9", "Green": "#009E73", "Wine": "#800C38", "Yellow": "#F0E442",
    "Pink": "#FF6FB5", "Vermilion": "#F2451E", "Lime": "#5CD629", "Brown": "#8C5A14", "Magenta": "#E619D2",
}  # fmt: skip
PALETTE = tuple(NAMED_COLOURS.values())
# Identities take ten more, each chosen as the farthest in CIELAB from all the others.
IDENTITY_PALETTE = (
    *PALETTE,
    "#0000FF", "#224422", "#EEAA88", "#AA88FF", "#668800", "#AADD99", "#661177", "#AA6677", "#DD0055",
    "#FFBBFF",
)  # fmt: skip
UNGROUPED = "#999999"

_NEIGHBOURS = 8
_MOST_ROWS = 100_000  # from frames spread over the clip; enough to tell who meets whom
_TAKEN = 1e9  # more than any likeness to neighbours adds up to
_ALIKE = 50.0  # CIE76 distance within which two thin outlines are taken for each other
_SRGB_TO_XYZ = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])  # white is 1


def palette_colour(number: int) -> str:
    """The colour of a group, numbered from 1; 0 is grey."""
    return PALETTE[(number - 1) % len(PALETTE)] if number > 0 else UNGROUPED


def to_rgb(colour: str) -> tuple[int, int, int]:
    return int(colour[1:3], 16), int(colour[3:5], 16), int(colour[5:7], 16)


@dataclass(frozen=True, eq=False)
class IdentityColours:
    """A colour for each element, unlike those of the elements that it comes close to.

    While the palette lasts, no two that are in sight together share one. They are chosen once and kept, so
    that no edit recolours the rest.
    """

    elements: Array = field(default_factory=lambda: np.empty(0, np.int32))  # ascending
    choices: Array = field(default_factory=lambda: np.empty(0, np.uint8))  # places in IDENTITY_PALETTE

    def __post_init__(self) -> None:
        # Older projects had only the first ten colours. Their repeats get the rest.
        if len(PALETTE) < len(self.choices) <= len(IDENTITY_PALETTE) and self.choices.max() < len(PALETTE):
            choices, every = self.choices.copy(), np.arange(len(self.choices))
            repeats = np.setdiff1d(every, np.unique(choices, return_index=True)[1])
            choices[repeats] = np.setdiff1d(every, choices)
            object.__setattr__(self, "choices", choices)

    def places(self, ids: Array) -> Array:
        """The place in ``IDENTITY_PALETTE`` of each id's colour. Ids that have none yet take them in turn."""
        if not len(self.elements):
            return (ids - 1) % len(IDENTITY_PALETTE)
        entries = np.minimum(np.searchsorted(self.elements, ids), len(self.elements) - 1)
        return np.where(self.elements[entries] == ids, self.choices[entries], ids - 1) % len(IDENTITY_PALETTE)

    def of(self, ids: Array) -> list[str]:
        return [IDENTITY_PALETTE[place] for place in self.places(np.asarray(ids, np.int64)).tolist()]

    def including(self, tracks: Tracks) -> "IdentityColours":
        """With colours for those of these tracks that have none."""
        ids = tracks.elements
        settled = np.isin(ids, self.elements)
        if settled.all():
            return self
        new, places, closeness = np.flatnonzero(~settled), self.places(ids), _closeness(tracks)
        total = len(self.elements) + len(new)
        frames, offsets = tracks.frame[tracks.by_track], tracks.track_offsets
        first, last = frames[offsets[:-1]], frames[offsets[1:] - 1]
        few_at_once = tracks.counts.max() <= len(IDENTITY_PALETTE)
        for element in new.tolist() * 2:  # twice, since the first to choose had nobody to avoid
            near = slice(*closeness.indptr[element : element + 2])
            others, settled[element] = closeness.indices[near], False
            clash = _likeness()[:, places[others]] @ (closeness.data[near] * settled[others])
            if total <= len(IDENTITY_PALETTE):  # one each, from the clearest colours
                clash[places[settled]] = clash[self.choices] = clash[max(total, len(PALETTE)) :] = np.inf
            elif few_at_once:
                clash[places[settled & (first <= last[element]) & (last >= first[element])]] += _TAKEN
            if clash.min() < 0.8 * clash[places[element]]:
                places[element] = clash.argmin()
            settled[element] = True
        elements, choices = np.append(self.elements, ids[new]), np.append(self.choices, places[new])
        order = np.argsort(elements)
        return IdentityColours(elements[order].astype(np.int32), choices[order].astype(np.uint8))


def _closeness(tracks: Tracks) -> "csr_array":
    """Between each two of ``tracks.elements``: how often they are neighbours, and how near."""
    from scipy.sparse import coo_array
    from scipy.spatial import cKDTree

    rows = np.flatnonzero(tracks.frame % -(-len(tracks) // _MOST_ROWS) == 0)
    place, apart = tracks.geometry[rows], 1e6  # pixels between frames, so that one tree serves them all
    points = np.column_stack([place["x"], place["y"], tracks.frame[rows] * apart])
    distance, other = cKDTree(points).query(points, range(2, _NEIGHBOURS + 2), distance_upper_bound=apart / 2)
    one, rank = np.nonzero(np.isfinite(distance))
    weights = 1 / np.maximum(distance[one, rank] ** 2 / place["area"][one], 1)
    owner, count = np.searchsorted(tracks.elements, tracks.id[rows]), len(tracks.elements)
    pairs = coo_array((weights, (owner[one], owner[other[one, rank]])), shape=(count, count))
    return (pairs + pairs.T).tocsr()


@cache
def _likeness() -> Array:
    """Between each two colours of the palette: 1 for the same, and near 0 for clearly different."""
    linear = ((np.array(list(map(to_rgb, IDENTITY_PALETTE))) / 255 + 0.055) / 1.055) ** 2.4
    x, y, z = np.cbrt(linear @ _SRGB_TO_XYZ.T).T  # CIELAB; OpenCV's takes 70 ms to set itself up
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    return np.exp(-(((lab[:, None] - lab) / _ALIKE) ** 2).sum(axis=2))
