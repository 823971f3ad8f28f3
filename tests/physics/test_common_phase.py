"""The offset before rounding, against trying 360 of them element by element."""

import irslink
import numpy as np
import pytest

from tests.checks import refusal
from tests.oracle import Oracle
from tests.physics.test_fast_paths import CONTROLS, random_scenario
from tests.physics.test_light_time import LOSSY
from tests.scenarios import changed

HARDWARE = [{"bits": 1}, {"bits": 2}, {"bits": 4}, {"bits": 5}, {"states": LOSSY}, CONTROLS["states"]]
HORN = {"type": "cosine", "exponent": 23.056}
STILL = [{"time_s": t, "position_m": [0, 0, 3]} for t in (0, 1)]
CHAMBER = {
    "carrier_hz": 5.375e9,
    "geometry": {
        "terminal": {"position_m": [0, 3.02, 0], "horizon": [[0, 90], [180, 90]]},
        "surface": {
            "position_m": [0, 0, 0],
            "azimuth_deg": 0,
            "tilt_deg": 45,
            "columns": 16,
            "rows": 16,
            "spacing_m": [0.02, 0.025],
        },
    },
    "orbit": {"type": "waypoints", "points": STILL},
    "time": {"at": [0]},
    "control": {"states": LOSSY},
    "radio": {
        "tx_power_dbm": 16.83,
        "terminal_antenna": HORN | {"pointing": "surface"},
        "satellite_antenna": HORN | {"pointing": "nadir"},
    },
}


def best_of_360_db(scenario, t):
    oracle = Oracle(scenario)
    direct, paths = Oracle(changed(scenario, control={})).paths(t)[:2]
    delta, sums = oracle.excess(t)[0], []
    for offset in np.arange(360) / 360:
        phases, kept = oracle.hardware(2 * np.pi * np.mod(offset - delta, 1))
        sums.append((np.abs(paths) * kept * np.exp(-1j * (2 * np.pi * delta + phases))).sum())
    best = np.abs(
        direct + (np.abs(sums) if scenario["control"].get("common_phase") == "locked" else np.array(sums))
    ).max()
    return 20 * np.log10(best) if best else np.nan


@pytest.mark.parametrize("seed", range(36))
def test_the_offset_is_the_best_of_360(seed):
    scenario = changed(random_scenario(seed % 12 + 16 * (seed // 12)), control=HARDWARE[seed % 6 - seed // 12])
    way = [{"control__common_phase": "best"}, {"geometry__terminal__horizon": [[0, 90]]}][seed // 6 % 2]
    scenario = changed(scenario, time={"at": scenario["time"]["at"][:2]}, **way)
    found_db = irslink.link_budget(scenario).samples["channel_gain_db"]
    wanted_db = [best_of_360_db(scenario, t) for t in scenario["time"]["at"]]
    # No offset is taken for under 0.02 dB, and none at all from 5 bits on, for under 0.05 dB.
    np.testing.assert_allclose(
        found_db, wanted_db, rtol=0, atol=0.05 if scenario["control"].get("bits") == 5 else 0.021
    )


@pytest.mark.parametrize("common_phase", ["open_loop", "locked"])
def test_with_no_direct_path_moving_the_terminal_hardly_changes_the_level(common_phase):
    for north_m in np.linspace(2.92, 3.12, 9):
        scenario = changed(CHAMBER, geometry__terminal__position_m=[0, north_m, 0], control__common_phase=common_phase)
        found_dbm = irslink.link_budget(scenario).samples["received_power_dbm"][0]
        all_off = changed(scenario, control={"strategy": "specular", "states": LOSSY})
        assert irslink.link_budget(all_off).samples["received_power_dbm"][0] - 0.02 <= found_dbm < -12
        assert found_dbm - 16.83 == pytest.approx(best_of_360_db(scenario, 0), abs=0.021)
        fixed = {"strategy": "custom", "phases_rad": irslink.phase_map(scenario).phases_rad}
        kept = np.array([10 ** (-state["loss_db"] / 20) for state in LOSSY])[irslink.phase_map(scenario).states.ravel()]
        total = (Oracle(changed(scenario, control=fixed)).paths(0)[1] * kept).sum()
        assert 20 * np.log10(abs(total)) + 16.83 == pytest.approx(found_dbm, abs=1e-3)


def test_a_large_surface_keeps_the_offset_at_0_so_that_its_phase_does_not_jump():
    scenario = changed(control={"bits": 2}, time={"samples": 5})
    plain, hidden = (
        irslink.phase_schedule(changed(scenario, geometry__terminal__horizon=h)) for h in (None, [[0, 90]])
    )
    assert (plain.coefficients == hidden.coefficients).all()


def test_fixed_phases_take_no_offset():
    assert "common_phase" in refusal(
        irslink.link_budget, changed(control={"strategy": "diffuse", "common_phase": "best"})
    )
