"""Exact frames from videos, stacks and folders."""

from swarmcore.media.files import fingerprint
from swarmcore.media.footage import ArrayFootage, Footage
from swarmcore.media.opening import open_footage

__all__ = ["ArrayFootage", "Footage", "fingerprint", "open_footage"]
