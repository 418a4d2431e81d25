"""Values to bytes and back, without pickle. ``docs/project-format.md`` describes the layout."""

import json
import math
import struct
import zlib
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from swarmcore import records
from swarmcore.masks import FrameMasks

_PREFIX = struct.Struct("<II")  # checksum of the rest, length of the JSON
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
storable("Model")(records.Model)
storable("Neighbours")(records.Neighbours)
storable("Region")(records.Region)
storable("Scribble")(records.Scribble)


def pack(value: Any) -> bytes:
    chunks: list[bytes] = []
    text = json.dumps(_describe(value, chunks), separators=(",", ":")).encode()
    body = b"".join([text, *chunks])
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


def _describe(value: Any, chunks: list[bytes]) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_describe(item, chunks) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _describe(list(value), chunks)}
    if isinstance(value, dict):
        return {"map": [[_describe(key, chunks), _describe(item, chunks)] for key, item in value.items()]}
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        chunks.append(value.tobytes())
        return {"array": [value.dtype.descr if value.dtype.names else value.dtype.str, value.shape]}
    if isinstance(value, FrameMasks):
        ids = _describe(value.ids, chunks)
        # Steps from run to run are small, so they deflate far better than the runs.
        steps = np.diff(value.runs, axis=0, prepend=np.zeros((1, 4), np.int32))
        chunks.append(zlib.compress(steps.T.astype("<i4").tobytes(), 1))
        return {"masks": [_describe(list(value.shape), chunks), ids, len(chunks[-1])]}
    if type(value) in _NAMES:
        parts = {entry.name: _describe(getattr(value, entry.name), chunks) for entry in fields(value)}
        return {"record": [_NAMES[type(value)], parts]}
    raise TypeError(f"A {type(value).__name__} cannot be stored in a project.")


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
                dtype = np.dtype(kind if isinstance(kind, str) else [_field(*part) for part in kind])
                # The copy is aligned and writable, which compiled kernels expect.
                data = bytearray(self._take(dtype.itemsize * math.prod(shape)))
                return np.frombuffer(data, dtype).reshape(shape)
            case {"record": [name, parts]}:
                return _RECORDS[name](**{key: self.build(part) for key, part in parts.items()})
            case {"masks": [[height, width], ids, size]}:
                ids = self.build(ids)
                steps = np.frombuffer(zlib.decompress(self._take(size)), "<i4").reshape(4, -1)
                return FrameMasks((height, width), ids, np.cumsum(steps, axis=1, dtype=np.int32).T.copy())
            case {"tuple": items}:
                return tuple(self.build(items))
            case {"map": pairs}:
                return {self.build(key): self.build(item) for key, item in pairs}
        raise ValueError("a value is of an unknown kind")


def _field(name: str, kind: str, shape: list[int] | None = None) -> tuple[Any, ...]:
    return (name, kind) if shape is None else (name, kind, tuple(shape))
