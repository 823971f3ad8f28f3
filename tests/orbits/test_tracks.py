"""Waypoints in Unix time or with dates, and GPX tracks."""

import irslink
import numpy as np
import pytest
from irslink import examples
from numpy.testing import assert_allclose
from skyfield.api import wgs84

from tests.checks import codes, refusal
from tests.orbits.precise_files import gpx, point, track
from tests.scenarios import BREMEN, changed

TRAIN = changed(examples.example("train"), time={"step_s": 0.25}, control={"timing_error_s": 1e-3})
UNIX_S = 1_700_000_000
SPELLINGS = {
    "time_s": lambda second: UNIX_S + second,
    "time": lambda second: f"2023-11-14T22:13:{20 + second:06.3f}Z",
}


def respelled(key):
    points = [{key: SPELLINGS[key](p["time_s"]), "position_m": p["position_m"]} for p in TRAIN["orbit"]["points"]]
    return changed(TRAIN, orbit__points=points)


@pytest.mark.parametrize("key", SPELLINGS)
def test_a_track_gives_one_answer_whatever_its_clock(key):
    scenario, spelled = respelled(key), SPELLINGS[key]
    for time in (lambda _: {}, lambda at: {"start": at(2), "stop": at(7.5)}, lambda at: {"at": [at(4.125)]}):
        expected = irslink.link_budget(changed(TRAIN, time=time(float))).samples
        found = irslink.link_budget(changed(scenario, time=time(spelled))).samples
        for name in ("range_m", "doppler_shift_hz", "channel_gain_db"):
            assert_allclose(found[name], expected[name], rtol=1e-9, atol=1e-9)
    if key == "time":
        assert found["time_utc"].tolist() == ["2023-11-14T22:13:24.125Z"]
    else:
        assert found["time_s"].tolist() == [UNIX_S + 4.125]
    phases = irslink.phase_map(scenario, at=str(spelled(3))).phases_rad
    assert_allclose(phases, irslink.phase_map(TRAIN, at=3).phases_rad, atol=1e-6)


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ({"time_s": 0}, {"time": "2024-05-09"}, "points[1].time_s: Give time_s for every point, or time"),
        ({"time": "2024-05-09T01:00+02"}, {"time": "2024-05-08T23:00Z"}, "points[1].time: Each point must be later"),
        ({"time_s": "2024-05-09"}, {"time_s": 1}, "A date goes in 'time'"),
        ({"time_s": 1.7e12}, {"time_s": 1}, "It is 1.7e12, and must be at most 4,000,000,000"),
        ({}, {"time_s": 1}, "Give time_s or time"),
    ],
)
def test_wrong_times_of_waypoints(first, second, cause):
    points = [first | {"position_m": [0, 9, 2]}, second | {"position_m": [9, 9, 2]}]
    assert cause in refusal(irslink.link_budget, changed(TRAIN, orbit__points=points))


def drive(*tracks, **orbit):
    orbit = irslink.read_orbit(gpx(*tracks)).orbit | orbit
    return {"carrier_hz": 2e9, "geometry": {"site": BREMEN}, "orbit": orbit}


def true_range_m(second, height_m):
    site = wgs84.latlon(BREMEN["latitude_deg"], BREMEN["longitude_deg"], BREMEN["altitude_m"])
    return np.linalg.norm(wgs84.latlon(53.107 + 1e-4 * second, 8.854, height_m).itrs_xyz.m - site.itrs_xyz.m)


UNTIMED = '<trkpt lat="50" lon="8"/>'
GEOID = "<geoidheight>40</geoidheight>"
DRIVES = {
    "plain": ([[point(0), point(4), point(10)]], 12, []),
    "a point twice": ([[point(0), point(4), point(4), point(10)]], 12, []),
    "a time twice": ([[point(0), point(4), point(4.5), point(10)]], 12, ["track_points_skipped"]),
    "no time": ([[UNTIMED, point(0), UNTIMED, point(10)]], 12, ["track_points_skipped"]),
    "segments": ([[point(8), point(10)], [], [point(0), point(2)]], 12, ["track_gaps"]),
    "some heights": ([[point(0, 0), point(4, None), point(10, 100)]], 50, ["track_heights"]),
    "no heights": ([[point(0, None), point(10, None)]], BREMEN["altitude_m"], []),
    "geoid": ([[point(0, more=GEOID), point(10)]], 52, []),
}


@pytest.mark.parametrize("name", DRIVES)
def test_a_gpx_track_against_skyfield(name):
    segments, height_m, warnings = DRIVES[name]
    assert codes(irslink.read_orbit(gpx(track(*segments)))) == warnings
    budget = irslink.link_budget(drive(track(*segments)))
    assert len(budget.samples["time_utc"]) == 11
    assert budget.samples["time_utc"][5] == "2024-05-09T12:00:05.000Z"
    # A straight leg of 111 m sags by 0.2 mm.
    assert budget.samples["range_m"][5] == pytest.approx(true_range_m(5, height_m), abs=1e-3)
    assert "track_heights" in codes(budget)


def test_a_track_is_picked_by_name():
    tracks = [track([point(0, 10 * n), point(1, 10 * n)], name=name) for n, name in enumerate(["Out", "Out", ""])]
    tracks.append(track([UNTIMED, UNTIMED], name="Plan"))
    assert "'Out', 'Out (2)', 'track 3'" in refusal(irslink.link_budget, drive(*tracks))
    budget = irslink.link_budget(drive(*tracks, satellite="track 3"))
    assert budget.samples["range_m"][0] == pytest.approx(true_range_m(0, 20), abs=1e-3)
    assert "10.0 m above the site" in budget.warnings[0].message
    assert "speed is not known" in refusal(irslink.link_budget, drive(*tracks, satellite="plan"))


@pytest.mark.parametrize(
    ("inside", "cause"),
    [
        ("<rte/>", "no track"),
        (track([point(5), point(1)]), "runs backwards, to 2024-05-09T12:00:01"),
        (track([point(0), point(1).replace("53.", "153.")]), "point 2: lat is 153.1071"),
    ],
    ids=range(3),
)
def test_a_wrong_gpx_file(inside, cause):
    assert cause in refusal(irslink.read_orbit, gpx(inside))


def test_a_gpx_track_is_a_vehicle_and_no_satellite():
    below = drive(track([point(0, -20), point(10, -20)]))
    samples = irslink.link_budget(below).samples
    assert_allclose(samples["channel_gain_db"], -20 * np.log10(4 * np.pi * samples["range_m"] * 2e9 / 299792458))
    assert "no passes" in refusal(irslink.passes, below)
    assert "cover 2024-05-09T12:00:00.000Z to" in refusal(irslink.link_budget, changed(below, time__at=["2024-05-10"]))


@pytest.mark.parametrize("key", SPELLINGS)
def test_a_large_time_adds_no_phase_noise(key):
    def received(scenario, at):
        return irslink.propagate(
            changed(scenario, geometry__surface=None, control=None), np.ones(999), sample_rate_hz=1e6, at=at
        )

    assert_allclose(received(respelled(key), SPELLINGS[key](2)), received(TRAIN, 2), rtol=1e-7)
