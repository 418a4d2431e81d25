"""Exact frames from videos, stacks and folders."""

from swarmcore.media.footage import ArrayFootage, Footage

__all__ = ["ArrayFootage", "Footage"]
