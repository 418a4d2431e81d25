"""Which pixels belong to elements: everything that comes before tracking."""

from swarmcore.layout.foreground.first import Foreground, Segmented, learn_foreground, preview, segment_at

__all__ = ["Foreground", "Segmented", "learn_foreground", "preview", "segment_at"]
