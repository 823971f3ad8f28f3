"""Frames and time scales, against Skyfield."""

import numpy as np
import pytest
from irslink.arrays import Motion
from irslink.orbits.frames import earth_fixed
from irslink.orbits.stamps import Stamp
from irslink.orbits.timescale import seconds
from numpy.testing import assert_allclose
from skyfield import framelib

from tests.ephemerides import SCALE

OF_DATE = {"TOD": framelib.true_equator_and_equinox_of_date, "MOD": framelib.mean_equator_and_equinox_of_date}


@pytest.mark.parametrize("frame", OF_DATE)
def test_frames_of_date(frame):
    days, position_m = np.array([10, 3000, 8895]), np.tile([4e6, -3e6, 4.5e6], (3, 1))
    time_s = np.array([seconds(Stamp(int(day), 4000.0)) for day in days])
    times = SCALE.utc(2000, 1, 1 + days, 0, 0, 4000)
    wanted_m = np.einsum(
        "ijt,kjt,tk->ti", framelib.itrs.rotation_at(times), OF_DATE[frame].rotation_at(times), position_m
    )
    found_m = earth_fixed(frame, time_s, Motion(position_m, 0 * position_m, 0 * position_m)).position_m
    assert_allclose(found_m, wanted_m, rtol=0, atol=0.02)
