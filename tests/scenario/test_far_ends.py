"""Constellations, and far ends that stand still."""

import irslink
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.checks import codes, refusal
from tests.oracle import Oracle
from tests.scenarios import BREMEN, changed
from tests.streets import CANYON

EPOCH = "2024-05-09T00:00:00Z"
IRIDIUM = CANYON["orbit"]
SKY = changed(geometry={"site": BREMEN}, orbit=IRIDIUM, time={"at": ["2024-05-09T05:00:00Z"]})
GEO = changed(SKY, orbit={"type": "geostationary", "longitude_deg": 19.2}, time={})
HORN = {"type": "cosine", "exponent": 10, "pointing": "surface"}
BENCH = changed(
    orbit={"type": "fixed", "position_m": [2, 1, 1]},
    time={},
    surface__position_m=[0, 3, 0],
    surface__tilt_deg=0,
    surface__columns=16,
    surface__rows=12,
    radio={"terminal_antenna": HORN, "satellite_antenna": HORN},
)


@pytest.mark.parametrize(("pattern", "node_deg"), [("star", 10 + 4 * 30), ("delta", 10 + 4 * 60)])
def test_a_walker_slot_is_a_keplerian_orbit(pattern, node_deg):
    walker = changed(
        SKY, orbit__satellite="4-7", orbit__pattern=pattern, orbit__plane_spacing_deg=None, orbit__raan_deg=10
    )
    orbit = {
        "type": "keplerian",
        "epoch": EPOCH,
        "semi_major_axis_m": 7158137,
        "eccentricity": 0,
        "inclination_deg": 86.4,
        "raan_deg": node_deg,
        "argument_of_perigee_deg": 0,
        "mean_anomaly_deg": 360 * 54 / 66,
        "frame": "TEME",
    }
    found, wanted = (irslink.link_budget(each).samples for each in (walker, changed(SKY, orbit=orbit)))
    for name in ("range_m", "azimuth_deg", "doppler_shift_hz"):
        assert_allclose(found[name], wanted[name], rtol=1e-9)


def test_a_walker_pattern_that_cannot_be_is_refused():
    assert "share out" in refusal(irslink.passes, changed(SKY, orbit__satellites=65))
    assert "from 0 to 5" in refusal(irslink.passes, changed(SKY, orbit__phasing=6))
    assert "'0-0'" in refusal(irslink.link_budget, SKY)


def test_a_geostationary_satellite_has_the_textbooks_look_angles():
    # On the equator the ellipsoid is a circle, so the plane triangle is exact.
    result = irslink.link_budget(changed(GEO, geometry__site={"latitude_deg": 0, "longitude_deg": -10.8}))
    ratio, apart = 6378137 / 42164170, np.radians(30)
    assert_allclose(result.samples["elevation_deg"], [np.degrees(np.arctan2(np.cos(apart) - ratio, np.sin(apart)))])
    assert_allclose([result.samples["azimuth_deg"], result.samples["doppler_shift_hz"]], [[90], [0]])
    assert "below_horizon" in codes(irslink.link_budget(changed(GEO, orbit__longitude_deg=-150)))


@pytest.mark.parametrize("time", [{"start": 0, "stop": 60}, {"start": EPOCH, "stop": "2024-05-09T00:01:00Z"}])
def test_what_stands_still_takes_seconds_or_dates(time):
    assert irslink.link_budget(changed(GEO, time=time)).summary["contact_s"] == 60
    assert irslink.phase_map(changed(BENCH, time=time)).phases_rad.shape == (12, 16)


def test_a_high_circle_warns_of_the_earths_turning():
    assert "earth_turning_left_out" in codes(irslink.link_budget(changed(orbit__altitude_m=8e6)))


@pytest.mark.parametrize("pointing", [{}, {"pointing": "fixed", "azimuth_deg": 300, "elevation_deg": -5}])
def test_a_fixed_end_is_a_waypoint_that_stays(pointing):
    scenario = changed(BENCH, radio__satellite_antenna=HORN | pointing)
    still = {"type": "waypoints", "points": [{"time_s": t, "position_m": [2, 1, 1]} for t in (0, 1)]}
    direct, paths = Oracle(changed(scenario, orbit=still)).paths(0)[:2]
    for radio, kept in (({}, 1), ({"direct_loss_db": 20}, 0.1), ({"direct_blocked": True}, 0)):
        samples = irslink.link_budget(changed(scenario, radio=scenario["radio"] | radio)).samples
        assert_allclose(samples["channel_gain_db"], [20 * np.log10(abs(kept * direct + paths.sum()))], atol=1e-6)
        assert np.isnan(samples["direct_path_gain_db"][0]) == (not kept)


def test_a_far_satellites_open_loop_phases_warn_of_the_earths_turning():
    scenario = changed(GEO, carrier_hz=20e9, geometry__surface=changed()["geometry"]["surface"])
    assert "phase_unknown" in codes(irslink.phase_map(scenario))
    assert "phase_unknown" in codes(irslink.link_budget(scenario))
    assert "phase_unknown" not in codes(irslink.link_budget(changed(scenario, control__common_phase="locked")))
    assert "phase_unknown" not in codes(irslink.link_budget(changed(scenario, surface__position_m=[0, 10, 1])))
