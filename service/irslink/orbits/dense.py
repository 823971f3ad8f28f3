"""Many close samples of a smooth orbit, from few evaluations of it.

Six knots 1.25° of the orbit apart give positions within 0.1 mm, finer than a date can say where a satellite is.
"""

import math
from collections.abc import Callable

import numpy as np

from irslink.arrays import Array, Motion
from irslink.errors import InputError
from irslink.jit import jit

_KNOTS_A_SEARCH_STEP, _LEAST_SAMPLES, _LEAST_SAMPLES_A_KNOT = 12, 200, 3


def dense_states(states: Callable[[Array], Motion], time_s: Array, search_step_s: float) -> Motion:
    if len(time_s) < _LEAST_SAMPLES:
        return states(time_s)
    # Whole seconds on a fixed grid, so that a sample's value doesn't depend on its neighbours.
    step_s = float(search_step_s // _KNOTS_A_SEARCH_STEP)
    cells = np.floor(time_s / step_s)
    knots = np.unique(cells[np.diff(cells, prepend=np.inf) != 0, None] + np.arange(-2, 4))
    if len(knots) * _LEAST_SAMPLES_A_KNOT > len(time_s):
        return states(time_s)
    try:
        known = np.array(states(knots * step_s))
    except InputError:
        # A knot may lie past a decay that the samples don't reach.
        return states(time_s)
    return Motion(*_lagrange(known, knots, time_s, step_s))


@jit
def _lagrange(known: Array, knots: Array, time_s: Array, step_s: float) -> Array:
    out, at = np.empty((3, len(time_s), 3)), 0
    for t in range(len(time_s)):
        cell = math.floor(time_s[t] / step_s)
        if knots[at] != cell:
            at = int(np.searchsorted(knots, cell))
        u = (time_s[t] - cell * step_s) / step_s
        outer, middle, inner = (u + 2) * (u - 3), (u + 1) * (u - 2), u * (u - 1)
        far, near, nearest = middle * inner / 120, outer * inner / 24, outer * middle / 12
        weights = (far * (3 - u), near * (u - 2), nearest * (1 - u), nearest * u, -near * (u + 1), far * (u + 2))
        for part in range(3):
            for axis in range(3):
                value = 0.0
                for k in range(6):
                    value += weights[k] * known[part, at - 2 + k, axis]
                out[part, t, axis] = value
    return out
