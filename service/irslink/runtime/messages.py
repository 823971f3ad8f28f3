"""What passes between the service, its workers and its stores."""

import json
import struct
import zlib
from typing import Any, NamedTuple

_HEAD = struct.Struct("<II")


class Order(NamedTuple):
    """A request for a study."""

    study: str
    #: Validated, with defaults left out.
    parameters: dict[str, Any]
    body: bytes


class Answer(NamedTuple):
    body: bytes
    #: Ready to send, with Content-Type and ETag among them.
    headers: dict[str, str]

    def packed(self, key: str) -> bytes:
        """For a store. Neither SQLite nor Redis would notice a flipped bit, so there is a checksum."""
        headers = json.dumps(self.headers).encode()
        checksum = zlib.crc32(self.body, zlib.crc32(key.encode() + headers))
        return b"".join([_HEAD.pack(checksum, len(headers)), headers, self.body])

    @staticmethod
    def unpacked(data: bytes, key: str) -> "Answer":
        """Raises ValueError unless these are the very bytes that were stored under this key."""
        if not isinstance(data, bytes) or len(data) < _HEAD.size:
            raise ValueError("the stored answer is cut short")
        checksum, length = _HEAD.unpack_from(data)
        if checksum != zlib.crc32(memoryview(data)[_HEAD.size :], zlib.crc32(key.encode())):
            raise ValueError("the stored answer fails its checksum")
        return Answer(data[_HEAD.size + length :], json.loads(data[_HEAD.size : _HEAD.size + length]))


class Stage(NamedTuple):
    """A plan in pickled parts. The service hands them to workers unopened, so it never loads the model."""

    work: bytes
    pieces: list[bytes]
    finish: bytes
    cost_s: float
    later_s: float
