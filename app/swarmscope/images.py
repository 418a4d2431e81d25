"""Arrays as Qt images."""

import numpy as np
from PySide6.QtGui import QImage

from swarmcore.records import Array


def to_image(pixels: Array) -> QImage:
    """A copy of (h, w) grey or (h, w, 3) RGB bytes, in the format that Qt draws fastest. For any thread."""
    pixels = np.ascontiguousarray(pixels)
    layout = QImage.Format.Format_RGB888 if pixels.ndim == 3 else QImage.Format.Format_Grayscale8
    borrowed = QImage(pixels.data, pixels.shape[1], pixels.shape[0], pixels.strides[0], layout)
    return borrowed.convertToFormat(QImage.Format.Format_RGB32)


def pixels_of(image: QImage) -> Array:
    """(h, w) the very memory of a 32-bit image, which must be kept for as long as this is."""
    return np.frombuffer(image.bits(), np.uint32).reshape(image.height(), image.width())
