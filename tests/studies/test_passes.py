"""The search for passes, and their summaries."""

import csv
import io

import irslink
import numpy as np
import pytest
from irslink import examples
from numpy.testing import assert_allclose
from skyfield.api import EarthSatellite, wgs84

from tests.checks import codes, refusal, unix_s
from tests.ephemerides import SCALE, date, oem, oem_segment
from tests.oracle import Oracle
from tests.scenarios import BREMEN, DAY, ISS, ISS_TEXT, PAPER, catalogue, changed, tle

ISS_DAY = changed(ISS, time=DAY)
GEOSTATIONARY = {"motion": 1.00272, "inclination": 0.02, "eccentricity": 0.0001}
MOLNIYA = {"motion": 2.006, "eccentricity": 0.72, "inclination": 63.4, "perigee": 270}
# STK's rise, peak, set and peak elevation for BugSat-1 in 2014, as published by Satellogic with orbit-predictor.
BUGSAT = """1 40014U 14033E   14294.41438078  .00003468  00000-0  34565-3 0  3930
2 40014  97.9781 190.6418 0032692 299.0467  60.7524 14.91878099 18425"""
STK_PASSES = [
    ("10-23T01:27:33.224", "10-23T01:32:41.074", "10-23T01:37:47.944", 12.76),
    ("10-23T03:01:37.007", "10-23T03:07:48.890", "10-23T03:14:01.451", 39.32),
    ("10-23T14:49:34.783", "10-23T14:55:44.394", "10-23T15:01:51.154", 41.75),
    ("10-23T16:25:54.939", "10-23T16:30:50.152", "10-23T16:35:44.984", 11.45),
    ("10-24T01:35:47.889", "10-24T01:41:13.181", "10-24T01:46:37.548", 16.07),
    ("10-24T03:10:23.486", "10-24T03:16:27.230", "10-24T03:22:31.865", 30.62),
    ("10-24T14:58:07.378", "10-24T15:04:21.721", "10-24T15:10:33.546", 54.83),
    ("10-24T16:34:48.635", "10-24T16:39:20.960", "10-24T16:43:53.204", 8.78),
    ("10-25T01:44:05.771", "10-25T01:49:45.487", "10-25T01:55:24.414", 20.07),
    ("10-25T03:19:12.611", "10-25T03:25:05.674", "10-25T03:30:59.815", 24.09),
]


def times_s(result):
    return np.array([[unix_s(text) for text in (each.rise_utc, each.peak_utc, each.set_utc)] for each in result.passes])


def test_stks_table_for_bugsat_1():
    site = {"latitude_deg": -31.2884, "longitude_deg": -64.2032868, "altitude_m": 492.96}
    time = {"start": "2014-10-22T20:18:12Z", "stop": "2014-10-25T04:00:00Z", "min_elevation_deg": 0}
    result = irslink.passes(changed(ISS, orbit__text=BUGSAT, geometry__site=site, time=time))
    assert_allclose(
        times_s(result), [[unix_s(f"2014-{text}Z") for text in row[:3]] for row in STK_PASSES], rtol=0, atol=0.5
    )
    assert_allclose([each.peak_elevation_deg for each in result.passes], [row[3] for row in STK_PASSES], atol=0.01)


@pytest.mark.parametrize(
    "text",
    [*catalogue(6).split("SAT-")[1:], "m\n" + tle(**MOLNIYA), "g\n" + tle(motion=2.0056, inclination=55)],
    ids=lambda text: text[0],
)
def test_against_skyfields_events(text):
    scale, lines = SCALE, text.split("\n")[1:3]
    window = scale.utc(2024, 5, 9, 12), scale.utc(2024, 5, 12, 12)
    instants, kinds = EarthSatellite(*lines, ts=scale).find_events(wgs84.latlon(*BREMEN.values()), *window, 10)
    passes = irslink.passes(
        changed(ISS_DAY, orbit__text="\n".join(lines), time__stop="2024-05-12T12:00:00Z", time__samples=2)
    ).passes
    rises = [unix_s(each.rise_utc) for each in passes if not each.clipped_start]
    sets = [unix_s(each.set_utc) for each in passes if not each.clipped_stop]
    for found_s, kind in ((rises, 0), (sets, 2)):
        # Skyfield searches to half a second.
        assert_allclose(
            found_s, [each.timestamp() for each in instants[kinds == kind].utc_datetime()], rtol=0, atol=0.5
        )


def test_a_summary_is_that_of_the_passs_own_budget():
    scenario = changed(
        ISS_DAY,
        control__bits=2,
        radio={"bandwidth_hz": 1e5, "g_over_t_db_per_k": 0, "required_snr_db": 9},
        time__step_s=7,
    )
    for each in irslink.passes(scenario).passes[:3]:
        wanted = irslink.link_budget(changed(scenario, time__start=each.rise_utc, time__stop=each.set_utc)).summary
        assert each.summary.keys() == wanted.keys()
        for name, value in wanted.items():
            assert each.summary[name] == pytest.approx(value, rel=1e-6), name


def test_passes_under_way_are_clipped_and_flagged():
    first, second = irslink.passes(
        changed(ISS, time={"start": "2024-05-09T22:31:00Z", "stop": "2024-05-10T00:05:00Z"})
    ).passes
    assert (first.clipped_start, first.clipped_stop, first.rise_utc, first.peak_utc) == (
        True,
        False,
        *["2024-05-09T22:31:00.000Z"] * 2,
    )
    assert (second.clipped_start, second.clipped_stop, second.set_utc) == (False, True, "2024-05-10T00:05:00.000Z")
    assert first.peak_elevation_deg == pytest.approx(first.summary["elevation_deg"]["max"])


def test_the_default_budget_skips_a_pass_under_way():
    assert (
        irslink.link_budget(changed(ISS, time__start="2024-05-09T22:31:00Z"))
        .samples["time_utc"][0]
        .startswith("2024-05-10T00:03:23")
    )


@pytest.mark.parametrize("under_deg", [1e-1, 1e-3, 1e-5])
def test_a_grazing_pass_is_found(under_deg):
    for each in irslink.passes(ISS_DAY).passes:
        grazing = irslink.passes(changed(ISS_DAY, time__min_elevation_deg=each.peak_elevation_deg - under_deg)).passes
        assert min(abs(unix_s(other.peak_utc) - unix_s(each.peak_utc)) for other in grazing) < 0.01


def test_moving_the_start_by_a_second_changes_nothing_else():
    scenario = changed(ISS_DAY, orbit__text=catalogue(12))
    before, after = (irslink.passes(changed(scenario, time__start=f"2024-05-09T12:00:0{s}Z")).passes for s in (0, 1))
    before, after = ([each for each in passes if not each.clipped_start] for passes in (before, after))
    assert len(before) > 50
    assert [(each.rise_utc, each.peak_utc, each.set_utc) for each in before] == [
        (each.rise_utc, each.peak_utc, each.set_utc) for each in after
    ]
    assert_allclose(
        *([each.summary["channel_gain_db"]["mean"] for each in passes] for passes in (before, after)), rtol=1e-10
    )
    assert [each.rise_utc for each in before] == sorted(each.rise_utc for each in before)


def test_geostationary_and_never_rising():
    visible = changed(ISS_DAY, orbit__text=tle(anomaly=235, **GEOSTATIONARY))
    (found,) = irslink.passes(visible).passes
    assert (found.clipped_start, found.clipped_stop, found.summary["duration_s"]) == (True, True, 86400)
    assert found.summary["contact_s"] == pytest.approx(86400)
    assert "never sets" in refusal(irslink.link_budget, changed(visible, time={}))
    for text in (tle(anomaly=55, **GEOSTATIONARY), tle(inclination=5)):
        assert irslink.passes(changed(ISS_DAY, orbit__text=text)).passes == []
        assert "never rises above 10°" in refusal(irslink.link_budget, changed(ISS, orbit__text=text, time={}))


def test_a_decay_does_not_hide_that_an_orbit_never_rises():
    sinking = {"motion": 15.9, "drag": " 20000-2"}
    message = refusal(irslink.link_budget, changed(ISS, orbit__text=tle(inclination=20, **sinking), time={}))
    assert "never rises above 10° at this latitude" in message
    assert "newer" not in message
    # This one could rise, but has too few revolutions left.
    doomed = changed(ISS, orbit__text=tle(motion=16.45, drag=" 20000-1"), time={"min_elevation_deg": 80})
    assert "use newer elements" in refusal(irslink.link_budget, doomed)


@pytest.mark.parametrize(("error_s", "first_s", "last_s"), [(30, 0, 1260), (-30, 1140, 2400), (600, 0, 1260)])
def test_a_timing_error_past_one_ephemeriss_end_spares_the_rest(error_s, first_s, last_s):
    whole = oem_segment(np.arange(0, 2401, 60.0))
    short = oem_segment(np.arange(first_s, last_s + 1, 60.0)).replace("= TEST", "= SHORT")
    time = {"start": date(0), "stop": date(2400), "samples": 5}
    scenario = changed(ISS, time=time, control__timing_error_s=error_s, surface__rows=4, surface__columns=4)
    both, alone = (changed(scenario, orbit={"type": "oem", "text": text}) for text in (oem(whole, short), oem(whole)))
    result = irslink.passes(both)
    found = {each.satellite.name: each for each in result.passes}
    assert found.pop("TEST") == irslink.passes(alone).passes[0]
    if error_s == 600:
        assert not found
    elif error_s > 0:
        assert (found["SHORT"].set_utc, found["SHORT"].clipped_stop) == (date(1230) + "Z", True)
    else:
        assert (found["SHORT"].rise_utc, found["SHORT"].clipped_start) == (date(1170) + "Z", True)
    for answer in (result, irslink.orientation(both)):
        assert any("'SHORT'" in each.message and "timing_error_s" in each.message for each in answer.warnings)


def test_a_bad_or_decayed_satellite_is_only_a_warning():
    sinker = tle(2, name="SINKER", motion=16.1, drag=" 20000-2", epoch="24001.00000000")
    result = irslink.passes(changed(ISS_DAY, orbit__text="\n".join([tle(name="TORN")[:-9], ISS_TEXT, sinker])))
    assert times_s(result).tolist() == times_s(irslink.passes(ISS_DAY)).tolist()
    messages = {notice.code: notice.message for notice in result.warnings}
    assert "'TORN': line 3" in messages["satellite_skipped"]
    assert "SINKER" in messages["decayed"]


def test_a_satellite_that_decays_within_the_window_keeps_its_earlier_passes():
    scenario = changed(
        ISS,
        orbit__text=tle(motion=16.2, drag=" 30000-2"),
        time={"start": "2024-05-09", "stop": "2024-06-30", "samples": 5},
    )
    result = irslink.passes(scenario)
    assert "decayed" in codes(result)
    assert 3 < len(result.passes) < 60
    assert result.passes[-1].set_utc < "2024-05-25"


def test_the_surface_keeps_a_link_alive_when_the_direct_path_is_lost():
    wall = [[0, 0], [180, 0], [180, 40], [360, 40]]
    scenario = changed(geometry__terminal__horizon=wall, time={})
    result = irslink.link_budget(scenario)
    samples, summary = result.samples, result.summary
    assert summary["contact_s"] == pytest.approx(summary["duration_s"])
    assert summary["contact_without_surface_s"] == pytest.approx(
        523.9776 - np.interp(40, samples["elevation_deg"][:500], samples["time_s"][:500]), abs=0.01
    )
    assert np.isnan([samples["direct_path_gain_db"][50], samples["improvement_db"][50]]).all()
    assert samples["channel_gain_db"][50] == samples["surface_path_gain_db"][50]
    across = Oracle(changed(scenario, geometry__terminal__horizon=[[0, 89]])).sample(samples["time_s"][50])
    assert across["delay_spread_s"] < 1e-7
    for name in ("delay_spread_s", "uncompensated_doppler_spread_hz"):
        assert samples[name][50] == pytest.approx(across[name], rel=1e-6)


def test_each_horizon_blocks_its_own_path_and_wraps_at_north():
    scenario = changed(orbit__heading_deg=0, surface__tilt_deg=80, time={"at": [-400, 400]})
    north, south = [[350, 50], [10, 50], [60, 0], [300, 0]], [[-170, 50], [170, 50], [100, 0], [-100, 0]]
    samples = irslink.link_budget(changed(scenario, geometry__terminal__horizon=north, surface__horizon=south)).samples
    assert np.isnan(samples["direct_path_gain_db"]).tolist() == [False, True]
    assert np.isnan(samples["surface_path_gain_db"]).tolist() == [True, False]


@pytest.mark.parametrize(
    "horizon",
    [
        [[-10, 0], [-10, 60], [10, 60], [10, 0]],
        [[300, 0], [350, 0], [350, 60], [10, 60], [10, 0]],
        [[350, 0], [350, 60], [10, 60], [10, 0], [90, 0], [350, 0]],
        [[10, 0], [10, 60], [350, 60], [350, 0], [180, 0]],
        [[360, 60], [350, 60], [350, 0], [10, 0], [10, 60], [0, 60]],
    ],
)
def test_a_building_across_north_is_the_same_however_it_is_listed(horizon):
    azimuths_deg = [349, 351, 9, 11, 180]
    points = [
        {"time_s": t, "position_m": [100 * np.sin(angle), 100 * np.cos(angle), 150]}
        for t, angle in enumerate(np.radians(azimuths_deg))
    ]
    orbit = {"type": "waypoints", "points": points}
    samples = irslink.link_budget(changed(geometry={"terminal": {"horizon": horizon}}, orbit=orbit, time={})).samples
    assert np.isnan(samples["direct_path_gain_db"]).tolist() == [False, True, True, False, False]


def test_a_building_that_may_run_either_way_round_is_refused():
    scenario = changed(geometry__terminal__horizon=[[350, 0], [350, 60], [10, 60], [10, 0]])
    assert "from -10 to 10" in refusal(irslink.link_budget, scenario)


@pytest.mark.parametrize("step_s", [1, 10, 60])
def test_a_surface_that_adds_nothing_costs_no_contact(step_s):
    scenario = changed(examples.example("iss"), control=None, surface__efficiency=1e-12, time__step_s=step_s)
    summary = irslink.link_budget(scenario).summary
    assert summary["contact_s"] < summary["duration_s"] - 20
    assert summary["contact_s"] == pytest.approx(summary["contact_without_surface_s"], rel=1e-5)
    assert summary["data_volume_bits"] == pytest.approx(summary["data_volume_without_surface_bits"], rel=1e-5)


def test_the_circular_orbit_has_one_pass_in_seconds():
    (found,) = irslink.passes(PAPER).passes
    assert_allclose(
        [found.rise_s, found.peak_s, found.set_s, found.peak_elevation_deg], [-523.9776, 0, 523.9776, 90], atol=1e-4
    )


@pytest.mark.parametrize("name", ["=SUM(A1)", "+1", "-1", "@cmd", 'a;=1,"b"'])
def test_csv_holds_the_passes_and_keeps_names_text(service, name):
    scenario = changed(ISS_DAY, orbit__text=ISS_TEXT.replace("ISS (ZARYA)", name))
    passes, response = service.ok("passes", scenario).json()["passes"], service.ok("passes?format=csv", scenario)
    rows = list(csv.DictReader(io.StringIO(response.text)))
    assert passes[0]["satellite"] == {"name": name, "catalog_number": 25544}
    assert rows[0]["satellite"] == ('a;\'=1,"b"' if ";" in name else f"'{name}")
    assert [(row["rise_utc"], float(row["improvement_db_max"])) for row in rows] == [
        (each["rise_utc"], each["summary"]["improvement_db"]["max"]) for each in passes
    ]
    assert response.headers["content-disposition"] == 'inline; filename="passes.csv"'


def test_passes_warn_of_coarse_samples():
    assert "coarse_samples" in codes(irslink.passes(changed(ISS, time=DAY | {"samples": 3})))
    assert "coarse_samples" not in codes(irslink.passes(changed(ISS, time=DAY | {"step_s": 10})))
