"""Which pixels belong to elements: everything that comes before tracking."""

from swarmcore.segmentation.classical.learning import learn_foreground, preview
from swarmcore.segmentation.classical.model import Foreground, Segmented
from swarmcore.segmentation.classical.picking import segment_at

__all__ = ["Foreground", "Segmented", "learn_foreground", "preview", "segment_at"]
