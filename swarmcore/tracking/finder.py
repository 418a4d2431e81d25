"""Find the elements of every frame and follow them."""

from collections.abc import Sequence

from swarmcore.control import Control
from swarmcore.masks import within_limit
from swarmcore.media import Footage
from swarmcore.records import Array, Region, Scribble
from swarmcore.segmentation.classical import learn_foreground
from swarmcore.settings import Settings
from swarmcore.tracking.draft import Draft, LayoutReport
from swarmcore.tracking.passes import Passes
from swarmcore.tracking.views import Scale, View, view_frame


def find_layout(
    footage: Footage,
    settings: Settings,
    draft: Draft,
    control: Control,
    regions: Sequence[Region] = (),
    scribbles: Sequence[Scribble] = (),
) -> LayoutReport:
    """Put the masks of every analysed frame in ``draft``: first as they are found, and then with final ids.

    Goes on from the draft's checkpoint if it has one, with the same result. Blocks, so call it from a worker.
    """
    foreground = learn_foreground(footage, settings, regions, scribbles, control)
    scale = Scale(foreground.element_size, foreground.size_at, footage.value_range)

    def view(number: int, image: Array) -> View:
        found = foreground.segment(number, image)
        within_limit(found.blobs, number)
        return view_frame(image, found.segments, found.parents, scale)

    doubts = Passes(footage, settings, draft, control, scale, view).run()
    return LayoutReport(dict(foreground.estimates), doubts, foreground.camera(), foreground.advice)
