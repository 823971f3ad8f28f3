"""A train, car or aircraft: straight legs at constant speed."""

from dataclasses import dataclass

import numpy as np

from irslink.arrays import Array, Motion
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
        return self.believed_states(time_s, 0.0)

    def believed_states(self, time_s: Array, lead_s: float) -> Motion:
        """A controller carries the first and last legs on past their ends."""
        time_s = time_s + lead_s
        leg = np.clip(self.time_s.searchsorted(time_s, "right") - 1, 0, len(self.time_s) - 2)
        velocity = (self.position_m[leg + 1] - self.position_m[leg]) / np.diff(self.time_s)[leg, None]
        position_m = self.position_m[leg] + velocity * (time_s - self.time_s[leg])[:, None]
        return Motion(position_m, velocity, np.zeros_like(velocity))

    def spans(self, start_s: float, stop_s: float) -> list[Span]:
        first_s, last_s = max(start_s, self.start_s), min(stop_s, self.end_s)
        return [(first_s, last_s)] if first_s <= last_s else []
