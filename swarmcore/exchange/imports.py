"""Other tools' results, as masks for every frame."""

from pathlib import Path

from swarmcore.exchange.coco_import import CocoMasks
from swarmcore.exchange.delimited import DelimitedFile
from swarmcore.exchange.imported_masks import ImportedMasks, LabelMasks
from swarmcore.exchange.tracks.ground import Ground
from swarmcore.exchange.tracks.mot import MotMasks, is_mot
from swarmcore.exchange.tracks.placing import placed_on
from swarmcore.exchange.tracks.points import PointMasks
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
        tracks = read_tracks(path, settings.body_parts) if settings.body_parts else footage.tracks
        size = size and size / (footage.file_step or 1)
        return PointMasks(footage.in_picture(tracks), footage.shape, len(footage), size, filmed=False)
    if not footage.blank and _holds_points(local_path(path)):
        tracks = placed_on(read_tracks(path, settings.body_parts), footage, scale)
        return PointMasks(tracks, footage.shape, len(footage), size)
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
    if _holds_points(path):
        tracks = read_tracks(path)
        return PointMasks(tracks.moved(tracks.pixels_per_unit(pixel_size)), shape, frame_count, element_size)
    if _holds_images(path):
        return LabelMasks(path, shape, frame_count, first_number, series)
    return (CocoMasks if is_json(path) else MotMasks)(path, shape, frame_count)


def _holds_images(path: Path) -> bool:
    return (
        path.is_dir()
        or path.suffix.lower() in IMAGE_SUFFIXES
        or is_tiff(path)
        or bool(microscope_format(path))
    )


def _holds_points(path: Path) -> bool:
    refuse_foreign(path)
    if holds_tracks(path, tables=False):
        return True
    if _holds_images(path) or is_json(path):
        return False
    refuse_foreign(path, as_footage=True)
    table = DelimitedFile(path)
    return callable(table_reader(table)) and not is_mot(table, has_points=True)


def is_json(path: Path) -> bool:
    start = read_bytes(path, 256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return path.suffix.lower() == ".json" or start.startswith(b"{")
