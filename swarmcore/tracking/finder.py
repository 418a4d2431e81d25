"""Detections to tracks."""

from swarmcore.control import Control
from swarmcore.detections import Detector
from swarmcore.masks import within_limit
from swarmcore.media import Footage
from swarmcore.records import Array, Doubt
from swarmcore.settings import Settings
from swarmcore.tracking.draft import Draft
from swarmcore.tracking.passes import Passes
from swarmcore.tracking.views import Scale, View, view_frame


def track(
    footage: Footage, settings: Settings, detector: Detector, draft: Draft, control: Control
) -> list[Doubt]:
    """Put the masks of every analysed frame in ``draft``: first as they are found, and then with final ids.

    Goes on from the draft's checkpoint if it has one, with the same result. Blocks, so call it from a worker.
    """
    scale = Scale(detector.element_size, detector.size_at, footage.value_range)

    def view(number: int, image: Array) -> View:
        found = detector.detect(number, image)
        return view_frame(image, within_limit(found.segments, number), found.blob, scale)

    return Passes(footage, settings, draft, control, scale, view, whole=detector.instances).run()
