"""Gas, cloud, rain and scintillation on an Earth–space path, from the ITU-R models in `itur`. Equation (21)."""

import importlib
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from irslink.arrays import Array

#: The gas, cloud and scintillation methods end here. Lower samples take the loss at this elevation.
LOWEST_ELEVATION_DEG = 5.0
_RECOMMENDATIONS = (453, 618, 676, 835, 836, 837, 838, 839, 840, 1510)


def _itur() -> Any:
    """Imported late: it takes seconds and hundreds of megabytes, and it silences NumPy's warnings."""
    with np.errstate(), warnings.catch_warnings(action="ignore"):
        return importlib.import_module("itur")


def editions() -> list[str]:
    _itur()
    modules = {number: importlib.import_module(f"itur.models.itu{number}") for number in _RECOMMENDATIONS}
    return [f"ITU-R P.{number}-{module.get_version()}" for number, module in modules.items()]


@dataclass(frozen=True)
class Atmosphere:
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    carrier_hz: float
    exceeded_percent: float
    antenna_diameter_m: float
    antenna_efficiency: float
    polarization_tilt_deg: float

    def loss_db(self, elevation_deg: Array) -> Array:
        """The loss exceeded for that share of a year, combined as in ITU-R P.618, section 2.5."""
        itur, elevation_deg = _itur(), np.maximum(elevation_deg, LOWEST_ELEVATION_DEG)
        place = (self.latitude_deg, self.longitude_deg, self.carrier_hz / 1e9, elevation_deg)
        # itur warns about ranges that the caller reports, and computes both sides of its branches.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            gas_db, cloud_db, rain_height_m, rain_mm_per_h = _climate(self)
            rain_db = 0.0
            if self.altitude_m < rain_height_m and rain_mm_per_h > 0:
                rain_db = itur.rain_attenuation(
                    *place,
                    self.altitude_m / 1e3,
                    self.exceeded_percent,
                    rain_mm_per_h,
                    self.polarization_tilt_deg,
                ).value
            scintillation_db = itur.scintillation_attenuation(
                *place, self.exceeded_percent, self.antenna_diameter_m, self.antenna_efficiency
            ).value
        slant = 1 / np.sin(np.radians(elevation_deg))
        total_db: Array = gas_db * slant + np.hypot(rain_db + cloud_db * slant, scintillation_db)
        return total_db


@lru_cache(maxsize=256)
def _climate(air: Atmosphere) -> tuple[float, float, float, float]:
    """The slow terms: gas and cloud at the zenith, which scale with 1/sin(elevation), and the rain maps."""
    itur, place = _itur(), (air.latitude_deg, air.longitude_deg)
    gas, cloud, *_ = itur.atmospheric_attenuation_slant_path(
        *place,
        air.carrier_hz / 1e9,
        90.0,
        air.exceeded_percent,
        air.antenna_diameter_m,
        hs=air.altitude_m / 1e3,
        include_rain=False,
        include_scintillation=False,
        return_contributions=True,
    )
    rain_height_km = itur.models.itu839.rain_height(*place).value
    rain_mm_per_h = itur.models.itu837.rainfall_rate(*place, 0.01).value
    return float(gas.value), float(cloud.value), float(rain_height_km) * 1e3, float(rain_mm_per_h)
