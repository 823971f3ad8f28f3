"""Request bodies, bounded one by one and all together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import Request

from irslink.errors import NotJsonError
from irslink.runtime.faults import BodyTooLarge, BodyTooSlow, Unavailable

_FULL_BODIES_AT_ONCE, _LEAST_ROOM_BYTES = 4, 64_000_000
_SILENCE_S = 30.0


class Bodies:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._room_bytes = (
            most_bytes,
            max(_FULL_BODIES_AT_ONCE * most_bytes, _LEAST_ROOM_BYTES),
        )

    @asynccontextmanager
    async def read(self, request: Request) -> AsyncIterator[bytes]:
        """The body, whatever its content type says. Its room is held until the request is answered."""
        if request.headers.get("content-encoding", "identity").lower() != "identity":
            raise NotJsonError("", "Send the body as it is, without Content-Encoding.")
        if request.headers.get("content-type", "").startswith("multipart/"):
            raise NotJsonError("", "Send the file's own bytes, not a form: curl --data-binary @file.")
        self._check(int(request.headers.get("content-length", 0)), 0)
        chunks, size = [], 0
        try:
            stream = request.stream()
            while chunk := await _next(stream):
                self._check(size + len(chunk), size)
                chunks.append(chunk)
                size += len(chunk)
                self._room_bytes -= len(chunk)
            body, chunks = b"".join(chunks), []
            yield body
        finally:
            self._room_bytes += size

    def _check(self, size: int, held: int) -> None:
        if size > self._most_bytes:
            raise BodyTooLarge(
                f"The body is past the limit of {self._most_bytes:,} bytes (IRSLINK_MAX_BODY_BYTES). Send less."
            )
        if size - held > self._room_bytes:
            raise Unavailable("The service is busy with other large requests. Try again in a moment.")


async def _next(stream: AsyncIterator[bytes]) -> bytes:
    try:
        async with asyncio.timeout(_SILENCE_S):
            return await anext(stream, b"")
    except TimeoutError:
        raise BodyTooSlow(f"The body stalled for {_SILENCE_S:g} s. Check Content-Length.") from None
