"""A frame's picture, scaled to the screen. Any thread may draw it."""

from functools import lru_cache

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from swarmcore.records import Array
from swarmscope.canvas.viewport import Viewport
from swarmscope.images import pixels_of, to_image

# Device pixels to one of the picture. Below, interpolation would skip small elements; above, pixels show.
_LEAST_INTERPOLATED, _LEAST_BLOCKY = 0.45, 4


def lay_picture(image: QImage, view: Viewport, picture: Array | None, kernels_loaded: bool) -> None:
    """Draw grey or RGB bytes. A kernel takes half of Qt's time, but a bare picture does not wait for one."""
    scale = view.zoom * view.ratio
    smooth = scale < _LEAST_BLOCKY and scale != 1
    if picture is not None and kernels_loaded and smooth and scale >= _LEAST_INTERPOLATED:
        interpolate(image, view, picture)
        return
    with QPainter(image) as painter:
        if picture is None:
            painter.fillRect(view.picture_rect, QColor("#30343c"))
            return
        source = to_image(picture)
        if scale < _LEAST_INTERPOLATED:
            source = source.scaled(source.size() * scale, mode=Qt.TransformationMode.SmoothTransformation)
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
        painter.drawImage(view.picture_rect, source, QRectF(source.rect()))


def interpolate(image: QImage, view: Viewport, picture: Array) -> None:
    from swarmscope.canvas.kernels import scale_picture

    (left, columns), (top, rows) = (_fine_places(view, axis, picture.shape[1 - axis]) for axis in (0, 1))
    planes = np.ascontiguousarray(np.atleast_3d(picture)).view()
    planes.flags.writeable = False  # always of one type, so it is compiled only once
    scale_picture(pixels_of(image), planes, rows, columns, left, top)


@lru_cache(maxsize=4)
def _fine_places(view: Viewport, axis: int, length: int) -> tuple[int, Array]:
    first, places = view.places(axis)
    return first, np.rint(256 * places.clip(0, length - 1)).astype(np.int64)
