"""Real surfaces, and what their control must achieve."""

import irslink
import numpy as np
import pytest

from tests.checks import codes, problem
from tests.oracle import Oracle
from tests.scenarios import DAY, ISS, changed

ZENITH = changed(time={"at": [0]})
NORTHBOUND = changed(ZENITH, orbit__heading_deg=0)


def value(name, scenario, **changes):
    return irslink.link_budget(changed(scenario, **changes)).samples[name][0]


@pytest.mark.parametrize(("bits", "loss_db"), [(1, 3.92), (2, 0.91), (3, 0.22)])
def test_the_cost_of_quantising(bits, loss_db):
    off_peak = changed(time={"at": [-200]})
    found_db = value("surface_path_gain_db", off_peak) - value("surface_path_gain_db", off_peak, control__bits=bits)
    assert found_db == pytest.approx(loss_db, abs=0.005)


def test_a_lossy_state_is_chosen_only_where_it_adds_most():
    scenario = changed(ZENITH, control__states=[{"phase_deg": 0}, {"phase_deg": 90, "loss_db": 20}, {"phase_deg": 180}])
    wanted_deg, states = np.degrees(irslink.phase_map(ZENITH).phases_rad), irslink.phase_map(scenario).states
    # 0.1 sin φ passes |cos φ| only within atan(0.1) of 90°.
    assert np.abs(wanted_deg[states == 1] - 90).max() == pytest.approx(np.degrees(np.arctan(0.1)), abs=0.01)


@pytest.mark.parametrize(
    ("phases", "bits", "expected"),
    [
        ([[np.pi] * 8 + [0] * 8] * 16, 1, "FF00" * 16),
        ([[np.pi, 0, 0], [0, 0, np.pi]], 1, "84"),
        ([[0, np.pi / 2], [np.pi, 3 * np.pi / 2]], 2, "1B"),
        ([[7 * np.pi / 4, 0, np.pi / 4]], 3, "E080"),
    ],
)
def test_hex_packs_row_by_row_from_the_highest_bit(service, phases, bits, expected):
    control = {"strategy": "custom", "phases_rad": phases, "bits": bits}
    scenario = changed(control=control, surface__rows=len(phases), surface__columns=len(phases[0]))
    assert service.ok("phase-map?format=hex", scenario).text == expected


def test_hex_needs_states(service):
    assert "control.bits" in problem(service.post("phase-map?format=hex", ZENITH), 422)


def test_the_position_tolerance_turns_the_paths_45_degrees_apart():
    oracle, tolerance_m = (
        Oracle(changed(NORTHBOUND, surface__rows=1, surface__columns=1)),
        value("position_tolerance_m", NORTHBOUND),
    )
    # Northbound at the zenith, the track runs along the worst direction, at 7116 m/s.
    assert abs(oracle.excess(tolerance_m / 7116.3)[0] - oracle.excess(0)[0]) * 360 == pytest.approx(45, abs=0.01)


def test_the_longest_frame_leaves_45_degrees_at_its_edge():
    oracle, interval_s = Oracle(NORTHBOUND), value("max_update_interval_s", NORTHBOUND)
    assert np.abs(oracle.excess(interval_s / 2)[0] - oracle.excess(0)[0]).max() * 360 == pytest.approx(45, abs=0.01)


@pytest.mark.parametrize("error_s", [-0.005, -0.0035, 0, 0.0035, 0.005])
def test_a_sample_is_the_worst_moment_of_its_frame(error_s):
    moments_db = [
        value("improvement_db", NORTHBOUND, control__timing_error_s=error_s + offset_s)
        for offset_s in np.linspace(-0.0035, 0.0035, 9)
    ]
    found_db = value("improvement_db", NORTHBOUND, control={"timing_error_s": error_s, "update_interval_s": 0.007})
    assert found_db == pytest.approx(min(moments_db), abs=1e-3)


TRACKING = changed(radio__terminal_antenna={"type": "dish", "diameter_m": 1.2})
AIMED = changed(TRACKING, radio__terminal_antenna__pointing="surface", control__common_phase="locked")


def table(*gains_dbi):
    return {"type": "table", "points": list(zip([0, 30, 60, 100, 180], gains_dbi, strict=True))}


def test_a_null_marked_with_a_huge_loss_is_a_null():
    marked, plain = (
        value("channel_gain_db", ZENITH, radio__terminal_antenna=table(7, 4, -3, null, -20)) for null in (-999.99, -200)
    )
    assert marked == plain == pytest.approx(value("direct_path_gain_db", ZENITH) + 7, abs=0.01)


def flight(north_m, up_m):
    points = [{"time_s": t, "position_m": [100 * t, north_m, up_m]} for t in (0, 1)]
    return changed(geometry={}, orbit={"type": "waypoints", "points": points}, time={})


@pytest.mark.parametrize(
    ("code", "warned", "quiet"),
    [
        ("orbit_too_rough", ISS, changed(ISS, control__common_phase="locked")),
        (
            "update_too_slow",
            changed(NORTHBOUND, control__update_interval_s=0.02),
            changed(NORTHBOUND, control__update_interval_s=0.005),
        ),
        ("band_too_wide", changed(radio__bandwidth_hz=5e6), changed(radio__bandwidth_hz=15e3)),
        ("terminal_behind_surface", changed(surface__azimuth_deg=0), changed()),
        ("satellite_behind_surface", changed(orbit__heading_deg=0), changed()),
        ("below_horizon", changed(time={"at": [0, 900]}), ZENITH),
        ("below_min_elevation", changed(time={"at": [600]}), changed()),
        ("wide_spacing", changed(surface__spacing_wavelengths=0.7), changed(surface__spacing_wavelengths=0.5)),
        (
            "elements_overlap",
            changed(surface__element="isotropic"),
            changed(surface__element="isotropic", surface__spacing_wavelengths=0.3),
        ),
        # At 200 km, the site's horizontal is 3140 m over the ground.
        ("beyond_horizon", flight(200e3, -2000), flight(200e3, 100)),
        ("beyond_horizon", flight(200e3, -2000), flight(2e3, -500)),
        ("coarse_samples", changed(ISS, time=DAY | {"samples": 90}), changed(ISS, time=DAY | {"step_s": 10})),
        ("surface_below_site", changed(carrier_hz=50e6), changed(surface__position_m=[0, 1000, -100])),
        ("high_carrier", changed(carrier_hz=437e9), changed(carrier_hz=437e6)),
        (
            "beam_left_out",
            changed(radio__terminal_antenna={"type": "fixed", "gain_dbi": 30}),
            changed(radio__terminal_antenna={"type": "fixed", "gain_dbi": 3}),
        ),
        (
            "beam_left_out",
            changed(radio={"direction": "downlink", "g_over_t_db_per_k": 15}),
            changed(radio={"direction": "uplink", "g_over_t_db_per_k": 15}),
        ),
        ("phase_unknown", TRACKING, changed(TRACKING, control__common_phase="locked")),
        (
            "phase_unknown",
            changed(radio__terminal_antenna=table(9, -25, -5, -20, -20)),
            changed(radio__terminal_antenna=table(3, 2, 0, -3, -9)),
        ),
        ("phase_unknown", changed(AIMED, surface__position_m=[0, 30, 10]), AIMED),
        (
            "phase_unknown",
            TRACKING,
            changed(radio__satellite_antenna={"type": "dish", "diameter_m": 3, "pointing": "nadir"}),
        ),
        (
            "antenna_makes_power",
            changed(radio__terminal_antenna=table(0, 6, 20, 22, 25)),
            changed(radio__terminal_antenna=table(7, 4, -3, -15, -999.99)),
        ),
        (
            "antenna_makes_power",
            changed(TRACKING, radio__terminal_antenna__floor_dbi=0),
            changed(TRACKING, carrier_hz=30e9, geometry={}, radio__terminal_antenna__diameter_m=70),
        ),
        (
            "receiver_too_cold",
            changed(TRACKING, radio__direction="downlink", radio__g_over_t_db_per_k=17),
            changed(TRACKING, radio__direction="downlink", radio__g_over_t_db_per_k=15),
        ),
        (
            "receiver_too_cold",
            changed(radio={"satellite_antenna": {"type": "fixed", "gain_dbi": 5}, "g_over_t_db_per_k": 1.1}),
            changed(radio__g_over_t_db_per_k=1.1),
        ),
        ("no_efficiency", changed(surface__efficiency=0), changed()),
        ("narrow_band", changed(radio__bandwidth_hz=5), changed(radio__bandwidth_hz=3750)),
        ("terminal_far_from_site", changed(geometry__terminal__position_m=[0, -50e3, 0]), changed()),
        (
            "rounding_floor",
            changed(control__strategy="specular", geometry__terminal__horizon=[[0, 90]]),
            changed(control__strategy="specular"),
        ),
        (
            "antenna_near_field",
            changed(surface__position_m=[0, 30, 5], radio__terminal_antenna={"type": "dish", "diameter_m": 3}),
            changed(),
        ),
    ],
)
def test_warnings_come_when_they_should(code, warned, quiet):
    assert code in codes(irslink.link_budget(warned))
    assert code not in codes(irslink.link_budget(quiet))
