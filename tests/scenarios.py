"""Scenarios and orbit files for the tests, all written here."""

import copy

import numpy as np
from irslink import examples

PAPER = examples.example("paper")
ISS_TEXT = examples.example("iss")["orbit"]["text"]
ISS_NAME, ISS_1, ISS_2 = ISS_TEXT.split("\n")
BREMEN = {"latitude_deg": 53.107, "longitude_deg": 8.853, "altitude_m": 10}
DAY = {"start": "2024-05-09T12:00:00Z", "stop": "2024-05-10T12:00:00Z"}


def changed(base=PAPER, **changes):
    """A copy with changes, where `a__b=1` sets base["a"]["b"] and None deletes it."""
    scenario = copy.deepcopy(base)
    for path, value in changes.items():
        *keys, last = path.replace("surface__", "geometry__surface__").split("__")
        holder = scenario
        for key in keys:
            holder = holder.setdefault(key, {})
        if value is None:
            holder.pop(last, None)
        else:
            holder[last] = copy.deepcopy(value)
    return scenario


ISS = changed(geometry__site=BREMEN, orbit={"type": "tle", "text": ISS_TEXT}, time={"start": "2024-05-09T22:00:00Z"})


def slow(seconds, seed=0):
    """A budget that keeps one core busy for about this long."""
    return changed(
        control={"strategy": "specular"},
        surface__efficiency=1 - seed / 1000,
        surface__columns=2000,
        surface__rows=2000,
        time={"samples": int(500 * seconds)},
    )


def endless(seed=0):
    """A budget of a minute or more, for work that is never left to finish.

    More of its instants are dark than the estimate takes them to be. So its pieces are short, and waste little.
    """
    instants = [0, *[3000] * 6] * 5000
    return changed(slow(1, seed), surface__columns=6000, surface__rows=6000, time={"at": instants})


def checksummed(line):
    return line[:68] + str(sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10)


def tle(
    number=90001,
    *,
    name=None,
    inclination=51.6,
    node=0.0,
    eccentricity=0.0005,
    perigee=0.0,
    anomaly=0.0,
    motion=15.2,
    drag=" 10000-4",
    epoch="24130.00000000",
):
    one = f"1 {number:05}U 24001A   {epoch}  .00000000  00000+0 {drag} 0  999"
    two = (
        f"2 {number:05} {inclination:8.4f} {node:8.4f} {round(eccentricity * 1e7):07} {perigee:8.4f} "
        f"{anomaly:8.4f} {motion:11.8f}    1"
    )
    return "\n".join([*([name] if name else []), checksummed(one), checksummed(two)])


def catalogue(count, seed=1):
    """Low orbits at the inclinations that constellations use."""
    random = np.random.default_rng(seed)
    return "\n".join(
        tle(
            10_000 + i,
            name=f"SAT-{i}",
            inclination=random.choice([53.0, 70.0, 87.9, 97.6]),
            node=random.uniform(0, 359),
            anomaly=random.uniform(0, 359),
            motion=random.uniform(13.1, 15.5),
        )
        for i in range(count)
    )
