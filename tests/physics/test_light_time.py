"""The map and the schedule that we return, applied with exact light time, give the budget that we report."""

from datetime import timedelta

import irslink
import numpy as np
import pytest
from skyfield.api import wgs84

from tests.checks import codes
from tests.ephemerides import START, oem, oem_segment, states_m
from tests.oracle import C, Oracle, length, state
from tests.scenarios import BREMEN, PAPER, changed

LOSSY = [{"phase_deg": 0, "loss_db": 1.1}, {"phase_deg": 187.9, "loss_db": 11.7}]
CONTROLS = {
    "ideal": {},
    "2 bits": {"bits": 2},
    "1 bit, best": {"bits": 1, "common_phase": "best"},
    "states, best": {"states": LOSSY, "common_phase": "best"},
    "late": {"timing_error_s": 0.002},
    "late, 1 bit, best": {"timing_error_s": -0.002, "bits": 1, "common_phase": "best"},
}
WAYS = [
    {"direction": way, "doppler_precompensated": shifted} for way in ("uplink", "downlink") for shifted in (False, True)
]
# Few wide elements, which are as strong as the direct path.
SPARSE = changed(surface__columns=61, surface__rows=41, surface__spacing_wavelengths=2)
KA = changed(SPARSE, carrier_hz=20e9, surface__position_m=[0, 300, 30], surface__spacing_wavelengths=3)


def flight_s(point_m, path, t, sign):
    """From a point at t to the moving end (+1), or from the moving end to the point at t (−1)."""
    time_s = np.zeros(point_m.shape[1])
    for _ in range(4):
        time_s = length(path(t + sign * time_s) - point_m) / C
    return time_s


def light_time_gain_db(scenario, path, at_surface_s, phases_rad, kept=1.0):
    """The improvement, from the times at which the waves that arrive together were sent."""
    oracle, radio = Oracle(scenario), scenario["radio"]
    terminal, center = oracle.terminal[:, None], oracle.center[:, None]
    sign, legs_s = 1 if radio["direction"] == "uplink" else -1, oracle.r1 / C
    far_s = at_surface_s + sign * flight_s(center, path, at_surface_s, sign)
    if sign > 0:
        lags_s = legs_s + (length(path(far_s) - oracle.elements) - length(path(far_s) - terminal)) / C
    else:
        arrival_s = at_surface_s + length(center - terminal)[0] / C
        lags_s = (
            legs_s + flight_s(oracle.elements, path, arrival_s - legs_s, -1) - flight_s(terminal, path, arrival_s, -1)
        )
    rate = (length(path(far_s + 0.01) - terminal) - length(path(far_s - 0.01) - terminal)) / 0.02
    sent_hz = oracle.f * (1 + rate / C * radio["doppler_precompensated"])
    rays = path(far_s) - oracle.elements
    gains = oracle.gain_in * oracle.element_gain(oracle.normal @ rays / length(rays))
    shares = (
        np.sqrt(gains) * oracle.wavelength / (4 * np.pi) * length(path(far_s) - terminal) / oracle.r1 / length(rays)
    )
    return 20 * np.log10(abs(1 + (kept * shares * np.exp(-1j * (2 * np.pi * sent_hz * lags_s + phases_rad))).sum()))


def near_path(position_m, t):
    """A parabola through three positions about t, which over a flight time is good to a micrometre."""
    before, now, after = (np.array(position_m(t + step))[:, None] for step in (-0.05, 0, 0.05))
    return lambda s: now + (s - t) * (after - before) / 0.1 + (s - t) ** 2 * (after + before - 2 * now) / 0.005


def check(scenario, twin, path, at, zero_s=0.0):
    """`twin` is the scenario as the plain model takes it, and `zero_s` the path's time at the schedule's 0."""
    wanted_db = irslink.link_budget(scenario).samples["improvement_db"][0]
    schedule, found = irslink.phase_schedule(scenario), irslink.phase_map(scenario, at=at)
    oracle, apply_s = Oracle(twin), zero_s + schedule.apply_time_s[0]
    kept = 1.0 if found.states is None else schedule.state_amplitudes[found.states.ravel()]
    for applied in (oracle.hardware(schedule.phases_rad(0).ravel()), (found.phases_rad.ravel(), kept)):
        assert light_time_gain_db(twin, path, apply_s, *applied) == pytest.approx(wanted_db, abs=0.01)


@pytest.mark.parametrize("radio", WAYS, ids=str)
@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize(("base", "at"), [(SPARSE, -400.0), (KA, 300.0)], ids=["paper", "20 GHz"])
def test_on_the_papers_orbit(base, at, control, radio):
    scenario = changed(base, control=CONTROLS[control], radio=radio, time={"at": [at]})
    check(scenario, scenario, near_path(lambda t: state(base["orbit"], t)[0], at), at)


@pytest.mark.parametrize("radio", WAYS, ids=str)
def test_on_an_ephemeris(radio):
    site, elapsed_s = wgs84.latlon(*BREMEN.values()), 1080.0
    lat, lon = site.latitude.radians, site.longitude.radians
    east, up = (
        np.array([-np.sin(lon), np.cos(lon), 0]),
        np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]),
    )
    axes = np.array([east, np.cross(up, east), up])
    at = (START + timedelta(seconds=elapsed_s)).isoformat()
    twin = changed(KA, radio=radio, geometry__site=BREMEN)
    orbit = {"type": "oem", "text": oem(oem_segment(np.arange(900, 1300, 10), "ITRF"))}
    path = near_path(lambda t: axes @ (states_m("ITRF", [elapsed_s + t])[0, :3] - site.itrs_xyz.m), 0.0)
    check(changed(twin, orbit=orbit, time={"at": [at]}), twin, path, at)


def test_the_whole_paper_surface_on_a_downlink(service):
    scenario = changed(radio=WAYS[2], time={"at": [-400]})
    phases_rad = np.array(service.ok("phase-map", scenario).json()["phases_rad"]).ravel()
    path = near_path(lambda t: state(PAPER["orbit"], t)[0], -400)
    at_surface_s = -400 + length(path(-400)[:, 0] - [0, 1000, 100]) / C
    assert light_time_gain_db(scenario, path, at_surface_s, phases_rad) == pytest.approx(3.94, abs=0.005)


def test_a_near_terminals_share_of_a_downlink_schedule_is_in_its_error():
    scenario = changed(
        carrier_hz=20e9,
        radio=WAYS[2],
        time={"at": [-400]},
        surface__position_m=[0, 2, 2],
        surface__columns=60,
        surface__rows=40,
        surface__spacing_m=[0.1, 0.1],
    )
    schedule = irslink.phase_schedule(scenario)
    error_rad = np.abs(np.angle(np.exp(1j * (schedule.phases_rad(0) - Oracle(scenario).phase_map(-400))))).max()
    assert error_rad == pytest.approx(2 * np.pi * schedule.max_error_cycles, rel=0.02)
    assert "schedule_inexact" in codes(schedule)


@pytest.mark.parametrize("radio", WAYS, ids=str)
def test_the_channel_and_a_signal_follow(radio):
    scenario = changed(
        SPARSE, radio=radio, time={"at": [-400]}, surface__spacing_wavelengths=0.5, surface__position_m=[0, 30, 3]
    )
    scenario = changed(
        scenario,
        control={"strategy": "custom", "phases_rad": Oracle(changed(scenario, radio={})).phase_map(-400).tolist()},
    )
    wanted = Oracle(scenario).response(-400, [0])[0]
    response = irslink.channel(scenario, span_hz=1e5, points=3).frequency_response
    assert response.phase_rad[1] == pytest.approx(np.angle(wanted), abs=1e-5)
    received = irslink.propagate(scenario, np.ones(200), sample_rate_hz=1e6, at=-400)
    shift_hz = np.angle(received[101] / received[100]) / (2 * np.pi) * 1e6
    assert shift_hz == pytest.approx(
        0 if radio["doppler_precompensated"] else Oracle(scenario).sample(-400)["doppler_shift_hz"], abs=20
    )
