"""The search for passes. Turns of the elevation come first, so that no short pass hides between grid points."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from irslink.arrays import Array
from irslink.jit import jit
from irslink.orbits.trajectory import Trajectory

# A Newton step this short leaves an error far under the microsecond at which bisection ends.
_NEWTON_SETTLED_S, _SETTLED_S = 1e-2, 1e-6
_MOST_STEPS = 60
#: Rows of `_measures`. Each of the last two is followed by its rate.
_SINE, _HEIGHT, _CLIMB = 0, 1, 3


class Pass(NamedTuple):
    rise_s: float
    peak_s: float
    set_s: float
    peak_elevation_deg: float
    clipped_start: bool
    clipped_stop: bool


@jit
def _measures(position_m: Array, velocity: Array, acceleration: Array, terminal_m: Array, mask_sine: float) -> Array:
    """Rows of the elevation's sine, and of two measures with their rates: height over the mask, and climb.

    They have the signs of the elevation over the mask and of its rate, but no sharp peak for Newton to overshoot.
    """
    out = np.empty((5, len(position_m)))
    for t in range(len(position_m)):
        range2 = closing = bend = 0.0
        for i in range(3):
            offset = position_m[t, i] - terminal_m[i]
            range2 += offset * offset
            closing += offset * velocity[t, i]
            bend += velocity[t, i] ** 2 + offset * acceleration[t, i]
        range_m, up, rising = math.sqrt(range2), position_m[t, 2] - terminal_m[2], velocity[t, 2]
        out[0, t] = up / range_m
        out[1, t], out[2, t] = up - mask_sine * range_m, rising - mask_sine * closing / range_m
        out[3, t], out[4, t] = (
            rising * range2 - up * closing,
            acceleration[t, 2] * range2 + rising * closing - up * bend,
        )
    return out


@jit
def _guesses(time_s: Array, values: Array, rates: Array, index: Array) -> Array:
    """Rows of each interval's start, its end, and the root of the cubic through both, by bisection."""
    out = np.empty((3, len(index)))
    for n, i in enumerate(index):
        step_s, share, half = time_s[i + 1] - time_s[i], 0.5, 0.25
        for _ in range(30):
            rest = 1 - share
            value = rest**2 * (values[i] * (1 + 2 * share) + rates[i] * step_s * share)
            value += share**2 * (values[i + 1] * (1 + 2 * rest) - rates[i + 1] * step_s * rest)
            share += -half if (value > 0) == (values[i + 1] > values[i]) else half
            half /= 2
        out[0, n], out[1, n], out[2, n] = time_s[i], time_s[i + 1], time_s[i] + share * step_s
    return out


@jit
def _step(brackets: Array, rising: Array, active: Array, values: Array, rates: Array) -> Array:
    """One step of Newton's method, or of bisection where that strays. Returns the roots still unsettled."""
    unsettled = np.empty(len(active), np.bool_)
    for k, n in enumerate(active):
        now_s = brackets[2, n]
        brackets[int((values[k] > 0) == rising[n]), n] = now_s
        next_s = now_s - values[k] / rates[k]
        inside = brackets[0, n] <= next_s <= brackets[1, n]
        brackets[2, n] = next_s if inside else (brackets[0, n] + brackets[1, n]) / 2
        unsettled[k] = abs(brackets[2, n] - now_s) > (_NEWTON_SETTLED_S if inside else _SETTLED_S)
    left: Array = active[unsettled]
    return left


def _roots(measure: Callable[[Array], Array], row: int, time_s: Array, measured: Array, crossing: Array) -> Array:
    """A root of one measure in each interval that is `crossing`."""
    index, values = np.flatnonzero(crossing), measured[row]
    brackets, rising = _guesses(time_s, values, measured[row + 1], index), values[index + 1] > values[index]
    active = np.arange(len(index))
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        found = measure(brackets[2, active])
        active = _step(brackets, rising, active, found[row], found[row + 1])
    roots_s: Array = brackets[2]
    return roots_s


def find_passes(
    trajectory: Trajectory, terminal_m: Array, start_s: float, stop_s: float, min_elevation_deg: float
) -> list[Pass]:
    """Passes within a window, cut where it or the orbit's data end."""
    grid_s = trajectory.search_grid_s(start_s, stop_s)
    passes = []
    for first_s, last_s in trajectory.spans(min(grid_s[0], start_s), max(grid_s[-1], stop_s)):
        time_s = np.r_[first_s, grid_s[(grid_s > first_s) & (grid_s < last_s)], last_s]
        window_s = max(start_s, first_s), min(stop_s, last_s)
        if window_s[0] < window_s[1]:
            passes += _passes_on_grid(trajectory, terminal_m, time_s, window_s, min_elevation_deg)
    return passes


def _passes_on_grid(
    trajectory: Trajectory, terminal_m: Array, time_s: Array, window_s: tuple[float, float], mask_deg: float
) -> list[Pass]:
    mask_sine = math.sin(math.radians(mask_deg))

    def measure(at_s: Array) -> Array:
        return _measures(*trajectory.states(at_s), terminal_m, mask_sine)

    measured = measure(time_s)
    up, climbing = measured[_HEIGHT] >= 0, measured[_CLIMB] > 0
    # A trough between two points under the mask can't be part of a pass.
    turning = (climbing[:-1] != climbing[1:]) & (climbing[:-1] | up[:-1] | up[1:])
    turns_s = _roots(measure, _CLIMB, time_s, measured, turning)
    more = measure(np.append(turns_s, window_s))
    order = np.argsort(time_s := np.append(time_s, turns_s), kind="stable")
    time_s, measured = time_s[order], np.hstack([measured, more[:, :-2]]).take(order, axis=1)
    up = measured[_HEIGHT] >= 0
    edges_s = _roots(measure, _HEIGHT, time_s, measured, up[:-1] != up[1:])
    edges_s = np.concatenate([[-np.inf] * int(up[0]), edges_s, [np.inf] * int(up[-1])])

    # Ends are rounded inwards, so that a pass's printed times lie within it.
    ticks_per_s = 1e3 if trajectory.dated else 1e6
    rises_s, sets_s = (
        np.ceil(edges_s[::2] * ticks_per_s) / ticks_per_s,
        np.floor(edges_s[1::2] * ticks_per_s) / ticks_per_s,
    )
    passes = []
    for rise_s, set_s in zip(rises_s.tolist(), sets_s.tolist(), strict=True):
        first_s, last_s = max(rise_s, window_s[0]), min(set_s, window_s[1])
        if first_s < last_s:
            inside = slice(time_s.searchsorted(first_s), time_s.searchsorted(last_s, "right"))
            clipped = rise_s < first_s, set_s > last_s
            candidates_s = [first_s, *time_s[inside].tolist(), last_s]
            ends = [more[_SINE, end - 2] if clipped[end] else mask_sine for end in (0, 1)]
            heights = [ends[0], *measured[_SINE, inside].tolist(), ends[1]]
            top = heights.index(max(heights))
            peak_s = min(max(round(candidates_s[top] * ticks_per_s) / ticks_per_s, first_s), last_s)
            peak_deg = math.degrees(math.asin(min(max(heights[top], -1.0), 1.0)))
            passes.append(Pass(first_s, peak_s, last_s, peak_deg, *clipped))
    return passes
