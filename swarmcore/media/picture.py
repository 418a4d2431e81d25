"""One PNG, JPEG or similar image."""

import warnings
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageFile

from swarmcore.core.records import Array
from swarmcore.media import pixels
from swarmcore.media.images import Images, reading

# Named, since Pillow would hand some other formats to outside programs.
_FORMATS = ("PNG", "JPEG", "BMP", "PPM", "GIF", "WEBP", "JPEG2000", "AVIF", "TGA")
_GREY_MODES = ("1", "L", "LA", "I", "I;16", "I;16B", "I;16L", "F")


class PictureFile(Images):
    format_name = "picture"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with reading(path), self._open() as image:
            pixels.check_frame_size(path, image.height, image.width)
            # Asking a PNG that has shown no EXIF so far would decode all of it.
            tagged = image.format != "PNG" or "exif" in image.info
            code = image.getexif().get(ExifTags.Base.Orientation) if tagged else None
            self._orientation = pixels.Orientation.from_exif(code)
            self.shape = self._orientation.shape(image.height, image.width)
            self.channels = 1 if image.mode in _GREY_MODES else 3
            self.has_alpha = image.mode in ("LA", "RGBA") or (
                image.mode == "P" and "transparency" in image.info
            )
        self.channel_names = pixels.RGB_NAMES[: self.channels]

    def __len__(self) -> int:
        return 1

    def read(self, number: int, raw: bool = False) -> Array:
        with reading(self.path), self._open() as image:
            if self.channels == 3 and not (raw and image.mode == "P"):
                data = self._colour(image)
            else:
                data = np.asarray(image)
                if image.mode == "I" and image.format == "PPM":
                    data = data.astype(np.uint16)
            return self._orientation.apply(np.atleast_3d(data))

    def _colour(self, image: ImageFile.ImageFile) -> Array:
        if image.format == "PNG" and "16" in str(image.tile[0][3]):  # Pillow would keep 8 bits
            import imagecodecs

            data = imagecodecs.png_decode(self.path.read_bytes())
            return data[..., [0, 0, 0, 1]] if data.shape[2] == 2 else data[..., : 3 + self.has_alpha]
        return np.asarray(image.convert("RGBA" if self.has_alpha else "RGB"))

    def _open(self) -> ImageFile.ImageFile:
        Image.init()
        try:
            with warnings.catch_warnings(action="ignore"):  # of a size past our own limit, or of bad EXIF
                return Image.open(self.path, formats=[name for name in _FORMATS if name in Image.OPEN])
        except Image.DecompressionBombError:
            raise pixels.too_large(self.path) from None
