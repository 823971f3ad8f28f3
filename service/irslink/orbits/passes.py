"""The search for passes. Turns of the elevation come first, so that no short pass hides between grid points."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from irslink.arrays import Array, dot
from irslink.orbits.trajectory import Trajectory

_SETTLED_S = 1e-6
_MOST_STEPS = 60


class Pass(NamedTuple):
    rise_s: float
    peak_s: float
    set_s: float
    peak_elevation_deg: float
    clipped_start: bool
    clipped_stop: bool


def _height(trajectory: Trajectory, terminal_m: Array, time_s: Array) -> tuple[Array, Array, Array]:
    """The sine of the elevation and its first two derivatives."""
    position_m, velocity, acceleration = trajectory.states(time_s)
    offset_m = position_m - terminal_m
    range_m = np.sqrt(np.maximum(dot(offset_m, offset_m), 1e-18))
    rate = dot(offset_m, velocity) / range_m
    bend = (dot(velocity, velocity) + dot(offset_m, acceleration) - rate**2) / range_m
    sine = offset_m[:, 2] / range_m
    slope = (velocity[:, 2] - sine * rate) / range_m
    return sine, slope, (acceleration[:, 2] - 2 * slope * rate - sine * bend) / range_m


def _roots(function: Callable[[Array], tuple[Array, ...]], time_s: Array, values: Array, index: Array) -> Array:
    """A root in each interval from `time_s[index]`, by Newton's method, with bisection where that strays."""
    low_s, high_s, rising = time_s[index], time_s[index + 1], values[index + 1] > values[index]
    root_s: Array = low_s + (high_s - low_s) * values[index] / (values[index] - values[index + 1])
    active = np.arange(len(index))
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        now_s = root_s[active]
        value, slope = function(now_s)[:2]
        past = (value > 0) == rising[active]
        high_s[active[past]], low_s[active[~past]] = now_s[past], now_s[~past]
        next_s = now_s - value / np.where(slope == 0, 1e-100, slope)
        inside = (next_s >= low_s[active]) & (next_s <= high_s[active])
        root_s[active] = np.where(inside, next_s, (low_s[active] + high_s[active]) / 2)
        active = active[np.abs(root_s[active] - now_s) > _SETTLED_S]
    return root_s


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
    def height(at_s: Array) -> tuple[Array, Array, Array]:
        sine, slope, bend = _height(trajectory, terminal_m, at_s)
        return sine - math.sin(math.radians(mask_deg)), slope, bend

    above, slope, _ = height(time_s)
    up, climbing = above >= 0, slope > 0
    # A trough between two points under the mask can't be part of a pass.
    turning = (climbing[:-1] != climbing[1:]) & (climbing[:-1] | up[:-1] | up[1:])
    turns_s = _roots(lambda at_s: height(at_s)[1:], time_s, slope, np.flatnonzero(turning))
    order = np.argsort(np.r_[time_s, turns_s], kind="stable")
    time_s, above = np.r_[time_s, turns_s][order], np.r_[above, height(turns_s)[0]][order]
    up = above >= 0
    edges_s = _roots(height, time_s, above, np.flatnonzero(up[:-1] != up[1:]))
    edges_s = np.r_[[-np.inf] * int(up[0]), edges_s, [np.inf] * int(up[-1])]

    # Ends are rounded inwards, so that a pass's printed times lie within it.
    ticks_per_s = 1e3 if trajectory.dated else 1e6
    rises_s, sets_s = (
        np.ceil(edges_s[::2] * ticks_per_s) / ticks_per_s,
        np.floor(edges_s[1::2] * ticks_per_s) / ticks_per_s,
    )
    ends_above = height(np.array(window_s))[0]
    passes = []
    for rise_s, set_s in zip(rises_s.tolist(), sets_s.tolist(), strict=True):
        first_s, last_s = max(rise_s, window_s[0]), min(set_s, window_s[1])
        if first_s < last_s:
            inside = slice(time_s.searchsorted(first_s), time_s.searchsorted(last_s, "right"))
            clipped = rise_s < first_s, set_s > last_s
            candidates_s = [first_s, *time_s[inside].tolist(), last_s]
            heights = [ends_above[0] * clipped[0], *above[inside].tolist(), ends_above[1] * clipped[1]]
            top = heights.index(max(heights))
            peak_s = min(max(round(candidates_s[top] * ticks_per_s) / ticks_per_s, first_s), last_s)
            peak_deg = math.degrees(math.asin(min(heights[top] + math.sin(math.radians(mask_deg)), 1.0)))
            passes.append(Pass(first_s, peak_s, last_s, peak_deg, *clipped))
    return passes
