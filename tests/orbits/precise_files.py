"""The tests' orbit as SP3, CPF and Starlink text, and a drive as GPX, each laid out as its specification has it."""

from datetime import datetime, timedelta

import numpy as np

from tests.ephemerides import START, states_m

#: In May 2024. BeiDou time started at UTC in 2006, four leap seconds ago.
AHEAD_OF_UTC_S = {"UTC": 0, "GLO": 0, "TAI": 37, "BDT": 4} | dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "ccc"), 18)
TIMES_S = np.arange(900, 1801, 60.0)
STATES = {frame: states_m(frame, TIMES_S) for frame in ("ITRF", "EME2000")}


def _at(elapsed_s):
    return START + timedelta(seconds=float(elapsed_s))


def sp3(version="d", system="GPS", names=("L51",), velocities=False, frame="IGS20", count=None):
    def epoch(elapsed_s):
        at = _at(elapsed_s + AHEAD_OF_UTC_S[system])
        return f"{at.year} {at.month:2} {at.day:2} {at.hour:2} {at.minute:2} {at.second:11.8f}"

    lines = [
        f"#{version}{'V' if velocities else 'P'}{epoch(TIMES_S[0])} {len(TIMES_S):7} ORBIT {frame} FIT  TST",
        "## 2313 426300.00000000    60.00000000 60439 0.9340277777778",
        f"+  {len(names):3}   {''.join(names)}",
        f"%c {'cc' if system == 'ccc' else 'M '} cc {system} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "/* Made for a test",
    ]
    for time_s, state in zip(TIMES_S[:count], STATES["EME2000" if frame == "J2000" else "ITRF"], strict=False):
        lines.append(f"*  {epoch(time_s)}")
        for index, name in enumerate(names):
            # Each further satellite is on the other side of the Earth.
            values = (-1) ** index * np.r_[state[:3] / 1e3, 999999.999999, state[3:] * 10, 999999.999999]
            lines.append(f"P{name}" + "".join(f"{value:14.6f}" for value in values[:4]))
            lines += [f"V{name}" + "".join(f"{value:14.6f}" for value in values[4:])] * velocities
    return "\n".join([*lines, "EOF\n"])


def cpf(version=2, frame=0, velocities=False, tags=None):
    """`tags` are each state's modified Julian date, second of the day and leap second flag."""
    lines = [
        f"H1 CPF  {version}  TST 2024  5  9 12  {'130  1' if version == 2 else '6301'} testsat    notes",
        f"H2  9806701 1234    25544 2024  5  9 22 25  0 2024  5  9 22 40  0 60 1 1 {frame} 0 0{' 1' * (version - 1)}",
        "H9",
        "00 Made for a test",
    ]
    tags = tags or [(60439, 79800 + time_s, 0) for time_s in TIMES_S]
    for (day, second, flag), state in zip(tags, STATES["EME2000" if frame else "ITRF"], strict=False):
        lines.append(f"10 0 {day} {second:13.6f} {flag:2}" + "".join(f"{value:18.3f}" for value in state[:3]))
        lines += ["20 0" + "".join(f"{value:20.6f}" for value in state[3:])] * velocities
    return "\n".join([*lines, "99\n"])


def starlink(count=None):
    lines = [
        "created:2024-05-09 20:00:00 UTC",
        "ephemeris_start:2024-05-09 22:25:00 UTC ephemeris_stop:2024-05-09 22:40:00 UTC step_size:60",
        "ephemeris_source:blend",
        "UVW",
    ]
    for time_s, state in zip(TIMES_S[:count], STATES["EME2000"], strict=False):
        lines.append(f"{_at(time_s):%Y%j%H%M%S}.000 " + " ".join(f"{value / 1e3:.10f}" for value in state))
        lines += [" ".join(["4.6000000000e-07", "-3.8000000000e-07"] * 3 + ["1.0000000000e-12"])] * 3
    return "\n".join(lines) + "\n"


def point(second, height_m=12, more=""):
    """On a drive north from 53.107 N, 8.854 E, at 0.0001° a second."""
    time = f"<time>{datetime(2024, 5, 9, 12) + timedelta(seconds=second):%Y-%m-%dT%H:%M:%S}Z</time>"
    height = "" if height_m is None else f"<ele>{height_m}</ele>"
    return f'<trkpt lat="{53.107 + 1e-4 * second:.7f}" lon="8.854">{height}{time}{more}</trkpt>\n'


def track(*segments, name="drive"):
    inside = "".join(f"<trkseg>{''.join(points)}</trkseg>" for points in segments)
    return f"<trk><name>{name}</name>{inside}</trk>"


def gpx(*tracks):
    return f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">{"".join(tracks)}</gpx>'
