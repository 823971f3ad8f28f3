"""SGP4 elements, from a TLE or an OMM, with the checks that the sgp4 package leaves out."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from sgp4.api import WGS72, Satrec

from irslink.arrays import Array, Motion, norm
from irslink.errors import InputError, shown
from irslink.notices import Notice, Warn
from irslink.orbits.frames import EQUATOR_RADIUS_M, GM_M3_PER_S2, J2
from irslink.orbits.gravity import gravity_m_per_s2
from irslink.orbits.stamps import DAY_S, Stamp
from irslink.orbits.timescale import seconds, utc_text
from irslink.orbits.trajectory import MeanElements, Span, search_step_s

_REENTRY_RADIUS_M = EQUATOR_RADIUS_M + 70e3
_DAYS_FROM_1949_12_31 = 18263
_POLE = np.array([0.0, 0.0, 1.0])


@dataclass
class Sgp4Orbit(MeanElements):
    name: str | None = field()
    catalog_number: int | None = field()
    epoch: Stamp
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    argument_of_perigee_deg: float
    mean_anomaly_deg: float
    bstar: float
    frame = "TEME"

    def __post_init__(self) -> None:
        self.epoch_s = seconds(self.epoch)
        # SGP4's deep-space branch, for periods from 225 minutes, has jumps.
        self.smooth = self.revolutions_per_day > 6.5 and self.eccentricity < 0.1
        for what, value, low, high in (
            ("mean motion, in revolutions a day,", self.revolutions_per_day, 0.01, 18),
            ("eccentricity", self.eccentricity, 0, 0.9999999),
            ("inclination", self.inclination_deg, 0, 180),
            ("right ascension of the node", self.raan_deg, -360, 360),
            ("argument of perigee", self.argument_of_perigee_deg, -360, 360),
            ("mean anomaly", self.mean_anomaly_deg, -360, 360),
            ("drag term B*", self.bstar, -100, 100),
        ):
            if not low <= value <= high:
                raise ValueError(f"the {what} is {shown(value)}, and must be from {low} to {high}")

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_record"}

    @cached_property
    def _record(self) -> Any:
        record, epoch_days = Satrec(), _DAYS_FROM_1949_12_31 + self.epoch.day + self.epoch.second / DAY_S
        perigee, tilt, anomaly, node = np.radians(
            [self.argument_of_perigee_deg, self.inclination_deg, self.mean_anomaly_deg, self.raan_deg]
        )
        rate_per_min = self.revolutions_per_day * 2 * math.pi / 1440
        # SGP4 uses neither the catalogue number, which sgp4 caps, nor the mean motion's derivatives.
        record.sgp4init(
            WGS72,
            "i",
            0,
            epoch_days,
            self.bstar,
            0,
            0,
            self.eccentricity,
            perigee,
            tilt,
            anomaly,
            rate_per_min,
            node,
        )
        return record

    @property
    def _semi_major_axis_m(self) -> float:
        return math.cbrt(GM_M3_PER_S2 / (self.revolutions_per_day * 2 * math.pi / DAY_S) ** 2)

    @property
    def search_step_s(self) -> float:
        return search_step_s(self._semi_major_axis_m, self.eccentricity)

    def _propagate(self, time_s: Array) -> tuple[Array, Array, Array]:
        record = self._record
        days = record.jdsatepochF + (time_s - self.epoch_s) / DAY_S
        errors, position_km, velocity_km = record.sgp4_array(np.full(len(time_s), record.jdsatepoch), days)
        radius_m = 1e3 * norm(position_km)
        highest_m = 1.25 * self._semi_major_axis_m * (1 + self.eccentricity)
        return (
            (errors == 0) & (radius_m > _REENTRY_RADIUS_M) & (radius_m < highest_m),
            1e3 * position_km,
            1e3 * velocity_km,
        )

    def own_states(self, time_s: Array) -> Motion:
        valid, position_m, velocity_m_per_s = self._propagate(time_s)
        if not valid.all():
            raise InputError("orbit", self.gap(float(time_s[~valid][0])).message)
        # Within 1e-4 m/s² of SGP4's own acceleration, which it doesn't give.
        return Motion(position_m, velocity_m_per_s, gravity_m_per_s2(position_m, _POLE, J2))

    def _reach_s(self, toward_s: float) -> float | None:
        """How far from the epoch the elements hold, on the way to an instant.

        Long after a decay SGP4's orbit swells again, through plausible heights and with no error. Only
        a walk from the epoch tells that from a living satellite.
        """
        time_s = np.linspace(self.epoch_s, toward_s, 48)
        valid = self._propagate(time_s)[0]
        if valid.all():
            return toward_s
        if not valid[0]:
            return None
        # The first dip under the re-entry height is brief, so look closely before the failure that was seen.
        failed_s = time_s[np.argmin(valid)]
        back_s = min(abs(failed_s - self.epoch_s), 10 * DAY_S) * np.sign(failed_s - self.epoch_s)
        time_s = np.linspace(failed_s - back_s, failed_s, 20_000)
        return float(time_s[max(int(np.argmin(self._propagate(time_s)[0])) - 1, 0)])

    def spans(self, start_s: float, stop_s: float) -> list[Span]:
        first_s = self._reach_s(start_s) if start_s < self.epoch_s else start_s
        last_s = self._reach_s(stop_s) if stop_s >= self.epoch_s else stop_s
        return [] if first_s is None or last_s is None or first_s > last_s else [(first_s, last_s)]

    def gap(self, time_s: float) -> Notice:
        when, epoch = utc_text(round(time_s)), utc_text(self.epoch_s)[:10]
        if time_s < self.epoch_s and self._reach_s(time_s) is not None:
            message = f"SGP4 breaks down for {self.label} at {when}, before its elements of {epoch}. Use older ones."
            return Warn.no_orbit_data(message)
        message = (
            f"By its elements of {epoch}, {self.label} has decayed by {when}. "
            "If it is still in orbit, use newer elements."
        )
        return Warn.decayed(message)
