"""Answers in memory, over a store. A fault of the store costs only the caching."""

import asyncio
import logging
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

from irslink.runtime.faults import NewerFormat
from irslink.runtime.messages import Answer
from irslink.runtime.stores import ResultStore, StoreError, Thread

T = TypeVar("T")
log = logging.getLogger(__name__)
_ENTRY_BYTES = 1024
# A disk slower than the workers must not turn into a queue in memory.
_MOST_UNWRITTEN_BYTES = 64_000_000
# The writing thread takes turns with the event loop, so it must not start while the answer is still to be sent.
_WRITE_AFTER_S = 0.05
_QUIET_S, _SHARED_WAIT_S = 10.0, 0.5


class Cache:
    def __init__(self, store: ResultStore, memory_bytes: int) -> None:
        self._store, self._room_bytes, self._memory_bytes = store, memory_bytes, memory_bytes
        self._memory: OrderedDict[str, Answer] = OrderedDict()
        self._unwritten: dict[str, Answer] = {}
        #: The writes that the writer has not been given yet, each with the hits that came before it.
        self._due: list[tuple[str, Answer, list[str]]] = []
        self._used: set[str] = set()
        self._reader, self._writer = Thread("cache-reader"), Thread("cache-writer")
        self._quiet_until_s = 0.0
        self.faults = 0

    def recall(self, key: str) -> Answer | None:
        """From memory alone."""
        if answer := self._memory.get(key):
            self._memory.move_to_end(key)
            self._used.add(key)
        return answer or self._unwritten.get(key)

    async def fetch(self, key: str) -> Answer | None:
        if answer := await self._reader.call(self._attempt, self._read, key):
            self._remember(key, answer)
            self._used.add(key)
        return answer

    async def put(self, key: str, answer: Answer) -> None:
        """The answer is written behind the request's back, except to a store that replicas share."""
        self._remember(key, answer)
        if sum(len(each.body) for each in self._unwritten.values()) > _MOST_UNWRITTEN_BYTES:
            return
        self._unwritten[key], used, self._used = answer, list(self._used), set()
        if self._store.shared:
            await asyncio.wait([self._start_writing(key, answer, used)], timeout=_SHARED_WAIT_S)
            return
        if not self._due:
            asyncio.get_running_loop().call_later(_WRITE_AFTER_S, self._write_due)
        self._due.append((key, answer, used))

    def _write_due(self) -> None:
        due, self._due = self._due, []
        for each in due:
            self._start_writing(*each)

    def _start_writing(self, key: str, answer: Answer, used: list[str]) -> "asyncio.Future[None]":
        writing = self._writer.call(self._attempt, self._write, key, answer, used)
        writing.add_done_callback(lambda _: self._unwritten.pop(key, None))
        return writing

    async def close(self) -> None:
        self._write_due()
        await self._reader.close()
        await self._writer.close()
        self._store.close()

    def _remember(self, key: str, answer: Answer) -> None:
        if old := self._memory.pop(key, None):
            self._room_bytes += _size(old)
        # One huge answer must not push out all the others.
        if _size(answer) <= self._memory_bytes // 4:
            self._memory[key] = answer
            self._room_bytes -= _size(answer)
        while self._room_bytes < 0:
            self._room_bytes += _size(self._memory.popitem(last=False)[1])

    def _read(self, key: str) -> Answer | None:
        data = self._store.get(key)
        return None if data is None else Answer.unpacked(data, key)

    def _write(self, key: str, answer: Answer, used: list[str]) -> None:
        # The store learns of hits only now, when it may have to choose what to drop.
        if used:
            self._store.touch(used)
        self._store.put(key, answer.packed(key))

    def _attempt(self, action: Callable[..., T], *arguments: Any) -> T | None:
        try:
            return action(*arguments)
        except (StoreError, NewerFormat, ValueError, MemoryError, OSError) as error:
            self.faults += 1
            if time.monotonic() > self._quiet_until_s:
                self._quiet_until_s = time.monotonic() + _QUIET_S
                log.warning("the stored cache is passed over: %s", error)
            return None


def _size(answer: Answer) -> int:
    return len(answer.body) + _ENTRY_BYTES
