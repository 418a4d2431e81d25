"""Close-ups that follow one element, or two through a contact."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from swarmcore.analysis.contacts import find_contact
from swarmcore.core.errors import ExportError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.core.wording import counted
from swarmcore.figures.legend import Key
from swarmcore.figures.plots.frames import Strip
from swarmcore.figures.plots.parts import row_colours
from swarmcore.figures.plots.picture import Picture

_ROOMY = 9  # ems across a close-up


class Follow(Strip):
    """By default, the element that is seen longest."""

    elements: tuple[int, ...]

    def choose_pictures(self) -> list[Picture]:
        self.require_elements()
        tracks, span = self.results.tracks, self.frame_span()
        ids = tracks.id[slice(*tracks.offsets[[span.start, span.stop]])]
        if self.panel["element"] is None and not len(ids):
            raise ExportError(f"There are no elements in frames {span.start} to {span[-1]}.")
        self.elements = (self.panel["element"] or int(np.bincount(ids).argmax()),)
        return self.following(self.elements[0])

    def fit(self, width: float) -> None:
        """In one line if there is room, and else in a block that is as tall as a chart."""
        count = len(self.pictures)
        self.arrange(count if width > _ROOMY * count * self.style.em else math.ceil(math.sqrt(1.5 * count)))

    def marked(self, frame: int) -> FrameMasks:
        return self.results.masks[frame].only(self.elements)

    def subject(self) -> str:
        return f"Close-ups that follow element {self.results.name(self.elements[0])}"

    def group_keys(self, rows: Array) -> list[Key]:
        if self.by_group or self.panel["show"] == "nothing":
            return super().group_keys(rows)
        results = self.results
        return [
            (Patch(color=results.colour(e), linewidth=0), f"Element {results.name(e)}") for e in self.elements
        ]


class ContactStrip(Follow):
    """The first and last pictures show the two apart, where the footage has that."""

    by_group = False  # the point is to tell the two apart

    def choose_pictures(self) -> list[Picture]:
        self.require_elements()
        if self.panel["element"] is not None:
            self.element_rows()
        panel = self.panel
        self.contact = contact = find_contact(
            self.results, panel["element"], panel["partner"], panel["frame"]
        )
        self.elements, span, shared = contact.pair, contact.span, contact.shared
        self.touching = set(shared[contact.touching].tolist())
        if not self.touching:
            self.warnings.append("The two never touch, so it shows them passing.")
        lead = max(3, round(0.3 * len(span)))
        near = shared[(shared >= span.start - lead) & (shared < span.stop + lead)]
        frames = near[np.unique(np.linspace(0, len(near) - 1, panel["count"]).round().astype(int))]
        if len(frames) > 2 and not any(frame in span for frame in frames.tolist()):
            middle = span[len(span) // 2]
            frames[np.abs(frames - middle).argmin()] = middle
        return self.close_ups(self.elements, frames.tolist())

    def subject(self) -> str:
        span, pair = self.contact.span, "elements {} and {}".format(*map(self.results.name, self.elements))
        if not self.touching:
            return f"Close-ups of {pair}, which pass without touching"
        lasting = f"{counted(len(span), 'frame')} from frame {span.start}"
        return f"A contact between {pair} that lasts {lasting} (thick borders, touching)"

    def colours(self, masks: FrameMasks, frame: int) -> Array:
        return row_colours(self.results, self.rows_of(masks, frame), "identity")

    def finish(self, axes: Axes, width: float, height: float) -> None:
        super().finish(axes, width, height)
        look: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.1", "linewidth": 2 * self.style.line_pt}
        for picture in self.pictures:
            if picture.frame in self.touching:
                place = picture.axes.transAxes
                picture.axes.add_patch(
                    Rectangle((0, 0), 1, 1, transform=place, clip_on=False, zorder=5, **look)
                )
        if self.touching:
            self.keys.append((Patch(**look), "Touching"))
