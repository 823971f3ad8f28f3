"""Large values on their way through the service. They wait on disk, and move in strips.

The files have no names, so they vanish with their last user, and with the process however it ends. Where the disk
takes nothing, the strips stay in memory.
"""

import asyncio
import contextlib
import io
import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import AsyncIterator, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, SupportsIndex

#: An answer up to this size stays in memory, as the default memory cache would keep it there.
LARGE_BYTES = 32_000_000
STRIP_BYTES = 1 << 20


@dataclass(frozen=True)
class _Stretch:
    """A strip on disk. It keeps its spool, and so the file, alive."""

    spool: "Spool"
    offset: int
    size: int

    def __len__(self) -> int:
        return self.size

    def __bytes__(self) -> bytes:
        return self.spool.read(self.offset, self.size)


class Spooled:
    """Stands in for bytes. A worker is always given the bytes themselves."""

    def __init__(self, kept: list[bytes | _Stretch]) -> None:
        self.kept, self._size = kept, sum(map(len, kept))

    def __len__(self) -> int:
        return self._size

    def __bytes__(self) -> bytes:
        return b"".join(strips(self))

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        """For Dask, which sends such a buffer as it is."""
        whole = bytearray()
        for strip in strips(self):
            whole += strip
        return bytes, (pickle.PickleBuffer(whole) if int(protocol) >= 5 else whole,)

    def after(self, start: int) -> "Spooled":
        rest: list[bytes | _Stretch] = []
        for strip in self.kept:
            if start < len(strip):
                rest.append(
                    strip[start:]
                    if isinstance(strip, bytes)
                    else replace(strip, offset=strip.offset + start, size=strip.size - start)
                )
            start = max(start - len(strip), 0)
        return Spooled(rest)


Blob = bytes | Spooled


def strips(blob: Blob) -> Iterator[bytes]:
    """Bytes that are in memory already are one strip."""
    return iter([blob]) if isinstance(blob, bytes) else map(bytes, blob.kept)


async def each_strip(blob: Blob) -> AsyncIterator[bytes]:
    if isinstance(blob, bytes):
        yield blob
    else:
        for strip in blob.kept:
            yield await asyncio.to_thread(bytes, strip)


def cut(data: bytes) -> list[memoryview]:
    return [memoryview(data)[start : start + STRIP_BYTES] for start in range(0, len(data), STRIP_BYTES)]


def joined(head: bytes, blob: Blob) -> Blob:
    return head + blob if isinstance(blob, bytes) else Spooled([head, *blob.kept])


class Spool:
    """One file, which is made when it is first needed and only grows."""

    def __init__(self, folder: Path, in_memory_bytes: int) -> None:
        self._folder, self._room_bytes, self._lock = folder, in_memory_bytes, threading.Lock()
        self._descriptor, self._size = -1, 0

    def keep(self, strip: bytes | bytearray | memoryview) -> bytes | _Stretch:
        with self._lock, contextlib.suppress(OSError):
            if self._descriptor < 0:
                self._open()
            if os.pwrite(self._descriptor, strip, self._size) == len(strip):
                self._size += len(strip)
                return _Stretch(self, self._size - len(strip), len(strip))
        return bytes(strip)

    def read(self, offset: int, size: int) -> bytes:
        return os.pread(self._descriptor, size, offset)

    def gather(self, source: Iterable[bytes | memoryview]) -> Spooled:
        return Spooled([self.keep(strip) for strip in source])

    def collect(self, parts: Iterable[bytes | memoryview]) -> Blob:
        """The parts joined. Once they are a large answer, they go to disk as they come."""
        kept, waiting = list[bytes | _Stretch](), io.BytesIO()
        for part in parts:
            waiting.write(part)
            if waiting.tell() > (STRIP_BYTES if kept else LARGE_BYTES):
                kept += map(self.keep, cut(waiting.getvalue()))
                waiting = io.BytesIO()
        return Spooled([*kept, waiting.getvalue()]) if kept else waiting.getvalue()

    async def take(self, blob: Blob) -> Blob:
        """The same bytes, on disk unless this spool still has room for them in memory."""
        if isinstance(blob, Spooled):
            return blob
        if len(blob) <= self._room_bytes:
            self._room_bytes -= len(blob)
            return blob
        return await asyncio.to_thread(self.gather, cut(blob))

    def _open(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=self._folder) as file:
            self._descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self._descriptor)


@dataclass(frozen=True)
class Spooler:
    folder: Path

    def new(self, in_memory_bytes: int = 0) -> Spool:
        return Spool(self.folder, in_memory_bytes)
