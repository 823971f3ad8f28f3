"""OEM, STK, inline states and Keplerian elements, with their frames and time systems."""

import irslink
import numpy as np
import pytest
from numpy.testing import assert_allclose
from skyfield.api import wgs84
from skyfield.keplerlib import propagate
from skyfield.positionlib import Geocentric

from tests.checks import codes, refusal
from tests.ephemerides import AHEAD_OF_UTC_S, FRAMES, SCALE, date, numbers, oem, oem_segment, oem_xml, states_m, stk
from tests.oracle import GM, towards
from tests.scenarios import BREMEN, ISS, changed

STEPS_S = np.arange(0, 2401, 60.0)
WINDOW = changed(ISS, geometry__surface=None, time={"start": date(1000), "stop": date(1400), "step_s": 7})
AU_M = 149597870700


def seen_m(samples):
    return (towards(samples["azimuth_deg"], samples["elevation_deg"]) * samples["range_m"]).T


def off_m(orbit, scenario=WINDOW):
    """The largest distance from the TLE that the states were made from."""
    found, wanted = (irslink.link_budget(each).samples for each in (changed(scenario, orbit=orbit), scenario))
    assert_allclose(found["doppler_rate_hz_per_s"], wanted["doppler_rate_hz_per_s"], atol=0.05)
    # SGP4's velocity is 2 cm/s off its position's rate.
    assert_allclose(found["doppler_shift_hz"], wanted["doppler_shift_hz"], atol=0.3)
    return np.linalg.norm(seen_m(found) - seen_m(wanted), axis=1).max()


def read(text):
    return irslink.read_orbit(text).orbit


@pytest.mark.parametrize("frame", FRAMES)
def test_every_frame_in_every_container(frame):
    rows = states_m(frame, STEPS_S).tolist()
    states = [
        {"time": date(t), "position_m": row[:3], "velocity_m_per_s": row[3:]}
        for t, row in zip(STEPS_S, rows, strict=True)
    ]
    inline = {"type": "ephemeris", "frame": frame, "states": states}
    bare = inline | {"states": [changed(state, velocity_m_per_s=None) for state in states]}
    for orbit in (read(oem(oem_segment(STEPS_S, frame))), read(stk(STEPS_S, frame)), inline, bare):
        assert off_m(orbit) < 0.05


@pytest.mark.parametrize("system", AHEAD_OF_UTC_S)
def test_every_time_system(system):
    assert off_m(read(oem(oem_segment(STEPS_S, system=system)))) < 0.05


def test_xml_kilometres_and_positions_alone():
    assert off_m(read(oem_xml(STEPS_S))) < 0.05
    assert off_m(read(stk(STEPS_S, unit_m=1e3, columns=3, more="DistanceUnit Kilometers"))) < 0.05


def test_a_leap_second_is_a_second():
    labels = [
        "2016-12-31T23:59:58",
        "2016-12-31T23:59:59",
        "2016-12-31T23:59:60",
        "2017-01-01T00:00:00",
        "2017-01-01T00:00:01",
    ]
    rows = "\n".join(f"{label} {numbers([7000 + i, 0, 0, 1, 0, 0])}" for i, label in enumerate(labels) if i != 2)
    text = oem(f"META_START\nCENTER_NAME=EARTH\nREF_FRAME=ITRF2014\nTIME_SYSTEM=UTC\nMETA_STOP\n{rows}")
    scenario = changed(
        WINDOW,
        orbit=read(text),
        geometry__site={"latitude_deg": 0, "longitude_deg": 0},
        time={"start": labels[0], "stop": labels[-1]},
    )
    samples = irslink.link_budget(scenario).samples
    assert [text[:19] for text in samples["time_utc"]] == labels
    assert_allclose(samples["range_m"], 7e6 - 6378137 + 1e3 * np.arange(5), atol=1e-3)
    assert "no leap second" in refusal(irslink.link_budget, changed(ISS, time={"at": ["2024-06-30T23:59:60Z"]}))


def test_nothing_is_interpolated_across_a_segment_boundary():
    before, after = STEPS_S[:21], STEPS_S[20:]
    both = np.r_[before, after]
    boundaries = "BEGIN SegmentBoundaryTimes\n0\n1200\n2400\nEND SegmentBoundaryTimes"
    jumping = (
        oem(oem_segment(before), oem_segment(after, shift_m=5e3)),
        stk(both, more=boundaries, shift_m=5e3 * (np.arange(len(both)) > 20)),
    )
    for text in jumping:
        assert off_m(read(text), changed(WINDOW, time__stop=date(1199))) < 0.05


@pytest.mark.parametrize(
    "time",
    [
        {"at": [date(2401)]},
        {"at": [date(-1)]},
        {"at": [date(1230)]},
        {"start": date(1100), "stop": date(1400), "step_s": 300},
    ],
)
def test_nothing_is_made_up_in_a_gap_or_past_the_data(time):
    orbit = read(oem(oem_segment(STEPS_S[:21]), oem_segment(STEPS_S[21:])))
    assert "Nothing is extrapolated" in refusal(irslink.link_budget, changed(WINDOW, orbit=orbit, time=time))


@pytest.mark.parametrize(
    ("step_s", "columns", "warned"),
    [(60, 6, False), (240, 6, False), (60, 3, False), (240, 3, False), (2400, 3, True), (3000, 6, True)],
)
def test_states_too_far_apart_warn(step_s, columns, warned):
    result = irslink.link_budget(
        changed(WINDOW, orbit=read(stk(np.arange(-12, 13) * step_s + 1200.0, columns=columns)))
    )
    error_m = np.linalg.norm(seen_m(result.samples) - seen_m(irslink.link_budget(WINDOW).samples), axis=1).max()
    assert ("sparse_ephemeris" in codes(result)) == warned == (error_m > 10)


def test_a_pass_cut_by_the_end_of_the_data_is_flagged():
    scenario = changed(WINDOW, orbit=read(oem(oem_segment(STEPS_S[:22]))), time={})
    (found,) = irslink.passes(scenario).passes
    assert (found.clipped_start, found.clipped_stop, found.set_utc) == (False, True, date(1260) + "Z")
    assert codes(irslink.link_budget(scenario)) == ["clipped_pass"]


def test_frames_may_reach_back_past_the_first_state():
    scenario = changed(ISS, time={"at": [date(1200)]}, control__update_interval_s=0.02)
    found = irslink.link_budget(changed(scenario, orbit=read(oem(oem_segment(STEPS_S[20:])))))
    assert_allclose(
        found.samples["channel_gain_db"], irslink.link_budget(scenario).samples["channel_gain_db"], atol=1e-3
    )


OEM, STK = oem(oem_segment(STEPS_S)), stk(STEPS_S)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OEM.replace("= Earth", "= MARS BARYCENTER"), "central body is 'MARS BARYCENTER'"),
        (OEM.replace("GCRF", "RTN"), "frame 'RTN'"),
        (OEM.replace("= UTC", "= MET"), "time system 'MET'"),
        (OEM.replace("GCRF", "ITRF").replace("e+03", "e+06"), "distance unit"),
        (OEM.replace(date(120), date(60)), "line 15: this state is not later"),
        (OEM[:1500], "a state is an epoch"),
        (STK.replace("Body Earth", "Body Moon"), "central body"),
        (STK.replace("J2000", "MeanOfEpoch"), "CoordinateSystem"),
        (STK.replace("CentralBody", "DistanceUnit Parsecs\nCentralBody"), "DistanceUnit"),
        (stk(STEPS_S, unit_m=1e3), "distance unit"),
        (STK[:2000], "cut short"),
        ("<html>Not found</html>", "web page"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_cannot_describe_an_earth_link_is_refused(text, cause):
    assert cause in refusal(irslink.read_orbit, text)


KEPLERIAN = {
    "type": "keplerian",
    "epoch": date(0),
    "semi_major_axis_m": 26.6e6,
    "eccentricity": 0.74,
    "inclination_deg": 63.4,
    "raan_deg": 40,
    "argument_of_perigee_deg": 270,
    "mean_anomaly_deg": 0,
}


def test_keplerian_against_skyfields_two_body_motion():
    elapsed_s, a, e = np.arange(0, 86401, 3600.0), 26.6e6, 0.74
    node, tilt = np.radians([40, 63.4])
    along_node, ahead = (
        np.array([np.cos(node), np.sin(node), 0]),
        np.array([-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt)]),
    )
    position_m = propagate(
        -ahead * a * (1 - e), along_node * np.sqrt(GM * (1 + e) / (a * (1 - e))), 0.0, elapsed_s, GM
    )[0]
    times = SCALE.utc(2024, 5, 9, 22, 10, elapsed_s)
    wanted_m = np.linalg.norm(
        Geocentric(position_m / AU_M, t=times).xyz.m - wgs84.latlon(*BREMEN.values()).at(times).xyz.m, axis=0
    )
    scenario = changed(WINDOW, orbit=KEPLERIAN | {"j2": False}, time={"at": [date(t) for t in elapsed_s]})
    assert_allclose(irslink.link_budget(scenario).samples["range_m"], wanted_m, rtol=0, atol=0.05)


def test_j2_keeps_a_sun_synchronous_orbit_at_its_local_time():
    orbit = KEPLERIAN | {"semi_major_axis_m": 7078137, "eccentricity": 0, "inclination_deg": 98.19, "frame": "TEME"}

    def hours(start, stop, **changes):
        scenario = changed(
            WINDOW,
            orbit=orbit | changes,
            geometry__site={"latitude_deg": 0, "longitude_deg": 0},
            time={"start": start, "stop": stop, "step_s": 60},
        )
        peaks = [each.peak_utc for each in irslink.passes(scenario).passes]
        return np.mean([(int(peak[11:13]) + int(peak[14:16]) / 60 + 9) % 12 for peak in peaks])

    may = hours("2024-05-10", "2024-05-20")
    assert hours("2024-07-10", "2024-07-20") == pytest.approx(may, abs=0.25)
    assert hours("2024-07-10", "2024-07-20", j2=False) == pytest.approx(may - 4.3, abs=0.4)


def test_locations_agree_with_skyfields_ellipsoid():
    roof, street = (
        BREMEN | {"latitude_deg": 53.115, "longitude_deg": 8.86, "altitude_m": 110},
        BREMEN | {"longitude_deg": 8.85},
    )
    origin = wgs84.latlon(*BREMEN.values())
    lat, lon = origin.latitude.radians, origin.longitude.radians
    up, east = (
        np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]),
        np.array([-np.sin(lon), np.cos(lon), 0]),
    )
    roof_m, street_m = (
        np.stack([east, np.cross(up, east), up]) @ (wgs84.latlon(*each.values()).itrs_xyz.m - origin.itrs_xyz.m)
        for each in (roof, street)
    )
    by_location = changed(
        ISS, surface__position_m=None, surface__location=roof, geometry__terminal={"location": street}
    )
    by_position = changed(
        ISS, surface__position_m=roof_m.tolist(), geometry__terminal={"position_m": street_m.tolist()}
    )
    assert_allclose(
        *(irslink.link_budget(each).samples["channel_gain_db"] for each in (by_location, by_position)), atol=1e-6
    )
    alone = changed(WINDOW, geometry={"terminal": {"location": BREMEN}})
    assert (irslink.link_budget(alone).samples["range_m"] == irslink.link_budget(WINDOW).samples["range_m"]).all()
