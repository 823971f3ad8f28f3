"""Connections whose clients don't keep up. uvicorn itself times only the silence between two requests."""

import asyncio
import contextlib
import fcntl
import logging
import socket
import struct
import termios
import time
from typing import Literal

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from irslink.runtime.settings import Settings

log = logging.getLogger(__name__)
_LOOK_S, _SLACK_AT_STOP_S = 1.0, 2.0
_MOST_HEADER_BYTES = 1_000_000
_Wait = Literal["send its headers", "send its body", "read its answer"]


class Pace:
    """A transfer may fall `slack_s` behind a steady rate. So n bytes take at most `slack_s` + n / `bytes_per_s`.

    Being ahead earns nothing, or a client could send most of a body at once and sit on it.
    """

    def __init__(self, slack_s: float, bytes_per_s: float) -> None:
        self.slack_s, self.bytes_per_s, self._deadline_s = slack_s, bytes_per_s, time.monotonic() + slack_s

    def moved(self, size: int) -> None:
        self._deadline_s = min(self._deadline_s + size / self.bytes_per_s, time.monotonic() + self.slack_s)

    @property
    def left_s(self) -> float:
        return self._deadline_s - time.monotonic()


class _Watched(HttpToolsProtocol):
    """It is looked at from time to time, so that a request costs no timer of its own."""

    settings: Settings

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._slack_s, self._stopping = self.settings.client_timeout_s, False
        self._received = self._header_bytes = self._backlog = self._requests = 0
        self._in_body = False
        self._wait: tuple[_Wait | None, int] = (None, 0)
        self._look()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._received += len(data)
        self._header_bytes += 0 if self._in_body else len(data)
        super().data_received(data)
        if self._header_bytes > _MOST_HEADER_BYTES:
            self._drop("end its headers")

    def on_headers_complete(self) -> None:
        self._in_body, self._header_bytes = True, 0
        self._requests += 1
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._in_body = False
        super().on_message_complete()

    def shutdown(self) -> None:
        """A client that keeps up may finish. One that has stalled must not hold up the stop."""
        self._stopping, self._slack_s = True, min(self._slack_s, _SLACK_AT_STOP_S)
        self._pace.slack_s = self._slack_s
        self._pace.moved(0)
        super().shutdown()

    def _waiting_for(self) -> _Wait | None:
        if self.transport.get_write_buffer_size():
            return "read its answer"
        if self.cycle is not None and not self.cycle.response_complete:
            # `Bodies` times a body, and can answer 408.
            return "send its body" if self._stopping and self._in_body else None
        if self.timeout_keep_alive_task:
            return None
        # The rest of a body that was refused is let through, since many clients read only once they have sent.
        return "send its body" if self._in_body else "send its headers"

    def _look(self) -> None:
        self._timer = self.loop.call_later(min(_LOOK_S, self._slack_s / 4), self._look)
        wait = self._waiting_for()
        backlog = self._unread_bytes() if wait == "read its answer" else 0
        if self._wait != (wait, self._requests):
            self._wait, self._pace = (wait, self._requests), Pace(self._slack_s, self.settings.min_client_bytes_per_s)
        elif wait:
            if wait != "send its headers":
                self._pace.moved(self._received if wait == "send its body" else abs(self._backlog - backlog))
            if self._pace.left_s < 0:
                self._drop(wait)
        self._received, self._backlog = 0, backlog

    def _unread_bytes(self) -> int:
        """With what the kernel holds, which can be megabytes: without it a slow reader would seem to stand still."""
        size = self.transport.get_write_buffer_size() + (self.cycle.expected_content_length if self.cycle else 0)
        with contextlib.suppress(OSError):
            descriptor = self.transport.get_extra_info("socket").fileno()
            size += struct.unpack("i", fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4)))[0]
        return size

    def _drop(self, what: str) -> None:
        # Browsers open spare connections and never use them.
        log.log(logging.INFO if self._requests else logging.DEBUG, "a client did not %s in time, and is cut off", what)
        if self.transport.get_write_buffer_size():
            # A reset frees the kernel's buffer too.
            with contextlib.suppress(OSError):
                connection = self.transport.get_extra_info("socket")
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.transport.abort()


def watched(settings: Settings) -> type[asyncio.Protocol]:
    """The protocol for uvicorn."""
    return type("Watched", (_Watched,), {"settings": settings})
