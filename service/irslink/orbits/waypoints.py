"""A train, car or aircraft: straight legs at constant speed."""

from dataclasses import dataclass

import numpy as np

from irslink.arrays import Array, Motion
from irslink.errors import InputError
from irslink.orbits.trajectory import Span, Trajectory


@dataclass(frozen=True)
class Waypoints(Trajectory):
    time_s: Array
    position_m: Array

    @property
    def start_s(self) -> float:
        return float(self.time_s[0])

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1])

    def states(self, time_s: Array) -> Motion:
        if len(time_s) and (time_s.min() < self.start_s - 1e-6 or time_s.max() > self.end_s + 1e-6):
            raise InputError("time", f"The waypoints cover {self.start_s:g} to {self.end_s:g} s. Stay within that.")
        return self.believed_states(time_s, 0.0)

    def believed_states(self, time_s: Array, lead_s: float) -> Motion:
        """A controller carries the first and last legs on past their ends."""
        time_s = time_s + lead_s
        leg = np.clip(self.time_s.searchsorted(time_s, "right") - 1, 0, len(self.time_s) - 2)
        velocity = (self.position_m[leg + 1] - self.position_m[leg]) / np.diff(self.time_s)[leg, None]
        position_m = self.position_m[leg] + velocity * (time_s - self.time_s[leg])[:, None]
        return Motion(position_m, velocity, np.zeros_like(velocity))

    def search_grid_s(self, start_s: float, stop_s: float) -> Array:
        # The velocity jumps at a corner, so each leg needs a point of its own near its end.
        return np.sort(np.r_[self.time_s, self.time_s[1:] - 1e-6 * np.diff(self.time_s)])

    def spans(self, start_s: float, stop_s: float) -> list[Span]:
        first_s, last_s = max(start_s, self.start_s), min(stop_s, self.end_s)
        return [(first_s, last_s)] if first_s <= last_s else []
