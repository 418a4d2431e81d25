"""From examples to all that a taught analysis needs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from swarmcore.control import Control
from swarmcore.media import Footage
from swarmcore.records import Example, TaughtNetwork
from swarmcore.regions import allowed_pixels
from swarmcore.segmentation.segmenter import Hints
from swarmcore.segmentation.taught.judging import better_classical
from swarmcore.segmentation.taught.segmenter import TaughtSegmenter, working_frames
from swarmcore.segmentation.taught.training import train, untrained
from swarmcore.settings import Settings

_SAME_SCALE = 1.5  # a network does not learn on from marks of quite another size


def learn(
    footage: Footage,
    settings: Settings,
    hints: Hints,
    examples: Sequence[Example],
    control: Control,
    on_preview: Callable[[TaughtNetwork], None] | None = None,
) -> TaughtNetwork:
    """Learn on from ``hints.network``, if there is one. At least one example must be an element.

    ``on_preview`` gets the network so far every few seconds; learning can go on from any of those.
    """
    network, last = untrained(footage, examples), hints.network
    if last and last.boxes == network.boxes and 1 / _SAME_SCALE < last.zoom / network.zoom < _SAME_SCALE:
        network = last
    frames = working_frames(footage, settings, hints, network, control)
    network = train(network, frames, examples, control, on_preview)
    taught = TaughtSegmenter(network, frames, allowed_pixels(hints.regions, footage.shape))
    return replace(network, classical=better_classical(footage, settings, hints, taught, examples, control))
