"""An ellipse, with the secular drift that the Earth's flattening gives mean elements."""

import math
from dataclasses import dataclass

import numpy as np

from irslink.arrays import Array, Motion
from irslink.orbits.frames import EQUATOR_RADIUS_M, GM_M3_PER_S2, J2
from irslink.orbits.trajectory import MeanElements, search_step_s


@dataclass
class Keplerian(MeanElements):
    epoch_s: float
    semi_major_axis_m: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    argument_of_perigee_deg: float
    mean_anomaly_deg: float
    frame: str
    j2: bool

    @property
    def search_step_s(self) -> float:
        return search_step_s(self.semi_major_axis_m, self.eccentricity)

    def own_states(self, time_s: Array) -> Motion:
        a, e, elapsed_s = self.semi_major_axis_m, self.eccentricity, time_s - self.epoch_s
        inclination, minor = math.radians(self.inclination_deg), math.sqrt(1 - e * e)
        cos_i, rate = math.cos(inclination), math.sqrt(GM_M3_PER_S2 / a**3)
        drift = 0.75 * rate * J2 * (EQUATOR_RADIUS_M / (a * minor**2)) ** 2 * self.j2
        node_rate, perigee_rate = -2 * drift * cos_i, drift * (5 * cos_i**2 - 1)
        rate += drift * minor * (3 * cos_i**2 - 1)

        anomaly = _eccentric_anomaly(math.radians(self.mean_anomaly_deg) + rate * elapsed_s, e)
        cosine, sine = np.cos(anomaly), np.sin(anomaly)
        # In-plane vectors are complex numbers, with the real axis through the perigee.
        position = a * (cosine - e + 1j * minor * sine)
        velocity = a * rate * (-sine + 1j * minor * cosine) / (1 - e * cosine)
        in_plane = (position, velocity, -(rate**2) * position / (1 - e * cosine) ** 3)
        from_node = _turning(in_plane, math.radians(self.argument_of_perigee_deg), perigee_rate, elapsed_s)
        flat = tuple(z.real + 1j * cos_i * z.imag for z in from_node)
        equatorial = _turning(flat, math.radians(self.raan_deg), node_rate, elapsed_s)
        heights = (math.sin(inclination) * z.imag for z in from_node)
        return Motion(*(np.column_stack([z.real, z.imag, up]) for z, up in zip(equatorial, heights, strict=True)))


def _turning(state: tuple[Array, ...], start_rad: float, rate: float, elapsed_s: Array) -> tuple[Array, ...]:
    """A point of a plane and its two derivatives, as the plane turns steadily."""
    position, velocity, acceleration = state
    turn, spin = np.exp(1j * (start_rad + rate * elapsed_s)), 1j * rate
    return (
        turn * position,
        turn * (velocity + spin * position),
        turn * (acceleration + spin * (2 * velocity + spin * position)),
    )


def _eccentric_anomaly(mean_rad: Array, eccentricity: float) -> Array:
    mean_rad = mean_rad % (2 * math.pi)
    # Newton's method converges from π for every ellipse.
    anomaly = np.full_like(mean_rad, math.pi)
    for _ in range(50):
        step = (anomaly - eccentricity * np.sin(anomaly) - mean_rad) / (1 - eccentricity * np.cos(anomaly))
        anomaly -= step
        if not (np.abs(step) > 1e-13).any():
            break
    return anomaly
