"""A long list that is never held whole."""

import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")
_ITEMS_AT_ONCE = 512
_SMALL_BYTES, _LARGE_BYTES = 2 << 20, 40 << 20


@dataclass(frozen=True)
class Strips(Generic[T]):
    """It stands for a list in a result that is about to be written. `make` gives a slice of the items."""

    count: int
    make: Callable[[slice], list[T]]

    def strips(self) -> Iterator[list[T]]:
        return (self.make(slice(first, first + _ITEMS_AT_ONCE)) for first in range(0, self.count, _ITEMS_AT_ONCE))

    def __iter__(self) -> Iterator[T]:
        for strip in self.strips():
            yield from strip


def joined(parts: Iterable[bytes | memoryview]) -> bytes:
    """Like `b"".join`, but neither the parts nor a copy of the whole are held."""
    out, small = io.BytesIO(), True
    for part in parts:
        if small and out.tell() > _SMALL_BYTES:
            # A block this large is mapped by itself. It grows in place, and takes no memory until it is written.
            so_far, out, small = out.getvalue(), io.BytesIO(bytes(_LARGE_BYTES)), False
            out.write(so_far)
        out.write(part)
    out.truncate()
    return out.getvalue()
