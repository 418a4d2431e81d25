"""Elements that lie in one place for most of the time, and so end up in the median.

When such an element is away it leaves a *ghost*: a patch whose outline is in the median and not in the
picture. That test works on any ground, however cluttered.
"""

import cv2
import numpy as np

from swarmcore.records import Array
from swarmcore.segmentation.classical.appearance import Appearances
from swarmcore.segmentation.classical.components import Components
from swarmcore.segmentation.classical.differences import MedianDifferences
from swarmcore.segmentation.classical.images import colours_at, difference, edge_strength
from swarmcore.segmentation.classical.tuning import RESTING


def without_ghosts(changes: MedianDifferences) -> tuple[Array, Appearances]:
    """The median with the ground put back where a ghost shows it, and the looks of the elements that move."""
    median, edges = changes.median, edge_strength(changes.median)
    moving, ghosts = [], []
    for picture, contrast, patches in zip(changes.pictures, changes.contrasts, changes.patches, strict=True):
        large, ghostly = patches.areas > changes.least_area, _ghostly(patches, contrast, edges, picture)
        moving.append(Appearances.of(patches, picture, median)[large & ~ghostly])
        ghosts.append(large & ghostly)
    movers, still = Appearances.joined(moving), median.copy()
    # On a busy path no one picture shows the ground, but each pixel's lightest or darkest values do.
    for extreme in changes.extremes:
        contrast = difference(extreme, median)
        patches = Components.of(contrast, changes.levels.threshold)
        ghostly = _ghostly(patches, contrast, edges, extreme)
        ghostly = Appearances.of(patches, median, extreme).resemble(movers, among=ghostly)
        cv2.copyTo(extreme, patches.paint(ghostly, grow=2), still)
    for picture, patches, ghostly in zip(changes.pictures, changes.patches, ghosts, strict=True):
        if ghostly.any():
            # A stone that has been pushed aside leaves a ghost too, but looks like no element.
            alike = Appearances.of(patches, median, picture).resemble(movers, among=ghostly)
            cv2.copyTo(picture, patches.paint(_seen_again(picture, patches, alike, changes), grow=2), still)
    return still, movers


def _ghostly(patches: Components, contrast: Array, median_edges: Array, picture: Array) -> Array:
    in_median, in_picture = patches.rim_means(median_edges, edge_strength(picture))
    return in_median - in_picture > RESTING.ghost_edge * patches.mean(contrast)


def _seen_again(picture: Array, patches: Components, chosen: Array, changes: MedianDifferences) -> Array:
    """Which chosen patches look the same in another picture, as ground does and a passer-by does not."""
    inside = chosen[patches.of_pixel]
    places, owners = patches.places[inside], patches.of_pixel[inside]
    views = np.array([colours_at(other, places) for other in changes.all_pictures])
    gaps = views - colours_at(picture, places)
    sightings = (np.abs(gaps).max(axis=2) < changes.levels.threshold / 2).sum(axis=0)
    return np.bincount(owners, sightings >= 2, patches.count) > RESTING.seen_again * patches.areas
