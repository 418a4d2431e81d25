"""Values to bytes and back, without pickle. ``docs/project-format.md`` describes the layout."""

import json
import math
import struct
import zlib
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from swarmcore.core import records
from swarmcore.core.colours import IdentityColours
from swarmcore.core.masks import MIDLINE_STEPS, FrameMasks
from swarmcore.core.records import Array

_PREFIX = struct.Struct("<II")  # checksum of the rest, length of the JSON
_LEAST_DEFLATED = 64  # bytes
_MIDLINE_OFFSET = 2**20  # steps, so that a point beyond the picture's edge is still above 0
_RECORDS: dict[str, type] = {}
_NAMES: dict[type, str] = {}
R = TypeVar("R", bound=type)


def storable(name: str) -> Callable[[R], R]:
    """Let a dataclass be packed. ``name`` and its fields are part of the file format; its own name is not."""

    def register(record: R) -> R:
        if _RECORDS.setdefault(name, record) is not record:
            raise ValueError(f"Two stored records are called {name}.")
        _NAMES[record] = name
        return record

    return register


storable("Doubt")(records.Doubt)
storable("FrameFit")(records.FrameFit)
storable("Grouping")(records.Grouping)
storable("IdentityColours")(IdentityColours)
storable("Model")(records.Model)
storable("Neighbours")(records.Neighbours)
storable("Region")(records.Region)
storable("Scribble")(records.Scribble)


def pack(value: Any, deflate: bool = False) -> bytes:
    """``deflate`` pays for arrays of whole numbers, and for little else. Masks are always deflated."""
    writer = _Writer(deflate)
    text = json.dumps(writer.describe(value), separators=(",", ":")).encode()
    body = b"".join([text, *writer.chunks])
    return _PREFIX.pack(zlib.crc32(body), len(text)) + body


def unpack(data: bytes) -> Any:
    """Raises ValueError if the bytes are not what ``pack`` wrote."""
    try:
        checksum, length = _PREFIX.unpack_from(data)
        body = memoryview(data)[_PREFIX.size :]
        if zlib.crc32(body) != checksum:
            raise ValueError("a checksum is wrong")
        return _Reader(body[length:]).build(json.loads(bytes(body[:length])))
    except (struct.error, zlib.error, KeyError, TypeError) as error:
        raise ValueError(f"a value cannot be read ({error})") from error


class _Writer:
    def __init__(self, deflate: bool) -> None:
        self.chunks: list[bytes] = []
        self._deflate = deflate

    def describe(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, list):
            return [self.describe(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": self.describe(list(value))}
        if isinstance(value, dict):
            return {"map": [[self.describe(key), self.describe(item)] for key, item in value.items()]}
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return self._array(value, self._deflate)
        if isinstance(value, FrameMasks) and (parts := _body_parts(value)):
            without: dict[str, Any] = dict.fromkeys(parts)
            seen = self.describe(replace(value, **without))
            return {"bodies": [seen, {name: self._array(part, True) for name, part in parts.items()}]}
        if isinstance(value, FrameMasks) and value.centres is not None:
            return {"centred": self.describe([replace(value, centres=None), value.centres])}
        if isinstance(value, FrameMasks):
            ids, steps = self._array(value.ids, self._deflate), self._array(_steps(value.runs), deflate=True)
            return {"runs": [self.describe(list(value.shape)), ids, steps]}
        if type(value) in _NAMES:
            parts = {entry.name: self.describe(getattr(value, entry.name)) for entry in fields(value)}
            return {"record": [_NAMES[type(value)], parts]}
        raise TypeError(f"A {type(value).__name__} cannot be stored in a project.")

    def _array(self, array: Array, deflate: bool) -> Any:
        layout, data = (
            [array.dtype.descr if array.dtype.names else array.dtype.str, array.shape],
            array.tobytes(),
        )
        if not deflate or len(data) < _LEAST_DEFLATED:
            self.chunks.append(data)
            return {"array": layout}
        # The first byte of every row, then the second, and so on: like bytes then lie together.
        planes = np.frombuffer(data, np.uint8).reshape(len(array), -1).T
        deflater = zlib.compressobj(1, strategy=zlib.Z_RLE)
        self.chunks.append(deflater.compress(planes.tobytes()) + deflater.flush())
        return {"planes": [*layout, len(self.chunks[-1])]}


def _steps(runs: Array) -> Array:
    """How slot, row, first column and end column change from run to run: mostly by 0 or 1 either way."""
    ends = runs.astype(np.uint16)  # differences wrap round, and so do the sums that undo them
    ends[:, 3] += ends[:, 2]
    steps = np.diff(ends, axis=0, prepend=np.zeros((1, 4), np.uint16)).view(np.int16)
    return ((steps << 1) ^ (steps >> 15)).astype("<u2")  # 0, -1, 1, -2 become 0, 1, 2, 3


def _runs(steps: Array) -> Array:
    runs = np.cumsum((steps >> 1) ^ -(steps & 1), axis=0, dtype=np.uint16).astype(np.int32, order="C")
    runs[:, 3] -= runs[:, 2]
    return runs


def _midline_steps(lines: Array) -> Array:
    """From point to point, in whole steps and folded as in ``_steps``. A missing line is all 0."""
    places = np.nan_to_num(np.rint(lines * MIDLINE_STEPS) + _MIDLINE_OFFSET).astype(np.int32)
    steps = np.diff(places, axis=1, prepend=np.int32(0))
    return ((steps << 1) ^ (steps >> 31)).astype("<u4")


def _midlines(steps: Array) -> Array:
    places = np.cumsum((steps >> 1) ^ -(steps & 1), axis=1, dtype=np.uint32)
    return np.where(places > 0, (places - float(_MIDLINE_OFFSET)) / MIDLINE_STEPS, np.nan).astype(np.float32)


# How each optional part of ``FrameMasks`` is written, and read.
_BODY_PARTS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "hidden": (_steps, _runs),
    "midlines": (_midline_steps, _midlines),
    "head_unknown": (np.asarray, np.asarray),
    "keypoints": (np.asarray, np.asarray),
}


def _body_parts(masks: FrameMasks) -> dict[str, Array]:
    parts = {name: getattr(masks, name) for name in _BODY_PARTS}
    return {name: _BODY_PARTS[name][0](part) for name, part in parts.items() if part is not None}


class _Reader:
    def __init__(self, chunks: memoryview) -> None:
        self._rest = chunks

    def _take(self, size: int) -> memoryview:
        taken, self._rest = self._rest[:size], self._rest[size:]
        return taken

    def build(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.build(item) for item in node]
        if not isinstance(node, dict):
            return node
        match node:
            case {"array": [kind, shape]}:
                dtype = _dtype(kind)
                # The copy is aligned and writable, which compiled kernels expect.
                data = bytearray(self._take(dtype.itemsize * math.prod(shape)))
                return np.frombuffer(data, dtype).reshape(shape)
            case {"planes": [kind, shape, size]}:
                planes = np.frombuffer(zlib.decompress(self._take(size)), np.uint8).reshape(-1, shape[0])
                return planes.T.copy().view(_dtype(kind)).reshape(shape)
            case {"runs": [[height, width], ids, steps]}:
                return FrameMasks((height, width), self.build(ids), _runs(self.build(steps)))
            case {"record": [name, parts]}:
                return _RECORDS[name](**{key: self.build(part) for key, part in parts.items()})
            case {"masks": [[height, width], ids, size]}:  # format 1
                ids = self.build(ids)
                steps = np.frombuffer(zlib.decompress(self._take(size)), "<i4").reshape(4, -1)
                return FrameMasks((height, width), ids, np.cumsum(steps, axis=1, dtype=np.int32).T.copy())
            case {"bodies": [seen, dict() as parts]}:
                masks = self.build(seen)
                return replace(masks, **{k: _BODY_PARTS[k][1](self.build(part)) for k, part in parts.items()})
            case {"centred": [masks, centres]}:
                return self.build(masks).with_centres(self.build(centres))
            case {"tuple": items}:
                return tuple(self.build(items))
            case {"map": pairs}:
                return {self.build(key): self.build(item) for key, item in pairs}
        raise ValueError("a value is of an unknown kind")


def _dtype(kind: str | list[Any]) -> np.dtype:
    return np.dtype(kind if isinstance(kind, str) else [(*part[:2], *map(tuple, part[2:])) for part in kind])
