"""A cache of frames with a fixed budget of memory."""

import threading
from collections import OrderedDict
from typing import Generic, TypeVar

CACHE_BYTES = 256 << 20
_MOST_FRAMES = 2048  # tiny frames cost more than their pixels

Frame = TypeVar("Frame")


class FrameCache(Generic[Frame]):
    """Keeps the most recently used frames. Any thread may call any method."""

    def __init__(self, frame_bytes: int) -> None:
        self.capacity = min(max(2, CACHE_BYTES // max(frame_bytes, 1)), _MOST_FRAMES)
        self._frames: OrderedDict[int, Frame] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, number: int) -> Frame | None:
        with self._lock:
            if number in self._frames:
                self._frames.move_to_end(number)
            return self._frames.get(number)

    def put(self, number: int, frame: Frame) -> None:
        with self._lock:
            self._frames[number] = frame
            self._frames.move_to_end(number)
            if len(self._frames) > self.capacity:
                self._frames.popitem(last=False)

    def clear(self) -> None:
        with self._lock:
            self._frames.clear()
