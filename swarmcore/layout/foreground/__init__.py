"""Which pixels belong to elements: everything that comes before tracking."""

from swarmcore.layout.foreground.learning import learn_foreground, preview
from swarmcore.layout.foreground.model import Foreground, Segmented
from swarmcore.layout.foreground.picking import segment_at

__all__ = ["Foreground", "Segmented", "learn_foreground", "preview", "segment_at"]
