"""Array types, and vectors along the last axis."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def dot(a: Array, b: Array) -> Array:
    product: Array = a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]
    return product


def norm(a: Array) -> Array:
    length: Array = np.sqrt(dot(a, a))
    return length


def unit(a: Array) -> Array:
    direction: Array = a / norm(a)[..., None]
    return direction


def rows_of(a: Array, index: Array | slice) -> Array:
    """`take` is several times quicker than indexing with an array."""
    return a[index] if isinstance(index, slice) else a.take(index, axis=0)


def spread_indices(count: int, most: int) -> Array:
    """At most `most` evenly spread indices below `count`, both ends among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


class Motion(NamedTuple):
    """The receiver's states, each of shape (samples, 3)."""

    position_m: Array
    velocity_m_per_s: Array
    acceleration_m_per_s2: Array

    def take(self, index: Array | slice) -> "Motion":
        return Motion(*(part[index] for part in self))

    def turned(self, rotation: Array) -> "Motion":
        """The same motion in axes that are the rows of a fixed rotation."""
        return Motion(*(part @ rotation.T for part in self))

    @staticmethod
    def join(motions: "list[Motion]") -> "Motion":
        return Motion(*(np.concatenate(parts) for parts in zip(*motions, strict=True)))
