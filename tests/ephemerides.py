"""One orbit, written as ephemerides in each frame and time system. Skyfield makes the states."""

from datetime import datetime, timedelta
from pathlib import Path

import astropy_iers_data
import numpy as np
from skyfield import framelib, sgp4lib
from skyfield.api import EarthSatellite, Timescale
from skyfield.data import iers

from tests.scenarios import ISS_1, ISS_2


def _timescale():
    """Skyfield's own reading of the IERS's table, with polar motion."""
    with Path(astropy_iers_data.IERS_A_FILE).open("rb") as file:
        table = iers.parse_x_y_dut1_from_finals_all(file)
    daily_tt, delta_t_s, *leaps = iers.build_timescale_arrays(table["utc_mjd"], table["dut1"])
    scale = Timescale((daily_tt, delta_t_s), *leaps)
    iers.install_polar_motion_table(scale, table)
    return scale


SCALE = _timescale()
START = datetime(2024, 5, 9, 22, 10)
FRAMES = {"GCRF": framelib.ICRS, "EME2000": framelib.ICRS, "TEME": sgp4lib.TEME, "ITRF": framelib.itrs}
AHEAD_OF_UTC_S = {"UTC": 0, "TAI": 37, "GPS": 18, "TT": 69.184}


def states_m(frame, elapsed_s):
    """Rows of position and velocity. SGP4's own velocity is not quite its position's rate, so this one is."""

    def position_m(shift_s):
        at = EarthSatellite(ISS_1, ISS_2, ts=SCALE).at(SCALE.utc(*START.timetuple()[:5], np.add(elapsed_s, shift_s)))
        found_m = at.frame_xyz(FRAMES[frame]).m
        return (framelib.ICRS_to_J2000 @ found_m if frame == "EME2000" else found_m).T

    return np.hstack([position_m(0), (position_m(0.05) - position_m(-0.05)) / 0.1])


def date(elapsed_s, system="UTC"):
    return (START + timedelta(seconds=float(elapsed_s) + AHEAD_OF_UTC_S[system])).isoformat(timespec="milliseconds")


def numbers(row):
    return " ".join(f"{value:.12e}" for value in row)


def oem_segment(elapsed_s, frame="GCRF", system="UTC", shift_m=0):
    meta = f"OBJECT_NAME = TEST\nOBJECT_ID = 1\nCENTER_NAME = Earth\nREF_FRAME = {frame}\nTIME_SYSTEM = {system}"
    states_km = (states_m(frame, elapsed_s) + np.r_[0, 0, shift_m, 0, 0, 0]) / 1e3
    rows = "\n".join(f"{date(t, system)} {numbers(row)}" for t, row in zip(elapsed_s, states_km, strict=True))
    covariance = f"COVARIANCE_START\nEPOCH = {date(0)}\n1.0e-3\n2.0e-4 1.0e-3\nCOVARIANCE_STOP"
    return f"META_START\n{meta}\nMETA_STOP\nCOMMENT made for a test\n\n{rows}\n{covariance}\n"


def oem(*segments):
    return "CCSDS_OEM_VERS = 2.0\nORIGINATOR = TEST\n\n" + "".join(segments)


def as_tags(pairs):
    return "".join(f"<{key}>{value}</{key}>" for key, value in pairs)


def oem_xml(elapsed_s):
    keys = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    vectors = "".join(
        f"<stateVector>{as_tags(zip(keys, [date(t), *row], strict=True))}</stateVector>\n"
        for t, row in zip(elapsed_s, states_m("TEME", elapsed_s) / 1e3, strict=True)
    )
    meta = "<CENTER_NAME>EARTH</CENTER_NAME><REF_FRAME>TEME</REF_FRAME><TIME_SYSTEM>UTC</TIME_SYSTEM>"
    return f'<oem version="2.0"><body><segment><metadata>{meta}</metadata><data>{vectors}</data></segment></body></oem>'


def stk(elapsed_s, frame="EME2000", unit_m=1, columns=6, more="", shift_m=0):
    name = {"EME2000": "J2000", "GCRF": "ICRF", "TEME": "TEMEOfDate", "ITRF": "Fixed"}[frame]
    states = states_m(frame, elapsed_s)
    states[:, 2] += shift_m
    rows = "\n".join(numbers([t, *row[:columns] / unit_m]) for t, row in zip(elapsed_s, states, strict=True))
    return (
        f"stk.v.12.0\n# made for a test\nBEGIN Ephemeris\nNumberOfEphemerisPoints {len(elapsed_s)}\n"
        f"ScenarioEpoch 9 May 2024 22:10:00.000000\nCentralBody Earth\nCoordinateSystem {name}\n{more}\n"
        f"EphemerisTimePos{'Vel' * (columns == 6)}\n\n{rows}\n\nEND Ephemeris\n"
    )
