"""Elements by their contrast with a background model."""

from swarmcore.segmentation.classical.segmenter import ClassicalSegmenter

__all__ = ["ClassicalSegmenter"]
