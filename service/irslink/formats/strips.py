"""A long list that is never held whole."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")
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
