"""Other tools' results, as masks for every frame."""

from pathlib import Path

from swarmcore.exchange.coco_import import CocoMasks
from swarmcore.exchange.delimited import DelimitedFile
from swarmcore.exchange.imported_masks import ImportedMasks, LabelMasks
from swarmcore.exchange.tracks.discs import DiscMasks, Ground
from swarmcore.exchange.tracks.mot import MotMasks, is_mot
from swarmcore.exchange.tracks.reading import holds_tracks, read_tracks
from swarmcore.exchange.tracks.table import table_reader
from swarmcore.media import Footage
from swarmcore.media.calibration import Length
from swarmcore.media.files import IMAGE_SUFFIXES, is_tiff, local_path, read_bytes
from swarmcore.media.kinds import microscope_format, refuse_foreign
from swarmcore.settings import Settings


def open_masks_for(path: str | Path, footage: Footage, settings: Settings) -> ImportedMasks:
    """As ``open_masks``, with all that the footage and the settings say of where they belong."""
    size, scale = settings.element_size, scale_of(footage.pixel_size, settings)
    if isinstance(footage, Ground) and Path(path).resolve() == footage.path.resolve():
        return DiscMasks(footage.tracks, footage.shape, len(footage), footage.pixel_size, size)
    series = footage.series if footage.series_names else None
    return open_masks(path, footage.shape, len(footage), footage.first_number, scale, size, series)


def scale_of(recorded: Length | None, settings: Settings) -> Length | None:
    return recorded if settings.pixel_size is None else (settings.pixel_size, settings.length_unit)


def open_masks(
    path: str | Path,
    shape: tuple[int, int],
    frame_count: int,
    first_number: int | None = None,
    pixel_size: Length | None = None,
    element_size: float | None = None,
    series: int | None = None,
) -> ImportedMasks:
    """Label images, COCO JSON, MOT text or tracks, checked against footage of this shape and length."""
    path = local_path(path)
    refuse_foreign(path)
    if not holds_tracks(path, tables=False):
        if path.is_dir() or path.suffix.lower() in IMAGE_SUFFIXES or is_tiff(path) or microscope_format(path):
            return LabelMasks(path, shape, frame_count, first_number, series)
        if is_json(path):
            return CocoMasks(path, shape, frame_count)
        refuse_foreign(path, as_footage=True)
        table = DelimitedFile(path)
        if not callable(table_reader(table)) or is_mot(table, has_points=True):
            return MotMasks(path, shape, frame_count)
    return DiscMasks(read_tracks(path), shape, frame_count, pixel_size, element_size)


def is_json(path: Path) -> bool:
    start = read_bytes(path, 256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return path.suffix.lower() == ".json" or start.startswith(b"{")
