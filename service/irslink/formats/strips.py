"""Long lists and answers that are never held whole."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")
#: What a format's writer gives: the bytes, or their parts, which are made as they are asked for.
Written = bytes | Iterator[bytes | memoryview]
_ITEMS_AT_ONCE = 512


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


def joined(parts: Written) -> bytes:
    """Like `b"".join`, but neither the parts nor a copy of the whole are held."""
    if isinstance(parts, bytes):
        return parts
    out = io.BytesIO()
    out.writelines(parts)
    return out.getvalue()
