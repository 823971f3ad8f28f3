"""Messages between the service and a worker of its pool: the count of parts, their sizes, and the parts.

The first part is a pickle. The others are the long byte strings in it, which pickling would copy.
"""

import io
import pickle
import struct
from typing import Any

from irslink.runtime.spool import Blob, Spooled

NUMBER = struct.Struct("<Q")
_APART_BYTES = 1 << 16


class _Pickler(pickle.Pickler):
    apart: list[Blob]

    def persistent_id(self, value: Any) -> int | None:
        if type(value) is Spooled or (type(value) is bytes and len(value) >= _APART_BYTES):
            self.apart.append(value)
            return len(self.apart)
        return None


class _Unpickler(pickle.Unpickler):
    parts: list[Any]

    def persistent_load(self, index: int) -> Any:
        return self.parts[index]


def packed(message: Any) -> list[Blob]:
    """What to send, in order."""
    pickler = _Pickler(text := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.apart = []
    pickler.dump(message)
    numbers = (1 + len(pickler.apart), text.tell(), *map(len, pickler.apart))
    return [b"".join([*map(NUMBER.pack, numbers), text.getbuffer()]), *pickler.apart]


def sizes(data: bytes | bytearray) -> list[int]:
    return [size for (size,) in NUMBER.iter_unpack(data)]


def unpacked(parts: list[Any]) -> Any:
    unpickler = _Unpickler(io.BytesIO(parts[0]))
    unpickler.parts = parts
    return unpickler.load()
