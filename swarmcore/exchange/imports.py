"""Other tools' results, as masks for every frame or as points."""

from pathlib import Path

from swarmcore.exchange.coco_import import CocoMasks
from swarmcore.exchange.imported_masks import ImportedMasks, LabelMasks
from swarmcore.exchange.mot_import import MotMasks
from swarmcore.exchange.points import read_points
from swarmcore.media.files import IMAGE_SUFFIXES, is_tiff, local_path, read_bytes

__all__ = ["ImportedMasks", "open_masks", "read_points"]


def open_masks(path: str | Path, shape: tuple[int, int], frame_count: int) -> ImportedMasks:
    """Label images, COCO JSON or MOT text, checked against footage of this (height, width) and length."""
    path = local_path(path)
    if path.is_dir() or path.suffix.lower() in IMAGE_SUFFIXES or is_tiff(path):
        return LabelMasks(path, shape, frame_count)
    start = read_bytes(path, 256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    if path.suffix.lower() == ".json" or start.startswith(b"{"):
        return CocoMasks(path, shape, frame_count)
    return MotMasks(path, shape, frame_count)
