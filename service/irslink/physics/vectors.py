"""Many points seen from one. NumPy is slow along an axis of three, and a catalogue has millions of samples."""

import math

import numpy as np

from irslink.arrays import Array
from irslink.jit import jit

_AXES = np.eye(3)


def in_frame(points_m: Array, origin_m: Array, axes: Array = _AXES) -> Array:
    """From the origin, along the rows of `axes`."""
    moved_m: Array = _in_frame(_rows(points_m), _rows(origin_m)[0], _rows(axes))
    return moved_m.reshape(np.shape(points_m))


def along_sight(points_m: Array, origin_m: Array, vectors: Array) -> Array:
    """Each vector's part along the line from the origin to its point."""
    return _along_sight(_rows(points_m), _rows(origin_m)[0], _rows(vectors))


def apart(points_m: Array, one_m: Array, other_m: Array) -> Array:
    """The distance between the unit vectors from two origins to each point."""
    return _apart(_rows(points_m), _rows(one_m)[0], _rows(other_m)[0]).reshape(np.shape(points_m)[:-1])


def _rows(vectors: Array) -> Array:
    """Always of one type, so that each kernel compiles once."""
    rows = np.ascontiguousarray(vectors, float).reshape(-1, 3)
    return rows if rows.flags.writeable else rows.copy()


@jit
def _in_frame(points: Array, origin: Array, axes: Array) -> Array:
    out = np.empty((len(points), 3))
    for t in range(len(points)):
        x, y, z = points[t, 0] - origin[0], points[t, 1] - origin[1], points[t, 2] - origin[2]
        for k in range(3):
            out[t, k] = x * axes[k, 0] + y * axes[k, 1] + z * axes[k, 2]
    return out


@jit
def _along_sight(points: Array, origin: Array, vectors: Array) -> Array:
    out = np.empty(len(points))
    for t in range(len(points)):
        x, y, z = points[t, 0] - origin[0], points[t, 1] - origin[1], points[t, 2] - origin[2]
        out[t] = (x * vectors[t, 0] + y * vectors[t, 1] + z * vectors[t, 2]) / math.sqrt(x * x + y * y + z * z)
    return out


@jit
def _apart(points: Array, one: Array, other: Array) -> Array:
    out = np.empty(len(points))
    for t in range(len(points)):
        x, y, z = points[t, 0] - one[0], points[t, 1] - one[1], points[t, 2] - one[2]
        u, v, w = points[t, 0] - other[0], points[t, 1] - other[1], points[t, 2] - other[2]
        a, b = math.sqrt(x * x + y * y + z * z), math.sqrt(u * u + v * v + w * w)
        out[t] = math.sqrt((x / a - u / b) ** 2 + (y / a - v / b) ** 2 + (z / a - w / b) ** 2)
    return out
