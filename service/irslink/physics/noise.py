"""From a channel's gain to received power, SNR and capacity. Equations (19) and (20)."""

import math
from dataclasses import dataclass

import numpy as np

from irslink.arrays import Array
from irslink.physics.constants import BOLTZMANN_J_PER_K


def decibels(power_ratio: Array) -> Array:
    """NaN where there is no power."""
    level_db: Array = 10 * np.log10(np.where(power_ratio > 0, power_ratio, np.nan))
    return level_db


def temperature_k(g_over_t_db_per_k: float, peak_gain: float) -> float:
    """The channel holds the antenna's gain already, so it must come out of G/T."""
    return float(peak_gain / 10 ** (g_over_t_db_per_k / 10))


@dataclass(frozen=True)
class Radio:
    #: The transmit power less the named losses.
    power_dbm: float = 0.0
    noise_temperature_k: float | None = None
    #: Where the temperature came from it.
    g_over_t_db_per_k: float | None = None
    required_snr_db: float | None = None

    @property
    def noise_dbm_per_hz(self) -> float | None:
        if self.noise_temperature_k is None:
            return None
        return 10 * math.log10(BOLTZMANN_J_PER_K * self.noise_temperature_k) + 30

    def rate_bps(self, snr: Array, width_hz: float) -> Array:
        """Over a band with no ripple."""
        rate_bps: Array = width_hz * np.log1p(snr) / math.log(2)
        return rate_bps
